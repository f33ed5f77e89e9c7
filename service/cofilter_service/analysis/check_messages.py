"""What the checks found, in words: one message a code, however many studies it concerns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cofilter_engine.checks.assess import Assessment
from cofilter_engine.checks.duplicates import MIN_AGREEMENT, Duplicate
from cofilter_engine.checks.sample import Sample
from cofilter_engine.checks.shape import Shape
from cofilter_engine.values import LN_10, Floats
from cofilter_service.schemas.base import Message

MAX_LISTED = 8

NON_UNIFORM: dict[Shape, str] = {
    "spike_at_one": "{:.0%} of its p-values are 1",
    "heavy_ties": "{:.0%} of its p-values share one value",
    "plateaus": "{:.0%} of its p-values above 0.05 repeat another to the last digit",
    "rising": "its histogram climbs, with {:.0%} of the p-values in the top tenth of their range",
}


@dataclass(frozen=True)
class CheckMessages:
    names: Sequence[str]
    sample: Sample
    found: Assessment
    # Each study's λ, where genomic control is on.
    corrected_by: Floats | None

    def warnings(self) -> list[Message]:
        messages = (
            self._prefiltered() or self._jointly_filtered(),
            self._duplicate(),
            self._correlated(),
            self._inflated(),
            self._non_uniform(),
        )
        return [message for message in messages if message]

    def notes(self) -> list[Message]:
        messages = (self._genomic_control(), self._dense_signal(), self._sampled())
        return [message for message in messages if message]

    def _prefiltered(self) -> Message | None:
        studies = self._with_shape("top_hits")
        details = _listed(self._describe_top_hits(study) for study in studies)
        return self._message(
            "prefiltered_study",
            studies,
            f"Only top hits seem to be listed for {details}. Features picked for their small "
            "p-values look like signals even where there is none, so the guarantee is void and "
            "most discoveries may be false. Give every tested feature of each study, or leave out "
            "a study that was used to pick the features.",
        )

    def _describe_top_hits(self, study: int) -> str:
        profile = self.found.profiles[study]
        sampled = " sampled" if profile.size < self.sample.n_observed[study] else ""
        largest = _format_packed(float(profile.ordered[-1]))
        return f"{self.names[study]} (the largest of {profile.size:,}{sampled} p-values: {largest})"

    def _jointly_filtered(self) -> Message | None:
        if self.found.joint_filter is None:
            return None
        return self._message(
            "prefiltered_study",
            range(len(self.names)),
            f"Every feature checked has p ≤ {self.found.joint_filter:.3g} in at least one of "
            f"{_listed(self.names)}, so the features seem to have been picked for being "
            "significant somewhere. They then look like signals even where there is none, and the "
            "guarantee is void. Give every tested feature.",
        )

    def _duplicate(self) -> Message | None:
        duplicates = self.found.duplicates
        details = _listed(self._describe_duplicate(duplicate) for duplicate in duplicates)
        return self._message(
            "duplicate_study",
            sorted({study for pair in duplicates for study in (pair.original, pair.copy)}),
            f"A study seems to be given twice: {details}. A chance finding then replicates "
            "itself, so the guarantee is void. Keep one copy, and run the analysis again.",
        )

    def _describe_duplicate(self, duplicate: Duplicate) -> str:
        measure = (
            f"{duplicate.agreement:.0%} of the p-values compared are equal up to rounding"
            if duplicate.agreement >= MIN_AGREEMENT
            else f"their |z| correlate {duplicate.correlation:.3f}"
        )
        return f"{self.names[duplicate.copy]} repeats {self.names[duplicate.original]} ({measure})"

    def _correlated(self) -> Message | None:
        dependence = self.found.dependence
        if dependence is None:
            return None
        pairs = _listed(
            f"{self.found.correlations.r[a, b]:.3f} for {self.names[a]} with {self.names[b]}"
            for a, b in dependence.pairs
        )
        return self._message(
            "correlated_studies",
            dependence.studies,
            f"The studies {_listed(self.names[study] for study in dependence.studies)} do not look "
            "independent. With strong signals left out, the correlation of |z| is "
            f"{pairs + '; it is ' if pairs else ''}{dependence.mean:.3f} on average over all pairs "
            "(z-scores correlated 0.2 give about 0.02). If studies share samples or controls, "
            "chance findings replicate: the guarantee does not hold, and the error rate can be "
            "several times alpha. Abundant true signal also raises this correlation, and does no "
            "harm. Check for shared samples; keep one study of each overlapping group, or "
            "recompute them on separate samples.",
        )

    def _inflated(self) -> Message | None:
        studies = self._with_shape("inflated") if self.corrected_by is None else []
        return self._message(
            "inflated_study",
            studies,
            f"Small p-values are more common than chance allows in {self._lambdas(studies)}; "
            "λ is 1 without signal or bias. If the cause is confounding, such as population "
            "structure or batch effects, the guarantee does not hold and the error rate can exceed "
            "alpha. Abundant true signal also raises λ, as is usual in gene expression and in "
            "large studies of polygenic traits, and does no harm. If you suspect confounding, "
            "correct the study's model, or set genomic_control to true, which costs power.",
        )

    def _non_uniform(self) -> Message | None:
        studies = self._with_shape(*NON_UNIFORM)
        findings = [self.found.findings[study] for study in studies]
        details = _listed(
            f"{self.names[study]} ({NON_UNIFORM[finding.shape].format(finding.value)})"
            for study, finding in zip(studies, findings, strict=True)
        )
        return self._message(
            "non_uniform_nulls",
            studies,
            f"The null p-values do not look uniform in {details}. Adjusted p-values and q-values "
            "look like this, as do discrete, one-sided or conservative tests, and a 1 put in for a "
            "missing value. The guarantee assumes uniform nulls, so it is not proven here, and "
            "power is usually lost. Give raw p-values at full precision, and leave missing ones "
            "empty. If they are raw and valid, tau = 1 does not need them to be uniform.",
        )

    def _dense_signal(self) -> Message | None:
        studies = self._with_shape("dense_signal") if self.corrected_by is None else []
        return self._message(
            "dense_signal",
            studies,
            f"λ is high in {self._lambdas(studies)}, but the histogram is flat above p = 0.05. "
            "That points to many true signals rather than to confounding, so genomic control "
            "would only cost power.",
        )

    def _genomic_control(self) -> Message | None:
        if self.corrected_by is None:
            return None
        lambdas = self.corrected_by.tolist()
        studies = [study for study, value in enumerate(lambdas) if value > 1]
        details = _listed(f"{self.names[study]} by {lambdas[study]:.4g}" for study in studies)
        text = (
            f"Genomic control divided the χ² of {details}. It takes most features to be null: "
            "where λ comes from true signal, or from few features, it costs power. The study "
            "diagnostics show the p-values as they were read."
            if studies
            else "Genomic control changed nothing: no study has λ above 1."
        )
        return Message(
            code="genomic_control", message=text, studies=[self.names[s] for s in studies]
        )

    def _sampled(self) -> Message | None:
        if self.sample.is_complete:
            return None
        return Message(
            code="sampled_diagnostics",
            message="The study diagnostics and the checks use a fixed sample of "
            f"{self.sample.matrix.shape[1]:,} of the {self.sample.n_features:,} features, spread "
            "evenly over the input. The missing counts and the results use every feature.",
        )

    def _with_shape(self, *shapes: Shape) -> list[int]:
        return [study for study, found in self.found.findings.items() if found.shape in shapes]

    def _lambdas(self, studies: list[int]) -> str:
        values = {study: self.found.findings[study].value for study in studies}
        highest_first = sorted(studies, key=lambda study: -values[study])
        return _listed(f"{self.names[study]} (λ = {values[study]:.2f})" for study in highest_first)

    def _message(self, code: str, studies: Sequence[int], text: str) -> Message | None:
        """None where no study is concerned."""
        if not studies:
            return None
        return Message(code=code, message=text, studies=[self.names[study] for study in studies])


def _listed(items: Iterable[str]) -> str:
    parts = list(items)
    if len(parts) > MAX_LISTED:
        parts[MAX_LISTED:] = [f"{len(parts) - MAX_LISTED:,} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _format_packed(p: float) -> str:
    return f"{p:.3g}" if p > 0 else f"below 1e{math.floor(p / LN_10) + 1}"
