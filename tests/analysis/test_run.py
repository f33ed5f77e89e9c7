"""A whole analysis, held against the library and against itself in smaller pieces."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from cofilter_engine import analyse as run_library
from cofilter_engine import compare
from cofilter_service.errors import InputError
from tests.engine.matrices import effects_for, screen

P = np.tile(screen(0, 100, signal=0.4, missing=0.1), (3, 1))
SAME = {"direction": "same", "effects": effects_for(P, 0)}
EACH_R = np.random.default_rng(0).integers(2, 5, len(P))
EACH_TAU = np.random.default_rng(0).choice([0.001, 0.1, 1.0], len(P))
OPTIONS = {
    "default": {},
    "several r": {"r": [3, 1, 4, 2], "procedure": "adaptive_bh"},
    "holm": {"procedure": "holm", "tau_grid": [0.1, 0.5, 0.9]},
    "fixed": {"procedure": "by", "tau": 0.125, "alpha": 0.2},
    "nothing selected": {"tau": 1e-40},
    "simes": {"combine": "simes", "tau": 1, "r": [2, 3]},
    "adafilter": {"method": "adafilter", "r": [2, 3]},
    "adafilter fwer": {"method": "adafilter", "procedure": "bonferroni", **SAME},
    "decoy": {"method": "decoy", "r": [3, 2], "seed": 5},
    "decoy, same": {"method": "decoy", **SAME},
    "same": {"r": [1, 2], **SAME},
    "per feature": {"per_feature": {"r": EACH_R, "tau": EACH_TAU}},
    "per feature, same": {"per_feature": {"tau": EACH_TAU}, "r": [2, 3], **SAME},
}
every_option = pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)


def by_library(options):
    options = dict(options)
    for name, values in options.pop("per_feature", {}).items():
        options[f"per_feature_{name}"] = values
    results = run_library(P, **options)
    return results if isinstance(results, list) else [results]


@every_option
def test_the_numbers_are_the_librarys(analyse, options):
    finished = analyse(P, **options)
    pairs = zip(finished.outcome.results, by_library(options), strict=True)
    for at, (result, expected) in enumerate(pairs):
        for name in ("r", "tau", "n_tested", "n_selected", "n_discoveries", "pi0"):
            assert getattr(result, name) == getattr(expected, name)
        assert [found.index for found in result.discoveries] == expected.discoveries.tolist()
        largest = max((d.pc_p for d in result.discoveries), default=None)
        has_none = "tau" in options.get("per_feature", ()) or expected.score is not None
        assert result.pc_p_threshold == (None if has_none else largest)
        assert result.diagnostics.ecdf.y == expected.ecdf.y.tolist()
        table = finished.table(at)
        assert table["discovery"].sum() == result.n_discoveries
        for name in ("pc_p", "neg_log10_pc_p", "conditional_p", "adjusted_p", "selected", "score"):
            if (values := getattr(expected, name)) is None:
                assert table[name].is_null().all()
            else:
                assert_array_equal(table[name], values.ravel())
        assert_array_equal(table["at_least"].fill_null(0), expected.at_least.ravel())
        if expected.score is not None:
            rows = table.filter("discovery")["signal_probabilities"].list.to_array(4).to_numpy()
            chances = expected.signal_probabilities[expected.at_least > 0]
            assert_allclose(rows, chances, rtol=1e-5)
            assert result.diagnostics.signal_shares == expected.signal_shares.tolist()
        if expected.tau_curve:
            assert [p.bh for p in result.diagnostics.tau_curve] == expected.tau_curve.bh.tolist()
            assert result.diagnostics.conditional_ecdf.y == expected.conditional_ecdf.y.tolist()


@every_option
def test_nothing_depends_on_the_size_of_batches(analyse, shrink, options):
    whole = analyse(P, **options)
    shrink()
    pieces = analyse(P, **options)
    assert pieces.outcome == whole.outcome
    for at in range(len(whole.outcome.results)):
        for only in (False, True):
            downloads = [run.download("tsv", at, only_discoveries=only) for run in (whole, pieces)]
            assert downloads[0] == downloads[1]


def test_more_ties_than_a_bucket_holds_stay_in_input_order(analyse, shrink):
    shrink()
    p_values = np.random.default_rng(1).choice([1e-9, 1e-7, 1e-5], (400, 1))
    found = analyse(p_values, r=1).result.discoveries
    assert [d.index for d in found] == p_values.ravel().argsort(kind="stable").tolist()


@pytest.mark.parametrize("method", ["cofilter", "adafilter", "decoy"])
def test_the_comparison(analyse, method):
    for result in analyse(P, r=[2, 3], method=method, **SAME).outcome.results:
        assert result.diagnostics.comparison.model_dump() == vars(compare(P, result.r, **SAME))


def test_adafilter_is_not_compared_where_r_is_one(analyse):
    assert analyse(P, r=1).result.diagnostics.comparison.adafilter is None
    assert analyse(P, per_feature={"r": EACH_R - 1}).result.diagnostics.comparison.adafilter is None


def test_a_discovery_in_full(analyse):
    finished = analyse(
        [[1, 0, 0, 0], [2134, 900, None, 900]],
        scale="neg_log10",
        feature_ids=["a", "007"],
        effects=[[1, 1, 1, 1], [-0.5, 0, None, 2]],
        tau=0.5,
    )
    assert finished.result.discoveries[0].model_dump(exclude_none=True) == {
        "index": 1,
        "feature_id": "007",
        "n_studies": 3,
        "pc_p": 0,
        "neg_log10_pc_p": pytest.approx(1796.38240703456, rel=1e-12),
        "conditional_p": 0,
        "adjusted_p": 0,
        "at_least": 3,
        "effects": [-0.5, 0, None, 2],
        "signs": "-0?+",
        "p_values": [0, 0, None, 0],
        "neg_log10_p_values": [2134, 900, None, 900],
    }


def test_a_discovery_in_both_directions_is_shown_twice(analyse):
    finished = analyse([[1e-9, 1e-9, 1e-12, 1e-12]], direction="same", effects=[[1, 1, -1, -1]])
    assert [(d.index, d.direction) for d in finished.result.discoveries] == [(0, "down"), (0, "up")]
    rows = finished.table().select("index", "direction", "signs", "discovery").rows()
    assert rows == [(0, "up", "++--", True), (0, "down", "++--", True)]


def test_genomic_control_changes_the_test_but_not_the_reported_p_values(analyse):
    chi2 = np.random.default_rng(2).chisquare(1, (3000, 2)) * [1.5, 0.9]
    chi2[:20] += 60
    p_values = stats.chi2.sf(chi2, 1)
    finished = analyse(p_values, genomic_control=True)
    lambdas = np.maximum(np.median(chi2, axis=0) / stats.chi2.median(1), 1)
    table = finished.table()
    assert_allclose(table["pc_p"], stats.chi2.sf(chi2 / lambdas, 1).max(axis=1), rtol=1e-5)
    assert table["p_values"].to_list() == p_values.tolist()
    assert finished.result.guarantee.kind == "conjectured"
    fractions = [fraction for _, fraction in finished.progress]
    assert fractions == sorted(fractions)
    assert 0.8 <= fractions[-1] < 1


def test_a_voided_guarantee_says_why(analyse):
    p_values = screen(1, 3000, 3, signal=0.01)
    assert analyse(p_values).result.guarantee.kind == "asymptotic"
    finished = analyse(p_values[:, [0, 1, 1]])
    assert "duplicate_study" in finished.warnings
    assert finished.result.guarantee.kind == "none"
    assert "duplicate_study" in finished.result.guarantee.assumptions[-1]


def test_another_combination_warns_only_with_selection(analyse):
    assert "unproven_combination" in analyse(P, combine="stouffer").warnings
    assert "unproven_combination" not in analyse(P, combine="stouffer", tau=1).warnings


def test_warnings_come_from_the_reader_and_the_advice_too(analyse):
    assert {"zero_p_values", "greedy_small_sample"} <= analyse([[0, 0.1], [0.3, 0.2]]).warnings


@pytest.mark.parametrize("method", ["cofilter", "adafilter", "decoy"])
def test_nothing_to_test_is_a_result(analyse, method):
    finished = analyse([[0.1, None], [None, 0.2]], method=method)
    assert "nothing_tested" in finished.warnings
    assert (finished.result.n_tested, finished.result.pi0) == (0, None)
    assert finished.table()["pc_p"].to_list() == [None, None]


def test_r_above_the_number_of_studies(analyse):
    with pytest.raises(InputError, match="r is 5, but the input has 4 studies"):
        analyse(P, r=[2, 5])


def test_a_fault_in_a_late_block_is_raised_with_its_place(analyse, shrink):
    shrink()
    tau = np.r_[EACH_TAU[:-1], 1e-320]
    with pytest.raises(InputError, match="1e-320 at index 299"):
        analyse(P, per_feature={"tau": tau})


def test_files_are_reported_as_sources(analyse, tmp_path):
    ids = pl.Series("id", [f"g{at}" for at in range(len(P))])
    for name, matrix in (("p.csv", P), ("effects.csv", SAME["effects"])):
        frame = pl.DataFrame(matrix, list("abcd")).fill_nan(None).insert_column(0, ids)
        frame.write_csv(tmp_path / name)
    finished = analyse(
        files=[tmp_path / "p.csv"], effects_file=tmp_path / "effects.csv", direction="same"
    )
    sources = [(s.name, s.role, s.n_features) for s in finished.outcome.input.sources]
    assert sources == [("p.csv", "p_values", 300), ("effects.csv", "effects", 300)]
    assert finished.outcome.results == analyse(P, feature_ids=list(ids), **SAME).outcome.results


@pytest.mark.parametrize("genomic_control", [False, True])
def test_a_table_that_starts_over_is_counted_once(analyse, shrink, tmp_path, genomic_control):
    shrink()
    frame = pl.DataFrame(P, list("abcd")).fill_nan(None).with_row_index("id")
    frame = frame.with_columns(pl.format("g{}", "id").alias("id"))
    frame.write_csv(tmp_path / "clean.csv")
    pl.concat([frame, frame.head(5)]).write_csv(tmp_path / "repeats.csv")
    clean, repeats = (
        analyse(files=[tmp_path / name], genomic_control=genomic_control).outcome
        for name in ("clean.csv", "repeats.csv")
    )
    assert repeats.input.n_features == len(P)
    assert (repeats.results, repeats.study_diagnostics) == (clean.results, clean.study_diagnostics)


def test_ratios_given_as_effects_void_the_same_direction_guarantee(analyse):
    z = np.random.default_rng(3).standard_normal((100, 2))
    p_values = 2 * stats.norm.sf(abs(z))
    for effects, kind in ((z, "conjectured"), (np.exp(z), "none")):
        assert analyse(p_values, direction="same", effects=effects).result.guarantee.kind == kind
