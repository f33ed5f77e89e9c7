"""Submit, list, get, keep, cancel and delete simulations."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool

from cofilter_service.api import job_routes
from cofilter_service.api.bodies import read_options
from cofilter_service.api.context import (
    Call,
    Caller,
    Id,
    IdempotencyKey,
    Prefer,
    idempotency,
    new_router,
)
from cofilter_service.api.job_routes import json_reply
from cofilter_service.api.problems import documented
from cofilter_service.api.request_docs import SIMULATION_BODY
from cofilter_service.jobs.intake.accepting import accept_simulation
from cofilter_service.jobs.state.documents import job_fields, read_outcome, summarise_simulation
from cofilter_service.schemas.listing import JobQuery
from cofilter_service.schemas.simulations import (
    Simulation,
    SimulationOutcome,
    SimulationPage,
    SimulationRequest,
)
from cofilter_service.storage.records import SimulationRecord

router = new_router("simulations")


@router.post(
    "/v1/simulations",
    status_code=201,
    response_model=Simulation,
    responses=job_routes.created_or_queued(Simulation) | documented(400, 413, 415, 429, 507),
    openapi_extra=SIMULATION_BODY,
)
async def create_simulation(call: Caller, prefer: Prefer, key: IdempotencyKey = None) -> Response:
    """Compare the methods' power and FDR for a study design. All workers share the work."""
    request = await read_options(call.request, call.backend.limits, SimulationRequest)
    job = await run_in_threadpool(
        accept_simulation,
        call.backend,
        request,
        owner=call.owner,
        idempotency=idempotency(key, request.model_dump_json(exclude_defaults=True)),
    )
    job = await job_routes.wait_after_submitting(call, job, prefer.wait)
    location = call.path_to(f"/v1/simulations/{job.id}")
    return await run_in_threadpool(_reply, call, job, 201 if job.ended else 202, location)


@router.get("/v1/simulations", response_model=SimulationPage)
def list_simulations(call: Caller, query: Annotated[JobQuery, Query()]) -> Response:
    """Your simulations, newest first."""
    jobs, next_page = job_routes.list_jobs(call, SimulationRecord, query)
    summaries = [summarise_simulation(job) for job in jobs]
    return json_reply(SimulationPage(simulations=summaries, next_page=next_page))


@router.get("/v1/simulations/{id}", response_model=Simulation, responses=documented(404))
async def get_simulation(call: Caller, id: Id, prefer: Prefer) -> Response:
    """The simulation, with its results once it has succeeded."""
    job = await job_routes.get_job(call, SimulationRecord, id, prefer.wait)
    return await run_in_threadpool(_reply, call, job)


@router.patch("/v1/simulations/{id}", response_model=Simulation, **job_routes.KEEP_ROUTE)
async def update_simulation(call: Caller, id: Id) -> Response:
    """Keep the simulation until it is deleted, or let it expire again."""
    job = await job_routes.change_keep(call, SimulationRecord, id)
    return await run_in_threadpool(_reply, call, job)


@router.post(
    "/v1/simulations/{id}/cancel", response_model=Simulation, responses=documented(404, 409)
)
def cancel_simulation(call: Caller, id: Id) -> Response:
    """Stop a queued or running simulation."""
    return _reply(call, call.backend.cancel(SimulationRecord, id, call.owner))


@router.delete("/v1/simulations/{id}", status_code=204, responses=documented(404))
def delete_simulation(call: Caller, id: Id) -> Response:
    """Remove a simulation, stopping it if need be."""
    return job_routes.delete(call, SimulationRecord, id)


def _reply(
    call: Call, job: SimulationRecord, status: int = 200, location: str | None = None
) -> Response:
    outcome = read_outcome(SimulationOutcome, job, call.backend.storage)
    return json_reply(Simulation(**{**dict(outcome), **job_fields(job)}), status, location)
