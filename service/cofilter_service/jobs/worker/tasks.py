"""What runs in a job's own process."""

import time
from collections.abc import Iterator
from pathlib import Path

from cofilter_service.analysis.inputs import ReportProgress
from cofilter_service.analysis.simulation import merge_parts, run_part
from cofilter_service.errors import PROBLEM_PREFIX, StorageError
from cofilter_service.jobs.failures import as_problem
from cofilter_service.jobs.intake.computing import compute
from cofilter_service.jobs.intake.job_options import apply_job_options
from cofilter_service.jobs.intake.submission import (
    note_submission,
    open_body,
    open_submission,
    read_manifest,
)
from cofilter_service.jobs.state import transitions
from cofilter_service.jobs.state.documents import note_outcome, write_outcome
from cofilter_service.jobs.worker.claims import Claim, patiently
from cofilter_service.schemas.jobs import Progress
from cofilter_service.storage.records import AnalysisRecord, JobRecord, SimulationRecord
from cofilter_service.storage.scratch import subfolder

_PART_FILE = "part"
_PROGRESS_SECONDS = 0.25


def run_task(claim: Claim, scratch: Path) -> bool:
    """False where storage failed and the task was put off. Any other exception fails the job."""
    try:
        folder = subfolder(scratch, "result")
        if not isinstance(claim.job, SimulationRecord):
            _analyze(claim, folder, scratch)
        elif claim.task == transitions.MERGE:
            _merge(claim, claim.job, folder)
        else:
            _simulate_part(claim, claim.job, folder)
    except BaseException as error:  # A panic in native code is no Exception.
        problem = as_problem(error)
        if problem.type == PROBLEM_PREFIX + StorageError.code:
            most = len(claim.backend.settings.storage_retry_seconds)
            claim.commit(
                JobRecord, lambda job: transitions.postpone(job, claim.task, problem, most)
            )
            return False
        claim.commit(JobRecord, lambda job: transitions.end(job, "failed", problem))
    return True


def _analyze(claim: Claim, folder: Path, scratch: Path) -> None:
    backend = claim.backend

    def locate(name: str) -> Path:
        return backend.storage.local_path(claim.job.work_key, name, scratch)

    manifest = read_manifest(locate)
    body = open_body(manifest, locate, backend)
    # These come first, so that a job with a bad option still has its tags and calls its webhook.
    claim.commit(AnalysisRecord, lambda job: apply_job_options(job, body.fields, backend.settings))
    submission = patiently(
        lambda: open_submission(manifest, locate, body, claim.job.owner, backend)
    )
    claim.commit(AnalysisRecord, lambda job: note_submission(job, submission))
    outcome = compute(submission, backend, folder, _throttled_progress(claim))
    claim.succeed(AnalysisRecord, folder, lambda job: note_outcome(job, outcome))


def _throttled_progress(claim: Claim) -> ReportProgress:
    last_stage, last_time, furthest = "", 0.0, 0.0

    def report(stage: str, fraction: float) -> None:
        nonlocal last_stage, last_time, furthest
        # A download may start again from its first byte, but progress never goes back.
        furthest = max(furthest, fraction)
        if stage != last_stage or time.monotonic() - last_time >= _PROGRESS_SECONDS:
            last_stage, last_time = stage, time.monotonic()
            # Only the finished record may say 1.
            claim.report(Progress(stage=stage, fraction=min(furthest, 0.99)))

    return report


def _simulate_part(claim: Claim, job: SimulationRecord, folder: Path) -> None:
    (folder / _PART_FILE).write_bytes(run_part(job.parameters, job.n_parts, int(claim.task)))
    claim.backend.storage.put(folder, f"{job.work_key}/{claim.task}")
    claim.commit(SimulationRecord, lambda job: transitions.finish_part(job, claim.task))


def _merge(claim: Claim, job: SimulationRecord, folder: Path) -> None:
    storage = claim.backend.storage

    def parts() -> Iterator[bytes]:
        for index in range(job.n_parts):
            with storage.open(f"{job.work_key}/{index}", _PART_FILE) as file:
                yield file.read()

    write_outcome(merge_parts(job.parameters, parts()), folder)
    claim.succeed(SimulationRecord, folder)
