"""Groups of rows as features: the variants of a locus, or the probes of a gene.

A group is a range of rows, from `starts[g]` up to but not including `stops[g]`. No range is empty,
and ranges may overlap. All p-values are packed.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.packed import Floats, times

Rows = NDArray[np.int64]

# So many values are sorted at once, unless one group alone has more.
CHUNK_CELLS = 2**16


def simes(p_values: Floats, starts: Rows, stops: Rows) -> Floats:
    """Combine rows × studies into groups × studies by Simes' rule, the least k · p(i) / i.

    Each study is combined apart, and k counts the p-values that it has in the group. With none,
    the result is NaN. It is a valid p-value for "no row of the group has a signal" if the rows
    are independent or positively dependent, and the groups were fixed without a look at them.

    >>> p_values = np.array([[0.01, 0.5], [0.04, np.nan], [0.3, np.nan]])
    >>> simes(p_values, np.array([0, 2]), np.array([2, 3])).tolist()
    [[0.02, 0.5], [0.3, nan]]
    """
    combined = np.empty((len(starts), p_values.shape[1]))
    for groups, study, values in _side_by_side(p_values, starts, stops):
        values.sort(axis=1)
        k = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
        bounds = times(values, k / np.arange(1, values.shape[1] + 1))
        combined[groups, study] = np.fmin.reduce(bounds, axis=1)
    return combined


def strongest(p_values: Floats, starts: Rows, stops: Rows) -> Rows:
    """For each group and column, the first row with the least p-value; −1 where all are missing.

    >>> p_values = np.array([[0.04, np.nan], [0.01, np.nan], [0.01, 0.3]])
    >>> strongest(p_values, np.array([0, 1]), np.array([2, 3])).tolist()
    [[1, -1], [1, 2]]
    """
    rows = np.empty((len(starts), p_values.shape[1]), dtype=np.int64)
    for groups, column, values in _side_by_side(p_values, starts, stops):
        is_least = values == np.fmin.reduce(values, axis=1, keepdims=True)
        first = starts[groups] + is_least.argmax(axis=1)
        rows[groups, column] = np.where(is_least.any(axis=1), first, -1)
    return rows


def _side_by_side(
    p_values: Floats, starts: Rows, stops: Rows
) -> Iterator[tuple[Rows, int, Floats]]:
    """Some groups, a column, and a copy of their values in it: one group a row, padded with NaN.

    Groups of like size go together, so that padding at most doubles the work.
    """
    sizes = stops - starts
    size_classes = np.frexp(sizes - 1)[1]
    for size_class in np.unique(size_classes):
        alike = np.flatnonzero(size_classes == size_class)
        offsets = np.arange(sizes[alike].max())
        step = max(1, CHUNK_CELLS // len(offsets))
        for at in range(0, len(alike), step):
            groups = alike[at : at + step]
            is_padding = offsets >= sizes[groups, np.newaxis]
            rows = starts[groups, np.newaxis] + offsets
            rows[is_padding] = 0
            for column in range(p_values.shape[1]):
                values = p_values[:, column][rows]
                values[is_padding] = np.nan
                yield groups, column, values
