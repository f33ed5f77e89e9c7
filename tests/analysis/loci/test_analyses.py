"""Loci in a whole analysis."""

import numpy as np
import pytest

from cofilter_engine import analyse as analyse_matrix
from cofilter_engine.groups import simes
from cofilter_engine.values import two_sided_p


@pytest.mark.parametrize("method", ["cofilter", "adafilter", "decoy"])
def test_the_result_is_that_of_the_combined_p_values_for_every_r(analyse, method):
    p_values = np.random.default_rng(0).random((1500, 3))
    p_values[50], p_values[51] = [1e-20, 1e-20, 0.5], [1e-7, 1e-7, 1e-7]
    p_values[900, 0] = p_values[904, 2] = 1e-9
    ids = [f"14:{position}_C_T" for position in range(1, 1501)]

    finished = analyse(p_values, feature_ids=ids, loci={"window": 5}, method=method, r=[2, 3])

    starts = np.arange(0, 1500, 5)
    expected = analyse_matrix(simes(p_values, starts, starts + 5), [2, 3], method=method)
    for at, lead in enumerate(["14:51_C_T", "14:52_C_T"]):
        table = finished.table(at)
        np.testing.assert_array_equal(table["adjusted_p"], expected[at].adjusted_p)
        first = finished.outcome.results[at].discoveries[0]
        assert (first.feature_id, first.start, first.end) == ("14:51-55", 51, 55)
        assert (first.n_variants, first.lead_id) == (5, lead)
    # Different variants of this locus carry the signal in different studies.
    assert "14:901-905" in [row.feature_id for row in finished.result.discoveries]


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_shared_samples_show_in_studies_that_share_no_variant(analyse, correlation):
    rng, n_loci = np.random.default_rng(0), 3000
    z = rng.standard_normal((n_loci, 4)) * np.sqrt(1 - correlation)
    z += rng.standard_normal((n_loci, 1)) * np.sqrt(correlation)
    # Each study has its own variant in every locus.
    p_values = np.where(np.eye(4, dtype=bool), two_sided_p(z)[:, np.newaxis], np.nan).reshape(-1, 4)
    ids = [f"1:{position}_C_T" for position in range(1, 4 * n_loci + 1)]

    finished = analyse(p_values, feature_ids=ids, loci={"window": 4}, tau=1)

    assert ("correlated_studies" in finished.warnings) == bool(correlation)
    assert finished.result.verdict.quotable == ("with_care" if correlation else "yes")
