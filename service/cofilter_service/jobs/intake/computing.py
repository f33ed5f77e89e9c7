"""Runs a submission. The API calls this for a small one, and a worker for the rest."""

from pathlib import Path

from cofilter_service.analysis.inputs import ReportProgress
from cofilter_service.analysis.run import run_analysis
from cofilter_service.jobs.intake.submission import Submission, gather_input
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.state.documents import write_outcome
from cofilter_service.schemas.analyses import AnalysisOutcome


def compute(
    submission: Submission, backend: Backend, folder: Path, progress: ReportProgress
) -> AnalysisOutcome:
    """Fill `folder` with all the files of the result. It lies in a scratch folder."""
    scratch = folder.parent
    share = _fetching_share(submission.uris)
    if share:
        progress("fetching", 0)

    def fetched(fraction: float) -> None:
        progress("fetching", share * fraction)

    with gather_input(submission, backend, scratch, fetched) as given:
        outcome = run_analysis(
            given,
            submission.parameters,
            limits=backend.limits,
            folder=folder,
            scratch=scratch,
            progress=lambda stage, fraction: progress(stage, share + (1 - share) * fraction),
        )
    write_outcome(outcome, folder)
    return outcome


def _fetching_share(uris: list[str]) -> float:
    """A rough share of the job's time. A file on a disk is only read once, for its checksum."""
    return max((0.05 if uri.lower().startswith("file:") else 0.3 for uri in uris), default=0)
