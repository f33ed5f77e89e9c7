"""The hypotheses of one r, as a method sees them.

A feature is one hypothesis, or two with `direction="same"`: 2i is feature i going up, and 2i + 1
going down. They come in consecutive parts, so that no method needs all their p-values in memory.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.chunks import CHUNK_CELLS, EachR
from cofilter_engine._fast.packed import Floats
from cofilter_engine._fast.ranking import Ranking

# Rising positions within one part.
Places = NDArray[np.intp]

# The names of the values that hold each hypothesis's own r and τ, where it has them.
EACH_R, EACH_TAU = "r", "tau"


@dataclass(eq=False)
class Hypotheses(ABC):
    # None where each feature has its own.
    r: int | None
    n_studies: int
    # The number of hypotheses in each part.
    sizes: list[int]
    rankings: dict[str, Ranking] = field(default_factory=dict, kw_only=True)

    @abstractmethod
    def values(self, name: str, part: int) -> NDArray[Any]:
        """A statistic from step 1, or what was kept under that name. It must not be changed."""

    @abstractmethod
    def keep(self, name: str, values: NDArray[Any]) -> None:
        """Put a flat array aside for the next part, beginning with the first."""

    @abstractmethod
    def p_values(self, part: int, places: Places) -> Floats:
        """Packed, as hypotheses × studies; one-sided where a hypothesis has a direction."""

    @abstractmethod
    def _rank(self, name: str) -> Ranking: ...

    @property
    def parts(self) -> range:
        return range(len(self.sizes))

    def ranking(self, name: str) -> Ranking:
        """The values of all parts together."""
        if name not in self.rankings:
            self.rankings[name] = self._rank(name)
        return self.rankings[name]

    def ranked(self, name: str) -> Floats:
        """Those that are not NaN, sorted."""
        return self.ranking(name).head(1.0)

    def r_of(self, part: int, places: Places) -> EachR:
        return self.values(EACH_R, part)[places] if self.r is None else [self.r]

    def in_chunks(self, places: Places) -> Iterator[Places]:
        """Few enough at a time for their p-values to stay in the cache."""
        step = max(1, CHUNK_CELLS // self.n_studies)
        return (places[start : start + step] for start in range(0, len(places), step))

    def all_p_values(self) -> Iterator[Floats]:
        for part, size in enumerate(self.sizes):
            for places in self.in_chunks(np.arange(size)):
                yield self.p_values(part, places)


@dataclass(eq=False)
class InMemory(Hypotheses):
    """All hypotheses as one part."""

    arrays: dict[str, NDArray[Any]]
    # None once the input has been let go.
    read_p_values: Callable[[Places], Floats] | None

    def values(self, name: str, part: int) -> NDArray[Any]:
        return self.arrays[name]

    def keep(self, name: str, values: NDArray[Any]) -> None:
        self.arrays[name] = values

    def p_values(self, part: int, places: Places) -> Floats:
        assert self.read_p_values is not None
        return self.read_p_values(places)

    def _rank(self, name: str) -> Ranking:
        return Ranking(self.arrays[name])
