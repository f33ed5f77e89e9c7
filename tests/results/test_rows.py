"""The columns that only some analyses have, in each form that they are given."""

from operator import attrgetter

import numpy as np
import polars as pl
import pytest

from cofilter_engine import decoy
from cofilter_service.results.lookup import read_features
from cofilter_service.schemas.analyses import FeatureQuery
from tests.engine.matrices import screen
from tests.results.variants import write_variants

P = screen(0, 400, signal=0.4, missing=0.1)


@pytest.fixture
def scored(analyse, shrink):
    shrink()
    return analyse(P, method="decoy", study_names=list("abcd"))


def test_scores_and_bounds_are_the_librarys(scored):
    table, expected = scored.table(), decoy(P, 2)
    has_score = ~np.isnan(expected.score)
    assert 0 < has_score.sum() < len(P)
    np.testing.assert_array_equal(table["score"].to_numpy(), expected.score)
    assert table["at_least"].fill_null(0).to_list() == expected.at_least.tolist()
    assert table["at_least"].is_not_null().equals(table["discovery"])
    assert table["selected"].null_count() == len(P)
    assert table["signal_probabilities"].is_not_null().to_list() == has_score.tolist()
    listed = np.array(table["signal_probabilities"].drop_nulls().to_list(), float)
    np.testing.assert_allclose(listed, expected.signal_probabilities[has_score], rtol=1e-6)
    np.testing.assert_array_equal(np.isnan(listed), np.isnan(P[has_score]))
    text = pl.read_csv(scored.download("csv"), infer_schema_length=None)
    assert text["signal_probabilities.c"].equals(table["signal_probabilities"].list.get(2))


def test_pages_keep_the_methods_order_unless_sorted(scored):
    stored = scored.page().discoveries
    assert stored == sorted(stored, key=lambda found: (found.adjusted_p, -found.score))
    assert scored.page(order="desc").discoveries == stored[::-1]
    for sort, order in [("pc_p", "asc"), ("score", "asc"), ("at_least", "desc")]:
        expected = sorted(stored, key=attrgetter(sort), reverse=order == "desc")
        assert scored.page(sort=sort, order=order).discoveries == expected != stored


def test_effects_are_aligned_and_ratios_are_logarithms(analyse, tmp_path):
    studies = {
        "a": {"SNP": ["rs1", "rs2"], "A1": "A", "A2": "G", "BETA": [0.25, -0.5], "P": 1e-9},
        "b": {"SNP": ["rs1"], "A1": "G", "A2": "A", "OR": [0.5], "P": 1e-9},
    }
    for name, rows in studies.items():
        pl.DataFrame(rows).write_csv(tmp_path / f"{name}.tsv", separator="\t")
    table = analyse(files=[tmp_path / "a.tsv", tmp_path / "b.tsv"]).table()
    assert table["effects"].to_list() == [[0.25, pytest.approx(np.log(2))], [-0.5, None]]
    assert table["signs"].to_list() == ["++", "-?"]


def test_a_locus_has_a_lead_for_each_r_and_no_clump(analyse, tmp_path):
    p_values = np.array([[1e-30, 1e-30, 0.9], [1e-9, 1e-9, 1e-9], [0.5, 0.5, 0.5]])
    path = write_variants(tmp_path, p_values, ["1"] * 3, [101, 200, 201])
    finished = analyse(files=[path], r=[2, 3], loci={"window": 100})
    for result, lead in zip(finished.outcome.results, ["rs0", "rs1"], strict=True):
        (found,) = result.discoveries
        assert (found.lead_id, found.n_variants, found.start, found.end) == (lead, 2, 101, 200)
        assert result.clumps is found.clump_lead is None
    assert [finished.page(1, search=name).total for name in ("RS0", "RS1")] == [0, 1]
    query = FeatureQuery(chromosome="1", start=200, end=201)
    overlapping = read_features(finished.open_file, finished.outcome, 0, query).features
    assert [row.start for row in overlapping] == [101, 201]
