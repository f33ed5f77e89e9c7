"""From what the passes found to the outcome's warnings, notes and verdicts."""

from collections.abc import Iterator, Sequence

import polars as pl

from cofilter_engine import Guarantee
from cofilter_engine.cautions import Notice, gravest_first
from cofilter_engine.checks import CheckReport
from cofilter_engine.streaming import Extent, nothing_tested, reach_verdict, with_reliance
from cofilter_service.analysis.advice.alternatives import more_discoveries
from cofilter_service.analysis.advice.empty_results import no_discoveries
from cofilter_service.analysis.advice.opposite_effects import opposite_effects
from cofilter_service.analysis.deciding import Tested
from cofilter_service.analysis.loci.grouping import Grouping
from cofilter_service.analysis.scan import Scan
from cofilter_service.schemas.analyses import Result, Verdict
from cofilter_service.schemas.base import Message
from cofilter_service.tables.model import FeatureTable


def gather_messages(
    table: FeatureTable,
    checks: CheckReport,
    scan: Scan,
    tested: Sequence[Tested],
    loci: Grouping | None,
) -> tuple[list[Message], list[Message]]:
    """The warnings, gravest first, and the notes."""
    first = next((each for each in tested if each.n_resting), tested[0])
    reliance = first.result.r, first.result.n_discoveries, first.n_resting
    notices = [with_reliance(notice, checks.study_names, *reliance) for notice in checks.notices]
    if loci:
        found = {each.result.r or 0: pl.concat(each.loci) for each in tested if each.loci}
        notices += loci.notices(found)
    notices += _about_results(scan, tested, grouped=is_grouped(table, loci))
    warnings = [Message.of(notice) for notice in notices if notice.is_warning]
    notes = [Message.of(notice) for notice in notices if not notice.is_warning]

    def relevant(messages: Sequence[Message]) -> list[Message]:
        """A locus has no sign."""
        return [message for message in messages if not (loci and message.cause == "signs")]

    return gravest_first(relevant(table.warnings) + warnings), relevant(table.notes) + notes


def is_grouped(table: FeatureTable, loci: Grouping | None) -> bool:
    """Whether a feature stands for several rows: a locus's variants, or a gene's probes."""
    return loci is not None or any(source.uncombined is not None for source in table.sources)


def with_verdict(
    tested: Tested, guarantee: Guarantee, scan: Scan, warnings: Sequence[Message], is_loci: bool
) -> Result:
    result, n_sides = tested.result, scan.method.plan.n_directions
    extent = Extent(
        result.r,
        scan.n_studies,
        result.n_tested // n_sides,
        tested.n_features_found,
        is_sided=n_sides == 2,
        unit=("locus", "loci") if is_loci else ("feature", "features"),
    )
    n_doubts = sum(warning.effect == "doubts" for warning in warnings)
    verdict = reach_verdict(extent, guarantee, n_doubts, scan.method.caveat)
    return result.model_copy(update={"verdict": Verdict(**vars(verdict))})


def _about_results(scan: Scan, tested: Sequence[Tested], *, grouped: bool) -> Iterator[Notice]:
    results, n_sides = [each.result for each in tested], scan.method.plan.n_directions
    n_tested = {result.r: result.n_tested // n_sides for result in results}
    yield from nothing_tested(n_tested)
    yield from scan.method.notices(n_tested)
    yield from opposite_effects(
        {each.result.r: (each.n_opposed, each.result.n_discoveries) for each in tested}
    )
    for each, result in zip(tested, results, strict=True):
        if result.n_tested and not result.n_discoveries:
            yield no_discoveries(
                result,
                results,
                n_tested=n_tested[result.r],
                n_features=scan.n_features,
                least_adjusted_p=each.least_adjusted_p,
            )
    yield from more_discoveries(scan.method, results, grouped)
