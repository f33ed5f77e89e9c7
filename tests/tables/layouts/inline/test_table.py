import json
import mmap
import re

import numpy as np
import pytest

from cofilter_engine._fast.packed import SMALLEST_P
from cofilter_service.errors import (
    AmbiguousInputError,
    InputError,
    LimitError,
    MalformedRequestError,
)
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.layouts.inline.table import parse_body
from tests.tables.reading import read_body

MATRIX = [[0.1, 0.2], [0.3, None], [1, 0.5]]
TRANSPOSED = [[0.1, 0.3, 1], [0.2, None, 0.5]]


def test_values_and_ids_are_kept_as_typed():
    table = read_body({"p_values": MATRIX, "feature_ids": ["007", "NA", "1e5"]})
    assert (table.p, table.ids) == (MATRIX, ["007", "NA", "1e5"])
    assert table.studies == ["study_1", "study_2"]
    assert not table.warnings


@pytest.mark.parametrize(
    "hint",
    [
        {"orientation": "studies_by_features"},
        {"feature_ids": ["a", "b", "c"]},
        {"study_names": ["x", "y"]},
    ],
)
def test_studies_in_rows(hint):
    table = read_body({"p_values": TRANSPOSED, **hint})
    assert (table.p, table.read.orientation) == (MATRIX, "studies_by_features")


def test_a_wide_matrix_without_names_is_asked_about():
    with pytest.raises(AmbiguousInputError, match="Use orientation"):
        read_body({"p_values": TRANSPOSED})


@pytest.mark.parametrize("orientation", ["features_by_studies", "studies_by_features"])
def test_tiny_values_keep_their_size_and_zeros_are_reported(orientation):
    table = read_body(
        f'{{"p_values": [[1e-400, 0.0], [0, 2.5E-320]], "orientation": "{orientation}"}}'
    )
    assert np.diag(table.neg_log10) == pytest.approx([400, 320 - np.log10(2.5)], rel=1e-14)
    assert table.p[0][1] == table.p[1][0] == SMALLEST_P
    assert table.warnings["zero_p_values"].startswith("2 p-values")


def test_logarithms():
    table = read_body({"p_values": [[1, 2134], [0, None]], "scale": "neg_log10"})
    assert table.p[0][0] == 0.1
    assert table.p[1] == [1, None]
    assert table.neg_log10[0, 1] == pytest.approx(2134)


def test_blocks_carry_their_own_rows(tiny_blocks):
    rng = np.random.default_rng(1)
    p_values, effects = rng.random((100, 3)), rng.normal(size=(100, 3))
    r, tau = rng.integers(1, 4, 100).tolist(), rng.random(100).tolist()
    ids = [f"f{i}" for i in range(100)]
    for turn in (np.array, np.transpose):
        matrices = {"p_values": turn(p_values).tolist(), "effects": turn(effects).tolist()}
        table = read_body({**matrices, "feature_ids": ids, "per_feature": {"r": r, "tau": tau}})
        assert len(table.blocks) > 1
        assert (table.p, table.ids, table.r, table.tau) == (p_values.tolist(), ids, r, tau)
        assert table.signs == ["".join("-+"[int(e > 0)] for e in row) for row in effects]


def test_a_p_value_without_a_sign_is_missing_only_where_signs_are_needed():
    body = {"p_values": MATRIX, "effects": [[0, None], [-2, 1], [3, -1]]}
    assert (read_body(body).p, read_body(body).signs) == (MATRIX, ["0?", "-?", "+-"])
    same = read_body(body, need_signs=True)
    assert same.p[0] == [0.1, None]
    assert "1 in study_2" in same.warnings["missing_effects"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"p_values": [[0.1], [True]]}, "p_values[1][0]: true is not"),
        ({"p_values": [[0.1], ["0.5"]]}, 'p_values[1][0]: "0.5" is not'),
        ({"p_values": [[0.1], [[0.5]]]}, "p_values[1][0]: [0.5] is not"),
        ({"p_values": [[0.1], [1.5]]}, "p_values[1][0]: 1.5 is not a p-value"),
        ('{"p_values": [[0.1], [-1e-400]]}', "p_values[1][0]: -1e-400 is not a p-value"),
        ('{"p_values": [[1e999]]}', "p_values[0][0]: 1e999 is not"),
        ({"p_values": [[0.1, 0.2, 7]], "study_names": ["a"]}, "p_values[0][2]: 7"),
        ({"p_values": [[-1]], "scale": "neg_log10"}, "p_values[0][0]: -1 has the wrong sign"),
        ({"p_values": [[0.1, 0.2], [0.3], [0.1, 0.2, 0.3]]}, "p_values[1] has 1 value,"),
        ({"p_values": [[0.1], None]}, "p_values[1]: null is not a row"),
        ({"p_values": [0.1, 0.2]}, "p_values[0]: 0.1 is not a row"),
        ({"p_values": {"a": [0.1]}}, "is not a list of rows"),
        ({"p_values": []}, "p_values is empty"),
        ({"p_values": [[]]}, "p_values[0] is empty"),
        ({"p_values": MATRIX, "feature_ids": ["a"]}, "feature_ids has 1"),
        ({"p_values": MATRIX, "study_names": ["a"]}, "study_names has 1"),
        ({"p_values": MATRIX, "feature_ids": ["a", 2, "c"]}, "feature_ids[1]: 2 is not text"),
        ({"p_values": MATRIX, "feature_ids": list("aba")}, "feature_ids[0] and feature_ids[2]"),
        ({"p_values": MATRIX, "study_names": ["a", "a"]}, '"a" appears 2 times'),
        ({"p_values": MATRIX, "effects": TRANSPOSED}, "effects is 2 × 3"),
        ({"p_values": MATRIX, "effects": {"id": "x"}}, "not a file"),
        ({"p_values": MATRIX, "per_feature": {"r": [1, 2]}}, "per_feature.r has 2 values"),
        ({"p_values": MATRIX, "per_feature": {"r": [1, 3, 1]}}, "per_feature.r[1]: 3"),
        ({"p_values": MATRIX, "per_feature": {"tau": "t"}}, "names a column"),
    ],
)
def test_refusals_name_the_place_and_the_value(body, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_body(body)


def test_same_direction_needs_effects():
    with pytest.raises(InputError, match="Add effects"):
        read_body({"p_values": MATRIX}, need_signs=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "not valid JSON"),
        (b'{"p_values": [[0.1]', "not valid JSON"),
        (b'{"p_values": [[0.1]]} {}', "not valid JSON"),
        (b'{"p_values": [[NaN]]}', "write null"),
        (b"[1]", "must be a JSON object"),
        (b'{"r": 1, "\\u0072": 2}', '"r" appears twice'),
        (b'{"dataset": {"id": "a", "id": "b"}}', '"id" appears twice'),
        (b'{"name": "\xff"}', "UTF-8"),
        (b'{"\xff": 1}', "UTF-8"),
        ('{"r": 1}'.encode("utf-16"), "UTF-8"),
    ],
)
def test_malformed_bodies(text, message):
    with pytest.raises(MalformedRequestError, match=message):
        parse_body(text, Limits())


@pytest.mark.parametrize("field", ["p_values", "tags"])
@pytest.mark.parametrize("depth", [16, 100_000])
def test_depth_limit(field, depth):
    with pytest.raises(LimitError, match="max_json_depth"):
        parse_body(f'{{"{field}": {"[" * depth}{"]" * depth}}}'.encode(), Limits())


def test_brackets_in_text_are_not_nesting():
    fields = {"name": '"' + "[" * 50, "tags": ["{" * 50]}
    assert parse_body(json.dumps(fields).encode(), Limits()).fields == fields


@pytest.mark.parametrize("limit", ["max_studies", "max_features"])
def test_size_limits(limit):
    with pytest.raises(LimitError, match=limit):
        read_body({"p_values": MATRIX}, **{limit: 1})


def test_only_the_large_fields_stay_raw(tmp_path):
    fields = {"p_values": MATRIX, "feature_ids": None, "effects": {"id": "x"}, "r": 2}
    (tmp_path / "body").write_text(json.dumps(fields), encoding="utf-8-sig")
    with (tmp_path / "body").open("rb") as file:
        body = parse_body(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), Limits())
    assert (body.raw_fields, body.fields) == ({"p_values"}, {"effects": {"id": "x"}, "r": 2})
