"""Which rows and columns of a matrix file are read, and which are refused."""

import re

import numpy as np
import pytest

from cofilter_service.errors import AmbiguousInputError, InputError, LimitError
from tests.tables.reading import File, read, read_body, tsv

P = [[0.1, 0.2], [0.3, None], [1, 0.5]]
IDS = ["x", "y", "z"]
NUMBERED = ["study_1", "study_2"]


def long_matrix(n_rows, **replaced):
    """Row i is on line i + 2; `_5="..."` replaces row 5."""
    rows = [replaced.get(f"_{i}", f"f{i} {(i + 1) / 10_000} 0.5") for i in range(n_rows)]
    return tsv(" / ".join(["id a b", *rows]))


@pytest.mark.parametrize(
    ("text", "ids", "studies"),
    [
        ("id a b / x .1 .2 / y .3 NA / z 1 .5", IDS, ["a", "b"]),
        ("a b / x .1 .2 / y .3 NA / z 1 .5", IDS, ["a", "b"]),
        ("a b / .1 .2 / .3 NA / 1 .5", None, ["a", "b"]),
        ("x .1 .2 / y .3 NA / z 1 .5", IDS, NUMBERED),
        (".1 .2 / .3 NA / 1 .5", None, NUMBERED),
        ("1 .1 .2 / 2 .3 NA / 3 1 .5", ["1", "2", "3"], NUMBERED),
        ("0 1 / .1 .2 / .3 NA / 1 .5", None, ["0", "1"]),
        ("gene 2019 2021 / x .1 .2 / y .3 NA / z 1 .5", IDS, ["2019", "2021"]),
        ("gene 0.5 1.5 / x .1 .2 / y .3 NA / z 1 .5", IDS, ["0.5", "1.5"]),
        ("a b id / .1 .2 x / .3 NA y / 1 .5 z", IDS, ["a", "b"]),
        ("thing a b / 007 .1 .2 / 1e5 .3 NA / NA 1 .5", ["007", "1e5", "NA"], ["a", "b"]),
        ("what a b / 1 x .1 .2 / 2 y .3 NA / 3 z 1 .5", IDS, ["a", "b"]),
        ("id P1 P2 / x .1 .2 / y .3 NA / z 1 .5", IDS, ["P1", "P2"]),
        ("id p p.1 / x .1 .2 / y .3 NA / z 1 .5", IDS, ["p", "p.1"]),
        ("id A B / x .1 .2 / y .3 NA / z 1 .5", IDS, ["A", "B"]),
        ("id R1 R2 / x .1 .2 / y .3 NA / z 1 .5", IDS, ["R1", "R2"]),
        ("id A1 A2 / x .1 .2 / y .3 NA / z 1 .5", IDS, ["A1", "A2"]),
        ("id ER_pos ER_neg / x .1 .2 / y .3 NA / z 1 .5", IDS, ["ER_pos", "ER_neg"]),
        ("id train test / x .1 .2 / y .3 NA / z 1 .5", IDS, ["train", "test"]),
        ("id upper_gut MX_CM / x .1 .2 / y .3 NA / z 1 .5", IDS, ["upper_gut", "MX_CM"]),
        ("id EST FIN / x .1 .2 / y .3 NA / z 1 .5", IDS, ["EST", "FIN"]),
        ("study x y z / a .1 .3 1 / b .2 NA .5", IDS, ["a", "b"]),
        ("id rs1 rs2 rs3 / a .1 .3 1 / b .2 NA .5", ["rs1", "rs2", "rs3"], ["a", "b"]),
    ],
)
def test_layouts(text, ids, studies):
    table = read(tsv(text))
    assert (table.p, table.ids, table.studies) == (P, ids, studies)
    assert not table.warnings


def test_a_first_row_of_missing_values_or_ones_is_not_a_header():
    assert read(tsv("x NA NA / y .3 .4 / z .1 .2")).ids == IDS
    assert read(tsv("x 0 1 / y .3 .4 / z .1 .2")).ids == IDS
    assert read(tsv("1 1 / .3 .4 / .1 .2")).p[0] == [1, 1]


def test_the_header_option():
    text = tsv("thing 7 3 / x .1 .2 / y .3 .4")
    with pytest.raises(InputError, match="line 1"):
        read(text)
    assert read(text, header=True).studies == ["7", "3"]
    assert read(tsv("0 1 / .3 .4 / .1 .2"), header=False).p[0][1] == 1


def test_annotations_are_left_out_and_listed():
    table = read(
        tsv(
            "SNP chr pos gene MAF a info size b note / x 1 5 G1 0.2 .1 0.9 120 .2 ok"
            " / y 1 6 G1 0.3 .3 0.8 340 NA ok / z X 7 G2 0.4 1 0.7 99 .5 bad"
        )
    )
    assert (table.p, table.ids) == (P, IDS)
    assert table.labels["position"].to_list() == [5, 6, 7]
    assert table.read.ignored_columns == ["gene", "MAF", "info", "size", "note"]
    assert "gene, MAF, info, size and note" in table.notes["annotation_columns"]


@pytest.mark.parametrize(
    ("header", "extra"),
    [
        ("id a b AF", "0.2"),
        ("id a b meta", "0.2"),
        ("id height bmi weight", "0.2"),
        ("id a b score", "12.5"),
        ("id a b score", "-0.5"),
        ("id p_a p_b other", "0.2"),
        ("id p_a p_b p_combined", "0.2"),
    ],
)
def test_a_column_that_might_be_a_study_is_not_left_out_silently(header, extra):
    table = read(tsv(f"{header} / x .1 .2 {extra} / y .3 NA {extra} / z 1 .5 {extra}"))
    assert table.p == P
    assert header.split()[-1] in table.warnings["columns_left_out"]


def test_a_study_that_is_missing_at_first_is_still_a_study():
    table = read(long_matrix(3000, **{f"_{i}": f"f{i} 0.1 NA" for i in range(2900)}))
    assert np.isnan(table.packed).sum(axis=0).tolist() == [0, 2900]


def test_a_column_of_zeros_and_ones_is_asked_about():
    with pytest.raises(AmbiguousInputError, match="only 0 and 1"):
        read(long_matrix(30, **{f"_{i}": f"f{i} 0.1 {i % 2}" for i in range(30)}))


@pytest.mark.parametrize("row", [0, 7, 2999])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("oops", '"oops" is not a number'),
        ("TRUE", '"TRUE" is not a number'),
        ("<0.001", '"<0.001" is not a number. It is a bound'),
        ("0,05", '"0,05" is not a number. The decimal mark'),
        ("5%", '"5%" is not a number'),
        ("1.3", "1.3 is not a p-value"),
        ("-9", "-9 is not a p-value"),
        ("inf", "inf is not a p-value"),
    ],
)
def test_one_bad_cell_is_refused_and_its_column_not_dropped(row, cell, message):
    with pytest.raises(InputError, match=re.escape(f"line {row + 2:,}, column b: {message}")):
        read(long_matrix(3000 if row > 7 else 9, **{f"_{row}": f"f{row} 0.1 {cell}"}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id a b / x .1 <.01 / y .3 <.01", "line 2, column b"),
        ("id a b / x <.1 <.01 / y .3 .2", "line 2, column a"),
        ("id a b / x no no / y .3 .2 / z .1 .2", "line 2, column a"),
        ("id a b / x .1 1.5", "line 2, column b"),
        ("id s1 s2 / x .1 ns / y .3 ns", "line 2, column s2"),
        ("id t z / x .1 .2 / y .3 1.3", "line 3, column z"),
        ("id a b c / x .1 .2 .1 / y .3 1.4 .2 / z .3 .4 .5", "line 3, column b"),
        ("id s1 s2 / w .1 .2 / x .1 -9 / y .3 -9 / z .3 -9", "line 3, column s2"),
        ("id a b / x .1 oops / y .2 .3", "line 2, column b"),
        ("x .1 oops / y .2 .3", "line 1, column column_3"),
        ("id a b / x 0.5 3.2 / y 1.5 0.2", 'use read.scale="neg_log10"'),
        ("id a b / x 5.5 3.2 / y 1.5 4.2 / z 2.5 7.1", 'use read.scale="neg_log10"'),
        ("id a b / x .1 / y .2 .3 / z .2 .3", "line 2 has 2 fields"),
        ("x .1 / y .2 .3 / z .2 .3", "line 1 has 2 fields"),
        ("id a b / x .1 .2 / y .2 .3 .4 / z .1", "line 3 has 4 fields"),
        ("id a b / x .1 .2 .3 / y .2 .3 .4", "line 1 has 3 fields"),
        ("id a b c / x .1 .2 / y .2 .3", "line 1 has 4 fields"),
        ("id a a / x .1 .2 / y .2 .3", '"a" appears 2 times'),
        ("id padj_a padj_b / x .1 .2 / y .2 .3", "adjusted"),
        ("id a b", "no rows"),
        ("", "is empty"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tsv(text))


def test_a_short_row_and_a_long_row_do_not_cancel_out():
    text = long_matrix(6000, _5000="f5000 0.1", _5001="f5001 0.1 0.2 0.3")
    with pytest.raises(InputError, match="line 5,002 has 2 fields"):
        read(text, p_columns=["a"])


def test_tiny_values_keep_their_size():
    tiny = "0." + "0" * 399 + "1"
    table = read(tsv(f"id a b / x 1e-2134 2.5E-320 / y {tiny} 0"))
    assert table.neg_log10.flat[:3] == pytest.approx([2134, 320 - np.log10(2.5), 400], rel=1e-14)
    assert "line 3, column b" in table.warnings["zero_p_values"]


def test_a_wide_file_is_asked_about_and_then_read_either_way():
    text = tsv(".1 .3 1 / .2 NA .5")
    with pytest.raises(AmbiguousInputError, match=r"read\.orientation"):
        read(text)
    assert read(text, orientation="studies_by_features").p == P
    assert read(text, orientation="features_by_studies").packed.shape == (2, 3)


def test_more_columns_than_there_can_be_studies(tiny_blocks):
    p_values = np.random.default_rng(0).random((3, 1500))
    rows = [" ".join(map(str, [name, *row])) for name, row in zip("abc", p_values, strict=True)]
    table = read(tsv(" / ".join([" ".join(["id", *(f"x{i}" for i in range(1500))]), *rows])))
    assert (table.p, table.ids[-1]) == (p_values.T.tolist(), "x1499")


def test_an_error_in_a_transposed_file_has_its_place_in_the_file():
    with pytest.raises(InputError, match=r"line 3, column y: 1\.5"):
        read(tsv("study x y z / a .1 .3 1 / b .2 1.5 .5"))


def test_identical_rows_collapse(tiny_blocks):
    table = read(long_matrix(400, _300="f5 0.0006 0.50", _399="f5 6e-4 0.5"))
    assert table.ids == [f"f{i}" for i in range(399) if i != 300]
    assert table.sources[0].n_features == 398
    assert "dropped 2 rows" in table.warnings["repeated_rows"]


def test_one_id_with_different_values(tiny_blocks):
    text = long_matrix(400, _300="f5 1e-9 0.5")
    with pytest.raises(InputError, match='"f5" at line 7 and line 302'):
        read(text)
    first, dropped = (read(text, duplicates=policy) for policy in ("first", "drop"))
    assert (len(first.ids), first.p[5]) == (399, [0.0006, 0.5])
    assert (len(dropped.ids), "f5" in dropped.ids) == (398, False)
    assert "conflicting_rows" in first.warnings.keys() & dropped.warnings.keys()


def test_rows_without_an_id_are_not_repeats():
    table = read(tsv("id a b / . .1 .2 / . .3 NA / z 1 .5"))
    assert (table.p, table.ids) == (P, [None, None, "z"])
    assert "2 rows" in table.warnings["missing_ids"]


def test_an_empty_row_keeps_its_place_where_there_are_no_ids():
    assert read("a,b\n.1,.2\n,\n.3,.4\n").p == [[0.1, 0.2], [None, None], [0.3, 0.4]]


def test_per_feature_columns_and_lists():
    text = tsv("id a b need cut / x .1 .2 1 .5 / y .3 NA 2 .25 / z 1 .5 2 1")
    table = read(text, per_feature={"r": "need", "tau": "cut"})
    assert (table.p, table.r, table.tau) == (P, [1, 2, 2], [0.5, 0.25, 1])
    assert read(text, per_feature={"r": [2, 1, 2], "tau": "cut"}).r == [2, 1, 2]
    for per_feature, message in [
        ({"r": "cut"}, "line 2, column cut: 0.5"),
        ({"r": "absent"}, 'no column "absent"'),
        ({"r": [1, 1], "tau": "cut"}, "has 2 values"),
        ({"r": [1] * 4, "tau": "cut"}, "has 4 values"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, per_feature=per_feature)


MATRIX = tsv("id a b / x .1 .2 / y .3 NA / z 1 .5")


@pytest.mark.parametrize(
    "effects",
    [
        "id a b / x 1 -1 / y -2 3 / z 0 .5",
        "gene b other a / z .5 9 0 / w 1 1 1 / x -1 9 1 / y 3 9 -2",
        "id beta_b beta_a / x -1 1 / y 3 -2 / z .5 0",
        "id OR_a OR_b / x 1.5 0.5 / y 0.2 3 / z 1 1.5",
        "id z y x / b .5 3 -1 / a 0 -2 1",
    ],
)
def test_effects_are_matched_by_id_and_study(effects):
    table = read(MATRIX, effects=File(tsv(effects), "e.tsv"), need_signs=True)
    assert (table.p, table.signs) == (P, ["+-", "-?", "0+"])
    assert not table.warnings


def test_features_without_effects_are_reported():
    table = read(MATRIX, effects=File(tsv("id a b / x 1.5 -1 / z 2 .5")), need_signs=True)
    assert table.p[1] == [None, None]
    assert "2 of the 3" in table.warnings["unmatched_effects"]


@pytest.mark.parametrize(
    ("effects", "message"),
    [
        ("id a c / x 1.5 -1 / y 1 1", "one column of effects for each study"),
        ("id a b / u 1.5 -1 / v 1 1", "Use the same ids"),
        ("a b / 1.5 -1 / -1 1 / 0.5 1", "Only one of"),
        ("id a b / x 1.5 -1 / x -1 1", "line 2 and line 3"),
        ("id a b / x 1.5 -1 / y up 1", "line 3, column a"),
    ],
)
def test_effects_that_do_not_fit(effects, message):
    with pytest.raises(InputError, match=message):
        read(MATRIX, effects=File(tsv(effects), "e.tsv"))


def test_effects_that_are_never_negative_need_their_scale():
    matrix = long_matrix(40)
    with pytest.raises(AmbiguousInputError, match=r"read\.effect_scale.*logarithms"):
        read(matrix, effects=File(matrix), need_signs=True)
    assert "doubtful_signs" in read(matrix, effects=File(matrix)).warnings
    for scale, sign in (("signed", "+"), ("ratio", "-")):
        table = read(matrix, effects=File(matrix, read={"effect_scale": scale}), need_signs=True)
        assert set(table.signs[5]) == {sign}
        assert not table.warnings


@pytest.mark.parametrize(
    "options",
    [
        {"need_signs": True},
        {"sheet": "x"},
        {"effect_scale": "ratio"},
        {"effect_column": "a", "p_columns": ["a", "b"]},
        {"p_columns": ["a", "c"]},
        {"p_columns": ["a", "a"]},
        {"delimiter": "ab"},
        {"encoding": "hex"},
        {"encoding": "unicode_escape"},
        {"delimiter": ";", "orientation": "studies_by_features"},
    ],
)
def test_options_that_cannot_apply(options):
    with pytest.raises(InputError):
        read(MATRIX, **options)


@pytest.mark.parametrize(
    "limit",
    [{"max_studies": 1}, {"max_features": 2}, {"max_line_bytes": 6}, {"max_decompressed_bytes": 9}],
)
def test_limits(limit):
    with pytest.raises(LimitError, match=next(iter(limit))):
        read(MATRIX, limits=limit)


def test_an_error_about_the_effects_file_names_its_own_option():
    with pytest.raises(AmbiguousInputError, match=r'use effects\.read\.effect_scale="ratio"'):
        read(long_matrix(40), effects=File(long_matrix(40)), need_signs=True)


def test_effects_are_kept_with_ratios_as_logarithms():
    beside = read(tsv("id p_a OR_a p_b beta_b / x .1 2 .2 -.5 / y .3 .5 NA 1"))
    apart = read(MATRIX, effects=File(tsv("id OR_a beta_b / y .5 1 / x 2 -.5")))
    for table in (beside, apart):
        expected = [[np.log(2), -0.5], [-np.log(2), np.nan]]
        np.testing.assert_allclose(table.blocks[0].effects[:2], expected)


PROBES = tsv("probe gene a b / p1 x .01 .5 / p2 y .3 .4 / p3 x .04 .2")


def test_probes_are_combined_by_gene_with_their_effects():
    effects = File(tsv("probe gene a b / p1 x 1 -1 / p2 y 2 2 / p3 x -3 3"))
    table = read(PROBES, duplicates="simes", effects=effects)
    assert (table.ids, table.signs) == (["x", "y"], ["++", "++"])
    assert table.packed == pytest.approx(np.array([[0.02, 0.4], [0.3, 0.4]]))


def test_effects_with_repeated_ids_must_come_in_the_same_order():
    effects = File(tsv("gene a b / x 1 -1 / x -3 3 / y 2 2"))
    with pytest.raises(InputError, match="in the same order"):
        read(PROBES, duplicates="simes", effects=effects)


@pytest.mark.parametrize(
    ("ids", "sites"),
    [
        (["14:29349599_C_T", "chrX_5_A_G", "other"], [("14", 29349599), ("X", 5), (None, None)]),
        (["12_40", "12_41", "13_40"], None),
    ],
)
def test_positions_are_taken_from_ids_that_spell_them(ids, sites):
    from_file = read(tsv(" / ".join(["id a b", *(f"{name} .1 .2" for name in ids)])))
    inline = read_body({"p_values": [[0.1, 0.2]] * 3, "feature_ids": ids})
    for labels in (from_file.labels, inline.labels):
        assert (labels.drop("feature_id").rows() if labels.width > 1 else None) == sites


def test_the_length_of_an_id_is_limited():
    with pytest.raises(LimitError, match=r"line 3.*max_id_bytes"):
        read(tsv("id a b / x .1 .2 / long .1 .2"), limits={"max_id_bytes": 3})
    with pytest.raises(LimitError, match=r"feature_ids\[1\].*max_id_bytes"):
        read_body({"p_values": [[0.1], [0.2]], "feature_ids": ["x", "long"]}, max_id_bytes=3)
