import numpy as np
import polars as pl
import pytest

from cofilter_service.errors import InputError
from cofilter_service.results import search
from cofilter_service.results.lookup import read_features
from cofilter_service.schemas.analyses import FeatureQuery
from tests.engine.matrices import effects_for, screen
from tests.results.variants import write_variants


def look_up(finished, result_index=0, **query):
    return read_features(finished.open_file, finished.outcome, result_index, FeatureQuery(**query))


def as_dicts(features):
    return [feature.model_dump() for feature in features]


@pytest.fixture
def variants(analyse, shrink, tmp_path, monkeypatch):
    chromosomes, positions = ["1", "chrX", "2"] * 100, np.arange(300) * 10 + 1
    path = write_variants(tmp_path, screen(0, missing=0.3), chromosomes, positions)
    shrink()
    monkeypatch.setattr(search, "SPARE_ROWS", 5)
    return analyse(files=[path], r=[2, 3])


def test_any_feature_has_the_tables_row(variants):
    table = variants.table(1).reverse()
    ids = table["feature_id"].to_list()
    page = look_up(variants, 1, id=["RS1", *ids, ids[0], "rs"])
    assert as_dicts(page.features) == table.to_dicts()
    assert (page.missing, page.total) == (["RS1", "rs"], 300)
    assert table["discovery"].any()
    assert table["pc_p"].has_nulls()


def test_a_region_gives_its_strongest_features(variants):
    inside = pl.col("position").is_between(11, 2021) & (pl.col("chromosome") == "chrX")
    expected = variants.table().filter(inside).sort("pc_p", nulls_last=True, maintain_order=True)
    page = look_up(variants, chromosome="x", start=11, end=2021, offset=2, limit=7)
    assert (as_dicts(page.features), page.total) == (expected[2:9].to_dicts(), 68)
    assert look_up(variants, chromosome="X").total == 100
    assert look_up(variants, chromosome="23").features == []


def test_part_of_an_id(variants):
    found = {feature.feature_id for feature in look_up(variants, search="S29").features}
    assert found == {"rs29", *(f"rs29{digit}" for digit in range(10))}


def test_both_directions_come_with_their_effects(analyse):
    p_values = screen(0)
    effects, ids = effects_for(p_values, 0), [f"g{at}" for at in range(len(p_values))]
    finished = analyse(p_values, feature_ids=ids, direction="same", effects=effects)
    rows = look_up(finished, id=["g7"]).features
    assert [(row.index, row.direction) for row in rows] == [(7, "up"), (7, "down")]
    assert rows[0].effects == rows[1].effects == effects[7].tolist()


def test_without_ids_every_id_is_missing(analyse):
    page = look_up(analyse(screen(0)), id=["0"])
    assert (page.features, page.missing) == ([], ["0"])


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({}, "Say which features"),
        ({"start": 5}, "needs its chromosome"),
        ({"chromosome": "1", "start": 5, "end": 4}, "lies before its start"),
        ({"chromosome": "1"}, "has no positions"),
    ],
)
def test_a_question_without_an_answer_is_refused(analyse, query, message):
    with pytest.raises(InputError, match=message):
        look_up(analyse([[0.5, 0.5]]), **query)


@pytest.mark.parametrize("method", ["cofilter", "adafilter"])
def test_with_no_discoveries_the_nearest_are_given(analyse, shrink, method):
    shrink()
    finished = analyse(screen(3, signal=0, missing=0.3), method=method)
    closest = finished.table().sort("adjusted_p", "pc_p", nulls_last=True, maintain_order=True)
    assert finished.result.n_discoveries == 0
    assert as_dicts(finished.result.nearest) == closest[:10].to_dicts()


def test_only_tested_features_are_near(analyse):
    assert [row.index for row in analyse([[0.1, None], [0.5, 0.6]]).result.nearest] == [1]
    assert analyse([[0.1, None], [None, 0.6]]).result.nearest == []
    assert analyse(screen(0)).result.nearest is None
