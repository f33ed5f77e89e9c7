"""What can happen to a job, as edits of its record. `Ledger` makes each one atomic."""

from datetime import datetime, timedelta

from cofilter_service.errors import JobLostError
from cofilter_service.schemas.base import Problem
from cofilter_service.schemas.jobs import Progress, Status
from cofilter_service.storage.records import JobRecord, Record, SimulationRecord, Task, now

MAX_ATTEMPTS = 3
ANALYZE, MERGE = "analyze", "merge"
# Queueing only so many parts at a time keeps the record small, and lets simulations take turns.
_PARTS_AT_ONCE = 32


def set_expiry(record: Record, retention_days: float) -> None:
    """The retention counts from a dataset's upload, and from a job's end."""
    since = record.finished_at if isinstance(record, JobRecord) else record.created_at
    record.expires_at = None if record.keep or since is None else _after(since, retention_days)


def set_keep(record: Record, keep: bool, retention_days: float) -> None:
    changed, record.keep = keep != bool(record.keep), keep
    if changed:
        set_expiry(record, retention_days)
        renew_if_expired(record, retention_days)


def renew_if_expired(record: Record, retention_days: float) -> None:
    """Start the retention afresh, where the record would otherwise vanish at once."""
    if record.expired:
        record.expires_at = _after(now(), retention_days)


def _after(start: datetime, retention_days: float) -> datetime | None:
    return start + timedelta(days=retention_days) if retention_days else None


def start(job: JobRecord, task: str, token: str) -> None:
    job.tasks[task].token, job.worker_seen_at = token, now()
    if job.status == "queued":
        job.status = "running"
        job.started_at = job.started_at or now()
        job.progress = Progress(stage="starting", fraction=job.progress.fraction)


def end(job: JobRecord, status: Status, error: Problem | None = None) -> None:
    job.status, job.error, job.finished_at, job.tasks = status, error, now(), {}
    job.worker_seen_at = None
    fraction = 1.0 if status == "succeeded" else job.progress.fraction
    job.progress = Progress(stage="done", fraction=fraction)


def succeed(job: JobRecord, result_key: str) -> None:
    job.result_key = result_key
    end(job, "succeeded")


def requeue(job: JobRecord, task: str) -> None:
    job.tasks[task].token = None
    if not isinstance(job, SimulationRecord):
        job.status, job.progress = "queued", Progress(stage="queued", fraction=0)
        job.worker_seen_at = None


def lose(job: JobRecord, task: str) -> None:
    """The task's process died, or its worker fell silent."""
    job.tasks[task].losses += 1
    losses = job.tasks[task].losses
    if losses < MAX_ATTEMPTS:
        job.attempts = max(job.attempts, losses + 1)
        requeue(job, task)
        return
    error = JobLostError(
        f"The job's process was killed on each of {MAX_ATTEMPTS} attempts. The likely cause is "
        "that the machine ran out of memory. Use a worker with more memory, or a smaller input."
    )
    end(job, "failed", error.problem)


def postpone(job: JobRecord, task: str, problem: Problem, most: int) -> None:
    """Storage failed for this worker, but may work later or for another worker."""
    job.tasks[task].postponements += 1
    if job.tasks[task].postponements > most:
        end(job, "failed", problem)
    else:
        requeue(job, task)


def queue_parts(job: SimulationRecord) -> None:
    while len(job.tasks) < _PARTS_AT_ONCE and job.parts_queued < job.n_parts:
        job.tasks[str(job.parts_queued)] = Task()
        job.parts_queued += 1
    if not job.tasks:
        job.tasks[MERGE] = Task()


def finish_part(job: SimulationRecord, task: str) -> None:
    del job.tasks[task]
    job.parts_done += 1
    job.progress = Progress(stage="simulating", fraction=job.parts_done / (job.n_parts + 1))
    queue_parts(job)
