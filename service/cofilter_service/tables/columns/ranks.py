"""Whether two columns of a sample rise and fall together. Ranks make their scales irrelevant."""

import math

import numpy as np

from cofilter_engine.values import Floats

# Chance gives a correlation of this many standard errors about once in three million tries.
_STANDARD_ERRORS = 5
FEWEST_ROWS = 8


def correlation(one: Floats, other: Floats) -> float:
    """Spearman's, over the rows that have both values; 0 if either column is constant."""
    both = ~np.isnan(one) & ~np.isnan(other)
    return float(_unit_ranks(one[both]) @ _unit_ranks(other[both]))


def correlations(left: Floats, right: Floats) -> Floats:
    """Of each column of `left` with each of `right`. Missing values draw it towards 0."""
    ones, others = (np.array([_unit_ranks(column) for column in side.T]) for side in (left, right))
    # A matrix product would start the threads of BLAS, which costs more than it saves here.
    table: Floats = np.einsum("ik,jk->ij", ones, others)
    return table


def rise_together(one: Floats, other: Floats, at_least: float) -> bool:
    """Whether their correlation is at least this, in too many rows for it to be chance."""
    n_rows = np.count_nonzero(~np.isnan(one) & ~np.isnan(other))
    if n_rows < FEWEST_ROWS:
        return False
    beyond_chance = math.tanh(_STANDARD_ERRORS / math.sqrt(n_rows - 3))
    return correlation(one, other) >= max(at_least, beyond_chance)


def never_falls(values: Floats, along: Floats) -> bool:
    """Whether `values` keep the order of `along`, as an adjusted p-value keeps the raw one's."""
    both = ~np.isnan(values) & ~np.isnan(along)
    ordered = values[both][np.lexsort((values[both], along[both]))]
    if (ordered[1:] < ordered[:-1]).any():
        return False
    # Of all the ways to arrange these values, only one is in order.
    ties = np.unique(ordered, return_counts=True)[1]
    log_ways = math.lgamma(len(ordered) + 1) - sum(math.lgamma(n + 1) for n in ties.tolist())
    return log_ways > _STANDARD_ERRORS**2 / 2


def _unit_ranks(values: Floats) -> Floats:
    """Ranks, centred and scaled so that the product of two columns' is their correlation."""
    is_known = ~np.isnan(values)
    _, levels, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    ranks = np.zeros(len(values))
    ranks[is_known] = (2 * counts.cumsum() - counts - len(levels))[levels]
    length = math.sqrt((ranks**2).sum())
    return ranks / length if length else ranks
