"""What is proven about an error rate, and under which assumptions."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self

from cofilter_engine.choices import GuaranteeKind
from cofilter_engine.references import COFILTER
from cofilter_engine.wording import listed, percent

if TYPE_CHECKING:
    from cofilter_engine.methods.base import Method

ERROR_RATES = {"FDR": "false discovery rate", "FWER": "family-wise error rate"}

INDEPENDENT_STUDIES = "The studies are independent of each other."
INDEPENDENT = "Features are independent."
WEAKLY_DEPENDENT = "Features are many and weakly dependent, as in blocks or bands."
ANY_DEPENDENCE = "Features may depend on each other in any way."
OR_IN_THE_LIMIT = " Under weak dependence the control holds as features grow in number."
PRDS = "Features are independent, or positively dependent (PRDS) within each study."
ONE_SIDED = "One-sided p-values stay valid after selection, which is conjectured but not proven."
BOTH_SIDES = (
    "The negative dependence of a feature's up and down hypotheses does no harm, which is "
    "conjectured. With r = 1 and selection, that takes tens of features or more."
)


@dataclass(frozen=True)
class Guarantee:
    """The `error_rate` is at most `level` if the `assumptions` hold.

    `kind` says how firm that is: proven for any number of features (`finite_sample`), proven as
    their number grows (`asymptotic`), believed (`conjectured`), or void (`none`). `at_least` says
    what holds for the discoveries' numbers of studies.
    """

    error_rate: Literal["FDR", "FWER"]
    level: float
    kind: GuaranteeKind
    assumptions: tuple[str, ...]
    source: str
    at_least: str = ""

    def assuming(self, assumption: str) -> Self:
        return replace(self, assumptions=(*self.assumptions, assumption))

    def conjectured(self, assumption: str) -> Self:
        kind: GuaranteeKind = "none" if self.kind == "none" else "conjectured"
        return replace(self.assuming(assumption), kind=kind)

    def voided(self, reason: str) -> Self:
        return replace(self.assuming(reason), kind="none")

    def for_both_sides(self, *, selects: bool) -> Self:
        """For `direction="same"`, where the proof is for two-sided p-values."""
        guarantee = self.assuming(ONE_SIDED) if selects else self
        source = f"{self.source}; {COFILTER.short}, Discussion, for one-sided nulls"
        return replace(guarantee.conjectured(BOTH_SIDES), source=source)


def state_guarantee(
    method: "Method",
    kind: GuaranteeKind,
    across_features: str,
    source: str,
    *,
    studies: str = INDEPENDENT_STUDIES,
) -> Guarantee:
    """A method's guarantee, with what all methods assume."""
    nulls = "uniform" if method.needs_uniform_nulls else "uniform or conservative"
    complete = (
        "Each study lists all its features, not only its hits, and where it has no signal its "
        f"p-value is {nulls}."
    )
    plan, assumptions = method.plan, (studies, complete, across_features)
    return Guarantee("FWER" if plan.controls_fwer else "FDR", plan.alpha, kind, assumptions, source)


def guarantee_for(
    method: "Method", voiding: Iterable[str], *, corrected: bool = False, grouped: bool = False
) -> Guarantee:
    """The method's guarantee for one input.

    `voiding` are the codes of the input's warnings that void it. The p-values may have been
    `corrected` by genomic control, or `grouped` into loci or genes by Simes' rule.
    """
    guarantee = method.guarantee()
    if corrected:
        guarantee = guarantee.conjectured(
            "Each study's inflation is one constant factor, and its λ estimates that well, which "
            "takes thousands of features. No proof covers a λ that comes from the same data."
        )
    if grouped:
        guarantee = guarantee.assuming(
            "The groups were fixed without a look at the p-values, and within a group a study's "
            "p-values are independent or positively dependent."
        )
    if grouped and method.needs_uniform_nulls:
        guarantee = guarantee.conjectured(
            "The p-value of a group is conservative rather than uniform. That it stays valid "
            "after selection is conjectured but not proven."
        )
    if codes := sorted(set(voiding)):
        guarantee = guarantee.voided(f"Not met by this input: see the warning {listed(codes)}.")
    return replace(guarantee, at_least=_claim_about_bounds(guarantee, method))


def _claim_about_bounds(guarantee: Guarantee, method: "Method") -> str:
    meaning = "A discovery's at_least is a lower bound on the number of its studies with a signal."
    level = percent(guarantee.level)
    if guarantee.kind == "none":
        return f"{meaning} Like the list itself, it has no guarantee here."
    claim = f"On average, at most {level} of the discoveries get a bound above r that is too high."
    if guarantee.error_rate == "FWER":
        claim = f"The chance that any bound above r is too high is at most {level}."
    if guarantee.kind == "conjectured":
        firmness = "is conjectured, like the guarantee of the list"
    elif guarantee.error_rate == "FWER":
        firmness = "is proven for any number of features"
    elif guarantee.kind == "asymptotic" or isinstance(method.plan.tau, str):
        firmness = "holds as independent features grow in number"
    else:
        firmness = "is proven for independent features"
    return f"{meaning} {claim} This {firmness}."
