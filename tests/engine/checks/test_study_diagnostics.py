import re

import numpy as np
import pytest
from scipy import stats

from cofilter_engine._fast.packed import SMALLEST_P, pack_neg_log10, to_neg_log10
from cofilter_engine.checks import genomic_control
from tests.engine.checks.inputs import check, checker_of, inflated, uniform


def literal_lambda(values):
    return np.median(stats.norm.isf(values[~np.isnan(values)] / 2) ** 2) / stats.chi2.median(1)


def with_gaps(n_features, shares):
    p_values = uniform(n_features, len(shares)) ** 1.1
    p_values[uniform(n_features, len(shares), 1) >= np.array(shares)] = np.nan
    return p_values


def test_the_figures_agree_with_numpy_and_scipy():
    p_values = with_gaps(5000, [1, 0.8, 0.5])
    z = stats.norm.isf(p_values / 2)
    report = check(p_values)
    for at, study in enumerate(report.diagnostics):
        values = p_values[:, at][~np.isnan(p_values[:, at])]
        assert (study.n_sampled, study.n_missing) == (len(values), 5000 - len(values))
        assert study.genomic_lambda == pytest.approx(literal_lambda(values), rel=1e-10)
        assert study.histogram == np.histogram(values, 20, (0, 1))[0].tolist()
        ranks = np.rint(10 ** -np.array(study.qq.expected) * len(values) + 0.5).astype(int)
        assert ranks[-1] == 1
        assert study.qq.observed == pytest.approx(-np.log10(np.sort(values)[ranks - 1]), abs=1e-3)
        weak = (p_values > 0.02) & (p_values[:, [at]] > 0.02)
        literal = [np.corrcoef(z[weak[:, j], at], z[weak[:, j], j])[0, 1] for j in range(3)]
        assert study.correlations == pytest.approx(literal, abs=1e-4)
        assert study.mean_correlation == pytest.approx((sum(literal) - 1) / 2, abs=1e-4)
    assert "sampled_diagnostics" not in [note.code for note in report.notes]


def test_extreme_studies_have_finite_figures():
    columns = [np.full(50, np.nan), np.ones(50), pack_neg_log10(np.full(50, 1e300))]
    empty, ones, tiny = check(np.column_stack(columns), genomic_control=True).diagnostics
    assert (empty.n_missing, empty.genomic_lambda, empty.qq.observed) == (50, None, [])
    assert (ones.genomic_lambda, ones.histogram[-1]) == (0, 50)
    assert (tiny.histogram[0], tiny.qq.observed[0]) == (50, pytest.approx(1e300))
    assert empty.correlations == ones.correlations == [None] * 3


def test_a_huge_input_is_sampled_alike_at_any_block_size_and_says_so():
    p_values = with_gaps(300_000, [1, 0.5, 0.01, 0.0001])
    p_values[:200_000, 1] = np.nan
    report = check(p_values)
    assert check(p_values, block_rows=777) == check(np.asfortranarray(p_values), 65_536) == report
    assert [study.n_missing for study in report.diagnostics] == list(np.isnan(p_values).sum(axis=0))
    assert report.diagnostics[2].n_sampled > 1000
    assert f"{report.diagnostics[0].n_sampled:,} of the 300,000" in report.notes[-1].message


@pytest.mark.parametrize("period", [1, 2, 3, 16, 1000])
def test_no_order_biases_the_sample(period):
    p_values = np.sort(uniform(480_000, 1), axis=0).reshape(period, -1).T.reshape(-1, 1)
    (study,) = check(p_values).diagnostics
    assert study.histogram == pytest.approx([study.n_sampled / 20] * 20, rel=0.04)


def test_genomic_control_divides_chi_square_where_lambda_is_above_one():
    p_values = with_gaps(1000, [0.9, 1, 1])
    corrected = genomic_control(p_values, np.array([1.4, 1.0, 0.8]))
    expected = stats.chi2.sf(stats.chi2.isf(p_values[:, 0], 1) / 1.4, 1)
    np.testing.assert_allclose(corrected[:, 0], expected, rtol=1e-11)
    np.testing.assert_array_equal(corrected[:, 1:], p_values[:, 1:])


def test_genomic_control_keeps_tiny_p_values():
    # z = 100 has −log10 p = 2173.5705, and z = 50 has 544.6653.
    corrected = genomic_control(pack_neg_log10(np.array([[2173.5705]])), np.array([4.0]))
    assert to_neg_log10(corrected)[0, 0] == pytest.approx(544.6653, abs=1e-3)


def test_the_lambda_that_corrects_comes_from_every_feature():
    p_values, _ = inflated(
        np.array([1.4, 0.9]), n_features=300_000, n_studies=2, pi1=0.0, global_null_fraction=1
    )
    lambdas = checker_of(p_values, 70_000, genomic_control=True).lambdas()
    report = check(p_values, 70_000, genomic_control=True)
    assert lambdas == pytest.approx([literal_lambda(values) for values in p_values.T], rel=2e-4)
    assert [study.corrected_by for study in report.diagnostics] == [lambdas[0], None]
    assert not report.warnings
    assert (report.notes[0].code, report.notes[0].studies) == ("genomic_control", ["s0"])


def test_a_study_without_values_is_not_corrected():
    assert checker_of(np.full((5, 1), np.nan), genomic_control=True).lambdas().tolist() == [1]


@pytest.mark.parametrize("seed", range(8))
def test_any_mixture_of_odd_studies_gives_a_valid_report(seed):
    rng = np.random.default_rng(seed)
    extremes = [np.nan, 1.0, 0.5, 0.05, 0.02, SMALLEST_P, -800.0, -1e300]
    for _ in range(40):
        shape = rng.choice([1, 2, 20, 64, 65, 130, 700]), rng.integers(1, 6)
        shares = rng.choice([0, 0.5, 0.99, 1], shape[1])
        odd = rng.choice(rng.choice(extremes, rng.integers(1, 3)), shape)
        p_values = np.where(
            rng.random(shape) < shares, odd, rng.random(shape) ** rng.choice([1, 9])
        )
        report = check(p_values, genomic_control=bool(seed % 2))
        assert [sum(s.histogram) + s.n_missing for s in report.diagnostics] == [shape[0]] * shape[1]
        assert not [
            w for w in report.warnings + report.notes if re.search(r"\b(nan|inf)\b", w.message)
        ]
