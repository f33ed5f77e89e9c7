"""The passes over the input's blocks: through the checks, and into the scan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cofilter_engine.checks import CheckReport, StudyChecker, genomic_control
from cofilter_engine.values import Floats
from cofilter_service.analysis.inputs import ReportProgress
from cofilter_service.analysis.loci.grouping import Grouping
from cofilter_service.analysis.scan import Scan
from cofilter_service.errors import InputError
from cofilter_service.tables.model import Block, FeatureTable

# Of the whole job's progress.
READING_SHARE = 0.8


def pass_share(corrects: bool) -> float:
    return READING_SHARE / 2 if corrects else READING_SHARE


def read_table(
    table: FeatureTable, scan: Scan, loci: Grouping | None, corrects: bool, progress: ReportProgress
) -> CheckReport:
    """Check and scan the table. Genomic control needs λ first, and so a pass of its own."""
    share = pass_share(corrects)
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

    def store(blocks: Iterator[Block], lambdas: Floats | None) -> None:
        if loci is None:
            scan.lambdas = lambdas
            scan.read(blocks)
            return
        # A locus is made of variants' p-values that are already corrected.
        if lambdas is not None:
            blocks = (replace(b, p_values=genomic_control(b.p_values, lambdas)) for b in blocks)
        scan.read(loci.group(blocks, scan.n_studies))

    def first_pass(blocks: Iterator[Block]) -> StudyChecker:
        checker = StudyChecker(table.study_names, genomic_control=corrects)
        if corrects:
            for _ in watched(blocks, 0.0, checker):
                pass
        else:
            store(watched(blocks, 0.0, checker), None)
        return checker

    checker = table.consume(first_pass)
    if corrects:
        table.consume(lambda blocks: store(watched(blocks, share, None), checker.lambdas()))
    if not scan.n_features:
        raise InputError("The input has no features. Give at least one row of p-values.")
    report = checker.report(scan.method, _uncombined(table))
    if loci and not report.has_compared_all_studies:
        report = report.with_dependence_from(_check_stored(scan, table))
    return report


def _check_stored(scan: Scan, table: FeatureTable) -> CheckReport:
    """Studies that share no variants still share loci, and there shared samples show."""
    checker = StudyChecker(table.study_names)
    for part, size in enumerate(scan.sizes):
        checker.add(scan.p_values(part, np.arange(size)))
    return checker.report(scan.method)


def _uncombined(table: FeatureTable) -> dict[int, Floats]:
    """By study. A file holds either one study or all of them, so its place is its first study's."""
    return {
        at + offset: sample
        for at, source in enumerate(table.sources)
        for offset, sample in enumerate(source.uncombined or ())
    }
