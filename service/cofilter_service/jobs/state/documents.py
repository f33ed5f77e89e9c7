"""Job documents: a record from Redis, joined with its outcome from storage."""

from pathlib import Path
from typing import Any, TypeVar

from cofilter_service.schemas.analyses import (
    AnalysisOutcome,
    AnalysisSummary,
    Result,
    ResultSummary,
)
from cofilter_service.schemas.jobs import Job, WebhookStatus
from cofilter_service.schemas.simulations import SimulationOutcome, SimulationSummary
from cofilter_service.storage.files import Storage
from cofilter_service.storage.json_lines import read_lines, write_lines
from cofilter_service.storage.records import AnalysisRecord, JobRecord, SimulationRecord
from cofilter_service.storage.references import redact

M = TypeVar("M", AnalysisOutcome, SimulationOutcome)

_OUTCOME_FILE = "outcome.jsonl"


def write_outcome(outcome: AnalysisOutcome | SimulationOutcome, folder: Path) -> None:
    """An analysis's results follow on their own lines, so that a download need not parse them."""
    if isinstance(outcome, SimulationOutcome):
        write_lines(folder / _OUTCOME_FILE, outcome)
    else:
        head = outcome.model_copy(update={"results": []})
        write_lines(folder / _OUTCOME_FILE, head, *outcome.results)


def read_outcome(model: type[M], job: JobRecord, storage: Storage, *, whole: bool = True) -> M:
    """Empty unless the job has succeeded."""
    if job.result_key is None:
        return model()
    with storage.open(job.result_key, _OUTCOME_FILE) as file:
        lines = read_lines(file)
        outcome = model.model_validate_json(next(lines))
        results = [Result.model_validate_json(line) for line in lines] if whole else []
    return outcome.model_copy(update={"results": results}) if results else outcome


def count_results(outcome: AnalysisOutcome) -> list[ResultSummary]:
    fields = ResultSummary.model_fields
    return [ResultSummary(**{f: getattr(result, f) for f in fields}) for result in outcome.results]


def job_fields(job: AnalysisRecord | SimulationRecord) -> dict[str, Any]:
    fields = {name: getattr(job, name) for name in (*Job.model_fields, "parameters")}
    if job.webhook:
        fields["webhook"] = WebhookStatus(**{**dict(job.webhook), "url": redact(job.webhook.url)})
    return fields


def summarise_analysis(job: AnalysisRecord) -> AnalysisSummary:
    return AnalysisSummary(**job_fields(job), results=job.results)


def summarise_simulation(job: SimulationRecord) -> SimulationSummary:
    return SimulationSummary(**job_fields(job))
