"""The features that the model is fitted on: a bounded number, however many there are."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.packed import Floats
from cofilter_engine.checks.sample import GOLDEN_STEP

# The strongest features say what signals look like, and as many of the others how common they are.
N_STRONGEST = 4000
N_OTHERS = 4000


class _Smallest:
    """The rows with the smallest keys so far; of equal keys, the earliest."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._parts: list[tuple[NDArray[Any], NDArray[np.int64], Floats]] = []
        self._limit: Any = None

    def add(self, keys: NDArray[Any], indices: NDArray[np.int64], rows: Floats) -> None:
        small = slice(None) if self._limit is None else np.flatnonzero(keys < self._limit)
        self._parts.append((keys[small], indices[small], rows[small]))
        if sum(len(part[0]) for part in self._parts) > 2 * self._size:
            self.best()

    def best(self) -> tuple[NDArray[np.int64], Floats]:
        """Their indices and p-values, by rising key."""
        keys, indices, rows = (np.concatenate(each) for each in zip(*self._parts, strict=True))
        kept = keys.argsort(kind="stable")[: self._size]
        self._parts = [(keys[kept], indices[kept], rows[kept])]
        if len(kept) == self._size:
            self._limit = keys[kept[-1]]
        return indices[kept], rows[kept]


def training_set(blocks: Iterator[Floats], seed: int) -> tuple[Floats, Floats]:
    """Some features × studies, and how many features each stands for."""
    offset = np.random.default_rng(seed).integers(2**64, dtype=np.uint64)
    strongest, drawn = _Smallest(N_STRONGEST), _Smallest(N_STRONGEST + N_OTHERS)
    n_features = 0
    for block in blocks:
        if not block.min() >= 0:
            block = block[~np.isnan(block).all(axis=1)]
            factors = np.maximum(np.fmin(block, 1.0), 0.0)
        else:
            factors = block
        product = np.ones(len(block))
        for study in factors.T:
            product *= study
        indices = np.arange(n_features, n_features + len(block))
        n_features += len(block)
        strongest.add(product, indices, block)
        # Multiples of the golden ratio, from a random start, spread evenly over the input.
        drawn.add(indices.view(np.uint64) * GOLDEN_STEP + offset, indices, block)
    (strong_indices, strong), (drawn_indices, rows) = strongest.best(), drawn.best()
    others = rows[~np.isin(drawn_indices, strong_indices)][:N_OTHERS]
    each_other = (n_features - len(strong)) / max(len(others), 1)
    stands_for = np.concatenate([np.ones(len(strong)), np.full(len(others), each_other)])
    return np.concatenate([strong, others]), stands_for
