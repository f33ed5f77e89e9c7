"""The library's verbs: a matrix in, results out."""

from collections.abc import Sequence
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from cofilter_engine._fast.packed import Floats
from cofilter_engine._fast.threads import count_threads, map_in_threads
from cofilter_engine.combinations import COMBINATIONS, bonferroni, filter_statistic, fisher
from cofilter_engine.decision import condition
from cofilter_engine.diagnostics import Comparison, compare_with
from cofilter_engine.errors import OptionError
from cofilter_engine.guarantees import guarantee_of
from cofilter_engine.library.matrix import Matrix
from cofilter_engine.library.result import Result, Workings
from cofilter_engine.options import (
    Combine,
    Direction,
    Plan,
    Procedure,
    Scale,
    TauRule,
    check_thresholds,
    plan_adafilter,
    plan_cofilter,
    resolve_r,
)
from cofilter_engine.statistics import Integers
from cofilter_engine.thresholds import count_up_to, rank, sequential_tau
from cofilter_engine.unsorted import find_adafilter, find_cofilter, find_greedy


class _SharedOptions(TypedDict, total=False):
    alpha: float
    direction: Direction
    effects: ArrayLike | None
    scale: Scale
    per_feature_r: ArrayLike | None
    threads: int | None


class _CoFilterOptions(_SharedOptions, total=False):
    tau: float | TauRule | None
    procedure: Procedure
    tau_grid: ArrayLike | None
    combine: Combine
    per_feature_tau: ArrayLike | None


class _AdaFilterOptions(_SharedOptions, total=False):
    procedure: Literal["bh", "bonferroni"]


@overload
def cofilter(
    p_values: ArrayLike, r: int | None = None, **options: Unpack[_CoFilterOptions]
) -> Result: ...
@overload
def cofilter(
    p_values: ArrayLike, r: Sequence[int], **options: Unpack[_CoFilterOptions]
) -> list[Result]: ...
def cofilter(
    p_values: ArrayLike,
    r: int | Sequence[int] | None = None,
    *,
    alpha: float = 0.05,
    tau: float | TauRule | None = None,
    procedure: Procedure = "bh",
    tau_grid: ArrayLike | None = None,
    combine: Combine = "fisher",
    direction: Direction = "any",
    effects: ArrayLike | None = None,
    scale: Scale = "p",
    per_feature_r: ArrayLike | None = None,
    per_feature_tau: ArrayLike | None = None,
    threads: int | None = None,
) -> Result | list[Result]:
    """Find the features with a signal in at least r studies.

    CoFilter (Dickhaus, Heller, Hoang and Rinott, section 2) computes each feature's partial
    conjunction (PC) p-value, selects those at or below τ, and runs a multiple test on PC p / τ
    among them.

    If the studies are independent and null p-values uniform, it controls the FDR (the FWER with
    `holm` and `bonferroni`) at `alpha`: for any number of independent features with a fixed or
    sequential τ, and as their number grows with the greedy τ. `Result.guarantee` has the details.

    Parameters
    ----------
    p_values
        Features × studies; NaN is missing.
    r
        By default 2. A list gives a list of results, from one pass over the data.
    tau
        A number in (0, 1], or the rule that picks one from `tau_grid` (0.01, 0.02 … 1). By
        default `greedy` for the two BH procedures, else `sequential`.
    combine
        Only `fisher` has a guarantee unless `tau` is 1.
    direction, effects
        `same` requires r effects of one sign; `effects` is then shaped like `p_values`.
    scale
        `neg_log10` if `p_values` holds −log10 p, which may be of any size.
    per_feature_r, per_feature_tau
        One value a feature, fixed in advance, in place of `r` or `tau`.
    threads
        By default as many as help, within the CPUs allowed. No result depends on it.

    Examples
    --------
    >>> p_values = [[1e-6, 1e-5, 0.3], [1e-9, 0.7, 0.2], [0.5, 0.01, None], [1e-3, 2e-3, 1e-4]]
    >>> result = cofilter(p_values, r=2, tau=0.1)
    >>> result
    cofilter (bh, r: 2): 2 discovered
      4 tested, 2 selected at tau = 0.1
      FDR 0.05, guarantee: finite_sample
    >>> result.discoveries.tolist()
    [3, 0]
    """
    plan = plan_cofilter(
        alpha=alpha,
        procedure=procedure,
        tau=tau,
        tau_grid=tau_grid,
        combine=combine,
        direction=direction,
        tau_per_feature=per_feature_tau is not None,
    )
    matrix = Matrix(p_values, scale, direction, effects)
    r_values = _r_values(r, per_feature_r, plan, matrix)
    each_tau = _each_tau(per_feature_tau, plan, matrix)
    statistics = matrix.compute(r_values, plan.method, [COMBINATIONS[combine]], threads)
    workings = map_in_threads(
        lambda pc_p: _select(pc_p, each_tau, plan),
        list(statistics[:, 0]),
        count_threads(threads, matrix.n_features),
    )
    results = _results(workings, r_values, matrix)
    return results if np.ndim(r) else results[0]  # type: ignore[arg-type]


@overload
def adafilter(
    p_values: ArrayLike, r: int | None = None, **options: Unpack[_AdaFilterOptions]
) -> Result: ...
@overload
def adafilter(
    p_values: ArrayLike, r: Sequence[int], **options: Unpack[_AdaFilterOptions]
) -> list[Result]: ...
def adafilter(
    p_values: ArrayLike,
    r: int | Sequence[int] | None = None,
    *,
    alpha: float = 0.05,
    procedure: Literal["bh", "bonferroni"] = "bh",
    direction: Direction = "any",
    effects: ArrayLike | None = None,
    scale: Scale = "p",
    per_feature_r: ArrayLike | None = None,
    threads: int | None = None,
) -> Result | list[Result]:
    """Find the features with a signal in at least r ≥ 2 studies, by adaFilter.

    adaFilter (Wang, Gui, Su, Sabatti and Owen) tests the Bonferroni PC p-values, and corrects
    only for the features that are nearly significant in r − 1 studies. It often finds more than
    CoFilter where signal is dense. For independent studies, `bonferroni` controls the FWER over
    independent features, and `bh` the FDR as weakly dependent features grow in number.

    The options are those of `cofilter`.

    Examples
    --------
    >>> adafilter([[1e-6, 1e-5, 0.3], [1e-9, 0.7, 0.2], [0.5, 0.6, 0.4]]).discoveries.tolist()
    [0]
    """
    plan = plan_adafilter(alpha=alpha, procedure=procedure, direction=direction)
    matrix = Matrix(p_values, scale, direction, effects)
    r_values = _r_values(r, per_feature_r, plan, matrix)
    statistics = matrix.compute(r_values, plan.method, [bonferroni, filter_statistic], threads)
    workings = [Workings(plan, s, 1.0, find_adafilter(s, f, plan), f) for s, f in statistics]
    results = _results(workings, r_values, matrix)
    return results if np.ndim(r) else results[0]  # type: ignore[arg-type]


def compare(
    p_values: ArrayLike,
    r: int = 2,
    *,
    alpha: float = 0.05,
    direction: Direction = "any",
    effects: ArrayLike | None = None,
    scale: Scale = "p",
    threads: int | None = None,
) -> Comparison:
    """Count what the paper's other methods find at the FDR `alpha`.

    They are BH and adaptive BH on all Fisher PC p-values, and adaFilter. Reporting whichever
    finds the most has no guarantee: choose the method first.

    Examples
    --------
    >>> compare([[1e-6, 0.02], [0.9, 0.7], [0.5, 0.6], [0.8, 0.3]])
    Comparison(bh=0, adaptive_bh=0, adafilter=1)
    """
    plan = plan_cofilter(alpha=alpha, direction=direction)
    matrix = Matrix(p_values, scale, direction, effects)
    if np.ndim(r):
        raise OptionError(f"r is {r!r}, but compare takes one r. Call it once for each.")
    statistics = [fisher, bonferroni, filter_statistic]
    pc_p, s, f = matrix.compute(resolve_r(r, plan.method), plan.method, statistics, threads)[0]
    found = None if r == 1 else len(find_adafilter(s, f, plan).found)
    return compare_with(rank(pc_p), plan.alpha, found)


def _r_values(
    r: int | Sequence[int] | None, per_feature_r: ArrayLike | None, plan: Plan, matrix: Matrix
) -> list[int] | Integers:
    if per_feature_r is None:
        return resolve_r(r, plan.method)
    if r is not None:
        raise OptionError(f"r is {r!r}, and per_feature_r is given too. Give only one.")
    matrix.check_labels("per_feature_r", per_feature_r)
    each_r = np.asarray(per_feature_r)
    matrix.check_length("per_feature_r", each_r)
    if each_r.dtype.kind not in "iu":
        raise OptionError(f"per_feature_r holds {each_r.dtype} values. Give whole numbers.")
    return each_r.astype(np.int64)


def _each_tau(per_feature_tau: ArrayLike | None, plan: Plan, matrix: Matrix) -> Floats:
    """One τ a hypothesis; empty unless they are per feature."""
    if per_feature_tau is None:
        return np.empty(0)
    matrix.check_labels("per_feature_tau", per_feature_tau)
    each_tau = check_thresholds("per_feature_tau", per_feature_tau)
    matrix.check_length("per_feature_tau", each_tau)
    return each_tau.repeat(plan.n_directions)


def _select(pc_p: Floats, each_tau: Floats, plan: Plan) -> Workings:
    if plan.tau is None:
        return Workings(plan, pc_p, each_tau, find_cofilter(condition(pc_p, each_tau), 1.0, plan))
    if plan.tau == "greedy":
        return Workings(plan, pc_p, *find_greedy(pc_p, plan))
    if plan.tau == "sequential":
        tau = sequential_tau(plan.tau_grid, count_up_to(rank(pc_p.copy()), plan.tau_grid))
    else:
        tau = plan.tau
    return Workings(plan, pc_p, tau, find_cofilter(pc_p, tau, plan))


def _results(
    workings: Sequence[Workings], r_values: list[int] | Integers, matrix: Matrix
) -> list[Result]:
    labels: Sequence[int | None] = r_values if isinstance(r_values, list) else [None]
    plan, warnings = workings[0].plan, matrix.warnings()
    return [
        Result(
            method=plan.method,
            r=r,
            alpha=plan.alpha,
            procedure=plan.procedure,
            combine=plan.combine,
            direction=plan.direction,
            guarantee=guarantee_of(plan),
            warnings=warnings,
            _workings=each,
        )
        for r, each in zip(labels, workings, strict=True)
    ]
