"""Creates, changes and removes records, each in one Redis transaction with all that follows from
it: tickets, deadlines, expiry, the webhook, metrics and files to delete."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar, cast

from redis.client import Pipeline

from cofilter_service.errors import ConflictError, TooManyJobsError
from cofilter_service.jobs.state import metrics, transitions
from cofilter_service.jobs.state.queue import TaskQueue
from cofilter_service.settings import Settings
from cofilter_service.storage.catalog import Catalog, idempotency_key, record_key, unfinished_key
from cofilter_service.storage.records import AnalysisRecord, DatasetRecord, JobRecord, Record

log = logging.getLogger(__name__)

R = TypeVar("R", bound=Record)
J = TypeVar("J", bound=JobRecord)

WEBHOOKS = "cofilter:webhooks"


class Ledger:
    def __init__(self, catalog: Catalog, queue: TaskQueue, settings: Settings) -> None:
        self._catalog, self._queue, self._settings = catalog, queue, settings

    def check_room(self, owner: str) -> None:
        if self._catalog.count_unfinished(owner) >= self._settings.max_queued_jobs:
            raise TooManyJobsError(
                f"You have {self._settings.max_queued_jobs:,} unfinished jobs, which is the limit "
                "max_queued_jobs. Wait for one, cancel one, or raise COFILTER_MAX_QUEUED_JOBS."
            )

    def create(self, record: R) -> R:
        """Add a record whose files are stored. A repeated request gets the earlier record."""
        queued = isinstance(record, JobRecord) and not record.ended
        datasets = record.dataset_ids if queued and isinstance(record, AnalysisRecord) else []

        def step(pipe: Pipeline) -> R:
            # The record already exists if an earlier try succeeded, but Redis' reply was lost.
            earlier = self._catalog.earlier(record) or self._catalog.find(type(record), record.id)
            if earlier:
                return earlier
            if queued:
                self.check_room(record.owner)
            for dataset_id in datasets:
                self._catalog.get(DatasetRecord, dataset_id, record.owner)
            pipe.multi()
            self._stage(pipe, None, record)
            return record

        watched = [idempotency_key(record), *map(record_key, datasets)]
        if queued:
            watched.append(unfinished_key(record.owner))
        created = self._catalog.transact(step, *watched)
        if created is record:
            _log_status(None, record)
        return created

    def change(self, model: type[R], record_id: str, edit: Callable[[R], None]) -> R | None:
        """Apply `edit`, which may run several times. Gives the changed record, if it exists."""

        def step(pipe: Pipeline) -> tuple[R, R] | None:
            before = self._catalog.find(model, record_id)
            if before is None:
                return None
            record = before.model_copy(deep=True)
            edit(record)
            if record != before:
                pipe.multi()
                self._stage(pipe, before, record)
            return before, record

        states = self._catalog.transact(step, record_key(record_id))
        if states is None:
            return None
        _log_status(*states)
        return states[1]

    def restore(self, record: Record) -> bool:
        """Put back a record from its copy. False where Redis knows better what became of it."""

        def step(pipe: Pipeline) -> bool:
            known = self._catalog.find(Record, record.id)
            if self._catalog.was_removed(record.id) or (known and not _supersedes(record, known)):
                return False
            if not known and self._catalog.redis.exists(idempotency_key(record)):
                record.idempotency = None  # A later request has taken the key.
            pipe.multi()
            if isinstance(record, JobRecord):
                self._queue.stage_changes(pipe, cast(JobRecord | None, known), record)
                if record.ended and record.webhook:
                    pipe.zadd(WEBHOOKS, {record.id: time.time()})
            self._catalog.stage_save(pipe, known, record)
            return True

        return self._catalog.transact(step, record_key(record.id), idempotency_key(record))

    def cancel(self, model: type[J], job_id: str, owner: str) -> J:
        def edit(job: J) -> None:
            if not job.ended:
                transitions.end(job, "canceled")
            elif job.status != "canceled":
                raise ConflictError(
                    f"The {job.kind} has already {job.status}, so there is nothing to cancel. "
                    "To remove it, send DELETE."
                )

        self._catalog.get(model, job_id, owner)
        self.change(model, job_id, edit)
        return self._catalog.get(model, job_id, owner)

    def remove(self, seen: R, *, if_expired: bool) -> R:
        """Gives the record as it last was."""

        def step(pipe: Pipeline) -> R:
            record = self._catalog.get(type(seen), seen.id, seen.owner)
            self.check_removable(record, if_expired=if_expired)
            pipe.multi()
            self._catalog.stage_removal(pipe, record)
            if isinstance(record, JobRecord):
                for task in record.tasks:
                    self._queue.stage_withdrawal(pipe, record, task)
            return record

        return self._catalog.transact(step, record_key(seen.id), unfinished_key(seen.owner))

    def check_removable(self, record: Record, *, if_expired: bool) -> None:
        if if_expired and not record.expired:
            raise ConflictError(f"The {record.kind} has been kept.")
        if isinstance(record, DatasetRecord):
            self._check_unused(record)

    def _check_unused(self, dataset: DatasetRecord) -> None:
        for job in self._catalog.unfinished(AnalysisRecord, dataset.owner):
            # A body that no worker has opened yet may name any dataset.
            if dataset.id in job.dataset_ids or (dataset.expired and job.parameters is None):
                raise ConflictError(
                    f"The analysis {job.id} still needs this dataset. "
                    "Wait for it to end, or cancel it, and delete the dataset then."
                )

    def _stage(self, pipe: Pipeline, before: Record | None, record: Record) -> None:
        if isinstance(record, JobRecord):
            assert before is None or isinstance(before, JobRecord)
            self._queue.stage_changes(pipe, before, record)
            metrics.stage_counts(pipe, before, record)
            if record.finished_at and not (before and before.ended):
                transitions.set_expiry(record, self._settings.retention_days)
                if record.webhook:
                    pipe.zadd(WEBHOOKS, {record.id: time.time()})
        self._catalog.stage_save(pipe, before, record)


def _supersedes(copy: Record, known: Record) -> bool:
    """Where Redis comes from an older backup than storage, a job may have finished since."""
    if not (isinstance(copy, JobRecord) and isinstance(known, JobRecord)):
        return False
    return copy.status == "succeeded" and known.status not in ("succeeded", "canceled")


def _log_status(before: Record | None, job: Record) -> None:
    if not isinstance(job, JobRecord):
        return
    earlier = (before.status, before.attempts) if isinstance(before, JobRecord) else None
    if earlier == (job.status, job.attempts):
        return
    fields = {"job_id": job.id, "request_id": job.request_id, "attempt": job.attempts}
    problem = job.error.type if job.error else None
    log.info("%s %s", job.kind, job.status, extra={**fields, "problem": problem})
