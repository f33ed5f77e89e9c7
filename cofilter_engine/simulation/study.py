"""Run every method on repeated data sets, and add up what each finds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cofilter_engine._fast.packed import Floats
from cofilter_engine.checks.zscores import two_sided_p
from cofilter_engine.combinations import bonferroni, filter_statistic, fisher
from cofilter_engine.decision import count_adafilter
from cofilter_engine.simulation.generator import DataSet, Design, generate
from cofilter_engine.simulation.tally import Tally
from cofilter_engine.statistics import compute_statistics
from cofilter_engine.thresholds import (
    Counts,
    TauCurve,
    count_up_to,
    greedy_tau,
    rank,
    sequential_tau,
    tau_curve,
)

METHODS = (
    "bh",
    "adaptive_bh",
    "cofilter_fixed",
    "cofilter_fixed_adaptive",
    "cofilter_greedy",
    "cofilter_sequential",
    "adafilter",
)


@dataclass(frozen=True, eq=False)
class Study:
    """A design and how its data are analysed. `tau_grid` rises strictly."""

    design: Design
    seed: int
    alpha: float
    tau: float
    tau_grid: Floats

    @property
    def methods(self) -> tuple[str, ...]:
        """adaFilter needs r ≥ 2."""
        return METHODS if self.design.r > 1 else METHODS[:-1]

    def run(self, repetitions: range) -> Tally:
        """The columns of the tally are `methods`, BH at each τ of the grid, then adaptive BH."""
        tally = Tally.empty(len(self.methods) + 2 * len(self.tau_grid), len(self.tau_grid))
        for repetition in repetitions:
            self._analyse(generate(self.design, self.seed, repetition), tally)
        return tally

    @cached_property
    def _thresholds(self) -> Floats:
        return np.array([1.0, self.tau, *self.tau_grid])

    def _analyse(self, data: DataSet, tally: Tally) -> None:
        # The z-scores become p-values chunk by chunk, in the cache.
        pc_p, s, f = compute_statistics(
            data.z,
            [self.design.r],
            [fisher, bonferroni, filter_statistic],
            pack=lambda z, _: (two_sided_p(z), False),
            threads=1,
        )[0]
        true_pc_p = rank(pc_p[data.is_true])
        ranked = rank(pc_p)
        curve = tau_curve(ranked, self._thresholds, self.alpha)
        grid = TauCurve(**{name: values[2:] for name, values in vars(curve).items()})
        chosen = grid.tau.searchsorted(
            [greedy_tau(grid), sequential_tau(grid.tau, grid.n_selected)]
        )
        named = [curve.bh[0], curve.adaptive_bh[0], curve.bh[1], curve.adaptive_bh[1]]
        found = np.concatenate([named, grid.bh[chosen], grid.bh, grid.adaptive_bh])
        true = _count_true(ranked, true_pc_p, found)
        if self.design.r > 1:
            place = METHODS.index("adafilter")
            found, true = np.insert([found, true], place, self._adafilter(s, f, data), axis=1)
        tally.record(
            found=found,
            true=true,
            n_signals=len(true_pc_p),
            n_selected=grid.n_selected,
            n_selected_at_tau=int(curve.n_selected[1]),
            chosen=chosen,
        )

    def _adafilter(self, s: Floats, f: Floats, data: DataSet) -> tuple[int, int]:
        """Its discoveries, and the true ones among them."""
        ranked = rank(s[s <= self.alpha])
        found = count_adafilter(ranked, rank(f[f <= self.alpha]), self.alpha)
        return found, int(np.count_nonzero(s[data.is_true] <= ranked[found - 1])) if found else 0


def _count_true(ranked: Floats, ranked_true: Floats, found: Counts) -> Counts:
    """Every procedure discovers the smallest PC p-values, so a count says which."""
    return np.where(found, count_up_to(ranked_true, ranked[found - 1]), 0)
