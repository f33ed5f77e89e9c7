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
    if submission.fetches:
        progress("fetching", 0)
    with gather_input(submission, backend, scratch) as given:
        outcome = run_analysis(
            given,
            submission.parameters,
            limits=backend.limits,
            folder=folder,
            scratch=scratch,
            progress=progress,
        )
    write_outcome(outcome, folder)
    return outcome
