"""Submit, list, get, keep, cancel and delete analyses."""

from functools import partial
from typing import Annotated

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool

from cofilter_service.api import bodies, job_routes
from cofilter_service.api.context import (
    Call,
    Caller,
    Id,
    IdempotencyKey,
    Prefer,
    idempotency,
    new_router,
)
from cofilter_service.api.forms import REQUEST_FILE, save_form
from cofilter_service.api.job_routes import json_reply
from cofilter_service.api.multipart import read_form
from cofilter_service.api.problems import documented
from cofilter_service.api.request_docs import ANALYSIS_BODY
from cofilter_service.jobs.intake.accepting import Accepted, accept_analysis
from cofilter_service.jobs.intake.submission import Manifest
from cofilter_service.jobs.state.documents import job_fields, read_outcome, summarise_analysis
from cofilter_service.schemas.analyses import Analysis, AnalysisOutcome, AnalysisPage, Result
from cofilter_service.schemas.listing import JobQuery
from cofilter_service.storage.records import AnalysisRecord
from cofilter_service.storage.scratch import subfolder

router = new_router("analyses")


@router.post(
    "/v1/analyses",
    status_code=201,
    response_model=Analysis,
    responses=job_routes.created_or_queued(Analysis) | documented(400, 404, 413, 415, 429, 507),
    openapi_extra=ANALYSIS_BODY,
)
async def create_analysis(call: Caller, prefer: Prefer, key: IdempotencyKey = None) -> Response:
    """Find the features with a signal in at least r studies.

    A small input is computed within the request. A heavy one is queued: poll its `Location`.
    """
    bodies.require_media_type(call.request, bodies.JSON, bodies.MULTIPART)
    accept = partial(_accept, call, key, prefer.respond_async)
    accepted = await bodies.with_body(call.request, call.backend.limits, accept)
    job = await job_routes.wait_after_submitting(call, accepted.job, prefer.wait)

    def reply() -> Response:
        document = analysis_document(call, job, accepted.outcome)
        return json_reply(document, 201 if job.ended else 202, call.path_to(_path(job)))

    return await run_in_threadpool(reply)


def _accept(call: Call, key: str | None, always_queue: bool, chunks: bodies.Chunks) -> Accepted:
    backend, limits = call.backend, call.backend.limits
    size = bodies.declared_size(call.request)
    if size is None or size > backend.settings.in_request_bytes:
        # Refuse before a long upload. A retry with a key, or a short body, may need no room.
        if key or size is None:
            backend.catalog.check_writable()
        else:
            backend.ledger.check_room(call.owner)
    with backend.scratch() as scratch:
        folder = subfolder(scratch, "input")
        if bodies.media_type(call.request) == bodies.MULTIPART:
            content_type = call.request.headers["content-type"]
            form = read_form(content_type, chunks, folder, limits.max_studies)
            manifest = save_form(form, folder, limits)
        else:
            manifest = Manifest(body=bodies.save(chunks, folder / REQUEST_FILE))
        return accept_analysis(
            backend,
            manifest,
            folder,
            owner=call.owner,
            idempotency=idempotency(key, manifest.model_dump_json(exclude_defaults=True)),
            always_queue=always_queue,
        )


@router.get("/v1/analyses", response_model=AnalysisPage)
def list_analyses(call: Caller, query: Annotated[JobQuery, Query()]) -> Response:
    """Your analyses, newest first."""
    jobs, next_page = job_routes.list_jobs(call, AnalysisRecord, query)
    summaries = [summarise_analysis(job) for job in jobs]
    return json_reply(AnalysisPage(analyses=summaries, next_page=next_page))


@router.get("/v1/analyses/{id}", response_model=Analysis, responses=documented(404))
async def get_analysis(call: Caller, id: Id, prefer: Prefer) -> Response:
    """The analysis, with its results once it has succeeded."""
    job = await job_routes.get_job(call, AnalysisRecord, id, prefer.wait)
    return await run_in_threadpool(lambda: json_reply(analysis_document(call, job)))


@router.patch("/v1/analyses/{id}", response_model=Analysis, **job_routes.KEEP_ROUTE)
async def update_analysis(call: Caller, id: Id) -> Response:
    """Keep the analysis until it is deleted, or let it expire again."""
    job = await job_routes.change_keep(call, AnalysisRecord, id)
    return await run_in_threadpool(lambda: json_reply(analysis_document(call, job)))


@router.post("/v1/analyses/{id}/cancel", response_model=Analysis, responses=documented(404, 409))
def cancel_analysis(call: Caller, id: Id) -> Response:
    """Stop a queued or running analysis."""
    job = call.backend.cancel(AnalysisRecord, id, call.owner)
    return json_reply(analysis_document(call, job))


@router.delete("/v1/analyses/{id}", status_code=204, responses=documented(404))
def delete_analysis(call: Caller, id: Id) -> Response:
    """Remove an analysis and its files, stopping it if need be."""
    return job_routes.delete(call, AnalysisRecord, id)


def analysis_document(
    call: Call, job: AnalysisRecord, outcome: AnalysisOutcome | None = None
) -> Analysis:
    outcome = outcome or read_outcome(AnalysisOutcome, job, call.backend.storage)

    def linked(result: Result) -> Result:
        shown = len(result.discoveries)
        if shown == result.n_discoveries:
            return result
        query = f"offset={shown}" if result.r is None else f"r={result.r}&offset={shown}"
        url = f"{call.url_to(_path(job))}/discoveries?{query}"
        return result.model_copy(update={"next_page": url})

    results = [linked(result) for result in outcome.results]
    return Analysis(**{**dict(outcome), **job_fields(job), "results": results})


def _path(job: AnalysisRecord) -> str:
    return f"/v1/analyses/{job.id}"
