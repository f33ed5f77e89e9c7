"""The pass that applies each verdict to every feature, and stores what it finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cofilter_engine.decision import condition
from cofilter_engine.guarantees import Guarantee as EngineGuarantee
from cofilter_engine.values import Floats, to_p
from cofilter_service.analysis.manhattan import ManhattanThinner
from cofilter_service.analysis.scan import PC_P, TAU, Scan
from cofilter_service.analysis.sorter import DiscoverySorter
from cofilter_service.analysis.spool import Spool
from cofilter_service.analysis.verdict import Verdict, reach_verdict
from cofilter_service.results.files import (
    DISCOVERIES,
    FEATURES,
    RESULT_COLUMNS,
    RESULTS,
    BatchWriter,
    join_rows,
    read_local_batch,
    to_arrow,
    to_batch,
)
from cofilter_service.schemas.analyses import Guarantee, Result

# A row of the discoveries takes about this many cells beside its p-values.
OTHER_CELLS = 8
DISCOVERY_BATCH_CELLS = 2**17
SORTED_CELLS = 2**23


@dataclass
class _Tally:
    n_discoveries: int = 0
    largest_pc_p: float = -np.inf

    def threshold(self) -> float | None:
        return float(to_p(np.array([self.largest_pc_p]))[0]) if self.n_discoveries else None


def store_findings(
    scan: Scan, n_studies: int, guarantee: EngineGuarantee, scratch: Path
) -> Iterator[Result]:
    """Write the results and the discoveries. Each result comes without its list of them."""
    batch_rows = max(1, DISCOVERY_BATCH_CELLS // (n_studies + OTHER_CELLS))
    sorted_rows = max(1, SORTED_CELLS // (n_studies + OTHER_CELLS))
    with (
        BatchWriter(scan.folder / RESULTS) as results,
        BatchWriter(scan.folder / DISCOVERIES, batch_rows=batch_rows) as discoveries,
    ):
        for index, r in enumerate(scan.r_values or [None]):
            verdict = reach_verdict(scan, index, sorted_rows)
            manhattan = ManhattanThinner() if scan.has_positions else None
            with Spool(scratch) as buckets:
                sorter = DiscoverySorter(verdict.landmarks, buckets)
                tally = _apply(scan, index, verdict, results, sorter, manhattan)
                # With a τ for each feature, no one PC p-value divides discoveries from the rest.
                threshold = None if scan.plan.tau is None else tally.threshold()
                result = _result(r, verdict, tally.n_discoveries, threshold, guarantee, manhattan)
                del verdict  # Its steps can be as large as the statistics.
                for batch in sorter.batches(batch_rows):
                    discoveries.write(batch)
            yield result


def _apply(
    scan: Scan,
    result_index: int,
    verdict: Verdict,
    results: BatchWriter,
    sorter: DiscoverySorter,
    manhattan: ManhattanThinner | None,
) -> _Tally:
    tally, first_hypothesis = _Tally(), 0
    for at, columns in enumerate(_adjusted_batches(scan, result_index, verdict)):
        batch = to_batch(dict(zip(RESULT_COLUMNS, map(to_arrow, columns), strict=True)))
        results.write(batch)
        pc_p, _, adjusted_p = columns
        is_discovery = adjusted_p <= scan.plan.alpha
        found = np.flatnonzero(is_discovery)
        features = read_local_batch(scan.folder / FEATURES, at) if found.size or manhattan else None
        if found.size:
            sorter.add(join_rows(features, batch, first_hypothesis, found))
            tally.n_discoveries += len(found)
            tally.largest_pc_p = max(tally.largest_pc_p, pc_p[found].max())
        if manhattan:
            manhattan.add(features, pc_p, is_discovery)
        first_hypothesis += len(pc_p)
    return tally


def _adjusted_batches(
    scan: Scan, result_index: int, verdict: Verdict
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The PC, conditional and adjusted p-values of each batch."""
    parts = scan.spool.parts((PC_P, result_index))
    if scan.plan.method == "adafilter":
        for pc_p in parts:
            yield pc_p, np.full_like(pc_p, np.nan), verdict.adjust(pc_p)
        return
    each_tau = scan.spool.parts(TAU)
    for pc_p in parts:
        conditional_p = condition(pc_p, next(each_tau) if verdict.tau is None else verdict.tau)
        yield pc_p, conditional_p, verdict.adjust(conditional_p)


def _result(
    r: int | None,
    verdict: Verdict,
    n_discoveries: int,
    threshold: float | None,
    guarantee: EngineGuarantee,
    manhattan: ManhattanThinner | None,
) -> Result:
    points = manhattan.points() if manhattan else None
    return Result(
        r=r,
        tau=verdict.tau,
        n_tested=verdict.n_tested,
        n_selected=verdict.n_selected,
        n_discoveries=n_discoveries,
        pi0=verdict.pi0,
        pc_p_threshold=threshold,
        guarantee=Guarantee(**vars(guarantee)),
        discoveries=[],
        diagnostics=verdict.diagnostics.model_copy(update={"manhattan": points}),
    )
