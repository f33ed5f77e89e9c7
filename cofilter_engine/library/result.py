"""The findings for one r."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.packed import Floats, to_neg_log10, to_p
from cofilter_engine.decision import Family, condition, decide, decide_adafilter
from cofilter_engine.diagnostics import Ecdf, conditional_ecdf, curve_for, ecdf
from cofilter_engine.guarantees import Guarantee
from cofilter_engine.options import Combine, Direction, Method, Plan, Procedure
from cofilter_engine.thresholds import Counts, TauCurve, rank
from cofilter_engine.unsorted import Findings, sorted_head

Array = TypeVar("Array", bound=NDArray[Any])


@dataclass(frozen=True, eq=False)
class Workings:
    """What the arrays of a result are computed from, one value a hypothesis."""

    plan: Plan
    pc_p: Floats
    tau: Floats | float
    findings: Findings
    # adaFilter's filter statistic.
    f: Floats | None = None

    @cached_property
    def ranked(self) -> Floats:
        return rank(self.pc_p.copy())

    @cached_property
    def strongest_first(self) -> Counts:
        found = self.findings.found
        return found[self.pc_p[found].argsort(kind="stable")]

    @cached_property
    def family(self) -> Family:
        procedure = self.plan.procedure
        if self.f is not None:
            return decide_adafilter(self.ranked, rank(self.f.copy()), procedure).family
        if isinstance(self.tau, float):
            return decide(sorted_head(self.pc_p, self.tau), self.tau, procedure).family
        return decide(rank(self.conditional_p()), 1.0, procedure).family

    def conditional_p(self) -> Floats:
        return condition(self.pc_p, self.tau)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The findings for one r, read-only. Its guarantee does not hold jointly with other r.

    The arrays with a value for each feature are in input order. They and the diagnostics are
    computed when first asked for. With `direction="same"` they have two columns, up and down,
    and the counts are of hypotheses.
    """

    method: Method
    r: int | None
    alpha: float
    procedure: Procedure
    combine: Combine
    direction: Direction
    guarantee: Guarantee
    warnings: tuple[str, ...]
    _workings: Workings = field(kw_only=True)

    @property
    def tau(self) -> float | None:
        """The τ used; None where it is per feature, and for adaFilter."""
        tau = self._workings.tau
        return tau if self.method == "cofilter" and isinstance(tau, float) else None

    @cached_property
    def n_tested(self) -> int:
        """Hypotheses with at least r studies."""
        return int(np.count_nonzero(~np.isnan(self._workings.pc_p)))

    @property
    def n_selected(self) -> int | None:
        """Hypotheses with PC p ≤ τ; None for adaFilter."""
        return self._workings.findings.n_selected

    @property
    def n_discoveries(self) -> int:
        """Hypotheses with adjusted p ≤ α."""
        return len(self._workings.findings.found)

    @property
    def pi0(self) -> float | None:
        """The estimated null fraction of the selected, not capped at 1; None without any."""
        return self._workings.findings.pi0

    @cached_property
    def discoveries(self) -> Counts:
        """Row indices of the discoveries: by PC p-value, then in input order."""
        return _read_only(self._workings.strongest_first // self._workings.plan.n_directions)

    @cached_property
    def directions(self) -> NDArray[np.str_] | None:
        """`up` or `down` for each of `discoveries`; None unless the direction is `same`."""
        if self.direction != "same":
            return None
        return _read_only(np.array(["up", "down"])[self._workings.strongest_first % 2])

    @cached_property
    def pc_p(self) -> Floats:
        """PC p-values; NaN where not tested, and 0 below 5e-324."""
        return self._by_feature(to_p(self._workings.pc_p))

    @cached_property
    def neg_log10_pc_p(self) -> Floats:
        """−log10 of the PC p-values, at any size."""
        return self._by_feature(to_neg_log10(self._workings.pc_p))

    @cached_property
    def selected(self) -> NDArray[np.bool_] | None:
        """Whether PC p ≤ τ; None for adaFilter."""
        if self.method == "adafilter":
            return None
        return self._by_feature(self._workings.pc_p <= self._workings.tau)

    @cached_property
    def conditional_p(self) -> Floats | None:
        """PC p / τ; NaN where not selected. None for adaFilter."""
        if self.method == "adafilter":
            return None
        return self._by_feature(to_p(self._workings.conditional_p()))

    @cached_property
    def adjusted_p(self) -> Floats:
        """The least α that finds each feature at the τ used; NaN where not selected."""
        adjust = self._workings.family.adjustment()
        return self._by_feature(to_p(adjust(self._workings.conditional_p())))

    @cached_property
    def tau_curve(self) -> TauCurve | None:
        """Discoveries against τ; None for adaFilter."""
        if self.method == "adafilter":
            return None
        return curve_for(self._workings.plan, self._workings.ranked)

    @cached_property
    def ecdf(self) -> Ecdf:
        """The distribution of the PC p-values."""
        return ecdf(self._workings.ranked)

    @cached_property
    def conditional_ecdf(self) -> Ecdf | None:
        """The distribution of the conditional p-values; None for adaFilter."""
        if self.method == "adafilter":
            return None
        return conditional_ecdf(self._workings.family)

    def __repr__(self) -> str:
        r = "per feature" if self.r is None else self.r
        counts = f"{self.n_tested:,} tested"
        if self.n_selected is not None:
            tau = "per feature" if self.tau is None else f"= {self.tau:g}"
            counts += f", {self.n_selected:,} selected at tau {tau}"
        lines = [
            f"{self.method} ({self.procedure}, r: {r}): {self.n_discoveries:,} discovered",
            counts,
            f"{self.guarantee.error_rate} {self.alpha:g}, guarantee: {self.guarantee.kind}",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n  ".join(lines)

    def _by_feature(self, values: Array) -> Array:
        if self.direction == "same":
            values = values.reshape(-1, 2)  # type: ignore[assignment]
        return _read_only(values)


def _read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values
