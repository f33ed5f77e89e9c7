"""The record of each file or request body that an analysis read."""

from cofilter_service.analysis.inputs import FileInput, InlineInput, InputFile
from cofilter_service.analysis.loci.grouping import Grouping
from cofilter_service.schemas.sources import ReadReport, SourceReport
from cofilter_service.tables.model import FeatureTable, SourceSummary


def report_sources(
    given: FileInput | InlineInput, table: FeatureTable, loci: Grouping | None
) -> list[SourceReport]:
    if isinstance(given, InlineInput):
        body = table.sources[0]
        facts = {"n_features": body.n_features, "read": body.read}
        reports = [SourceReport(sha256=given.sha256, size=given.size, **facts)]
    else:
        files = [(file, "p_values") for file in given.files]
        files += [(given.effects, "effects")] if given.effects else []
        reports = [_report(*file, read) for file, read in zip(files, table.sources, strict=True)]
    if given.regions and loci and loci.regions:
        summary = SourceSummary(
            ReadReport(format="text", layout="regions"), len(loci.regions.table)
        )
        reports.append(_report(given.regions, "regions", summary))
    return reports


def _report(file: InputFile, role: str, summary: SourceSummary) -> SourceReport:
    return SourceReport(
        name=file.source.name,
        study=summary.study,
        role=role,
        dataset_id=file.dataset_id,
        uri=file.uri,
        sha256=file.sha256,
        size=file.size,
        n_features=summary.n_features,
        n_matched=summary.n_matched,
        read=summary.read,
    )
