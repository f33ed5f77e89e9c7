"""The engine against the literal oracle and against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from cofilter_engine import adafilter, cofilter, compare
from tests.engine import oracle
from tests.engine.matrices import awkward, effects_for, screen

PROCEDURES = ["bh", "adaptive_bh", "by", "holm", "bonferroni"]
COMBINATIONS = ["fisher", "simes", "bonferroni", "stouffer"]
RULES = [
    *((procedure, tau) for procedure in PROCEDURES for tau in (0.13, 1.0, "sequential")),
    ("bh", "greedy"),
    ("adaptive_bh", "greedy"),
]


def assert_agrees(result, answer):
    assert_allclose(result.pc_p.ravel(), answer.pc_p, rtol=1e-11)
    assert_allclose(result.adjusted_p.ravel(), answer.adjusted_p, rtol=1e-11)
    found = result.discoveries
    if result.directions is not None:
        found = 2 * found + (result.directions == "down")
    assert sorted(found) == sorted(answer.discoveries)
    assert result.n_tested == np.count_nonzero(~np.isnan(answer.pc_p))
    assert (result.n_selected, result.pi0) == (answer.n_selected, answer.pi0)
    assert result.tau == (answer.tau if np.isscalar(answer.tau) else None)


@pytest.mark.parametrize(("procedure", "tau"), RULES)
def test_cofilter(procedure, tau):
    for seed in range(25):
        p_values = awkward(seed) if seed else screen(seed, 150, missing=0.1)
        r = 1 + (seed + 1) % p_values.shape[1]
        result = cofilter(p_values, r, tau=tau, procedure=procedure, alpha=0.07)
        assert_agrees(result, oracle.cofilter(p_values, r, tau, procedure, 0.07))


@pytest.mark.parametrize("procedure", ["bh", "bonferroni"])
def test_adafilter(procedure):
    for seed in range(60):
        p_values = awkward(seed) if seed else screen(seed, missing=0.1)
        for r in range(2, min(p_values.shape[1], 10) + 1):
            result = adafilter(p_values, r, procedure=procedure)
            assert_agrees(result, oracle.adafilter(p_values, r, procedure))


@pytest.mark.parametrize("combine", COMBINATIONS)
@pytest.mark.parametrize("n_studies", [1, 2, 5, 12, 60, 200, 900])
def test_combinations_at_any_width(combine, n_studies):
    p_values = screen(n_studies, 12, n_studies, missing=0.15) ** 0.8
    r_values = sorted({1, min(2, n_studies), (n_studies + 1) // 2, n_studies})
    for result in cofilter(p_values, r_values, tau=1, combine=combine):
        expected = [oracle.pc_p_value(row, result.r, combine) for row in p_values]
        assert_allclose(result.pc_p, expected, rtol=1e-10, atol=1e-300)


def test_every_small_width_and_r():
    for n_studies in range(1, 51):
        p_values = screen(n_studies, 40, n_studies)
        r_values = list(range(1, min(n_studies, 9) + 1))
        for result in cofilter(p_values, r_values, tau=1):
            largest = np.sort(p_values)[:, result.r - 1 :]
            expected = stats.chi2.sf(-2 * np.log(largest).sum(axis=1), 2 * largest.shape[1])
            assert_allclose(result.pc_p, expected, rtol=1e-12)


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_r_and_tau_per_feature(procedure):
    p_values, rng = screen(1, 150, missing=0.1), np.random.default_rng(1)
    r, tau = rng.integers(1, 5, 150), rng.choice([0.01, 0.2, 1], 150)
    result = cofilter(p_values, per_feature_r=r, per_feature_tau=tau, procedure=procedure)
    assert_agrees(result, oracle.cofilter(p_values, r, tau, procedure))
    assert result.r is None


def test_adafilter_with_r_per_feature():
    p_values, r = screen(2, missing=0.1), np.random.default_rng(2).integers(2, 5, 300)
    assert_agrees(adafilter(p_values, per_feature_r=r), oracle.adafilter(p_values, r))


@pytest.mark.parametrize("r", [1, 2, 3])
def test_same_direction(r):
    p_values = screen(3, 120, missing=0.1)
    effects = effects_for(p_values, 3)
    rows, same = oracle.one_sided(p_values, effects), {"direction": "same", "effects": effects}
    assert_agrees(cofilter(p_values, r, **same), oracle.cofilter(rows, r, "greedy"))
    assert_agrees(adafilter(p_values, r + 1, **same), oracle.adafilter(rows, r + 1))
    tau = np.linspace(0.05, 1, 120)
    assert_agrees(
        cofilter(p_values, r, per_feature_tau=tau, **same), oracle.cofilter(rows, r, tau.repeat(2))
    )


@pytest.mark.parametrize("signal", [0, 0.1, 0.9])
def test_diagnostics(signal):
    p_values = screen(4, signal=signal, missing=0.1)
    result, curve_grid = cofilter(p_values, 2, tau=0.125), sorted([*oracle.GRID, 0.125])
    pc_p, curve = [oracle.pc_p_value(row, 2) for row in p_values], result.tau_curve
    assert curve.tau.tolist() == curve_grid
    for at, tau in enumerate(curve_grid):
        conditional = oracle.conditional_at(pc_p, tau)
        assert curve.n_selected[at] == len(conditional)
        assert_array_equal(curve.pi0[at], oracle.pi0_of(conditional) if conditional else np.nan)
        assert curve.bh[at] == oracle.count_rejections(conditional, "bh", 0.05)
        assert curve.adaptive_bh[at] == oracle.count_rejections(conditional, "adaptive_bh", 0.05)
    for ecdf, tau in ((result.ecdf, 1), (result.conditional_ecdf, 0.125)):
        assert_allclose(ecdf.y, stats.ecdf(oracle.conditional_at(pc_p, tau)).cdf.evaluate(ecdf.x))
    comparison = compare(p_values, 2)
    assert (comparison.bh, comparison.adaptive_bh) == (curve.bh[-1], curve.adaptive_bh[-1])
    assert comparison.adafilter == len(oracle.adafilter(p_values, 2).discoveries)
    assert compare(p_values, 1).adafilter is None


@pytest.mark.parametrize("combine", ["fisher", "stouffer"])
def test_combination_is_scipys(combine):
    p_values = screen(5, 2000, 8)
    for result in cofilter(p_values, [1, 2, 5], tau=1, combine=combine):
        largest = np.sort(p_values)[:, result.r - 1 :]
        expected = stats.combine_pvalues(largest, combine, axis=1).pvalue
        assert_allclose(result.pc_p, expected, rtol=1e-12)


@pytest.mark.parametrize("procedure", ["bh", "by"])
@pytest.mark.parametrize("tau", [0.1, 1])
def test_adjusted_p_is_scipys(procedure, tau):
    result = cofilter(screen(6, 150_000, 3), 2, tau=tau, procedure=procedure)
    expected = stats.false_discovery_control(result.pc_p[result.selected] / tau, method=procedure)
    assert_allclose(result.adjusted_p[result.selected], expected, rtol=1e-13)
    assert result.n_discoveries == np.count_nonzero(expected <= 0.05) > 0
