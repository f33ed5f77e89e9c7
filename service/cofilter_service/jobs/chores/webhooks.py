"""Webhooks, signed as Standard Webhooks specifies. API processes deliver them, never workers."""

import asyncio
import base64
import hashlib
import hmac
import json
import logging
import time

import httpx
from redis.client import Pipeline

from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.state.documents import summarise_analysis, summarise_simulation
from cofilter_service.jobs.state.ledger import WEBHOOKS
from cofilter_service.settings import Settings
from cofilter_service.storage.records import AnalysisRecord, JobRecord, SimulationRecord
from cofilter_service.storage.references import host_allowed, proxies_are_set, tls_context

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
# If the process dies during a delivery, another takes it up after this long.
_CLAIM_SECONDS = 2 * _TIMEOUT_SECONDS


def claim_due(backend: Backend, most: int) -> list[str]:
    def step(pipe: Pipeline) -> list[str]:
        due = backend.catalog.due(WEBHOOKS)[:most]
        if due:
            pipe.multi()
            pipe.zadd(WEBHOOKS, dict.fromkeys(due, time.time() + _CLAIM_SECONDS))
        return due

    return backend.catalog.transact(step, WEBHOOKS)


async def deliver(backend: Backend, job_id: str) -> None:
    job = await asyncio.to_thread(backend.catalog.find, JobRecord, job_id)
    if job and job.webhook and job.webhook.status == "pending":
        reply = await _post(job, job.webhook.url, backend.settings)
        log.info("webhook tried", extra={"job_id": job_id, "reply": reply})
        await asyncio.to_thread(_record, backend, job_id, delivered=reply.startswith("2"))
    else:
        await asyncio.to_thread(backend.redis.zrem, WEBHOOKS, job_id)


def _record(backend: Backend, job_id: str, *, delivered: bool) -> None:
    pauses = backend.settings.webhook_retry_seconds

    def edit(job: JobRecord) -> None:
        if job.webhook:
            job.webhook.attempts += 1
            if delivered or job.webhook.attempts > len(pauses):
                job.webhook.status = "delivered" if delivered else "failed"

    job = backend.ledger.change(JobRecord, job_id, edit)
    if job and job.webhook and job.webhook.status == "pending":
        backend.redis.zadd(WEBHOOKS, {job_id: time.time() + pauses[job.webhook.attempts - 1]})
    else:
        backend.refresh_copy(job_id)
        backend.redis.zrem(WEBHOOKS, job_id)


async def _post(job: JobRecord, url: str, settings: Settings) -> str:
    """The reply's status, or why there was none. Redirects are not followed."""
    if not host_allowed(url, settings.webhook_hosts):
        return "host no longer allowed"
    body = _payload(job)
    headers = _signed_headers(f"msg_{job.id}", body, settings.webhook_key)
    try:
        context = await asyncio.to_thread(tls_context, settings)
        async with (
            asyncio.timeout(_TIMEOUT_SECONDS),
            httpx.AsyncClient(verify=context, timeout=None, trust_env=proxies_are_set()) as client,
            client.stream("POST", url, content=body, headers=headers) as reply,
        ):
            return str(reply.status_code)
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        return type(error).__name__


def _payload(job: JobRecord) -> bytes:
    assert isinstance(job, AnalysisRecord | SimulationRecord)
    summary = summarise_analysis(job) if job.kind == "analysis" else summarise_simulation(job)
    data = summary.model_dump(mode="json", exclude={"webhook"})
    event = {"type": f"{job.kind}.{job.status}", "timestamp": data["finished_at"], "data": data}
    return json.dumps(event).encode()


def _signed_headers(message_id: str, body: bytes, key: bytes) -> dict[str, str]:
    timestamp = str(int(time.time()))
    signature = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, hashlib.sha256)
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
