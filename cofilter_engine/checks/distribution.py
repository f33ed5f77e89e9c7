"""The distribution of one study's p-values."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.packed import Floats, to_neg_log10
from cofilter_engine.checks.inflation import genomic_lambda

HISTOGRAM_EDGES = np.arange(1, 20) / 20


@dataclass(frozen=True)
class Profile:
    """A study's sampled, packed p-values: in input order, and sorted."""

    values: Floats
    ordered: Floats
    genomic_lambda: float

    @property
    def size(self) -> int:
        return self.values.size

    @property
    def largest(self) -> float:
        packed = float(self.ordered[-1])
        return packed if packed > 0 else math.exp(packed)

    def count_above(self, p: float) -> int:
        return self.size - int(self.ordered.searchsorted(p, side="right"))

    def histogram(self) -> list[int]:
        """Counts in [0, 0.05), [0.05, 0.1) … [0.95, 1]."""
        below = [0, *self.ordered.searchsorted(HISTOGRAM_EDGES).tolist(), self.size]
        return [below[i + 1] - below[i] for i in range(len(below) - 1)]

    def qq(self, n_points: int) -> tuple[Floats, Floats]:
        """Expected and observed −log10 p, rising, at ranks that end with the smallest p-value."""
        ranks, expected = _qq_ranks(self.size, n_points)
        return expected, to_neg_log10(self.ordered[ranks - 1])


def profile_study(values: Floats) -> Profile:
    ordered = np.sort(values)
    return Profile(values, ordered, genomic_lambda(ordered))


@lru_cache(maxsize=16)
def _qq_ranks(size: int, n_points: int) -> tuple[NDArray[np.intp], Floats]:
    if size <= n_points:
        ranks = np.arange(size, 0, -1)
    else:
        ranks = np.unique(np.geomspace(1, size, n_points).round().astype(np.intp))[::-1]
    return ranks, -np.log10((ranks - 0.5) / size)
