"""The pass over the input: step 1 for every r, with each block stored as it goes by."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cofilter_engine.checks import genomic_control
from cofilter_engine.combinations import COMBINATIONS, bonferroni, filter_statistic, fisher
from cofilter_engine.options import Plan, check_each_r, check_thresholds
from cofilter_engine.statistics import Integers, compute_statistics
from cofilter_engine.values import Floats, allowed_cpus
from cofilter_service.analysis.spool import Spool
from cofilter_service.results.files import (
    FEATURES,
    P_PREFIX,
    SIGN_PREFIX,
    BatchWriter,
    study_columns,
    to_arrow,
    to_batch,
)
from cofilter_service.tables.model import Block

BATCH_CELLS = 2**19

# The spool's keys, each paired with a result's index. PC_P, FISHER and TAU have one part for each
# stored batch of features. FISHER is there only beside adaFilter, whose PC p-values are S.
PC_P, FISHER, S_HEAD, F_HEAD = "pc_p", "fisher", "s_head", "f_head"
TAU = "tau"


@dataclass
class Scan:
    """What the pass leaves behind, beside the features file."""

    plan: Plan
    # None where each feature has its own.
    r_values: list[int] | None
    folder: Path
    spool: Spool
    # What genomic control divides by.
    lambdas: Floats | None = None

    n_features: int = field(init=False, default=0)
    has_positions: bool = field(init=False, default=False)
    has_r_of_one: bool = field(init=False, default=False)

    def read(self, blocks: Iterator[Block]) -> None:
        """Starts afresh at each call. Each block is worked on while the next is being read."""
        self.spool.clear()
        self.n_features, self.has_r_of_one = 0, False
        with BatchWriter(self.folder / FEATURES) as features, ThreadPoolExecutor(1) as pool:
            working: list[Future[None]] = []
            for block in (block for block in blocks if len(block.p_values)):
                _finish(working)
                if block.fraction < 1 and allowed_cpus() > 1:
                    working.append(pool.submit(self._add, block, features))
                else:
                    self._add(block, features)
            _finish(working)

    def _add(self, block: Block, features: BatchWriter) -> None:
        n_rows, n_studies = block.p_values.shape
        statistics = self._statistics(block)
        if block.tau is not None:
            check_thresholds("per_feature.tau", block.tau, self.n_features)
        columns = {labels.name: labels.to_arrow() for labels in block.labels.iter_columns()}
        columns["n_studies"] = to_arrow(_count_studies(block.p_values))
        columns |= study_columns(P_PREFIX, block.p_values)
        if block.signs is not None:
            columns |= study_columns(SIGN_PREFIX, block.signs)
        whole, batch_rows = to_batch(columns), max(1, BATCH_CELLS // n_studies)
        sides = self.plan.n_directions
        for start in range(0, n_rows, batch_rows):
            stop = start + batch_rows
            features.write(whole.slice(start, batch_rows))
            for result_index, result in enumerate(statistics[:, :, start * sides : stop * sides]):
                self._keep(result_index, *result)
            if block.tau is not None:
                self.spool.add(TAU, block.tau[start:stop].repeat(sides))
        self.n_features += n_rows
        self.has_positions = {"chromosome", "position"} <= columns.keys()

    def _statistics(self, block: Block) -> Floats:
        signs = block.signs if self.plan.direction == "same" else None
        p_values = block.p_values
        if self.lambdas is not None:
            p_values = genomic_control(p_values, self.lambdas)
        first = fisher if self.plan.method == "adafilter" else COMBINATIONS[self.plan.combine]
        wanted = [first, bonferroni, filter_statistic]
        # Reading takes longer than this and runs beside it, so more threads would gain nothing.
        return compute_statistics(p_values, self._r_of(block), wanted, signs=signs, threads=1)

    def _r_of(self, block: Block) -> list[int] | Integers:
        if self.r_values is not None:
            return self.r_values
        assert block.r is not None
        check_each_r(block.r, self.plan.method, block.p_values.shape[1], self.n_features)
        self.has_r_of_one |= bool(block.r.min() == 1)
        return block.r

    def _keep(self, result_index: int, combined: Floats, s: Floats, f: Floats) -> None:
        is_adafilter = self.plan.method == "adafilter"
        self.spool.add((PC_P, result_index), s if is_adafilter else combined)
        if is_adafilter:
            self.spool.add((FISHER, result_index), combined)
        # adaFilter's discoveries depend on no statistic above α; its adjusted p-values do.
        self.spool.add((S_HEAD, result_index), s[s <= self.plan.alpha])
        self.spool.add((F_HEAD, result_index), f[f <= (1 if is_adafilter else self.plan.alpha)])


def _finish(working: list[Future[None]]) -> None:
    while working:
        working.pop().result()


def _count_studies(p_values: Floats) -> NDArray[np.int32]:
    counts = np.full(len(p_values), p_values.shape[1], dtype=np.int32)
    if np.isnan(p_values.min()):
        counts -= np.isnan(p_values).sum(axis=1, dtype=np.int32)
    return counts
