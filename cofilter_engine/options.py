"""The options, validated once into a read-only plan that the kernels trust."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cofilter_engine._fast.packed import SMALLEST_P, Floats
from cofilter_engine.errors import OptionError

Method = str
Procedure = Literal["bh", "adaptive_bh", "by", "holm", "bonferroni"]
Combine = Literal["fisher", "simes", "bonferroni", "stouffer"]
Direction = Literal["any", "same"]
Scale = Literal["p", "neg_log10"]
TauRule = Literal["greedy", "sequential"]

DEFAULT_R = 2
DEFAULT_TAU_GRID: Floats = np.arange(1, 101) / 100
DEFAULT_TAU_GRID.flags.writeable = False
GREEDY_PROCEDURES = ("bh", "adaptive_bh")


@dataclass(frozen=True, eq=False)
class Plan:
    """How to test. adaFilter combines by Bonferroni and selects nothing away: its τ is 1."""

    method: Method
    alpha: float
    procedure: Procedure
    # None where each feature has its own.
    tau: float | TauRule | None
    tau_grid: Floats
    combine: Combine
    direction: Direction

    @property
    def n_directions(self) -> int:
        """Hypotheses a feature."""
        return 2 if self.direction == "same" else 1


def plan_cofilter(
    *,
    alpha: float = 0.05,
    procedure: Procedure = "bh",
    tau: float | TauRule | None = None,
    tau_grid: ArrayLike | None = None,
    combine: Combine = "fisher",
    direction: Direction = "any",
    tau_per_feature: bool = False,
) -> Plan:
    check_choice("procedure", procedure, get_args(Procedure))
    check_choice("combine", combine, get_args(Combine))
    check_choice("direction", direction, get_args(Direction))
    if tau_per_feature and tau is not None:
        raise OptionError(f"tau is {tau!r}, and each feature also has its own. Give only one.")
    return Plan(
        method="cofilter",
        alpha=_check_alpha(alpha),
        procedure=procedure,
        tau=None if tau_per_feature else _resolve_tau(tau, procedure),
        tau_grid=DEFAULT_TAU_GRID if tau_grid is None else _resolve_grid(tau_grid),
        combine=combine,
        direction=direction,
    )


def plan_adafilter(
    *, alpha: float = 0.05, procedure: Procedure = "bh", direction: Direction = "any"
) -> Plan:
    check_choice("adaFilter's procedure", procedure, ("bh", "bonferroni"))
    check_choice("direction", direction, get_args(Direction))
    level = _check_alpha(alpha)
    return Plan("adafilter", level, procedure, 1.0, DEFAULT_TAU_GRID, "bonferroni", direction)


def resolve_r(r: int | Sequence[int] | None, method: Method) -> list[int]:
    """One r or several, as a list."""
    given: Any = DEFAULT_R if r is None else r
    values = list(given) if np.ndim(given) else [given]
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise OptionError(f"r is {value!r}. It must be a whole number of studies.")
        check_r(int(value), method)
    if not values:
        raise OptionError("r is an empty list. Give at least one value.")
    if len(set(values)) < len(values):
        repeated = next(value for value in values if values.count(value) > 1)
        raise OptionError(
            f"r lists {repeated} more than once. A list asks for one result for each value; "
            "an r for each feature has its own option."
        )
    return [int(value) for value in values]


def check_r(r: int, method: Method, n_studies: int | None = None, name: str = "r") -> None:
    if r < 1:
        raise OptionError(f"{name} is {r}. It counts studies, so it must be at least 1.")
    if r == 1 and method == "adafilter":
        raise OptionError(f"{name} is 1, but adaFilter needs r ≥ 2. Use cofilter for r = 1.")
    if n_studies is not None and r > n_studies:
        studies = "1 study" if n_studies == 1 else f"{n_studies} studies"
        raise OptionError(
            f"{name} is {r}, but the input has {studies}. "
            f"Use an r of at most {n_studies}, or add studies."
        )


def check_each_r(r: np.ndarray, method: Method, n_studies: int, first_index: int = 0) -> None:
    for at in (r.argmin(), r.argmax()):
        check_r(int(r[at]), method, n_studies, f"The r of the feature at index {first_index + at}")


def check_thresholds(name: str, values: ArrayLike, first_index: int = 0) -> Floats:
    """A list of numbers in (0, 1], as a new array."""
    given = np.asarray(values)
    if given.ndim != 1 or not given.size or given.dtype.kind not in "fiu":
        raise OptionError(f"{name} must be a list of one or more numbers above 0 and at most 1.")
    thresholds = given.astype(np.float64)
    valid = (thresholds >= SMALLEST_P) & (thresholds <= 1)
    if not valid.all():
        at = valid.argmin()
        raise OptionError(
            f"{name} has {thresholds[at]} at index {first_index + at}. "
            f"Each value must be above 0 (at least {SMALLEST_P:.1e}) and at most 1."
        )
    return thresholds


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{name} is {value!r}. Use one of: {', '.join(choices)}.")


def _is_probability(value: Any) -> bool:
    return isinstance(value, Real) and value is not True and SMALLEST_P <= float(value) <= 1


def _check_alpha(alpha: float) -> float:
    if not _is_probability(alpha) or alpha == 1:
        raise OptionError(f"alpha is {alpha!r}. Use a level between 0 and 1, such as 0.05.")
    return float(alpha)


def _resolve_tau(tau: float | TauRule | None, procedure: Procedure) -> float | TauRule:
    if tau is None:
        return "greedy" if procedure in GREEDY_PROCEDURES else "sequential"
    if _is_probability(tau):
        return float(tau)
    if isinstance(tau, list | tuple | np.ndarray):
        raise OptionError("tau is a list. Give it as tau_grid, or as per_feature_tau.")
    if not isinstance(tau, str) or tau not in get_args(TauRule):
        raise OptionError(
            f"tau is {tau!r}. Use a number above 0 and at most 1, 'greedy' or 'sequential'."
        )
    if tau == "greedy" and procedure not in GREEDY_PROCEDURES:
        raise OptionError(
            f"tau 'greedy' has no guarantee with the procedure '{procedure}'. "
            "Use tau 'sequential', which keeps it, or a fixed number."
        )
    return tau


def _resolve_grid(tau_grid: ArrayLike) -> Floats:
    return np.unique(check_thresholds("tau_grid", tau_grid))
