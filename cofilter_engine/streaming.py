"""The engine for an input that arrives in blocks. `methods.base` lists the steps."""

from collections.abc import Sequence

from cofilter_engine._fast.chunks import EachR, compute_statistics
from cofilter_engine._fast.packed import Floats
from cofilter_engine._fast.ranking import Ranking
from cofilter_engine.combinations import COMBINATIONS
from cofilter_engine.diagnostics import curve_for, ecdf
from cofilter_engine.directions import sided_rows
from cofilter_engine.discoveries import Review, flagged_studies, with_reliance
from cofilter_engine.guarantees import ERROR_RATES, guarantee_for
from cofilter_engine.hypotheses import EACH_R, EACH_TAU, Hypotheses, Places
from cofilter_engine.methods.base import Decision, Method
from cofilter_engine.methods.comparison import COMPARED, compare_methods
from cofilter_engine.options import (
    check_each_r,
    check_r,
    check_study_count,
    check_thresholds,
    given_twice,
    resolve_r,
)
from cofilter_engine.references import SELECTED_FAMILIES, SELECTIVE_BOUNDS, SIMES, Reference
from cofilter_engine.thresholds import TauCurve
from cofilter_engine.verdicts import Extent, nothing_tested, reach_verdict

__all__ = [
    "COMPARED",
    "EACH_R",
    "EACH_TAU",
    "ERROR_RATES",
    "SELECTED_FAMILIES",
    "SELECTIVE_BOUNDS",
    "SIMES",
    "Decision",
    "EachR",
    "Extent",
    "Hypotheses",
    "Method",
    "Places",
    "Ranking",
    "Reference",
    "Review",
    "TauCurve",
    "check_each_r",
    "check_r",
    "check_study_count",
    "check_thresholds",
    "compare_methods",
    "compute_statistics",
    "curve_for",
    "ecdf",
    "flagged_studies",
    "given_twice",
    "guarantee_for",
    "nothing_tested",
    "pc_p_values",
    "reach_verdict",
    "resolve_r",
    "sided_rows",
    "with_reliance",
]


def pc_p_values(p_values: Floats, r_values: Sequence[int], combine: str) -> Floats:
    """Packed features × studies → packed PC p-values, as values of r × features."""
    return compute_statistics(p_values, r_values, [COMBINATIONS[combine]], threads=1)[:, 0]
