"""Turns a received request into a durable record: finished on the spot if small, else queued."""

import threading
from dataclasses import dataclass
from pathlib import Path

from cofilter_service.analysis.simulation import count_parts, resolve_simulation
from cofilter_service.jobs.intake.computing import compute
from cofilter_service.jobs.intake.job_options import apply_job_options, skim_job_options
from cofilter_service.jobs.intake.submission import (
    DATASET_FILE,
    MAX_BODY_OPENED_BY_API,
    Manifest,
    Submission,
    note_submission,
    open_body,
    open_submission,
    write_manifest,
)
from cofilter_service.jobs.state import transitions
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.state.documents import note_outcome
from cofilter_service.logs import request_id
from cofilter_service.schemas.analyses import AnalysisOutcome
from cofilter_service.schemas.simulations import SimulationRequest
from cofilter_service.storage.records import (
    AnalysisRecord,
    Idempotency,
    SimulationRecord,
    Task,
    now,
)
from cofilter_service.storage.scratch import subfolder
from cofilter_service.tables.size import is_small

# These bound the memory and CPU that small requests can take from the API.
_IN_REQUEST_RESULTS = 8
_IN_REQUEST_SLOTS = threading.BoundedSemaphore(4)


@dataclass(frozen=True)
class Accepted:
    job: AnalysisRecord
    # Set if this request computed it, which saves reading it back from storage.
    outcome: AnalysisOutcome | None = None


def accept_analysis(
    backend: Backend,
    manifest: Manifest,
    folder: Path,
    *,
    owner: str,
    idempotency: Idempotency | None,
    always_queue: bool,
) -> Accepted:
    """`folder` holds the manifest's files, inside a scratch folder."""
    job = AnalysisRecord(owner=owner, idempotency=idempotency, request_id=request_id.get())
    if earlier := backend.catalog.earlier(job):
        return Accepted(earlier)
    if manifest.body.size <= MAX_BODY_OPENED_BY_API:
        body = open_body(manifest, folder.joinpath, backend)
        submission = open_submission(manifest, folder.joinpath, body, owner, backend)
        apply_job_options(job, body.fields, backend.settings)
        note_submission(job, submission)
        if not always_queue and _fits_in_request(submission, backend, folder.parent):
            with _IN_REQUEST_SLOTS:
                return _run_now(job, submission, backend, folder.parent)
    else:
        skim_job_options(job, folder / manifest.body.stored_as, backend.settings)
    write_manifest(manifest, folder)
    job.tasks = {transitions.ANALYZE: Task()}
    return Accepted(backend.publish(job, folder))


def _fits_in_request(submission: Submission, backend: Backend, scratch: Path) -> bool:
    manifest, datasets = submission.manifest, submission.datasets_read
    uploads = manifest.uploads
    sizes = [manifest.body.size, *(file.size for file in uploads), *(d.size for d in datasets)]
    budget = backend.settings.in_request_bytes
    n_results = len(submission.parameters.r or [None])
    if submission.uris or sum(sizes) > budget or n_results > _IN_REQUEST_RESULTS:
        return False
    paths = [submission.locate(upload.stored_as) for upload in uploads]
    paths += [backend.storage.local_path(d.key, DATASET_FILE, scratch) for d in datasets]
    # Each file may unpack to its share of the budget.
    return all(is_small(path, budget * path.stat().st_size // sum(sizes)) for path in paths)


def _run_now(
    job: AnalysisRecord, submission: Submission, backend: Backend, scratch: Path
) -> Accepted:
    job.started_at = now()
    folder = subfolder(scratch, "result")
    outcome = compute(submission, backend, folder, progress=lambda stage, fraction: None)
    note_outcome(job, outcome)
    transitions.succeed(job, job.attempt_key("request"))
    created = backend.publish(job, folder)
    return Accepted(created, outcome if created.id == job.id else None)


def accept_simulation(
    backend: Backend, request: SimulationRequest, *, owner: str, idempotency: Idempotency | None
) -> SimulationRecord:
    parameters = resolve_simulation(request, backend.limits)
    job = SimulationRecord(
        owner=owner,
        idempotency=idempotency,
        request_id=request_id.get(),
        parameters=parameters,
        n_parts=count_parts(parameters),
    )
    apply_job_options(job, dict(request), backend.settings)
    transitions.queue_parts(job)
    with backend.scratch() as scratch:
        return backend.publish(job, subfolder(scratch, "work"))
