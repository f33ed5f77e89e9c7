"""The checks of the input, as the diagnostics, warnings and notes of an analysis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofilter_engine.checks.assess import Assessment, assess
from cofilter_engine.checks.inflation import MedianCounter, genomic_lambda
from cofilter_engine.checks.sample import Sample, Sampler
from cofilter_engine.values import Floats
from cofilter_service.analysis.check_messages import CheckMessages
from cofilter_service.schemas.base import Message
from cofilter_service.schemas.diagnostics import QQ, StudyDiagnostics

VOIDING_WARNINGS = ("prefiltered_study", "duplicate_study", "no_negative_effects")
# With more studies than this, the document gives less detail on each.
MANY_STUDIES = 100
QQ_POINTS = 60
QQ_POINTS_OF_MANY = 15


@dataclass(frozen=True)
class CheckReport:
    diagnostics: list[StudyDiagnostics]
    warnings: list[Message]
    notes: list[Message]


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
        sampled = [genomic_lambda(np.sort(values)) for values in sample.studies]
        return np.nan_to_num(self._refine(sample, sampled), nan=1.0)

    def report(self) -> CheckReport:
        sample = self._sampler.sample()
        found = assess(sample)
        lambdas = self._refine(sample, [profile.genomic_lambda for profile in found.profiles])
        corrected = self._medians is not None
        messages = CheckMessages(self._names, sample, found, lambdas if corrected else None)
        diagnostics = self._diagnostics(sample, found, lambdas.tolist(), corrected)
        return CheckReport(diagnostics, messages.warnings(), messages.notes())

    def _refine(self, sample: Sample, sampled: list[float]) -> Floats:
        lambdas = np.array(sampled)
        for study, values in enumerate(sample.studies):
            if self._medians and values.size < sample.n_observed[study]:
                counted = self._medians.genomic_lambda(study)
                lambdas[study] = sampled[study] if math.isnan(counted) else counted
        return lambdas

    def _diagnostics(
        self, sample: Sample, found: Assessment, lambdas: list[float], corrected: bool
    ) -> list[StudyDiagnostics]:
        many = len(self._names) > MANY_STUDIES
        correlations = (found.correlations.r[:, :0] if many else found.correlations.r).round(4)
        means = found.correlations.means().round(4).tolist()
        diagnostics = []
        for study, profile in enumerate(found.profiles):
            expected, observed = profile.qq(QQ_POINTS_OF_MANY if many else QQ_POINTS)
            diagnostics.append(
                StudyDiagnostics(
                    name=self._names[study],
                    n_missing=sample.n_features - int(sample.n_observed[study]),
                    n_sampled=profile.size,
                    genomic_lambda=_known(lambdas[study]),
                    histogram=profile.histogram(),
                    qq=QQ(expected=expected.round(4).tolist(), observed=observed.round(4).tolist()),
                    correlations=[_known(r) for r in correlations[study].tolist()],
                    mean_correlation=_known(means[study]),
                    corrected_by=lambdas[study] if corrected and lambdas[study] > 1 else None,
                )
            )
        return diagnostics


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
