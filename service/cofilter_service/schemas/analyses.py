"""The analysis document."""

from typing import Annotated, Literal

from cofilter_engine.choices import GuaranteeKind
from cofilter_service.schemas.base import Message, NextPage, QueryString, Reply, doc
from cofilter_service.schemas.diagnostics import Diagnostics, Pi0, StudyDiagnostics
from cofilter_service.schemas.jobs import EngineVersion, Job
from cofilter_service.schemas.sources import SourceReport
from cofilter_service.schemas.submission import Parameters

TableFormat = Literal["tsv", "csv", "parquet"]
DISCOVERIES_IN_DOCUMENT = 1000


class Guarantee(Reply):
    error_rate: Annotated[Literal["FDR", "FWER"], doc("What is controlled.", "FDR")]
    level: Annotated[float, doc("At which level.", 0.05)]
    kind: Annotated[
        GuaranteeKind,
        doc("Proven for any number of features, in the limit, believed, or void.", "asymptotic"),
    ]
    assumptions: Annotated[list[str], doc("In plain words.", ["The studies are independent."])]
    source: Annotated[str, doc("Where the claim comes from.", "Dickhaus et al., section 4")]
    at_least: Annotated[
        str | None,
        doc("What holds for the discoveries' `at_least`.", "On average at most 5% of …"),
    ] = None


class Verdict(Reply):
    """What was found, and whether it can be quoted."""

    quotable: Annotated[
        Literal["yes", "with_care", "no"],
        doc("`with_care` if an assumption is in doubt or unproven; `no` if one fails.", "yes"),
    ]
    sentence: Annotated[str, doc("In plain words.", "38 of 3,000 features have a signal in …")]


class Discovery(Reply):
    index: Annotated[int, doc("The feature's place in the input, from 0.", 2)]
    feature_id: Annotated[str | None, doc("As typed; null if the input has no ids.", "rs3")]
    n_studies: Annotated[int, doc("Studies with a p-value for it.", 3)]
    pc_p: Annotated[float, doc("The PC p-value; 0 below 5e-324, so see the next field.", 4.8e-6)]
    neg_log10_pc_p: Annotated[float, doc("−log10 of the PC p-value, at any size.", 5.32)]
    conditional_p: Annotated[float | None, doc("PC p / τ; null for adaFilter.", 1.2e-4)]
    adjusted_p: Annotated[float, doc("The least `alpha` that finds it at the τ used.", 2.4e-4)]
    direction: Annotated[Literal["up", "down"] | None, doc('With `direction: "same"`.', None)] = (
        None
    )
    signs: Annotated[str | None, doc("Each study's sign: `+`, `-`, `0` or `?`.", "++-")] = None
    p_values: Annotated[list[float | None], doc("Each study's, as read.", [1e-8, 1e-6, 0.3])]
    neg_log10_p_values: Annotated[list[float | None], doc("The same at any size.", [8, 6, 0.52])]
    chromosome: Annotated[str | None, doc("Where known.", "2")] = None
    position: Annotated[int | None, doc("Where known.", 169093837)] = None
    effect_allele: Annotated[str | None, doc("What signs and direction refer to.", "A")] = None
    other_allele: Annotated[str | None, doc("The variant's other allele.", "G")] = None


class ResultQuery(QueryString):
    r: Annotated[int | None, doc("Which result; needed where there are several.", 2, ge=1)] = None


class TableQuery(ResultQuery):
    format: Annotated[TableFormat, doc("The file format.", "tsv")] = "tsv"
    only_discoveries: Annotated[bool, doc("Leave out the other features.", False)] = False


class DiscoveryQuery(ResultQuery):
    search: Annotated[
        str | None, doc("Keep ids that contain this text, in any case.", "rs1", max_length=200)
    ] = None
    sort: Annotated[
        Literal["pc_p", "adjusted_p", "feature_id", "index", "n_studies"],
        doc("The column to sort by; ties keep the strongest first.", "pc_p"),
    ] = "pc_p"
    order: Annotated[Literal["asc", "desc"], doc("Rising or falling.", "asc")] = "asc"
    offset: Annotated[int, doc("Discoveries to skip.", 0, ge=0, le=10**12)] = 0
    limit: Annotated[int, doc("The page's size.", 100, ge=1, le=10_000)] = DISCOVERIES_IN_DOCUMENT


class DiscoveryPage(Reply):
    discoveries: Annotated[list[Discovery], doc("Strongest first, unless sorted otherwise.", [])]
    total: Annotated[int, doc("Discoveries that match, over all pages.", 614)]
    next_page: NextPage = None


class ResultSummary(Reply):
    r: Annotated[int | None, doc("Null where r is per feature.", 2)]
    tau: Annotated[float | None, doc("The τ used; null if per feature, or adaFilter.", 0.04)]
    n_tested: Annotated[
        int, doc('Features in at least r studies; twice that with `direction: "same"`.', 3)
    ]
    n_selected: Annotated[int | None, doc("Of those, PC p ≤ τ; null for adaFilter.", 2)]
    n_discoveries: Annotated[int, doc("Of those, adjusted p ≤ `alpha`.", 1)]


class Result(ResultSummary):
    """The findings for one r. Its guarantee holds for it alone, not jointly with other r."""

    pi0: Pi0
    pc_p_threshold: Annotated[
        float | None,
        doc(
            "The largest PC p-value of a discovery; null with none, or with a τ per feature.", 0.001
        ),
    ]
    guarantee: Guarantee
    discoveries: Annotated[list[Discovery], doc("The strongest 1,000.", [])]
    next_page: NextPage = None
    diagnostics: Diagnostics
    verdict: Annotated[Verdict | None, doc("Read this first.", None)] = None


class Input(Reply):
    n_features: Annotated[int, doc("Features read, tested or not.", 3)]
    n_studies: Annotated[int, doc("Studies read.", 3)]
    study_names: Annotated[list[str], doc("The order of every per-study list.", ["a", "b", "c"])]
    sources: Annotated[list[SourceReport], doc("Each file or request body read.", [])]


ResolvedParameters = Annotated[
    Parameters | None, doc("Null until a worker has opened a very large JSON body.", None)
]


class AnalysisOutcome(Reply):
    """What the computation adds to the job. Empty until it has succeeded."""

    parameters: ResolvedParameters = None
    input: Annotated[Input | None, doc("What was read.", None)] = None
    engine_version: EngineVersion = None
    warnings: Annotated[list[Message], doc("About the input or the guarantee.", [])] = []
    notes: Annotated[list[Message], doc("Advice.", [])] = []
    study_diagnostics: Annotated[list[StudyDiagnostics], doc("One a study.", [])] = []
    results: Annotated[list[Result], doc("One for each r.", [])] = []


class Analysis(AnalysisOutcome, Job):
    """An analysis, in any state."""


class AnalysisSummary(Job):
    """An analysis as listed, without its discoveries and diagnostics."""

    parameters: ResolvedParameters = None
    results: Annotated[list[ResultSummary], doc("The counts for each r.", [])] = []


class AnalysisPage(Reply):
    analyses: Annotated[list[AnalysisSummary], doc("Newest first.", [])]
    next_page: NextPage
