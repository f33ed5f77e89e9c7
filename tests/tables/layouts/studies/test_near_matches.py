"""Features whose ids differ between the studies, and ids that stand for several variants."""

from itertools import permutations

import pytest

from cofilter_service.errors import InputError
from tests.tables.reading import File, join, tsv

TP53 = "ENSG00000141510"


def genes(*ids):
    return tsv(" / ".join(["gene p", *(f"{name} .{at + 1}" for at, name in enumerate(ids))]))


def variants(*rows):
    return tsv(" / ".join(["SNP CHR BP A1 A2 BETA P", *rows]))


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [
        (f"{TP53}.16", f"{TP53}.18", "matched_without_version"),
        (TP53, f"{TP53}.18_7", "matched_without_version"),
        (f"{TP53}.1_PAR_Y", f"{TP53}.2_PAR_Y", "matched_without_version"),
        (f"{TP53}.1|TP53", f"{TP53}.2|TP53", "matched_without_version"),
        ("NM_000546.5", "NM_000546.6", "matched_without_version"),
        ("AK312568.1", "AK312568", "matched_without_version"),
        ("Sox2", "SOX2", "matched_ignoring_case"),
        ("AC004556.1", "AC004556.3", None),
        ("AT1G01010.1", "AT1G01010.2", None),
        ("RP11-34P13.7", "RP11-34P13.8", None),
        (f"{TP53}.1", f"{TP53}.1_PAR_Y", None),
        ("Nkx2.1", "Nkx2.5", None),
    ],
)
def test_ids_that_are_spelled_differently(first, second, code):
    table = join(genes("x", first), genes(second, "x"))
    if code is None:
        assert table.ids == ["x", first, second]
        return
    assert (table.ids, table.p) == (["x", first], [[0.1, 0.2], [0.2, 0.1]])
    assert f'1 in b. For example, "{second}" with "{first}"' in table.notes[code]
    assert any(f'"{second}" with' in line for line in table.sources[1].read.decisions)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["Dl", "dl"], ["DL"]),
        (["DL"], ["Dl", "dl"]),
        (["Dl", "dl"], ["dl", "DL"]),
        (["dl"], ["dl", "DL"]),
        ([TP53, f"{TP53}.1"], [f"{TP53}.2"]),
    ],
)
def test_only_one_to_one(first, second):
    table = join(genes("x", *first), genes("x", *second))
    assert table.ids == list(dict.fromkeys(["x", *first, *second]))


def test_a_study_that_lists_both_spellings_shows_them_to_be_two_features():
    for studies in permutations([genes("x", "Dl"), genes("x", "dl"), genes("x", "Dl", "dl")]):
        table = join(*studies)
        assert sorted(3 - row.count(None) for row in table.p) == [2, 2, 3]
        assert "matched_ignoring_case" not in table.notes


def test_an_id_goes_where_it_went_before_even_without_a_position():
    shared = "rs5 1 9 A G 1 .5"
    first, second = variants(shared, "rs1 2 7 A G 1 .1"), variants(shared, "rs2 2 7 A G 1 .2")
    table = join(first, second, tsv("SNP P / rs2 .3"))
    assert table.p[1] == [0.1, 0.2, 0.3]
    assert "1 in b and 1 in c" in table.notes["matched_by_position"]


def test_near_matches_can_be_turned_off():
    second = File(genes("x", "SOX2"), read={"exact_ids": True})
    assert join(genes("x", "Sox2"), second).ids == ["x", "Sox2", "SOX2"]


@pytest.mark.parametrize(("first", "second"), [("rs1", "."), (".", "rs1"), ("rs1", "rs99")])
def test_a_missing_or_differing_rs_number(first, second):
    shared = "rs5 1 9 A G 1 .5"
    table = join(
        variants(shared, f"{first} chr2 7 A G 1 .1"),
        variants(shared, f"{second} 2 7 C T 1 .2", "rs7 2 7 A C 1 .3"),
        variants(shared, ". 2 7 A G 1 .4"),
    )
    assert table.ids == ["rs5", "rs1", "rs7"]
    assert (table.p[1], table.signs[1]) == ([0.1, 0.2, 0.4], "+-+")
    assert "matched_by_position" in table.notes


def test_positions_on_another_build_match_nothing():
    table = join(
        variants("rs5 1 9 A G 1 .5", "rs1 2 7 A G 1 .1"),
        variants("rs5 1 1009 A G 1 .5", "rs2 2 7 A G 1 .2"),
    )
    assert table.ids == ["rs5", "rs1", "rs2"]
    assert '"rs5" is at 1,009 there and at 9 before' in table.warnings["positions_differ"]


def test_an_insertion_is_not_the_deletion_with_another_rs_number():
    assert len(join(variants("rs1 2 7 AT A 1 .1"), variants("rs2 2 7 A AT 1 .2")).p) == 2
    assert len(join(variants("rs1 2 7 AT A 1 .1"), variants("rs2 2 7 AT A 1 .2")).p) == 1


@pytest.mark.parametrize("columns", ["CHR BP A1 A2 P / {} 73 A G .1", "CHR BP P / {} 73 .1"])
@pytest.mark.parametrize(
    ("first", "second", "n_features"),
    [("25", "MT", 1), ("chrM", "25", 1), ("26", "MT", 1), ("25", "X", 1), ("XY", "MT", 2)],
)
def test_chromosome_25(columns, first, second, n_features):
    assert len(join(tsv(columns.format(first)), tsv(columns.format(second))).p) == n_features


def test_chromosome_25_stays_apart_from_a_mitochondrion_in_the_same_file():
    table = join(*[tsv("CHR BP A1 A2 P / 25 73 A G .1 / 26 73 A G .2")] * 2)
    assert table.p == [[0.1, 0.1], [0.2, 0.2]]


def test_an_rs_number_with_two_alternative_alleles_is_two_variants():
    studies = {
        "both": variants("rs1 1 5 G A 1 .1", "rs2 1 6 G A 1 .5", "rs1 1 5 C A 1 .2"),
        "turned": variants("rs1 1 5 T G 1 .2", "rs1 1 5 T C 1 .1"),
        "G": variants("rs1 1 5 G A 1 .1"),
        "C": variants("rs1 1 5 C A 1 .2"),
    }
    for order in permutations(studies):
        table = join(*(studies[name] for name in order))
        found = [sorted(filter(None, row)) for row in table.p]
        assert sorted(found) == [[0.1] * 3, [0.2] * 3, [0.5]], order
        assert "allele_mismatch" not in table.warnings
    table = join(*studies.values())
    assert table.ids == ["rs1:A:G", "rs2", "rs1:A:C"]
    assert (table.signs[0], table.signs[2]) == ("+-+?", "+-?+")
    assert "multiallelic_ids" in table.notes


def test_where_files_list_such_variants_other_alleles_are_another_variant():
    several = ("rs1 1 5 G A 1 .1", "rs1 1 5 C A 1 .2")
    table = join(variants(*several, "rs2 1 6 G A 1 .3"), variants(*several, "rs2 1 6 C A 1 .4"))
    assert table.ids[2:] == ["rs2:A:G", "rs2:A:C"]
    assert table.p[2:] == [[0.3, None], [None, 0.4]]


def test_a_stated_policy_for_repeats_comes_before_alleles():
    text = variants("rs1 1 5 G A 1 .1", "rs1 1 5 C A 1 .2", "rs2 1 6 C A 1 .3")
    assert join(File(text, read={"duplicates": "drop"})).ids == ["rs2"]


def test_one_of_several_variants_of_an_id_may_not_repeat_either():
    text = variants("rs1 1 5 G A 1 .1", "rs1 1 5 C A 1 .2", "rs1 1 5 C A 1 .3")
    with pytest.raises(InputError, match='"rs1" at line 3 and line 4'):
        join(text)
