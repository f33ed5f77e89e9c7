"""One file a study: matching features and aligning alleles."""

import threading

import numpy as np
import pytest

from cofilter_service.errors import InputError, LimitError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.layouts.files import open_files
from tests.tables.reading import File, join, tsv


def variant(effect, other, beta=1):
    return tsv(f"SNP EA NEA BETA P / rs1 {effect} {other} {beta} 0.1")


def test_outer_join_in_order_of_first_appearance(tiny_blocks):
    table = join(tsv("gene p / x .1 / y .2 / 007 .3"), tsv("id pvalue / 7 .4 / y .5 / x NA"))
    assert table.ids == ["x", "y", "007", "7"]
    assert table.p == [[0.1, None], [0.2, 0.5], [0.3, None], [None, 0.4]]
    assert [(s.study, s.n_features, s.n_matched) for s in table.sources] == [
        ("a", 3, 2),
        ("b", 3, 2),
    ]
    assert (table.signs, table.warnings) == (None, {})


def test_few_matches_show_an_id_from_each_side():
    table = join(tsv("SNP P / chr1:5 .1 / chr1:6 .2"), tsv("SNP P / 1:5 .1 / 1:6 .2"))
    assert '"1:5" and "1:6", and a such as "chr1:5" and "chr1:6"' in table.warnings["few_matches"]


def test_groups_of_studies_that_match_only_each_other():
    table = join(*[tsv("SNP P / chr1:5 .1")] * 2, *[tsv("SNP P / 1:5 .1")] * 2)
    assert "None of the 1 features of d are in a." in table.warnings["few_matches"]


def test_a_small_study_inside_a_large_one_is_no_mismatch():
    large = tsv(" / ".join(["SNP P", *(f"rs{i} .5" for i in range(50))]))
    assert not join(large, tsv("SNP P / rs1 .1 / rs2 .2")).warnings


def test_without_ids_variants_meet_on_position_and_alleles():
    table = join(
        tsv("chr pos ref alt beta p / chr1 100000 G A 1 .1 / chr1 100000 G C 1 .2 / X 7 T C 1 .3"),
        tsv("SNP CHR BP A1 A2 BETA P / rs2 1 1e+05 g c 1 .4 / rs3 23 7 G A 1 .5"),
    )
    assert table.ids == ["chr1:100000:G:A", "chr1:100000:G:C", "X:7:T:C"]
    assert (table.p, table.signs) == ([[0.1, None], [0.2, 0.4], [0.3, 0.5]], ["+?", "+-", "++"])
    assert table.sources[1].read.id_derived_from == ["CHR", "BP", "A2", "A1"]


def test_naming_the_position_as_id_joins_on_it():
    first = tsv("SNP CHR BP A1 A2 P / rs1 1 5 A G .1 / rs1 1 5 C G .2")
    second = tsv("SNP CHR BP A1 A2 P / 1_5 1 5 G C .3")
    assert join(File(first, read={"id_column": "BP"}), second).p == [[0.1, None], [0.2, 0.3]]


def test_the_kind_of_id_that_all_files_have_is_used():
    table = join(tsv("variant_id rsid p / 1_5_A_G rs1 .1"), tsv("SNP P / rs1 .2"))
    assert (table.ids, table.p) == (["rs1"], [[0.1, 0.2]])


def test_dots_are_not_one_variant():
    located = tsv("ID CHR POS A1 A2 P / . 1 5 A G .1 / . 1 6 A G .2 / rs1 1 7 A G .3")
    swapped = tsv("ID CHR POS A1 A2 P / . 1 5 G A .4 / rs1 1 7 A G .5")
    assert join(located, swapped).p == [[0.1, 0.4], [0.2, None], [0.3, 0.5]]
    bare = join(*[tsv("ID P / . .1 / rs1 .3")] * 2)
    assert bare.p == [[0.1, None], [0.3, 0.3], [None, 0.1]]
    assert "missing_ids" in bare.warnings


def test_row_numbers_as_ids_are_warned_about():
    assert "joined_on_row_numbers" in join(*[tsv("p / 1 .1 / 2 .2 / 3 .3")] * 2).warnings


def test_a_file_without_ids_cannot_be_joined():
    with pytest.raises(InputError, match=r"b\.tsv has no column of feature ids"):
        join(tsv("id p / x .1"), tsv("beta p / -0.5 .1"))


def test_dropping_is_not_offered_where_it_would_leave_nothing():
    for rest, is_offered in (("", False), (" / y .3", True)):
        with pytest.raises(InputError, match="repeated") as caught:
            join(tsv("id p / x .1 / x .2" + rest))
        assert ('"drop"' in str(caught.value)) == is_offered


def test_repeats_never_keep_the_smallest_p():
    text = tsv("id p / x .5 / y .2 / x .001 / y .2")
    with pytest.raises(InputError, match='"x" at line 2 and line 4'):
        join(text)
    assert join(File(text, read={"duplicates": "first"})).p == [[0.5], [0.2]]
    assert join(File(text, read={"duplicates": "drop"})).ids == ["y"]


@pytest.mark.parametrize(
    ("first", "second", "signs"),
    [
        ("A G", "A G", "++"),
        ("A G", "g a", "+-"),
        ("A G", "T C", "++"),
        ("A G", "C T", "+-"),
        ("A G", "3 1", "+-"),
        ("A T", "A T", "++"),
        ("A T", "T A", "+-"),
        ("A G", "G .", "+-"),
        ("A .", "C T", "+-"),
        ("A .", "G .", "+-"),
        ("AT A", "A AT", "+-"),
        ("AT A", "D I", "+-"),
        ("A G", "A C", "+?"),
        ("AT A", "AGG A", "+?"),
    ],
)
def test_alignment(first, second, signs):
    table = join(variant(*first.split()), variant(*second.split()), need_signs=True)
    assert table.signs == [signs]
    assert table.p == [[0.1, None if "?" in signs else 0.1]]
    assert ("allele_mismatch" in table.warnings) == ("?" in signs)
    assert ("ambiguous_strand" in table.warnings) == (first == "A T")


def test_a_mismatch_keeps_its_p_value_where_direction_does_not_count():
    table = join(variant("A", "G"), variant("A", "C"))
    assert (table.p, table.signs) == ([[0.1, 0.1]], ["+?"])
    assert '"rs1" is "A/C" in b but "A/G" before' in table.warnings["allele_mismatch"]


def test_the_reference_allele_is_that_of_the_first_study_to_have_one():
    bare = tsv("SNP BETA P / rs1 -1 0.1")
    table = join(bare, variant("A", "G"), variant("G", "A", 0), variant("G", "A"), need_signs=True)
    assert (table.signs, table.labels.row(0)) == (["-+0-"], ("rs1", "A", "G"))
    assert "for a," in table.warnings["unaligned_signs"]


def test_same_direction_needs_an_effect_in_every_file():
    files = variant("A", "G"), tsv("SNP P / rs1 .2")
    assert join(*files).signs == ["+?"]
    with pytest.raises(InputError, match=r"b\.tsv has no column .* read\.effect_column"):
        join(*files, need_signs=True)


def test_study_names():
    text = tsv("id p / x .1")
    files = File(text, "one/res.tsv.gz"), File(text, "two/res.tsv"), File(text, study="mine")
    assert join(*files).studies == ["res_1", "res_2", "mine"]
    with pytest.raises(InputError, match='"mine" appears 2 times'):
        join(files[2], files[2])


def test_per_feature_columns_may_be_spread_over_the_files():
    first, wanted = tsv("id p cut / x .1 .5 / y .2 NA"), {"tau": "cut"}
    assert join(first, tsv("id p cut / y .3 .25"), per_feature=wanted).tau == [0.5, 0.25]
    with pytest.raises(InputError, match='feature "y": the value is missing'):
        join(first, tsv("id p / y .3"), per_feature=wanted)
    with pytest.raises(InputError, match=r"b\.tsv, line 2, column cut: 0\.25 differs from 0\.5"):
        join(first, tsv("id p cut / x .3 .25"), per_feature=wanted)


def test_effects_are_aligned_and_ratios_become_logarithms():
    table = join(
        tsv("SNP A1 A2 BETA P / rs1 A G .5 .1 / rs2 C T 0 .2 / rs3 A C 2 .3 / rs4 A C 1 NA"),
        tsv("SNP A1 A2 OR P / rs1 G A 2 .1 / rs2 T C 1 .2 / rs3 A G 3 .3"),
    )
    effects = np.concatenate([block.effects for block in table.blocks])
    expected = [[0.5, -np.log(2)], [0, 0], [2, np.nan], [np.nan, np.nan]]
    np.testing.assert_allclose(effects, expected)
    assert not np.signbit(effects[1]).any()


def test_positions_come_from_ids_that_spell_them():
    table = join(tsv("SNP P / 14:29_C_T .1 / chrX:7 .2 / odd .3"), tsv("SNP P / 2:5:A:G .4"))
    sites = table.labels.select("chromosome", "position").rows()
    assert sites == [("14", 29), ("X", 7), (None, None), ("2", 5)]


def test_lost_features_are_shown_from_each_side():
    table = join(tsv("gene p / w .1 / x .1 / y .2"), tsv("gene p / w .1 / x .4 / z .5"))
    assert table.notes["unmatched_features"] == (
        "Of 4 features, every study lists 2, and only one study lists 2. "
        'a lacks 1, such as "z". b lacks 1, such as "y".'
    )
    assert not join(*[tsv("gene p / x .1")] * 2).notes


@pytest.mark.parametrize("row", ["ééx A", "rs1 ACGTA"])
def test_ids_and_alleles_have_a_longest_length_in_bytes(row):
    text = tsv(f"SNP A1 P / rs22 ACGT .1 / rs3 A .1 / {row} .2")
    with pytest.raises(LimitError, match=r"a\.tsv, line 4: the .* is too long.*max_id_bytes is 4"):
        join(text, limits={"max_id_bytes": 4})


def test_progress_follows_the_bytes_read(tiny_blocks, tmp_path):
    sizes = (200, 3000)
    texts = [tsv(" / ".join(["gene p", *(f"g{i:05} .5" for i in range(n))])) for n in sizes]
    seen = []
    table = open_files(
        [File(text, f"{len(text)}.tsv").source(tmp_path) for text in texts],
        per_study=True,
        limits=Limits(),
        scratch=tmp_path,
        progress=seen.append,
    )
    first = table.consume(list)
    steps = np.diff([0, *seen, *(block.fraction for block in first)])
    assert steps.min() >= 0
    assert steps.max() < 0.25
    assert steps.sum() == pytest.approx(1)
    n_reports = len(seen)
    again = table.consume(list)
    assert len(seen) == n_reports, "the files are read only once"
    np.testing.assert_array_equal(*(np.vstack([b.p_values for b in bs]) for bs in (first, again)))


def test_an_error_in_a_late_row_leaves_no_thread_behind(tiny_blocks):
    rows = ["gene p", *(f"g{i} .5" for i in range(3000))]
    before = set(threading.enumerate())
    for broken, message in (("g1 .25", "repeated"), ("h 7", "not a p-value")):
        with pytest.raises(InputError, match=message):
            join(tsv(" / ".join([*rows, broken])), tsv(" / ".join(rows)))
        assert set(threading.enumerate()) <= before
