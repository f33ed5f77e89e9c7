"""Other people's data, with answers that the engine had no part in."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from cofilter_engine import adafilter, cofilter, decoy


@pytest.fixture(scope="module")
def load(reference_data):
    @cache
    def ids_and_matrix(name):
        path = reference_data / "matrices" / f"{name}.tsv.gz"
        frame = pl.read_csv(path, separator="\t", null_values="NA", infer_schema=False)
        return frame["id"].to_numpy(), frame.drop("id").cast(pl.Float64).to_numpy()

    return ids_and_matrix


def listed(reference_data, name):
    return set((reference_data / "answers" / f"{name}.txt").read_text().split())


def test_every_count(reference_data, load):
    path = reference_data / "answers" / "counts.tsv"
    counts = pl.read_csv(
        path, separator="\t", null_values="NA", schema_overrides={"tau": pl.String}
    )
    assert len(counts) > 100
    for row in counts.iter_rows(named=True):
        p_values = load(row["matrix"])[1]
        if row["procedure"] == "adafilter":
            result = adafilter(p_values, row["r"])
        else:
            tau = row["tau"] if row["tau"].isalpha() else float(row["tau"])
            result = cofilter(p_values, row["r"], tau=tau, procedure=row["procedure"])
        found = (result.tau, result.n_tested, result.n_selected, result.n_discoveries)
        assert found == tuple(
            row[k] for k in ("tau_used", "n_tested", "n_selected", "n_discoveries")
        )
        assert result.pi0 == pytest.approx(row["pi0"], abs=1e-6), row


def test_the_published_gene_lists(reference_data, load):
    ids, p_values = load("aire_ko_3")
    results = {
        "cofilter_bh_tau0.1": cofilter(p_values, 3, tau=0.1),
        "bh": cofilter(p_values, 3, tau=1),
        "adafilter_bh": adafilter(p_values, 3),
    }
    for name, result in results.items():
        genes = listed(reference_data, f"aire_ko_3.r3.alpha0.05.{name}")
        assert set(ids[result.discoveries]) == genes


def test_the_true_discoveries_in_adafilters_readme(reference_data, load):
    ids, p_values = load("adafilter_readme_4")
    true = listed(reference_data, "adafilter_readme_4.true_ids_r3")
    results = [
        adafilter(p_values, 3),
        *(cofilter(p_values, 3, tau=1, combine=name) for name in ("fisher", "bonferroni", "simes")),
    ]
    assert [len(true & set(ids[r.discoveries])) for r in results] == [333, 183, 179, 180]


def test_same_direction_on_five_expression_studies(load):
    p_values, effects = load("metavolcano_5")[1], load("metavolcano_5.log2fc")[1]
    results = cofilter(p_values, [2, 3], tau=0.1, direction="same", effects=effects)
    assert [(r.n_selected, r.n_discoveries, np.sum(r.directions == "up")) for r in results] == [
        (1642, 377, 196),
        (724, 76, 27),
    ]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("aire_ko_3", {2: 2807, 3: 722}),
        ("dmd_4", {2: 1217, 3: 512, 4: 87}),
        ("metavolcano_5", {2: 662, 3: 189, 4: 52}),
        ("glucose_gwas_3", {2: 68, 3: 65}),
        ("adafilter_readme_4", {3: 385}),
    ],
)
def test_decoy_is_near_an_independent_implementation(load, name, counts):
    for result in decoy(load(name)[1], list(counts)):
        theirs = counts[result.r]
        assert abs(result.n_discoveries - theirs) <= (4 if theirs < 100 else 0.03 * theirs)


@pytest.mark.parametrize(
    ("name", "counts"), [("dmd_4", [426, 127, 16]), ("metavolcano_5", [246, 67, 12])]
)
def test_the_counts_of_at_least(load, name, counts):
    assert np.bincount(cofilter(load(name)[1]).at_least)[2:].tolist() == counts
