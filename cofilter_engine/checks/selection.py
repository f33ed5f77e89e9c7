"""Whether features were kept for being significant in at least one study."""

import numpy as np

from cofilter_engine._fast.packed import Floats, to_p

MIN_EXPECTED = 50
MIN_AT_EDGE = 20


def find_joint_filter(matrix: Floats) -> float | None:
    """The p-value that every feature reaches in some study, where that cannot be chance.

    Each study alone then looks like dense signal. But signal shared between studies would leave
    more features without any than independent studies do, and here there are none.
    """
    smallest = np.fmin.reduce(matrix, axis=0)
    smallest = smallest[~np.isnan(smallest)]
    if smallest.size < MIN_EXPECTED or smallest.max() > 0.1:
        return None
    edge = float(to_p(smallest).max())
    # Very many studies reach any p-value by chance, but then few features lie near the edge.
    if edge > 0.001 and np.count_nonzero(smallest > 0.8 * edge) < MIN_AT_EDGE:
        return None
    observed = ~np.isnan(matrix)
    above = (matrix > edge).sum(axis=1) / np.maximum(observed.sum(axis=1), 1)
    chances = np.where(observed, above[:, None], 1).prod(axis=0)
    return edge if chances[observed.any(axis=0)].sum() >= MIN_EXPECTED else None
