"""How far a statistic of clean input strays by chance, also when features are correlated."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from cofilter_engine._fast.packed import Floats

# The chance that one check accuses any study of a clean input.
FALSE_ALARM_RATE = 1e-4
# Dependence that the order of the input does not show is always allowed for up to this factor.
LEAST_DESIGN_EFFECT = 2.0
SMALL_DESIGN_EFFECT = 6.0
SMALL_INPUT = 2000
STRONG_AUTOCORRELATION = 0.15
MAX_LAG = 512
MIN_BATCHES = 32
# The mean of the lowest nine tenths of a χ² with one degree of freedom.
TRIMMED_CHI2_MEAN = 0.623


def critical_z(n_tests: int) -> float:
    return -float(ndtri(FALSE_ALARM_RATE / max(n_tests, 1)))


def least_design_effect(size: int) -> float:
    """A short input shows too little of its dependence to be taken at its word."""
    return min(SMALL_DESIGN_EFFECT, LEAST_DESIGN_EFFECT + SMALL_INPUT / max(size, 1))


def design_effect(values: Floats) -> float:
    """How many neighbouring features are worth one independent feature, from packed p-values.

    Both estimates use second differences, which leave out the trend of a sorted input.
    """
    if values.size < 2 * MIN_BATCHES:
        return 1.0
    p = np.maximum(values, 0)
    return max(_from_batches(p <= np.median(p)), _from_neighbours(p))


def _from_batches(is_small: NDArray[np.bool_]) -> float:
    """Weak but wide dependence makes the share of small p-values vary between stretches."""
    length = min(is_small.size // MIN_BATCHES, MAX_LAG)
    counts = is_small[: is_small.size // length * length].reshape(-1, length).sum(axis=1)
    # The largest tenth is left out, for the steps of a sorted input.
    squares = np.sort(_second_differences(counts, 1) ** 2)[: -(counts.size // 10)]
    variance = float(squares.sum()) / squares.size / TRIMMED_CHI2_MEAN / 6
    return variance / (length / 4)


def _from_neighbours(p: Floats) -> float:
    """Strong dependence: one plus twice the sum of the autocorrelations, at doubling lags."""

    def variance_at(lag: int) -> float:
        differences = _second_differences(p, lag)
        return float(np.einsum("i,i", differences, differences)) / differences.size / 6

    near = variance_at(1)
    total = float(np.einsum("i,i", p, p)) / p.size - (float(p.sum()) / p.size) ** 2
    if near >= (1 - STRONG_AUTOCORRELATION) * total:
        return 1.0
    lags = 2 ** np.arange(int(math.log2(min(MAX_LAG, p.size // 3))) + 1)
    variances = np.array([variance_at(lag) for lag in lags.tolist()])
    correlations = (min(variances.max(), total) - variances) / total
    strong = np.logical_and.accumulate(correlations > STRONG_AUTOCORRELATION)
    # By the trapezoid rule, lag h stands for those from 0.75 h to 1.5 h.
    return 1 + 2 * 0.75 * float(correlations[strong] @ lags[strong])


def _second_differences(values: Floats, lag: int) -> Floats:
    differences: Floats = values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
    return differences


def excess_z(share: float, expected: float, n_independent: float) -> float:
    """The likelihood-ratio z of a share above the expected one; 0 if it is not above."""
    if share <= expected:
        return 0.0
    divergence = share * math.log(share / expected)
    if share < 1:
        divergence += (1 - share) * math.log((1 - share) / (1 - expected))
    return math.sqrt(2 * n_independent * max(divergence, 0))
