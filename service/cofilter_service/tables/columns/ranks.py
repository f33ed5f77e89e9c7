"""Whether two columns of a sample rise and fall together. Ranks make their scales irrelevant."""

import math

import numpy as np
from numpy.typing import NDArray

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


def follows_in_order(values: Floats, along: Floats) -> bool:
    """Whether `values` are a rising function of `along`, as an adjusted p is of the raw one."""
    both = ~np.isnan(values) & ~np.isnan(along)
    values, along = values[both], along[both]
    if (np.diff(values[np.lexsort((values, along))]) < 0).any():
        return False
    own, theirs, pairs = (
        np.unique(column, return_counts=True)[1] for column in (values, along, values + 1j * along)
    )
    # A function gives equal rows equal values, unless rounding has made them equal.
    is_function = len(pairs) <= 1.5 * len(theirs)
    # Of all the ways to pair the two columns' values, the share that are in order.
    log_chance = _log_ways(own) + _log_ways(theirs) - _log_ways(pairs) - math.lgamma(len(along) + 1)
    return is_function and -log_chance > _STANDARD_ERRORS**2 / 2


def _log_ways(ties: NDArray[np.intp]) -> float:
    return sum(math.lgamma(size + 1) for size in ties.tolist())


def _unit_ranks(values: Floats) -> Floats:
    """Ranks, centred and scaled so that the product of two columns' is their correlation."""
    is_known = ~np.isnan(values)
    _, levels, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    ranks = np.zeros(len(values))
    ranks[is_known] = (2 * counts.cumsum() - counts - len(levels))[levels]
    length = math.sqrt((ranks**2).sum())
    return ranks / length if length else ranks
