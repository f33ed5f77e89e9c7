"""Steps 2 and 3 for one r, from the statistics that the scan has put aside."""

import math
from dataclasses import dataclass

from cofilter_engine import diagnostics as engine
from cofilter_engine.decision import (
    Adjustment,
    Decision,
    choose_tau,
    condition,
    count_adafilter,
    decide,
    decide_adafilter,
    decide_per_feature,
)
from cofilter_engine.thresholds import TauCurve, rank
from cofilter_engine.values import Floats
from cofilter_service.analysis.scan import F_HEAD, FISHER, PC_P, S_HEAD, TAU, Scan
from cofilter_service.schemas.diagnostics import Comparison, Diagnostics, Ecdf, TauPoint


@dataclass(frozen=True)
class Verdict:
    """What the sorted statistics say, and the rule that adjusts any block of them."""

    tau: float | None
    n_tested: int
    n_selected: int | None
    pi0: float | None
    adjust: Adjustment
    diagnostics: Diagnostics
    # PC p-values at even distances in rank.
    landmarks: Floats


def reach_verdict(scan: Scan, result_index: int, landmark_spacing: int) -> Verdict:
    plan, spool = scan.plan, scan.spool
    adafilter_count = _count_adafilter(scan, result_index)
    is_adafilter = plan.method == "adafilter"
    ranked = rank(spool.whole((FISHER if is_adafilter else PC_P, result_index)))
    curve = engine.curve_for(plan, ranked)
    comparison = engine.compare_with(ranked, plan.alpha, adafilter_count)
    if is_adafilter:
        del ranked  # Before the next array of its size is read.
        ranked = rank(spool.whole((PC_P, result_index)))
    decision = _decide(scan, result_index, ranked, curve)
    diagnostics = Diagnostics(
        ecdf=_ecdf(engine.ecdf(ranked)),
        conditional_ecdf=None if is_adafilter else _ecdf(engine.conditional_ecdf(decision.family)),
        tau_curve=_points(curve),
        comparison=Comparison(**vars(comparison)),
    )
    landmarks = ranked[landmark_spacing::landmark_spacing].copy()
    return Verdict(
        tau=decision.tau,
        n_tested=len(ranked),
        n_selected=decision.n_selected,
        pi0=decision.pi0,
        diagnostics=diagnostics,
        landmarks=landmarks,
        adjust=decision.family.adjustment(overwrite=True),
    )


def _count_adafilter(scan: Scan, result_index: int) -> int | None:
    if scan.has_r_of_one or (scan.r_values is not None and scan.r_values[result_index] == 1):
        return None
    s, f = (rank(scan.spool.whole((key, result_index))) for key in (S_HEAD, F_HEAD))
    return count_adafilter(s, f, scan.plan.alpha)


def _decide(scan: Scan, result_index: int, ranked: Floats, curve: TauCurve) -> Decision:
    plan, spool = scan.plan, scan.spool
    if plan.method == "adafilter":
        return decide_adafilter(ranked, rank(spool.whole((F_HEAD, result_index))), plan.procedure)
    if plan.tau is not None:
        return decide(ranked, choose_tau(plan.tau, curve), plan.procedure)
    selected = ("conditional_p", result_index)
    for pc_p, tau in zip(spool.parts((PC_P, result_index)), spool.parts(TAU), strict=True):
        spool.add(selected, condition(pc_p, tau)[pc_p <= tau])
    return decide_per_feature(rank(spool.whole(selected)), plan.procedure)


def _ecdf(ecdf: engine.Ecdf) -> Ecdf:
    return Ecdf(x=ecdf.x.tolist(), y=ecdf.y.tolist())


def _points(curve: TauCurve) -> list[TauPoint]:
    columns = (curve.tau, curve.n_selected, curve.pi0, curve.bh, curve.adaptive_bh)
    return [
        TauPoint(
            tau=tau,
            n_selected=n_selected,
            pi0=None if math.isnan(pi0) else pi0,
            bh=bh,
            adaptive_bh=adaptive_bh,
        )
        for tau, n_selected, pi0, bh, adaptive_bh in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]
