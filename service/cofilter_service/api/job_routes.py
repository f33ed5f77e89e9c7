"""What the routes of analyses and simulations do alike."""

import time
from typing import Any, TypeVar

import anyio
from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from redis import RedisError

from cofilter_service.api.bodies import JSON, read_options
from cofilter_service.api.context import Call
from cofilter_service.api.problems import documented
from cofilter_service.schemas.jobs import KeepRequest
from cofilter_service.schemas.listing import JobQuery
from cofilter_service.storage.records import JobRecord, Record

J = TypeVar("J", bound=JobRecord)
R = TypeVar("R", bound=Record)

# How the three PATCH routes are described in the OpenAPI document.
KEEP_ROUTE: dict[str, Any] = {
    "responses": documented(400, 404, 413, 415),
    "openapi_extra": {
        "requestBody": {
            "required": True,
            "content": {JSON: {"schema": {"$ref": "#/components/schemas/KeepRequest"}}},
        }
    },
}


def json_reply(document: BaseModel, status: int = 200, location: str | None = None) -> Response:
    """Serialised by the caller's thread, and not validated a second time."""
    headers = {"Location": location} if location else None
    return Response(document.model_dump_json(), status, headers, "application/json")


def created_or_queued(model: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    headers = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    return {
        201: {"model": model, "description": "The job has ended.", "headers": headers},
        202: {"model": model, "description": "The job is queued or running.", "headers": headers},
    }


async def _wait_for_end(call: Call, job: J, seconds: float) -> J:
    """Holds no thread while it waits."""
    started = time.monotonic()
    while not job.ended and (waited := time.monotonic() - started) < seconds:
        if call.request.app.state.stopping():
            break
        await anyio.sleep(min(max(0.01, waited / 50), 0.25, seconds - waited))
        job = await run_in_threadpool(call.backend.catalog.get, type(job), job.id, call.owner)
    return job


async def get_job(call: Call, model: type[J], job_id: str, wait: float) -> J:
    job = await run_in_threadpool(call.backend.catalog.get, model, job_id, call.owner)
    return await _wait_for_end(call, job, wait)


async def wait_after_submitting(call: Call, job: J, seconds: float) -> J:
    """The job is accepted, so a failure of Redis now must not read as a refusal."""
    try:
        return await _wait_for_end(call, job, seconds)
    except RedisError:
        return job


def list_jobs(call: Call, model: type[J], query: JobQuery) -> tuple[list[J], str | None]:
    def shown(job: J) -> bool:
        return query.status in (None, job.status) and query.tag in (None, *job.tags)

    jobs, cursor = call.backend.catalog.page(model, call.owner, query.cursor, query.limit, shown)
    return jobs, cursor and call.same_url_with(cursor=cursor)


async def change_keep(call: Call, model: type[R], record_id: str) -> R:
    await run_in_threadpool(call.backend.catalog.get, model, record_id, call.owner)
    change = await read_options(call.request, call.backend.limits, KeepRequest)
    return await run_in_threadpool(call.backend.set_keep, model, record_id, call.owner, change.keep)


def delete(call: Call, model: type[Record], record_id: str) -> Response:
    call.backend.remove(call.backend.catalog.get(model, record_id, call.owner))
    return Response(status_code=204)
