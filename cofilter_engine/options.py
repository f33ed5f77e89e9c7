"""The options, validated once into a read-only plan that the methods trust."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from cofilter_engine._fast.packed import SMALLEST_P, Floats
from cofilter_engine.choices import Combine, Direction, Procedure, TauRule
from cofilter_engine.combinations import COMBINATIONS, Statistic
from cofilter_engine.errors import OptionError, check_choice
from cofilter_engine.methods.registry import METHODS, method_class
from cofilter_engine.procedures import FWER_PROCEDURES
from cofilter_engine.wording import counted, listed, option

if TYPE_CHECKING:
    from cofilter_engine.methods.base import Method

DEFAULT_R = 2
DEFAULT_TAU_GRID: Floats = np.arange(1, 101) / 100
DEFAULT_TAU_GRID.flags.writeable = False
GREEDY_PROCEDURES = ("bh", "adaptive_bh")


@dataclass(frozen=True, eq=False)
class Plan:
    """The options with their defaults. One that the method does not take is None."""

    method: str
    alpha: float
    direction: Direction
    procedure: Procedure | None
    # Also None where each feature has its own.
    tau: float | TauRule | None
    tau_grid: Floats | None
    combine: Combine | None
    seed: int | None

    @property
    def n_directions(self) -> int:
        """The number of hypotheses that a feature makes."""
        return 2 if self.direction == "same" else 1

    @property
    def controls_fwer(self) -> bool:
        return self.procedure in FWER_PROCEDURES

    @property
    def step_three(self) -> Procedure:
        return self.procedure or "bh"

    @property
    def combination(self) -> Statistic:
        return COMBINATIONS[self.combine or "fisher"]

    @property
    def grid(self) -> Floats:
        return DEFAULT_TAU_GRID if self.tau_grid is None else self.tau_grid


def plan_for(
    name: str,
    kind: "type[Method]",
    *,
    alpha: float = 0.05,
    direction: Direction = "any",
    procedure: Procedure | None = None,
    tau: float | TauRule | None = None,
    tau_grid: ArrayLike | None = None,
    combine: Combine | None = None,
    seed: int | None = None,
    per_feature: Sequence[str] = (),
) -> Plan:
    """`per_feature` names those of `r` and `tau` that each feature has for itself."""
    given = {"tau": tau, "tau_grid": tau_grid, "combine": combine, "seed": seed}
    for used in [
        *(key for key, value in given.items() if value is not None),
        *(f"per_feature.{key}" for key in per_feature),
    ]:
        if used not in kind.options:
            raise _does_not_apply(used, kind)
    check_choice("direction", direction, get_args(Direction))
    procedure = _resolve_procedure(procedure, kind)
    if "tau" in per_feature and tau is not None:
        raise given_twice("tau")
    if "tau" in kind.options and "tau" not in per_feature:
        tau = _resolve_tau(tau, procedure)
    grid = None if tau_grid is None else np.unique(check_thresholds("tau_grid", tau_grid))
    if "tau_grid" in kind.options and grid is None:
        grid = DEFAULT_TAU_GRID
    if "combine" in kind.options:
        combine = "fisher" if combine is None else combine
        check_choice("combine", combine, COMBINATIONS)
    if "seed" in kind.options:
        seed = check_whole("seed", 0 if seed is None else seed, least=0)
    return Plan(name, _check_alpha(alpha, kind), direction, procedure, tau, grid, combine, seed)


def given_twice(name: str) -> OptionError:
    both = option(name) + " and " + option(f"per_feature.{name}")
    return OptionError("Both " + both + " are given. Give only one.")


def resolve_r(r: object, method: "Method", n_studies: int | None = None) -> list[int]:
    """One r, several or `all`, as a list. `all` is empty until the studies are counted."""
    if isinstance(r, str) and r == "all":
        values = [] if n_studies is None else list(range(2, max(n_studies, 2) + 1))
    else:
        given: Any = DEFAULT_R if r is None else r
        values = [check_whole("r", value) for value in (given if np.ndim(given) else [given])]
        if not values:
            raise OptionError(option("r") + " is an empty list. Give at least one value.")
    if len(set(values)) < len(values):
        repeated = next(value for value in values if values.count(value) > 1)
        raise OptionError(
            option("r")
            + f" lists {repeated} more than once. Give each value once: a list asks for one "
            "result for each. An r for each feature goes in " + option("per_feature.r") + "."
        )
    for value in values:
        check_r(value, method, n_studies)
    return values


def check_r(r: int, method: "Method", n_studies: int | None = None, name: str = "") -> None:
    """`name` says whose r it is, unless it is the option's."""
    if method.least_r <= r <= (n_studies or r):
        return

    def remedy(value: int, otherwise: str) -> str:
        return f"an r of {otherwise} {value}" if name else option("r", value)

    def takes_it(kind: "type[Method]") -> bool:
        return kind.least_r <= r and (not name or "per_feature.r" in kind.options)

    fault = (name or option("r")) + f" is {r}"
    if r < 1:
        raise OptionError(fault + ". It counts studies, so it must be at least 1.")
    if r < method.least_r:
        raise OptionError(
            fault
            + f", but {method.label} needs r ≥ {method.least_r}. Use "
            + remedy(method.least_r, "at least")
            + ", or "
            + _methods_that(takes_it)
            + "."
        )
    if n_studies is not None:
        raise OptionError(
            fault
            + f", but the input has {counted(n_studies, 'study', 'studies')}. Use "
            + remedy(n_studies, "at most")
            + ("" if name else " or less")
            + ", or add studies."
        )


def check_each_r(r: np.ndarray, method: "Method", n_studies: int, first_index: int = 0) -> None:
    for at in (r.argmin(), r.argmax()):
        check_r(int(r[at]), method, n_studies, f"The r of the feature at index {first_index + at}")


def check_study_count(method: "Method", n_studies: int) -> None:
    if method.max_studies is not None and n_studies > method.max_studies:
        raise OptionError(
            f"The input has {n_studies:,} studies, and {method.label} takes at most "
            f"{method.max_studies:,}. Use "
            + _methods_that(lambda kind: (kind.max_studies or n_studies) >= n_studies)
            + "."
        )


def check_thresholds(name: str, values: ArrayLike, first_index: int = 0) -> Floats:
    """A list of numbers in (0, 1], as a new array."""
    given = np.asarray(values)
    if given.ndim != 1 or not given.size or given.dtype.kind not in "fiu":
        raise OptionError(
            option(name) + " must be a list of one or more numbers above 0 and at most 1."
        )
    thresholds = given.astype(np.float64)
    valid = (thresholds >= SMALLEST_P) & (thresholds <= 1)
    if not valid.all():
        at = valid.argmin()
        raise OptionError(
            option(name) + f" has {thresholds[at]} at index {first_index + at}. "
            f"Each value must be above 0 (at least {SMALLEST_P:.1e}) and at most 1."
        )
    return thresholds


def check_whole(name: str, value: object, least: int = 1) -> int:
    """NumPy's integers count as whole numbers; True and 2.0 do not."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(option(name) + f" is {value!r}. Use a whole number of at least {least}.")
    return int(value)


def _methods_that(can: "Callable[[type[Method]], bool]") -> str:
    names = [name for name in METHODS if can(method_class(name))]
    return listed((option("method", name) for name in names), last="or")


def _does_not_apply(name: str, kind: "type[Method]") -> OptionError:
    return OptionError(
        option(name)
        + f" does not apply to {kind.label}. Leave it out, or use "
        + _methods_that(lambda other: name in other.options)
        + "."
    )


def _resolve_procedure(procedure: Procedure | None, kind: "type[Method]") -> Procedure | None:
    """A request's default is `bh`, so a method without procedures lets that one pass."""
    procedure = "bh" if procedure is None else procedure
    check_choice("procedure", procedure, get_args(Procedure))
    if procedure not in (kind.procedures or ["bh"]):
        own = f"Use one of: {', '.join(kind.procedures)}" if kind.procedures else "Leave it out"
        raise OptionError(
            option("procedure")
            + f" is {procedure!r}, which does not apply to {kind.label}. {own}; or use "
            + _methods_that(lambda other: procedure in other.procedures)
            + "."
        )
    return procedure if kind.procedures else None


def _is_probability(value: Any) -> bool:
    return isinstance(value, Real) and value is not True and SMALLEST_P <= float(value) <= 1


def _check_alpha(alpha: float, kind: "type[Method]") -> float:
    if not _is_probability(alpha) or alpha == 1 or alpha < kind.least_alpha:
        raise OptionError(
            option("alpha")
            + f" is {alpha!r}. Use a level between {kind.least_alpha:g} and 1, such as "
            + option("alpha", 0.05)
            + "."
        )
    return float(alpha)


def _resolve_tau(tau: float | TauRule | None, procedure: Procedure | None) -> float | TauRule:
    if tau is None:
        return "greedy" if procedure in GREEDY_PROCEDURES else "sequential"
    if _is_probability(tau):
        return float(tau)
    if isinstance(tau, list | tuple | np.ndarray):
        lists = option("tau_grid") + ", or as " + option("per_feature.tau")
        raise OptionError(option("tau") + " is a list. Give it as " + lists + ".")
    if not isinstance(tau, str) or tau not in get_args(TauRule):
        rules = listed((option("tau", rule) for rule in get_args(TauRule)), last="or")
        raise OptionError(
            option("tau") + f" is {tau!r}. Use a number above 0 and at most 1, " + rules + "."
        )
    if tau == "greedy" and procedure not in GREEDY_PROCEDURES:
        raise OptionError(
            f"The greedy τ has no guarantee with the procedure {procedure!r}. Use "
            + option("tau", "sequential")
            + ", which keeps it, or a fixed number."
        )
    return tau
