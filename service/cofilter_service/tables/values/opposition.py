"""Noticing a study whose strong effects mostly point against those of the others."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofilter_engine.values import NO_SIGN, Floats, Signs

_LARGEST_STRONG_P = 0.01
# Strong is so small a p-value that a study shares about this many strong effects by chance.
_SHARED_BY_CHANCE = 0.1
_MOST_CELLS_KEPT = 2**22
_LEAST_SHARE_OPPOSED = 2 / 3
# If four of five true signals keep their direction, each one more that opposes than agrees makes
# a reversed study four times as likely. Three more make it 64 times as likely.
_LEAST_EXCESS = 3


@dataclass(frozen=True)
class Opposition:
    study: int
    # Features that are strong in this study and, with one prevailing sign, in the others.
    n_compared: int
    n_opposed: int


class OppositionCheck:
    def __init__(self, n_features: int, n_studies: int) -> None:
        self._strong_p = min(
            _LARGEST_STRONG_P, math.sqrt(_SHARED_BY_CHANCE / (n_features * n_studies))
        )
        self._votes = [np.empty((0, n_studies), np.int8)]
        self._room = _MOST_CELLS_KEPT // n_studies

    def add(self, p_values: Floats, signs: Signs) -> None:
        """Packed p-values, and aligned signs."""
        is_strong = (p_values <= self._strong_p) & (signs != NO_SIGN)
        rows = np.flatnonzero(is_strong.sum(axis=1, dtype=np.int32) > 1)[: self._room]
        self._votes.append(signs[rows] * is_strong[rows])
        self._room -= len(rows)

    def found(self) -> Iterator[Opposition]:
        """The worst study first. Of two that only oppose each other, the later one."""
        votes = np.concatenate(self._votes)
        while len(votes):
            others = np.sign(votes.sum(axis=1, dtype=np.int32)[:, None] - votes)
            agreement = others * votes
            opposed, compared = (agreement < 0).sum(axis=0), (agreement != 0).sum(axis=0)
            excess = (2 * opposed - compared) * (opposed >= _LEAST_SHARE_OPPOSED * compared)
            worst = int(np.flatnonzero(excess == excess.max())[-1])
            if excess[worst] < _LEAST_EXCESS:
                return
            yield Opposition(worst, int(compared[worst]), int(opposed[worst]))
            # The others must not look reversed for disagreeing with this one.
            votes[:, worst] = 0
