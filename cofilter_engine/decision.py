"""Step 3: from sorted statistics to a rule that gives any block its adjusted p-values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from cofilter_engine._fast.packed import Floats, over, times
from cofilter_engine.options import Procedure
from cofilter_engine.thresholds import (
    RANKS_PER_CHUNK,
    ROUNDING_MARGIN,
    Counts,
    TauCurve,
    bh_factor,
    count_up_to,
    greedy_tau,
    pi0_from,
    sequential_tau,
)

MAX_SUMMED_HARMONIC = 2**16


def condition(pc_p: Floats, tau: Floats | float) -> Floats:
    """Conditional p-values, PC p / τ; NaN where not selected."""
    return over(np.where(pc_p <= tau, pc_p, np.nan), tau)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Adjusted p as a step function of the conditional p. All values are packed."""

    # The right end of each step, and its height. Beyond the last step the adjusted p is 1.
    ends: Floats
    heights: Floats

    def __call__(self, conditional_p: Floats) -> Floats:
        adjusted = np.maximum(conditional_p, 1.0)
        if self.ends.size:
            within = np.flatnonzero(conditional_p <= self.ends[-1])
            # Sorted keys keep the search of a long table in the cache.
            within = within[conditional_p[within].argsort()]
            adjusted[within] = self.heights[self.ends.searchsorted(conditional_p[within])]
        return adjusted


@dataclass(frozen=True, eq=False)
class Family:
    """The selected hypotheses under one procedure."""

    # Sorted, and complete up to the `reach` of what is asked. Over `tau`, they are conditional.
    ranked: Floats
    size: int
    tau: float
    procedure: Procedure
    weight: float = 1.0
    # adaFilter's sorted F. A hypothesis is corrected only for the F up to its own statistic.
    ranked_f: Floats | None = None

    @staticmethod
    def reach(level: float, tau: float, weight: float) -> float:
        """No PC p-value above this has an adjusted p-value of at most `level`."""
        return min(tau, level * tau / weight * ROUNDING_MARGIN)

    def adjustment(self, *, overwrite: bool = False) -> Adjustment:
        """With `overwrite`, the steps take the place of `ranked`, and the family is spent."""
        # Only the pages that are written to take up memory.
        ends = self.ranked if overwrite else np.empty_like(self.ranked)
        heights = np.empty_like(self.ranked)
        # Steps fill the arrays from the end that is read first, and never overtake the reading.
        first = last = 0 if self._steps_down else len(ends)
        for some_ends, some_heights in self._steps(up_to=1.0):
            if self._steps_down:
                place = slice(last, last + len(some_ends))
                last = place.stop
            else:
                place = slice(first - len(some_ends), first)
                first = place.start
            ends[place], heights[place] = some_ends, some_heights
        return Adjustment(ends[first:last], heights[first:last])

    def discovery_limit(self, alpha: float) -> float:
        """The largest conditional p-value of a discovery, packed; −∞ if there is none."""
        limits = (float(ends[-1]) for ends, _ in self._steps(up_to=alpha) if ends.size)
        return max(limits, default=-np.inf) if self._steps_down else next(limits, -np.inf)

    @property
    def _steps_down(self) -> bool:
        return self.procedure == "holm"

    def _steps(self, up_to: float) -> Iterator[tuple[Floats, Floats]]:
        """The ends and heights of the steps below 1 and at most `up_to`, a chunk at a time.

        A step-down procedure carries a running maximum from the smallest p-value on; the others
        a running minimum from the largest. The chunks come in that order.
        """
        limit = self.reach(up_to, self.tau, self.weight)
        head = self.ranked[: self.ranked.searchsorted(limit, side="right")]
        order, extreme = (1, np.maximum) if self._steps_down else (-1, np.minimum)
        carried = -order * np.inf
        for start in range(0, len(head), RANKS_PER_CHUNK)[::order]:
            conditional_p = over(head[start : start + RANKS_PER_CHUNK], self.tau)
            ranks = np.arange(start + 1, start + 1 + len(conditional_p))
            bounds = times(conditional_p, self._factor(conditional_p, ranks))[::order]
            running = extreme(extreme.accumulate(bounds), carried)
            carried, adjusted = running[-1], running[::order]
            is_end = (adjusted < 1) & (adjusted <= up_to)
            is_end[:-1] &= adjusted[:-1] != adjusted[1:]
            yield conditional_p[is_end], adjusted[is_end]

    def _factor(self, conditional_p: Floats, ranks: Counts) -> Floats:
        """What the procedure multiplies each conditional p-value by."""
        size: Counts | int = self.size
        if self.ranked_f is not None:
            size = count_up_to(self.ranked_f, conditional_p)
        if self.procedure == "holm":
            size = size + 1 - ranks
        if self.procedure in ("holm", "bonferroni"):
            return np.asarray(size, dtype=np.float64)
        return bh_factor(size, ranks, self.weight)


@dataclass(frozen=True, eq=False)
class Decision:
    """`tau` is None where each feature has its own; all three numbers are for adaFilter."""

    family: Family
    tau: float | None = None
    n_selected: int | None = None
    pi0: float | None = None


def choose_tau(rule: float | str, curve: TauCurve) -> float:
    if rule == "greedy":
        return greedy_tau(curve)
    if rule == "sequential":
        return sequential_tau(curve.tau, curve.n_selected)
    return float(rule)


def decide(ranked: Floats, tau: float, procedure: Procedure) -> Decision:
    """CoFilter at one τ, from sorted PC p-values.

    >>> pc_p = np.array([0.001, 0.04, 0.6])
    >>> adjust = decide(pc_p, 0.1, "bonferroni").family.adjustment()
    >>> adjust(condition(pc_p, 0.1)).round(6).tolist()
    [0.02, 0.8, nan]
    """
    selected = ranked[: ranked.searchsorted(tau, side="right")]
    size = len(selected)
    if not size:
        return Decision(Family(selected, 0, tau, procedure), tau, 0)
    pi0 = float(pi0_from(size, int(selected.searchsorted(tau / 2, side="right"))))
    family = Family(selected, size, tau, procedure, weight_of(procedure, size, pi0))
    return Decision(family, tau, size, pi0)


def decide_per_feature(ranked_conditional_p: Floats, procedure: Procedure) -> Decision:
    """CoFilter where each feature has had its own τ."""
    decision = decide(ranked_conditional_p, 1.0, procedure)
    return Decision(decision.family, None, decision.n_selected, decision.pi0)


def weight_of(procedure: Procedure, size: int, pi0: float) -> float:
    """What the procedure divides the level by: π̂₀, the harmonic number, or 1."""
    if procedure != "by":
        return pi0 if procedure == "adaptive_bh" else 1.0
    if size <= MAX_SUMMED_HARMONIC:
        return float(np.sum(1 / np.arange(1, size + 1)))
    return float(special.digamma(size + 1) + np.euler_gamma)


def decide_adafilter(ranked_s: Floats, ranked_f: Floats, procedure: Procedure) -> Decision:
    """adaFilter, from its sorted statistics S and F.

    F ≤ S, so no adjusted p is below its S: the values up to α settle the discoveries at α.
    """
    return Decision(Family(ranked_s, len(ranked_s), 1.0, procedure, ranked_f=ranked_f))


def count_adafilter(ranked_s: Floats, ranked_f: Floats, alpha: float) -> int:
    """Discoveries of adaFilter with BH. The statistics above α may be left out."""
    limit = decide_adafilter(ranked_s, ranked_f, "bh").family.discovery_limit(alpha)
    return int(ranked_s.searchsorted(limit, side="right"))
