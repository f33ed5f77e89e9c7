"""One analysis, from its input to its outcome and result files, wherever it runs."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cofilter_engine import __version__
from cofilter_engine.guarantees import Guarantee, guarantee_of, selects_without_proof
from cofilter_engine.options import check_r
from cofilter_service.analysis.advice import advise
from cofilter_service.analysis.checks import VOIDING_WARNINGS, CheckReport, StudyChecker
from cofilter_service.analysis.findings import store_findings
from cofilter_service.analysis.inputs import FileInput, InlineInput, ReportProgress
from cofilter_service.analysis.parameters import as_input_errors, plan_of
from cofilter_service.analysis.scan import Scan
from cofilter_service.analysis.spool import Spool
from cofilter_service.errors import InputError
from cofilter_service.results.pages import read_discoveries
from cofilter_service.schemas.analyses import AnalysisOutcome, DiscoveryQuery, Input, Result
from cofilter_service.schemas.base import Message
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import SourceReport
from cofilter_service.schemas.submission import Parameters
from cofilter_service.tables.layouts.files import open_files
from cofilter_service.tables.layouts.inline.table import open_inline
from cofilter_service.tables.model import Block, FeatureTable

READING_SHARE = 0.8


def run_analysis(
    given: FileInput | InlineInput,
    parameters: Parameters,
    *,
    limits: Limits,
    folder: Path,
    scratch: Path,
    progress: ReportProgress,
) -> AnalysisOutcome:
    """Write the result files into the empty `folder`. `next_page` is left to the caller."""
    progress("reading", 0.0)
    table = _open(given, parameters, limits, scratch, progress)
    n_studies = len(table.study_names)
    with as_input_errors(), Spool(scratch) as spool:
        if parameters.r is not None:
            check_r(max(parameters.r), parameters.method, n_studies)
        scan = Scan(plan_of(parameters), parameters.r, folder, spool)
        checks = _read(table, scan, parameters.genomic_control, progress)
        progress("testing", READING_SHARE)
        results, guarantee = [], _guarantee(scan, [*table.warnings, *checks.warnings])
        for result in store_findings(scan, n_studies, guarantee, scratch):
            results.append(result)
            done = len(results) / (len(parameters.r or [None]) + 1)
            progress("testing", READING_SHARE + (1 - READING_SHARE) * done)
    advice_warnings, advice_notes = advise(parameters, results)
    outcome = AnalysisOutcome(
        parameters=parameters,
        input=Input(
            n_features=scan.n_features,
            n_studies=n_studies,
            study_names=list(table.study_names),
            sources=_sources(given, table),
        ),
        engine_version=__version__,
        warnings=[*table.warnings, *checks.warnings, *_warnings(scan, results), *advice_warnings],
        notes=[*table.notes, *checks.notes, *advice_notes],
        study_diagnostics=checks.diagnostics,
        results=results,
    )
    return _with_strongest(outcome, folder)


def _open(
    given: FileInput | InlineInput,
    parameters: Parameters,
    limits: Limits,
    scratch: Path,
    progress: ReportProgress,
) -> FeatureTable:
    need_signs, share = parameters.direction == "same", _pass_share(parameters.genomic_control)
    if isinstance(given, InlineInput):
        return open_inline(given.body, given.request, need_signs=need_signs, limits=limits)
    return open_files(
        [file.source for file in given.files],
        per_study=given.per_study,
        effects=given.effects.source if given.effects else None,
        per_feature=given.per_feature,
        need_signs=need_signs,
        limits=limits,
        scratch=scratch,
        progress=lambda fraction: progress("reading", share * fraction),
    )


def _pass_share(genomic_control: bool) -> float:
    return READING_SHARE / 2 if genomic_control else READING_SHARE


def _read(
    table: FeatureTable, scan: Scan, genomic_control: bool, progress: ReportProgress
) -> CheckReport:
    """Check and scan the table. Genomic control needs λ first, and so a pass of its own."""
    share = _pass_share(genomic_control)
    reached = 0.0

    def watched(
        blocks: Iterator[Block], start: float, checker: StudyChecker | None
    ) -> Iterator[Block]:
        nonlocal reached
        for block in blocks:
            if checker:
                checker.add(block.p_values)
            yield block
            # A table that starts over must not take the progress back with it.
            reached = max(reached, start + share * block.fraction)
            progress("reading", reached)

    def first_pass(blocks: Iterator[Block]) -> StudyChecker:
        checker = StudyChecker(table.study_names, genomic_control=genomic_control)
        if genomic_control:
            for _ in watched(blocks, 0.0, checker):
                pass
        else:
            scan.read(watched(blocks, 0.0, checker))
        return checker

    checker = table.consume(first_pass)
    if genomic_control:
        scan.lambdas = checker.lambdas()
        table.consume(lambda blocks: scan.read(watched(blocks, share, None)))
    if not scan.n_features:
        raise InputError("The input has no features. Give at least one row of p-values.")
    return checker.report()


def _guarantee(scan: Scan, warnings: Sequence[Message]) -> Guarantee:
    guarantee = guarantee_of(scan.plan)
    if scan.lambdas is not None:
        guarantee = guarantee.conjectured(
            "Each study's inflation is one constant factor, and its λ estimates that well, which "
            "takes thousands of features. No proof covers a λ that comes from the same data."
        )
    codes = sorted({warning.code for warning in warnings} & set(VOIDING_WARNINGS))
    if not codes:
        return guarantee
    return guarantee.voided(f"Not met by this input: see the warning {' and '.join(codes)}.")


def _warnings(scan: Scan, results: Sequence[Result]) -> Iterator[Message]:
    if selects_without_proof(scan.plan):
        yield Message(
            code="unproven_combination",
            message=f"Selection is proven valid for Fisher's combination only, so with "
            f'"{scan.plan.combine}" the error rate has no guarantee. Set tau to 1, or combine to '
            '"fisher".',
        )
    if untested := [result.r for result in results if not result.n_tested]:
        r = "its r" if untested[0] is None else min(r for r in untested if r is not None)
        yield Message(
            code="nothing_tested",
            message=f"No feature has a p-value in at least {r} studies, so none was tested there. "
            "Check that the studies name their features alike, or lower r.",
        )


def _sources(given: FileInput | InlineInput, table: FeatureTable) -> list[SourceReport]:
    if isinstance(given, InlineInput):
        body = table.sources[0]
        return [
            SourceReport(
                sha256=given.sha256, size=given.size, n_features=body.n_features, read=body.read
            )
        ]
    files = [*given.files, *([given.effects] if given.effects else [])]
    return [
        SourceReport(
            name=file.source.name,
            study=summary.study,
            role="p_values" if at < len(given.files) else "effects",
            dataset_id=file.dataset_id,
            uri=file.uri,
            sha256=file.sha256,
            size=file.size,
            n_features=summary.n_features,
            n_matched=summary.n_matched,
            read=summary.read,
        )
        for at, (file, summary) in enumerate(zip(files, table.sources, strict=True))
    ]


def _with_strongest(outcome: AnalysisOutcome, folder: Path) -> AnalysisOutcome:
    results = []
    for at, result in enumerate(outcome.results):
        page = read_discoveries(
            lambda name: (folder / name).open("rb"), outcome, at, DiscoveryQuery()
        )
        results.append(result.model_copy(update={"discoveries": page.discoveries}))
    return outcome.model_copy(update={"results": results})
