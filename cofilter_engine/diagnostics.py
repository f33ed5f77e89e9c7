"""The paper's plots as data, whose size does not grow with the number of features."""

from dataclasses import dataclass

import numpy as np

from cofilter_engine._fast.packed import Floats
from cofilter_engine.decision import Family
from cofilter_engine.options import Plan
from cofilter_engine.thresholds import TauCurve, count_up_to, tau_curve

# Finer near 0, where the signal is.
ECDF_GRID: Floats = np.concatenate([[0, 1e-4, 3e-4, 0.001, 0.002, 0.005], np.arange(1, 101) / 100])
ECDF_GRID.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Ecdf:
    """The fraction `y` of values at or below each `x`. Both are empty if there are no values."""

    x: Floats
    y: Floats


@dataclass(frozen=True)
class Comparison:
    """Discoveries of the methods that CoFilter is measured against. adaFilter needs r ≥ 2."""

    bh: int
    adaptive_bh: int
    adafilter: int | None


def ecdf(ranked: Floats, tau: float = 1.0) -> Ecdf:
    """The distribution of sorted values, none above τ, divided by τ."""
    if not ranked.size:
        return Ecdf(np.empty(0), np.empty(0))
    y = count_up_to(ranked, ECDF_GRID * tau) / len(ranked)
    y[0] = 0.0  # Values packed as logarithms are negative, yet stand for more than 0.
    return Ecdf(ECDF_GRID, y)


def conditional_ecdf(family: Family) -> Ecdf:
    return ecdf(family.ranked, family.tau)


def curve_for(plan: Plan, ranked: Floats) -> TauCurve:
    """The curve over the plan's grid, with a fixed τ among its points."""
    grid = np.union1d(plan.tau_grid, plan.tau) if isinstance(plan.tau, float) else plan.tau_grid
    return tau_curve(ranked, grid, plan.alpha)


def compare_with(ranked: Floats, alpha: float, adafilter: int | None) -> Comparison:
    unconditional = tau_curve(ranked, np.ones(1), alpha)
    return Comparison(int(unconditional.bh[0]), int(unconditional.adaptive_bh[0]), adafilter)
