"""Finds tasks whose deadline has passed, and puts them back on their way."""

from redis.client import Pipeline

from cofilter_service.errors import FormatError
from cofilter_service.jobs.state import transitions
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.state.queue import DEADLINES, LEASE_SECONDS, split_ticket
from cofilter_service.storage.catalog import record_key
from cofilter_service.storage.records import JobRecord

_TURN = "cofilter:recovery-turn"


def recover_overdue_tasks(backend: Backend) -> None:
    """Every API process and worker calls this about once a second; one of them does the work."""
    overdue = backend.catalog.due(DEADLINES, backend.queue.clock())
    if not overdue or not backend.redis.set(_TURN, "", nx=True, px=900):
        return
    # While Redis was down no worker could renew its lease, however healthy it was.
    if backend.redis.info("server")["uptime_in_seconds"] < LEASE_SECONDS:
        return
    waiting = backend.queue.waiting_tickets()
    still_queued = []
    for ticket in overdue:
        job_id, task = split_ticket(ticket)
        try:
            job = backend.catalog.find(JobRecord, job_id)
        except FormatError:
            continue  # Left to the later version that wrote it.
        if job and task in job.tasks and job.tasks[task].token:
            _give_up_on_worker(backend, ticket)
        elif ticket in waiting:
            still_queued.append(ticket)
        else:
            _issue_again(backend, ticket)
    if still_queued:
        backend.queue.extend(*still_queued)


def _give_up_on_worker(backend: Backend, ticket: str) -> None:
    job_id, task = split_ticket(ticket)

    def edit(job: JobRecord) -> None:
        if task in job.tasks and job.tasks[task].token and backend.queue.is_overdue(ticket):
            transitions.lose(job, task)

    backend.ledger.change(JobRecord, job_id, edit)


def _issue_again(backend: Backend, ticket: str) -> None:
    """The ticket is gone, as when a worker died between taking it and claiming the task."""
    job_id, task = split_ticket(ticket)

    def step(pipe: Pipeline) -> None:
        job = backend.catalog.find(JobRecord, job_id)
        pipe.multi()
        if job is None or task not in job.tasks:
            pipe.zrem(DEADLINES, ticket)
        elif job.tasks[task].token is None:
            backend.queue.stage_deadline(pipe, ticket)
            backend.queue.stage_ticket(pipe, job, task, at_front=True)

    backend.catalog.transact(step, record_key(job_id))
