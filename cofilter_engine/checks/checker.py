"""From blocks of p-values to what the checks have to say about them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cofilter_engine._fast.packed import Floats
from cofilter_engine.cautions import Notice
from cofilter_engine.checks.assess import Assessment, assess
from cofilter_engine.checks.inflation import MedianCounter, genomic_lambda
from cofilter_engine.checks.notices import CheckNotices
from cofilter_engine.checks.sample import Sample, Sampler

if TYPE_CHECKING:
    from cofilter_engine.methods.base import Method


@dataclass(frozen=True)
class CheckReport:
    study_names: Sequence[str]
    sample: Sample
    assessment: Assessment
    # Each study's λ over all its features, if genomic control has used it.
    corrected_by: Floats | None
    notices: list[Notice]

    @property
    def has_compared_all_studies(self) -> bool:
        """Whether every two studies share enough features to show a dependence."""
        n_pairs = math.comb(len(self.study_names), 2)
        return len(self.assessment.correlations.pairs_to_judge()[0]) == n_pairs

    def with_dependence_from(self, other: "CheckReport") -> "CheckReport":
        """Add what another view of the same studies shows of their dependence."""
        known = {notice.caution for notice in self.notices}
        found = [each for each in other.notices if each.caution.cause == "dependent_studies"]
        return replace(self, notices=self.notices + [n for n in found if n.caution not in known])


def check_sample(
    sample: Sample, names: Sequence[str], method: "Method", corrected_by: Floats | None = None
) -> CheckReport:
    found = assess(sample, method.levels)
    notices = CheckNotices(names, sample, found, method, corrected_by).all()
    return CheckReport(names, sample, found, corrected_by, notices)


class StudyChecker:
    """Give it the p-values as read: genomic control would disguise a list of top hits."""

    def __init__(self, study_names: Sequence[str], *, genomic_control: bool = False) -> None:
        self._names = list(study_names)
        self._sampler = Sampler(len(self._names))
        # A λ that changes the results is taken from every feature, not from a sample.
        self._medians = MedianCounter(len(self._names)) if genomic_control else None

    def add(self, p_values: Floats) -> None:
        """Take the next block of packed features × studies."""
        self._sampler.add(p_values)
        if self._medians:
            self._medians.add(p_values)

    def lambdas(self) -> Floats:
        """Each study's genomic λ; 1 for a study with no p-value."""
        sample = self._sampler.sample()
        lambdas = np.array([genomic_lambda(np.sort(values)) for values in sample.studies])
        for study, values in enumerate(sample.studies):
            if self._medians and values.size < sample.n_observed[study]:
                counted = self._medians.genomic_lambda(study)
                lambdas[study] = lambdas[study] if math.isnan(counted) else counted
        return np.where(np.isnan(lambdas), 1.0, lambdas)

    def report(self, method: "Method", uncombined: Mapping[int, Floats] = {}) -> CheckReport:
        """`uncombined` has a sample of each study whose rows were combined, from before that."""
        sample = self._sampler.sample()
        studies = [uncombined.get(study, values) for study, values in enumerate(sample.studies)]
        corrected_by = self.lambdas() if self._medians else None
        return check_sample(replace(sample, studies=studies), self._names, method, corrected_by)
