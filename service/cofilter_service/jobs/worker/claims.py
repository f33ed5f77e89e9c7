"""A worker's hold on one task.

The task's record names the token of the worker that holds it, and every change checks that token.
So a worker that was given up for lost can change nothing, and no job finishes twice.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Self, TypeVar

from redis import RedisError

from cofilter_service.jobs.state import transitions
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.state.queue import split_ticket, ticket_id
from cofilter_service.schemas.jobs import Progress
from cofilter_service.storage.record_copies import copy_is_outdated
from cofilter_service.storage.records import JobRecord, new_id, now

J = TypeVar("J", bound=JobRecord)
T = TypeVar("T")

_RECONNECT_SECONDS = 0.25
_SIGN_OF_LIFE = timedelta(seconds=1)


def patiently(step: Callable[[], T]) -> T:
    """Repeat until Redis answers. For a job's process, whose time limit bounds the wait."""
    while True:
        with suppress(RedisError):
            return step()
        time.sleep(_RECONNECT_SECONDS)


@dataclass(frozen=True)
class Claim:
    backend: Backend
    # As it was when the task was taken.
    job: JobRecord
    task: str
    token: str

    @classmethod
    def take(cls, backend: Backend, ticket: str) -> Self | None:
        """None where the task is already taken, or is no longer wanted."""
        job_id, task = split_ticket(ticket)
        token = new_id()

        def edit(job: JobRecord) -> None:
            if task in job.tasks and job.tasks[task].token is None:
                transitions.start(job, task, token)

        job = backend.ledger.change(JobRecord, job_id, edit)
        if job is None:
            return None
        claim = cls(backend, job, task, token)
        return claim if claim._holds(job) else None

    @property
    def result_key(self) -> str:
        return self.job.attempt_key(self.token)

    def change(self, model: type[J], edit: Callable[[J], None]) -> J | None:
        """Edit the record, if the task is still this worker's."""

        def if_held(job: J) -> None:
            if self._holds(job):
                edit(job)

        return self.backend.ledger.change(model, self.job.id, if_held)

    def commit(self, model: type[J], edit: Callable[[J], None]) -> J | None:
        return patiently(lambda: self.change(model, edit))

    def succeed(
        self, model: type[J], folder: Path, edit: Callable[[J], None] | None = None
    ) -> None:
        """Store the result, with a copy of the record as it is about to be, then end the job."""
        backend, finished_at = self.backend, now()

        def finish(job: J) -> None:
            if edit:
                edit(job)
            transitions.succeed(job, self.result_key)
            job.finished_at = finished_at

        copied = patiently(lambda: backend.catalog.find(model, self.job.id))
        if copied is None or not self._holds(copied):
            return
        finish(copied)
        backend.store(copied, folder)
        job = self.commit(model, finish)
        if job and job.result_key == self.result_key and copy_is_outdated(copied, job):
            patiently(lambda: backend.refresh_copy(job.id))

    def report(self, progress: Progress) -> None:
        with suppress(RedisError):
            self.change(JobRecord, lambda job: setattr(job, "progress", progress))

    def renew(self) -> bool:
        """Extend the lease. False where the task has ended, or was taken away."""
        job = self.backend.catalog.find(JobRecord, self.job.id)
        if job is None or not self._holds(job):
            return False
        self.backend.queue.extend(ticket_id(job.id, self.task))
        if job.worker_seen_at is None or abs(now() - job.worker_seen_at) >= _SIGN_OF_LIFE:
            self.change(JobRecord, lambda job: setattr(job, "worker_seen_at", now()))
        return True

    def release(self, edit: Callable[[JobRecord], None]) -> None:
        """After the process has ended: apply `edit` if the task is unfinished, and clear away
        anything that the process stored too late to count."""
        self.change(JobRecord, edit)
        self.backend.discard_unneeded(self.job.id, [self.result_key, self.job.work_key])

    def _holds(self, job: JobRecord) -> bool:
        return self.task in job.tasks and job.tasks[self.task].token == self.token
