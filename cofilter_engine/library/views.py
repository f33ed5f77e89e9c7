"""A result as a notebook shows it."""

from typing import TYPE_CHECKING

import numpy as np

from cofilter_engine import notebook
from cofilter_engine._fast.packed import to_neg_log10
from cofilter_engine.directions import NO_SIGN

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from cofilter_engine.library.result import Result
    from cofilter_engine.library.workings import Workings


def to_frame(result: "Result") -> "pandas.DataFrame":
    names = ("pc_p", "neg_log10_pc_p", "conditional_p", "adjusted_p", "selected")
    columns = {name: getattr(result, name) for name in names}
    columns |= {
        "discovery": result.at_least > 0,
        "at_least": result.at_least,
        "score": result.score,
    }
    if result.signal_probabilities is not None:
        by_study = zip(
            result.study_names, np.moveaxis(result.signal_probabilities, -1, 0), strict=True
        )
        columns |= {f"signal_probabilities.{name}": values for name, values in by_study}
    return notebook.to_frame(columns, result.feature_ids, by_direction=result.direction == "same")


def to_html(result: "Result") -> str:
    shown = slice(notebook.SHOWN_ROWS)
    columns = {"feature": result.discovered_ids[shown]}
    cells: tuple[np.ndarray, ...] = (result.discoveries[shown],)
    if result.directions is not None:
        columns["direction"] = result.directions[shown].tolist()
        cells += ((result.directions[shown] == "down").astype(int),)
    for name in ("at_least", "neg_log10_pc_p", "adjusted_p"):
        columns[name] = getattr(result, name)[cells].tolist()
    rows = list(zip(*columns.values(), strict=True))
    verdict = result.verdict.sentence
    return notebook.summary_html(verdict, result.warnings, [*columns], rows, result.n_discoveries)


def plot(result: "Result", workings: "Workings") -> "Figure":
    shown = workings.strongest_first[: notebook.Evidence.MOST_FEATURES]
    features = workings.kept[shown] // workings.method.plan.n_directions
    ids = features if result.feature_ids is None else result.feature_ids[features]
    signs = None if workings.signs is None else workings.signs[shown]
    evidence = notebook.Evidence(
        [str(each) for each in ids],
        result.study_names,
        to_neg_log10(workings.p_values[shown]),
        None if signs is None else np.where(signs == NO_SIGN, np.nan, signs),
        are_discoveries=result.n_discoveries > 0,
    )
    ecdf = result.ecdf.x, result.ecdf.y
    return notebook.plot(result.verdict.sentence, evidence, ecdf, result.tau)
