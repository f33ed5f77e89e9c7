"""CoFilter: Algorithm 1 of Dickhaus, Heller, Hoang and Rinott.

Step 1 combines each feature's p-values into a PC p-value. Step 2 selects those at or below τ.
Step 3 runs a multiple test on their conditional p-values, PC p / τ.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cofilter_engine._fast.greedy import search_greedy_tau
from cofilter_engine._fast.packed import Floats, over
from cofilter_engine._fast.ranking import Ranking
from cofilter_engine.cautions import Caution, Notice
from cofilter_engine.checks.levels import Levels
from cofilter_engine.choices import GuaranteeKind
from cofilter_engine.combinations import Statistic
from cofilter_engine.diagnostics import MethodDiagnostics, ecdf
from cofilter_engine.guarantees import (
    ANY_DEPENDENCE,
    INDEPENDENT,
    INDEPENDENT_STUDIES,
    OR_IN_THE_LIMIT,
    PRDS,
    WEAKLY_DEPENDENT,
    Guarantee,
    state_guarantee,
)
from cofilter_engine.hypotheses import EACH_TAU, Hypotheses, Places
from cofilter_engine.methods.base import Columns, Decision, Method, Selection, Variant
from cofilter_engine.procedures import PROCEDURE_NAMES, Adjustment, Family, weight_of
from cofilter_engine.references import COFILTER, SCREENING
from cofilter_engine.thresholds import count_up_to, pi0_from, sequential_tau
from cofilter_engine.wording import listed, option

CONDITIONAL_P = "conditional_p"
GREEDY_MIN_FEATURES = 2000
# The combinations that are valid for dependent studies, and what each assumes of them.
DEPENDENT_STUDIES = {
    "simes": "The studies are independent or positively dependent, as when they share samples.",
    "bonferroni": "The studies may depend on each other in any way, as when they share samples.",
}

GREEDY_SMALL_SAMPLE = Caution(
    "greedy_small_sample",
    "warning",
    "method",
    f"The greedy τ was used with fewer than {GREEDY_MIN_FEATURES:,} features.",
    "Use "
    + option("tau", "sequential")
    + ", which holds the level with any number of independent features, or fix τ in advance.",
    effect="doubts",
)
UNPROVEN_COMBINATION = Caution(
    "unproven_combination",
    "warning",
    "method",
    "Features were selected with a combination other than Fisher's, which no proof covers.",
    "Use " + option("tau", 1) + ", or " + option("combine", "fisher") + ".",
    effect="voids",
)


def condition(pc_p: Floats, tau: Floats | float) -> Floats:
    """Step 2: the conditional p-values, PC p / τ; NaN where not selected."""
    return over(np.where(pc_p <= tau, pc_p, np.nan), tau)


@dataclass(frozen=True, eq=False)
class _Conditional(Decision):
    # Of the PC p-values. With a τ for each feature, of the conditional ones, and `tau` is then 1.
    ranking: Ranking
    tau: float
    family: Family
    selected: Selection

    @property
    def selection(self) -> Selection:
        return self.selected

    @property
    def is_by_pc_p(self) -> bool:
        return self.selected.tau is not None

    def found(self, part: int) -> Places:
        return np.flatnonzero(self._tested(part) <= self.cutoff)

    def columns(self, part: int) -> Columns:
        conditional_p = condition(self._tested(part), self.tau)
        return {CONDITIONAL_P: conditional_p, "adjusted_p": self._adjustment(conditional_p)}

    def diagnostics(self) -> MethodDiagnostics:
        return MethodDiagnostics(conditional_ecdf=ecdf(self.ranking.head(self.tau), self.tau))

    def _tested(self, part: int) -> Floats:
        name = CONDITIONAL_P if self.selected.tau is None else self.statistic.name
        return self.hypotheses.values(name, part)

    @cached_property
    def _adjustment(self) -> Adjustment:
        return self.family.adjustment(self.ranking)


class CoFilter(Method):
    label = "CoFilter"
    summary = (
        "The published method of Dickhaus, Heller, Hoang and Rinott. It stays well below the "
        "error rate that you allow, and gains most where few features have a signal."
    )
    references = (COFILTER, SCREENING)
    options = ("tau", "tau_grid", "combine", "per_feature.r", "per_feature.tau")
    procedures = tuple(PROCEDURE_NAMES)
    levels = Levels(inflation=1.3, correlation=0.01)

    @property
    def statistics(self) -> Sequence[Statistic]:
        return [self.plan.combination]

    def decide(self, hypotheses: Hypotheses, look: None) -> Decision:
        """Steps 2 and 3."""
        plan, name = self.plan, self.plan.combination.name
        if plan.tau is None:
            for part in hypotheses.parts:
                pc_p, each_tau = (hypotheses.values(key, part) for key in (name, EACH_TAU))
                hypotheses.keep(CONDITIONAL_P, condition(pc_p, each_tau))
        ranking = hypotheses.ranking(CONDITIONAL_P if plan.tau is None else name)
        tau = self._choose_tau(ranking)
        size = ranking.count(tau)
        pi0 = float(pi0_from(size, ranking.count(tau / 2))) if size else None
        family = Family(size, tau, plan.step_three, weight_of(plan.step_three, size, pi0))
        selection = Selection(None if plan.tau is None else tau, size, pi0)
        cutoff = family.cutoff(ranking, plan.alpha)
        return _Conditional(hypotheses, plan.combination, cutoff, ranking, tau, family, selection)

    def _choose_tau(self, ranking: Ranking) -> float:
        rule, grid = self.plan.tau, self.plan.grid
        if rule == "greedy":
            return search_greedy_tau(ranking, grid, self.plan.alpha)
        if rule == "sequential":
            return sequential_tau(grid, count_up_to(ranking.head(1.0), grid))
        return 1.0 if rule is None else rule

    @property
    def needs_independent_studies(self) -> bool:
        return self.plan.tau != 1 or self.plan.combine not in DEPENDENT_STUDIES

    @property
    def needs_uniform_nulls(self) -> bool:
        return self.plan.tau != 1

    @property
    def _selects_without_proof(self) -> bool:
        """Conditional p-values are known to be valid for Fisher's combination alone."""
        return self.plan.combine != "fisher" and self.plan.tau != 1

    def guarantee(self) -> Guarantee:
        plan, (kind, across_features, sections) = self.plan, self._proof()
        studies, source = INDEPENDENT_STUDIES, f"{COFILTER.short}, {sections}"
        if not self.needs_independent_studies:
            studies = DEPENDENT_STUDIES[plan.combination.name]
            source += f"; {SCREENING.short}, for dependent studies"
        guarantee = state_guarantee(self, kind, across_features, source, studies=studies)
        if plan.tau is None:
            guarantee = guarantee.assuming(
                "Each feature's τ was fixed without a look at its p-values."
            )
        elif isinstance(plan.tau, float):
            guarantee = guarantee.assuming("τ was fixed without a look at the p-values.")
        if plan.direction == "same":
            guarantee = guarantee.for_both_sides(selects=plan.tau != 1)
        if self._selects_without_proof:
            return guarantee.voided(
                f"Not met: selection is proven for Fisher's combination, not for {plan.combine}."
            )
        return guarantee

    def _proof(self) -> tuple[GuaranteeKind, str, str]:
        """The kind of guarantee, what it assumes across features, and where it is proven."""
        tau, procedure = self.plan.tau, self.plan.procedure
        if tau == "greedy":
            return "asymptotic", WEAKLY_DEPENDENT, "section 4"
        if tau == "sequential":
            return "finite_sample", INDEPENDENT, "section 3, with τ as a stopping time"
        if tau == 1 and procedure in ("by", "holm", "bonferroni"):
            return "finite_sample", ANY_DEPENDENCE, "sections 1 and 2"
        if procedure in ("bh", "by"):
            return "finite_sample", PRDS + OR_IN_THE_LIMIT, "sections 3 and 4"
        if procedure == "adaptive_bh":
            return "finite_sample", INDEPENDENT + OR_IN_THE_LIMIT, "sections 2 to 4"
        return "finite_sample", PRDS, "sections 2 to 4"

    def notices(self, n_tested: Mapping[int | None, int]) -> Iterator[Notice]:
        if self._selects_without_proof:
            yield UNPROVEN_COMBINATION(
                "Selection is proven valid for Fisher's combination only, so with "
                f"{self.plan.combination.label} the error rate has no guarantee."
            )
        few = [
            f"{count:,}" if r is None else f"{count:,} at r = {r}"
            for r, count in n_tested.items()
            if 0 < count < GREEDY_MIN_FEATURES
        ]
        if few and self.plan.tau == "greedy":
            yield GREEDY_SMALL_SAMPLE(
                f"The greedy τ is justified only for many features, about {GREEDY_MIN_FEATURES:,} "
                f"or more, and the number tested is {listed(few, at_most=5)}. With so few, the FDR "
                "can exceed its level by about half."
            )

    def describe(self, level: str) -> Iterator[str]:
        plan, procedure = self.plan, PROCEDURE_NAMES[self.plan.step_three]
        yield (
            "For a feature with p-values in n studies, the PC p-value was "
            f"{plan.combination.label} combination of the n − r + 1 largest."
        )
        if plan.tau == 1:
            yield (
                f"With no selection (τ = 1 in Dickhaus et al.), {procedure} was applied to all PC "
                f"p-values {level}."
            )
            return
        yield (
            "Following the CoFilter procedure (Dickhaus et al.), hypotheses with a PC p-value of "
            f"at most τ were selected, and {procedure} was applied to their conditional p-values "
            f"(PC p-value / τ) {level}."
        )
        yield self._describe_tau()

    def _describe_tau(self) -> str:
        tau, values = self.plan.tau, [f"{value:.12g}" for value in self.plan.grid]
        if tau is None:
            return "The threshold τ was fixed separately for each feature."
        if isinstance(tau, float):
            return f"The threshold was fixed at τ = {tau:.12g}."
        grid = f"the grid {{{', '.join(values)}}}"
        if len(values) > 5:
            grid = f"a grid of {len(values):,} values between {values[0]} and {values[-1]}"
        if tau == "greedy":
            return (
                f"The threshold τ was chosen greedily from {grid}, as the value with the most "
                "Benjamini–Hochberg rejections."
            )
        return (
            f"The threshold τ was chosen from {grid} by the software's sequential rule, which "
            "descends the grid and stops using only the PC p-values above the current value."
        )

    @classmethod
    def variants(cls, name: str, tau: float, tau_grid: Floats | None) -> dict[str, Variant]:
        adaptive, grid = {"procedure": "adaptive_bh"}, {"tau_grid": tau_grid}
        return {
            "bh": Variant("BH, no selection", {"tau": 1}),
            "adaptive_bh": Variant("Adaptive BH, no selection", {"tau": 1, **adaptive}),
            "cofilter_fixed": Variant("CoFilter, fixed τ", {"tau": tau}),
            "cofilter_fixed_adaptive": Variant(
                "CoFilter, fixed τ, adaptive BH", {"tau": tau, **adaptive}
            ),
            "cofilter_greedy": Variant("CoFilter, greedy τ", {"tau": "greedy", **grid}),
            "cofilter_sequential": Variant("CoFilter, sequential τ", {"tau": "sequential", **grid}),
        }
