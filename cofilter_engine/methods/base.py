"""What a method is. The library, the service and the simulator all take the same steps:

1. compute the method's `statistics` for each block of features;
2. give it a `first_look` at all the p-values;
3. let it `decide`, once for each r;
4. ask the decision for the discoveries and the columns of each part.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.chunks import EachR, compute_statistics
from cofilter_engine._fast.packed import Floats
from cofilter_engine.cautions import Notice
from cofilter_engine.checks.levels import Levels
from cofilter_engine.combinations import Statistic
from cofilter_engine.diagnostics import MethodDiagnostics
from cofilter_engine.guarantees import Guarantee
from cofilter_engine.hypotheses import Hypotheses, Places
from cofilter_engine.options import Plan
from cofilter_engine.references import Reference

# By name, one value (or one row) for each hypothesis of a part. P-values are packed.
Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Decision(ABC):
    """A method's rule for one r. The hypotheses are asked about one part at a time."""

    hypotheses: Hypotheses
    # What orders the hypotheses: the smaller its value, the stronger the evidence.
    statistic: Statistic
    # The largest such value of a discovery; −∞ if there is none.
    cutoff: float

    @property
    def selection(self) -> "Selection | None":
        """None unless the method selects hypotheses before it tests them."""
        return None

    @property
    def is_by_pc_p(self) -> bool:
        """Whether one PC p-value divides the discoveries from the rest."""
        return True

    @abstractmethod
    def columns(self, part: int) -> Columns:
        """`adjusted_p`, and any of `conditional_p`, `score` and `signal_probabilities`."""

    def weakness(self, part: int) -> Floats:
        """The values that order the hypotheses, smallest first."""
        return self.hypotheses.values(self.statistic.name, part)

    def weakness_of(self, p_values: Floats, r: EachR) -> Floats:
        """What `weakness` would be for other p-values; NaN where they cannot be tested."""
        weakness: Floats = compute_statistics(p_values, r, [self.statistic], threads=1)[0, 0]
        return weakness

    def found(self, part: int) -> Places:
        """The discoveries: exactly those whose adjusted p-value is at most α."""
        return np.flatnonzero(self.weakness(part) <= self.cutoff)

    def diagnostics(self) -> MethodDiagnostics:
        return MethodDiagnostics()


@dataclass(frozen=True)
class Selection:
    # None where each feature has its own.
    tau: float | None
    n_selected: int
    # None if nothing is selected.
    pi0: float | None


@dataclass(frozen=True)
class Variant:
    label: str
    options: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Method(ABC):
    """A way to make discoveries, set up with its options."""

    plan: Plan

    label: ClassVar[str]
    # What someone who is choosing a method should know.
    summary: ClassVar[str]
    # What every verdict must add, as a clause.
    caveat: ClassVar[str] = ""
    references: ClassVar[Sequence[Reference]] = ()
    # Which it accepts of tau, tau_grid, combine, seed, per_feature.r and per_feature.tau.
    options: ClassVar[Sequence[str]] = ()
    procedures: ClassVar[Sequence[str]] = ()
    least_r: ClassVar[int] = 1
    least_alpha: ClassVar[float] = 0.0
    max_studies: ClassVar[int | None] = None
    # How much inflation and correlation its error rate can bear.
    levels: ClassVar[Levels] = Levels()

    @property
    @abstractmethod
    def statistics(self) -> Sequence[Statistic]:
        """What it needs of each hypothesis. The first is reported as the PC p-value."""

    def first_look(self, p_values: Iterator[Floats]) -> Any:
        """What it learns from all the p-values, for every r. They are read only if it asks."""
        return None

    @abstractmethod
    def decide(self, hypotheses: Hypotheses, look: Any) -> Decision:
        """`look` is what `first_look` returned."""

    @abstractmethod
    def guarantee(self) -> Guarantee:
        """What is proven for sound input."""

    @abstractmethod
    def describe(self, level: str) -> Iterator[str]:
        """Its sentences in a methods section. `level` is like "at an FDR of 5%"."""

    @property
    def needs_independent_studies(self) -> bool:
        return True

    @property
    def needs_uniform_nulls(self) -> bool:
        """Otherwise, null p-values may also be conservative."""
        return False

    def notices(self, n_tested: Mapping[int | None, int]) -> Iterator[Notice]:
        """Warnings about its options, given the number of features tested at each r."""
        return iter(())

    @classmethod
    def variants(cls, name: str, tau: float, tau_grid: Floats | None) -> dict[str, Variant]:
        """Its entries in a simulation, by their names."""
        return {name: Variant(cls.label, {})}

    @classmethod
    def simulated_seconds(cls, n_features: int, n_studies: int) -> float:
        """Roughly what it adds to a repetition, if that is much."""
        return 0.0
