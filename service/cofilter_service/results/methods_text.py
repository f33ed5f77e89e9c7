"""The methods paragraph of a report: what was really done, in a manuscript's words."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from cofilter_service.schemas.analyses import Analysis, Guarantee, Input, Result
from cofilter_service.schemas.submission import Parameters

COFILTER_REFERENCE = (
    "Thorsten Dickhaus, Ruth Heller, Anh-Tuan Hoang and Yosef Rinott. A procedure for multiple "
    "testing of partial conjunction hypotheses based on a hazard rate inequality."
)
ADAFILTER_REFERENCE = (
    "Jingshu Wang, Lin Gui, Weijie J. Su, Chiara Sabatti and Art B. Owen. Detecting multiple "
    "replicating signals using adaptive filtering procedures."
)

_COMBINATIONS = {
    "fisher": "Fisher's",
    "simes": "Simes'",
    "bonferroni": "Bonferroni's",
    "stouffer": "Stouffer's",
}
_PROCEDURES = {
    "bh": "the Benjamini–Hochberg procedure",
    "adaptive_bh": "the adaptive Benjamini–Hochberg procedure (null fraction estimated from the "
    "values above 0.5)",
    "by": "the Benjamini–Yekutieli procedure",
    "holm": "Holm's procedure",
    "bonferroni": "the Bonferroni procedure",
}
_ERROR_RATES = {"FDR": "false discovery rate (FDR)", "FWER": "family-wise error rate (FWER)"}
# Warnings that cast doubt on an assumption without settling it.
_DOUBTS = ("correlated_studies", "inflated_study", "non_uniform_nulls", "greedy_small_sample")
_CLAIMS = {
    "finite_sample": "Control of the {} is proven for any number of features",
    "asymptotic": "Control of the {} is asymptotic in the number of features",
    "conjectured": "Control of the {} is conjectured, not proven",
    "none": "Control of the {} is not guaranteed for this analysis, so the level is nominal",
}


def references(parameters: Parameters) -> list[str]:
    if parameters.method == "adafilter":
        return [ADAFILTER_REFERENCE, COFILTER_REFERENCE]
    return [COFILTER_REFERENCE]


def methods_paragraph(analysis: Analysis, parameters: Parameters, given: Input) -> str:
    results = analysis.results
    sentences = [
        _question(parameters, given, analysis.engine_version),
        *_preparation(analysis, parameters, given),
        *_testing(parameters, results[0].guarantee),
        *(_finding(result, parameters) for result in results),
        *_guarantees(results),
    ]
    if analysis.warnings:
        codes = dict.fromkeys(warning.code.replace("_", " ") for warning in analysis.warnings)
        sentences.append(f"The software's checks warned of: {', '.join(codes)}.")
    if any(warning.code in _DOUBTS for warning in analysis.warnings):
        sentences.append("If what they point to is real, these assumptions do not hold.")
    return " ".join(sentences)


def _question(parameters: Parameters, given: Input, version: str | None) -> str:
    r = f"r = {_listed(map(str, parameters.r))}" if parameters.r else "r set for each feature"
    return (
        f"We searched {_counted(given.n_features, 'feature', 'features')} for a signal in at "
        f"least r of {_counted(given.n_studies, 'study', 'studies')} ({r}) by testing partial "
        f"conjunction (PC) hypotheses with the CoFilter software, version {version}."
    )


def _preparation(analysis: Analysis, parameters: Parameters, given: Input) -> Iterable[str]:
    for source in given.sources:
        if source.read.p_derived_from:
            yield (
                f"The p-values of {source.study or source.name} were computed from "
                f"{_listed(source.read.p_derived_from)}."
            )
    if any(study.n_missing for study in analysis.study_diagnostics):
        yield (
            "Each feature was tested in the studies that had a p-value for it, and not at all "
            "if there were fewer than r."
        )
    if parameters.genomic_control:
        yield (
            "Genomic control was applied first: each study's χ² statistics were divided by its "
            "inflation factor λ where that exceeded 1."
        )
    if parameters.direction == "same":
        if sum(source.read.effect_allele_column is not None for source in given.sources) > 1:
            yield "Effects were aligned to the same allele across the studies that named one."
        yield (
            "To require effects of the same direction, each feature was tested as two hypotheses, "
            "up and down, on one-sided p-values, and all hypotheses formed one family."
        )


def _testing(parameters: Parameters, guarantee: Guarantee) -> Iterable[str]:
    percent = (Decimal(repr(guarantee.level)) * 100).normalize()
    level = f"at a {_ERROR_RATES[guarantee.error_rate]} of {percent:f}%"
    if parameters.method == "adafilter":
        variant = "BH" if parameters.procedure == "bh" else "Bonferroni"
        yield f"We applied the adaFilter {variant} procedure (Wang et al.) {level}."
        return
    yield (
        f"For a feature with p-values in n studies, the PC p-value was "
        f"{_COMBINATIONS[parameters.combine or 'fisher']} combination of the n − r + 1 largest."
    )
    procedure = _PROCEDURES[parameters.procedure]
    if parameters.tau == 1:
        yield (
            f"With no selection (τ = 1 in Dickhaus et al.), {procedure} was applied to all PC "
            f"p-values {level}."
        )
        return
    yield (
        "Following the CoFilter procedure (Dickhaus et al.), hypotheses with a PC p-value of at "
        f"most τ were selected, and {procedure} was applied to their conditional p-values "
        f"(PC p-value / τ) {level}."
    )
    yield _tau_rule(parameters)


def _tau_rule(parameters: Parameters) -> str:
    if parameters.tau is None:
        return "The threshold τ was fixed separately for each feature."
    if not isinstance(parameters.tau, str):
        return f"The threshold was fixed at τ = {parameters.tau:.12g}."
    grid = _grid(parameters.tau_grid)
    if parameters.tau == "greedy":
        return (
            f"The threshold τ was chosen greedily from {grid}, as the value with the most "
            "Benjamini–Hochberg rejections."
        )
    return (
        f"The threshold τ was chosen from {grid} by the software's sequential rule, which "
        "descends the grid and stops using only the PC p-values above the current value."
    )


def _grid(values: Sequence[float] | None) -> str:
    if not values:
        return "the default grid"
    if len(values) <= 5:
        return f"the grid {{{', '.join(f'{value:.12g}' for value in sorted(values))}}}"
    return f"a grid of {len(values):,} values between {min(values):.12g} and {max(values):.12g}"


def _finding(result: Result, parameters: Parameters) -> str:
    setting = [] if result.r is None else [f"r = {result.r}"]
    if result.tau is not None and isinstance(parameters.tau, str):
        setting.append(f"τ = {result.tau:.12g}")
    opening = f"For {', with '.join(setting)}, we" if setting else "We"
    steps = [f"tested {_counted(result.n_tested, 'hypothesis', 'hypotheses')}"]
    if result.n_selected is not None and parameters.tau != 1:
        steps.append(f"selected {result.n_selected:,}")
    steps.append(f"made {_counted(result.n_discoveries, 'discovery', 'discoveries')}")
    return f"{opening} {_listed(steps)}."


def _guarantees(results: Sequence[Result]) -> Iterable[str]:
    claims: dict[str, list[str]] = {}
    for result in results:
        claims.setdefault(_claim(result.guarantee), []).append(str(result.r))
    for claim, r_values in claims.items():
        yield claim if len(claims) == 1 else f"For r = {_listed(r_values)}: {claim}"
    if len(results) > 1:
        yield "Each r is a separate analysis; no error rate is controlled across them."


def _claim(guarantee: Guarantee) -> str:
    claim = _CLAIMS[guarantee.kind].format(guarantee.error_rate)
    if guarantee.kind == "none":
        return f"{claim}."
    numbered = (f"({number}) {text}" for number, text in enumerate(guarantee.assumptions, 1))
    return f"{claim}, under these assumptions: {' '.join(numbered)}"


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
