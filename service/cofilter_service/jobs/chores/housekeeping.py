"""Background chores of an API process. Any number of replicas may run them at once."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial

from redis import RedisError

from cofilter_service.errors import ConflictError, NotFoundError
from cofilter_service.jobs.chores import webhooks
from cofilter_service.jobs.chores.recovery import recover_overdue_tasks
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.storage.catalog import EXPIRY, GARBAGE
from cofilter_service.storage.records import Record
from cofilter_service.storage.scratch import remove_abandoned_scratch

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 0.5
_DELIVERIES_AT_ONCE = 32


@asynccontextmanager
async def keep_house(backend: Backend) -> AsyncIterator[None]:
    deliveries: set[asyncio.Task[None]] = set()
    # Each chore has its own loop, so that slow storage never delays recovery.
    chores: list[Callable[[], Awaitable[None]]] = [
        partial(asyncio.to_thread, recover_overdue_tasks, backend),
        partial(asyncio.to_thread, backend.catalog.each_due, EXPIRY, partial(_expire, backend)),
        partial(asyncio.to_thread, backend.catalog.each_due, GARBAGE, backend.delete_files),
        partial(asyncio.to_thread, remove_abandoned_scratch, backend.settings.data_dir),
        partial(_start_deliveries, backend, deliveries),
    ]
    loops = [asyncio.create_task(_repeat(chore)) for chore in chores]
    try:
        yield
    finally:
        for task in (*loops, *deliveries):
            task.cancel()


async def _repeat(chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        await _attempt(chore())
        await asyncio.sleep(_PAUSE_SECONDS)


async def _attempt(work: Awaitable[None]) -> None:
    try:
        await work
    except RedisError:
        pass  # /readyz reports it, and the work is still due when Redis is back.
    except Exception:
        log.exception("housekeeping failed")


async def _start_deliveries(backend: Backend, deliveries: set[asyncio.Task[None]]) -> None:
    room = _DELIVERIES_AT_ONCE - len(deliveries)
    for job_id in await asyncio.to_thread(webhooks.claim_due, backend, room):
        task = asyncio.create_task(_attempt(webhooks.deliver(backend, job_id)))
        deliveries.add(task)
        task.add_done_callback(deliveries.discard)


def _expire(backend: Backend, record_id: str) -> None:
    # A dataset that a job still needs stays due, and goes when the job has ended.
    with suppress(ConflictError, NotFoundError):
        if record := backend.catalog.find(Record, record_id):
            backend.ledger.remove(Record, record.id, record.owner)
            log.info("%s expired", record.kind, extra={"id": record.id})
