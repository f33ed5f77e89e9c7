"""What can be said of each discovery from its own p-values, whichever method found it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cofilter_engine._fast.chunks import EachR, compute_statistics
from cofilter_engine._fast.packed import Floats, to_log
from cofilter_engine.cautions import Notice
from cofilter_engine.combinations import fisher
from cofilter_engine.methods.base import Decision
from cofilter_engine.options import Plan
from cofilter_engine.thresholds import ROUNDING_MARGIN
from cofilter_engine.wording import counted, listed

# Most discoveries drop out within a few values of u, so these are tried a few at a time.
BOUNDS_AT_ONCE = 8
# Each costs one more pass over the discoveries.
MAX_STUDIES_LEFT_OUT = 8
MAX_STUDIES_NAMED = 3


@dataclass(eq=False)
class Review:
    """Goes through the discoveries of one r, given as their p-values, some at a time."""

    plan: Plan
    decision: Decision
    n_tested: int
    n_discoveries: int
    # The largest `Decision.weakness` among them.
    weakest: float
    # For each study that was left out, the discoveries that then became weaker than that.
    n_resting: dict[int, int] = field(default_factory=dict)

    def at_least(self, p_values: Floats, r: EachR) -> NDArray[np.int32]:
        """The largest u such that the PC p-values at r + 1 … u are all at most αR/m.

        That is the selective lower bound of Benjamini, Heller and Yekutieli, at the level that
        Benjamini and Bogomolov give for R selected of m. To control the FWER, R counts as 1.
        """
        plan, (n_rows, n_studies) = self.plan, p_values.shape
        level = plan.alpha * (1 if plan.controls_fwer else self.n_discoveries) / self.n_tested
        bounds = np.broadcast_to(r, n_rows).astype(np.int32)
        if plan.combination is fisher and n_studies > BOUNDS_AT_ONCE:
            bounds = _surely_passed(p_values, bounds, level)
        for first in range(int(bounds.min()) + 1, n_studies + 1, BOUNDS_AT_ONCE):
            tried = range(first, min(first + BOUNDS_AT_ONCE, n_studies + 1))
            rising = np.flatnonzero((bounds >= first - 1) & (bounds < tried[-1]))
            if rising.size:
                pc_p = compute_statistics(p_values[rising], tried, [plan.combination], threads=1)
                for u, values in zip(tried, pc_p[:, 0], strict=True):
                    bounds[rising] += (bounds[rising] == u - 1) & (values <= level)
        return bounds

    def leave_out(self, p_values: Floats, r: EachR, studies: Iterable[int]) -> None:
        """Add to `n_resting`, with each of the studies left out in turn."""
        for study in studies:
            others = p_values.copy()
            others[:, study] = np.nan
            stands = self.decision.weakness_of(others, r) <= self.weakest
            n_falling = np.count_nonzero(~stands & ~np.isnan(p_values[:, study]))
            self.n_resting[study] = self.n_resting.get(study, 0) + int(n_falling)


def _surely_passed(p_values: Floats, r: NDArray[np.int32], level: float) -> NDArray[np.int32]:
    """A head start for many studies: the u up to which Fisher's χ² is clearly above its limit."""
    n_studies = p_values.shape[1]
    halved_chi2 = np.nancumsum(-to_log(np.sort(p_values, axis=1))[:, ::-1], axis=1)[:, ::-1]
    u = np.arange(1, n_studies + 1)
    k = np.count_nonzero(~np.isnan(p_values), axis=1)[:, np.newaxis] - u + 1
    limits = np.append(np.inf, special.gammainccinv(u, level) * ROUNDING_MARGIN)
    passes = (u <= r[:, np.newaxis]) | (halved_chi2 > limits[np.maximum(k, 0)])
    passed: NDArray[np.int32] = np.logical_and.accumulate(passes, axis=1).sum(
        axis=1, dtype=np.int32
    )
    return passed


def flagged_studies(notices: Iterable[Notice], names: Sequence[str]) -> list[int]:
    """The first few studies that the checks' warnings name."""
    named = dict.fromkeys(name for each in notices if each.is_warning for name in each.studies)
    return [names.index(name) for name in list(named)[:MAX_STUDIES_LEFT_OUT]]


def with_reliance(
    notice: Notice, names: Sequence[str], r: int | None, n_found: int, n_resting: Mapping[int, int]
) -> Notice:
    """Add to a check's warning how many discoveries rest on the studies that it names."""
    resting = {names[at]: count for at, count in n_resting.items() if names[at] in notice.studies}
    if not resting or not notice.is_warning:
        return notice
    first, *others = sorted(resting, key=lambda name: -resting[name])[:MAX_STUDIES_NAMED]
    counts = [f"{resting[first]:,} {'rests' if resting[first] == 1 else 'rest'} on {first}"]
    counts += [f"{resting[name]:,} on {name}" for name in others]
    total = counted(n_found, "discovery", "discoveries") + (f" at r = {r}" if r else "")
    meaning = "without that study, each would be weaker than the weakest discovery"
    added = f" Of the {total}, {listed(counts)}: {meaning}."
    return replace(notice, finding=notice.finding + added)
