"""The findings for one r."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.packed import Floats, to_neg_log10, to_p
from cofilter_engine.cautions import Notice, gravest_first
from cofilter_engine.choices import Direction, Procedure
from cofilter_engine.diagnostics import Ecdf, MethodDiagnostics, ScoreHistogram, curve_for, ecdf
from cofilter_engine.discoveries import flagged_studies, with_reliance
from cofilter_engine.guarantees import Guarantee, guarantee_for
from cofilter_engine.library import views
from cofilter_engine.library.checked_input import CheckedInput
from cofilter_engine.library.workings import Workings
from cofilter_engine.methods.base import Selection
from cofilter_engine.options import Plan
from cofilter_engine.thresholds import Counts, TauCurve
from cofilter_engine.verdicts import Extent, Verdict, nothing_tested, reach_verdict
from cofilter_engine.wording import in_python

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The findings for one r, read-only. Its guarantee does not hold jointly with other r.

    The arrays with a value for each feature are in input order. With `direction="same"` they have
    two columns, up and down, and the counts are of hypotheses. The arrays, the diagnostics and
    the checks of the input are computed when first asked for. What the method lacks is None.
    """

    method: str
    r: int | None
    alpha: float
    procedure: Procedure | None
    # The combination that gave `pc_p`.
    combine: str
    direction: Direction
    seed: int | None
    _workings: Workings
    _input: CheckedInput

    @classmethod
    def of(cls, workings: Workings, checked: CheckedInput) -> "Result":
        plan, r = workings.method.plan, workings.decision.hypotheses.r
        options = plan.alpha, plan.procedure, workings.method.statistics[0].name, plan.direction
        return cls(plan.method, r, *options, plan.seed, workings, checked)

    @cached_property
    def guarantee(self) -> Guarantee:
        """What holds for this input. Its kind is `none` where a check finds that it fails."""
        voiding = (each.caution.code for each in self._input.notices if each.effect == "voids")
        return guarantee_for(self._workings.method, voiding)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings and the notes, gravest first. Each has a `caution.code` and a `text`."""
        n_tested = {self.r: self.n_tested // self._plan.n_directions}
        notices, names = self._input.notices, self._input.study_names
        if self.n_discoveries and (flagged := flagged_studies(self._input.check_notices, names)):
            review, p_values = self._workings.review()
            review.leave_out(p_values, self._r_of_discoveries, flagged)
            notices = [
                with_reliance(each, names, self.r, self.n_discoveries, review.n_resting)
                if each in self._input.check_notices
                else each
                for each in notices
            ]
        about_options = [*nothing_tested(n_tested), *self._workings.method.notices(n_tested)]
        return tuple(gravest_first([*notices, *about_options]))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is wrong with the input or the options, and what to do about it."""
        return tuple(in_python(notice.text) for notice in self.notices if notice.is_warning)

    @cached_property
    def verdict(self) -> Verdict:
        """One `sentence` on what was found, and whether it is `quotable`."""
        n_sides, n_found = self._plan.n_directions, len(np.unique(self.discoveries))
        n_studies = len(self.study_names)
        extent = Extent(self.r, n_studies, self.n_tested // n_sides, n_found, n_sides == 2)
        n_doubts = sum(notice.effect == "doubts" for notice in self.notices)
        return reach_verdict(extent, self.guarantee, n_doubts, self._workings.method.caveat)

    @property
    def feature_ids(self) -> Any:
        """The index of the pandas frame that was given; otherwise None."""
        return self._input.feature_ids

    @property
    def study_names(self) -> list[str]:
        """The columns of the frame that was given; otherwise `column 0`, `column 1` and so on."""
        return list(self._input.study_names)

    @property
    def tau(self) -> float | None:
        """The τ used; None where it is per feature."""
        return self._selection.tau if self._selection else None

    @property
    def n_tested(self) -> int:
        """Hypotheses with at least r studies."""
        return self._workings.n_tested

    @property
    def n_selected(self) -> int | None:
        """Hypotheses with PC p ≤ τ."""
        return self._selection.n_selected if self._selection else None

    @property
    def n_discoveries(self) -> int:
        """Hypotheses with adjusted p ≤ α."""
        return len(self._workings.found)

    @property
    def pi0(self) -> float | None:
        """The estimated null fraction of the selected, not capped at 1; None without any."""
        return self._selection.pi0 if self._selection else None

    @cached_property
    def discoveries(self) -> Counts:
        """Row numbers of the discoveries: strongest first, then in input order."""
        return _read_only(self._strongest_first // self._plan.n_directions)

    @property
    def discovered_ids(self) -> list[Any]:
        """The labels of `discoveries`; their row numbers if the input had no labels."""
        ids = self.feature_ids
        return list((self.discoveries if ids is None else ids[self.discoveries]).tolist())

    @cached_property
    def directions(self) -> NDArray[np.str_] | None:
        """`up` or `down` for each of `discoveries`; None unless the direction is `same`."""
        if self.direction != "same":
            return None
        return _read_only(np.array(["up", "down"])[self._strongest_first % 2])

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
        """Whether PC p ≤ τ."""
        return None if self.conditional_p is None else _read_only(~np.isnan(self.conditional_p))

    @cached_property
    def conditional_p(self) -> Floats | None:
        """PC p / τ; NaN where not selected."""
        packed = self._workings.columns.get("conditional_p")
        return None if packed is None else self._by_feature(to_p(packed))

    @cached_property
    def adjusted_p(self) -> Floats:
        """The least α that finds each feature, at the τ used; NaN where not selected or scored."""
        return self._by_feature(to_p(self._workings.columns["adjusted_p"]))

    @cached_property
    def at_least(self) -> NDArray[np.int32]:
        """For a discovery, a lower bound on its number of studies with a signal; otherwise 0."""
        bounds = np.zeros(len(self._workings.pc_p), np.int32)
        if self.n_discoveries:
            review, p_values = self._workings.review()
            bounds[self._workings.found] = review.at_least(p_values, self._r_of_discoveries)
        return self._by_feature(bounds)

    @property
    def score(self) -> Floats | None:
        """The model's log odds of a signal in at least r studies; NaN where PC p is above 0.2."""
        return self._column("score")

    @property
    def signal_probabilities(self) -> Floats | None:
        """For each study (the last axis), the model's probability of a signal, if it has a score.

        This is an estimate, with no error rate.
        """
        return self._column("signal_probabilities")

    @cached_property
    def tau_curve(self) -> TauCurve | None:
        """Discoveries against τ."""
        return curve_for(self._plan, self._workings.ranked) if self._selection else None

    @cached_property
    def ecdf(self) -> Ecdf:
        """The distribution of the PC p-values."""
        return ecdf(self._workings.ranked)

    @property
    def conditional_ecdf(self) -> Ecdf | None:
        """The distribution of the conditional p-values."""
        return self._diagnostics.conditional_ecdf

    @property
    def signal_shares(self) -> Floats | None:
        """The fitted shares of features with a signal in 0, 1 … n studies."""
        return self._diagnostics.signal_shares

    @property
    def score_histogram(self) -> ScoreHistogram | None:
        """The features' scores beside the decoys'."""
        return self._diagnostics.scores

    def to_frame(self) -> "pandas.DataFrame":
        """The arrays as a pandas frame, indexed by the input's labels."""
        return views.to_frame(self)

    def plot(self) -> "Figure":
        """The strongest features in each study, and all the PC p-values. Needs Matplotlib."""
        return views.plot(self, self._workings)

    def _repr_html_(self) -> str:
        return views.to_html(self)

    def __repr__(self) -> str:
        counts = f"{self.n_tested:,} tested"
        if self.n_selected is not None:
            tau = "per feature" if self.tau is None else f"= {self.tau:g}"
            counts += f", {self.n_selected:,} selected at tau {tau}"
        options = ", ".join(filter(None, [self.procedure, f"r: {self.r or 'per feature'}"]))
        lines = [
            f"{self.method} ({options}): {self.n_discoveries:,} discovered",
            counts,
            f"{self.guarantee.error_rate} {self.alpha:g}, guarantee: {self.guarantee.kind}",
            *(f"Note: {caveat}." for caveat in [self._workings.method.caveat] if caveat),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n  ".join(lines)

    @property
    def _plan(self) -> Plan:
        return self._workings.method.plan

    @property
    def _selection(self) -> Selection | None:
        return self._workings.decision.selection

    @cached_property
    def _diagnostics(self) -> MethodDiagnostics:
        return self._workings.decision.diagnostics()

    @property
    def _strongest_first(self) -> Counts:
        return self._workings.kept[self._workings.strongest_first[: self.n_discoveries]]

    @property
    def _r_of_discoveries(self) -> Any:
        return self._workings.decision.hypotheses.r_of(0, self._workings.found)

    def _column(self, name: str) -> Floats | None:
        values = self._workings.columns.get(name)
        return None if values is None else self._by_feature(values.view())

    def _by_feature(self, values: NDArray[Any]) -> NDArray[Any]:
        is_sided = self.direction == "same"
        return _read_only(values.reshape(-1, 2, *values.shape[1:]) if is_sided else values)


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    values.flags.writeable = False
    return values
