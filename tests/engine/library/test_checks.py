"""The library warns, and voids its guarantee, as the service does."""

import numpy as np
import pandas as pd
import pytest

from cofilter_engine import cofilter
from tests.engine.checks.inputs import clean, inflated, uniform, with_shared_samples

INPUTS = {
    "clean": lambda: clean(n_features=3000, n_studies=3),
    "top hits": lambda: np.where((p := clean(n_features=3000, n_studies=3)) < 0.05, p, np.nan),
    "twice": lambda: clean(n_features=3000, n_studies=3)[:, [0, 1, 1]],
    "shared samples": lambda: with_shared_samples(0.5, n_features=9000, n_studies=3, rho=0)[0],
    "sampled": lambda: inflated(1.5, n_features=70_000, n_studies=2)[0],
    "sampled, with gaps": lambda: np.where(
        uniform(70_000, 2) < [0, 0.9], np.nan, inflated(1.5, n_features=70_000, n_studies=2)[0]
    ),
    "few": lambda: uniform(30, 2),
}


@pytest.mark.parametrize("name", INPUTS)
def test_the_service_says_the_same(name, analyse):
    p_values = INPUTS[name]()
    names = list("abc"[: p_values.shape[1]])
    result = cofilter(pd.DataFrame(p_values, columns=names))
    finished = analyse(p_values, study_names=names)
    said = [(each.code, each.message) for each in finished.outcome.warnings]
    assert [(n.caution.code, n.text) for n in result.notices if n.is_warning] == said
    assert bool(said) == (name != "clean")
    guarantee = vars(result.guarantee) | {"assumptions": list(result.guarantee.assumptions)}
    assert finished.result.guarantee.model_dump() == guarantee
    assert finished.result.verdict.model_dump() == vars(result.verdict)


def test_top_hits_have_no_guarantee():
    frame = pd.DataFrame(uniform(4000, 4))
    result = cofilter(frame.where(frame < 0.05))
    assert (result.guarantee.kind, result.verdict.quotable) == ("none", "no")
    assert "Only top hits" in repr(result)


def test_the_checks_see_the_input_as_it_was():
    p_values = uniform(3000, 2)
    result = cofilter(p_values)
    p_values[:] = 1e-9
    assert result.warnings == ()


@pytest.mark.parametrize("n_features", [29, 1500])
def test_a_transposed_matrix_is_warned_of(n_features):
    p_values = uniform(n_features, 4)
    assert not any("wrong way round" in warning for warning in cofilter(p_values).warnings)
    result = cofilter(p_values.T, tau=0.1)
    assert f"4 features in {n_features:,} studies" in " ".join(result.warnings)
    assert result.verdict.quotable != "yes"


@pytest.mark.parametrize("combine", ["simes", "bonferroni"])
def test_shared_samples_are_allowed_for_without_selection(combine):
    p_values = INPUTS["shared samples"]()
    (warning,) = cofilter(p_values).warnings
    assert "combine='simes' and tau=1" in warning
    result = cofilter(p_values, combine=combine, tau=1)
    assert (result.warnings, result.verdict.quotable) == ((), "yes")
    assert [notice.caution.code for notice in result.notices] == ["correlated_studies"]
    assert "share samples" in result.guarantee.assumptions[0]
    for options in ({"combine": combine, "tau": 0.5}, {"combine": "stouffer", "tau": 1}):
        assert "independent of each other" in cofilter(p_values, **options).guarantee.assumptions[0]


@pytest.mark.parametrize(
    ("p_values", "options", "quotable", "said"),
    [
        ([[1e-9, 1e-9], [0.5, 0.6]], {"tau": 1}, "yes", "1 of 2 features tested shows a signal in"),
        ([[0.5, 0.6]], {"tau": 1}, "yes", "None of 1 feature tested"),
        ([[1e-9, 1e-9]], {}, "with_care", "look into the warning"),
        ([[1e-9, 1e-9]], {"combine": "simes"}, "no", "do not quote"),
        ([[0.1, None]], {}, "no", "Nothing was tested"),
        (
            [[1e-9] * 4],
            {"tau": 1, "direction": "same", "effects": [[1, 1, -1, -1]]},
            "with_care",
            "1 of 1 feature tested shows a signal in the same direction in at least 2 of 4",
        ),
    ],
)
def test_the_verdict(p_values, options, quotable, said):
    verdict = cofilter(p_values, **options).verdict
    assert (verdict.quotable, said in verdict.sentence) == (quotable, True)


def test_a_frame_keeps_its_labels():
    frame = pd.DataFrame([[0.5, 0.5], [1e-3, 1e-3], [1e-9, 1e-9]], list("xyz"), ["a", "b"])
    result = cofilter(frame, tau=1)
    assert (result.discovered_ids, result.study_names) == (["z", "y"], ["a", "b"])
    assert cofilter(frame.to_numpy(), tau=1).discovered_ids == [2, 1]
