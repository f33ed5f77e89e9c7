"""Packed p-values that are sorted only as far as someone asks.

Only the smallest values can be discoveries. Of the others it is enough to know how many lie
below a few thresholds, and one count is twenty times cheaper than a sort of them all.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cofilter_engine._fast.packed import Floats


@dataclass(eq=False)
class Ranking:
    # In any order; NaN is left out of every answer.
    values: Floats
    # `_head` holds the values up to `ceiling`, sorted.
    ceiling: float = -np.inf
    _head: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def in_place(cls, values: Floats) -> Self:
        """Sort all of them at once, which takes no second array."""
        values.sort()
        return cls(values, 1.0, values[: values.searchsorted(np.inf)])

    def head(self, limit: float) -> Floats:
        """The values up to `limit`, sorted."""
        if limit > self.ceiling:
            self._head = self.values.compress(self.values <= limit)
            self._head.sort()
            self.ceiling = limit
        return self._head[: self._head.searchsorted(limit, side="right")]

    def count(self, limit: float) -> int:
        if limit > self.ceiling:
            return int(np.count_nonzero(self.values <= limit))
        return len(self.head(limit))
