"""Unusual names and headers, effects of one sign, and lines too wide to split."""

import io

import pytest
import xlsxwriter

from cofilter_service.errors import AmbiguousInputError, InputError, LimitError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.layouts.files import open_files
from tests.tables.reading import File, join, read, read_body, tsv


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Beta|Pval|minus_log10_pval", "-1|0.01|2"),
        ("EFFECT_SIZE|pvalue_neg_log10|pvalue|pvalue_GC", "-1|2|0.01|0.5"),
        ("gwas_beta|gwas_se|gwas_P1df", "-1|0.1|0.01"),
        ("p-value(A vs. B)|Fold-Change(A vs. B)", "0.01|-2"),
        ("Abundance Ratio: (A) / (B)|Abundance Ratio P-Value: (A) / (B)", "0.5|0.01"),
        ("-Log T-test p-value A_B|T-test q-value A_B|T-test Difference A_B", "2|0.5|-1"),
    ],
)
@pytest.mark.parametrize("per_study", [False, True])
def test_p_and_sign_are_found(header, row, per_study):
    table = read(f"gene|{header}\nx|{row}\n".replace("|", "\t"), per_study=per_study)
    assert (table.neg_log10[0, 0], table.signs) == (pytest.approx(2), ["-"])


def test_merged_r_tables_are_a_matrix():
    assert read(tsv("gene pvalue.x pvalue.y pvalue / x .1 .2 .3")).p == [[0.1, 0.2, 0.3]]


@pytest.mark.parametrize(
    ("header", "name"), [("p_wt p_het p_ko", "p_het"), ("alpha beta gamma", "beta")]
)
def test_a_column_left_out_for_its_name_is_warned_about(header, name):
    table = read(tsv(f"gene {header} / x .1 .2 .3 / y .4 .5 .6"))
    assert f": {name}." in table.warnings["columns_left_out"]


def test_adjusted_p_values_beside_raw_ones_are_no_cause_for_warning():
    assert read(tsv("gene p_a p_adj_a p_b padj_b / x .1 .2 .3 .4")).warnings == {}


@pytest.mark.parametrize(
    "header",
    [",a,a,b,b\n,Beta,P,Beta,P\ngene,,,,", "Table 1\ngene,a,,b,\n,Beta,P,Beta,P"],
)
def test_a_header_of_two_rows(header):
    table = read(f"{header}\nx,1.5,0.1,-1.5,0.2\ny,-2.5,0.3,0.5,0.4\n", need_signs=True)
    assert (table.studies, table.read.id_column) == (["P_a", "P_b"], "gene")
    assert (table.p, table.signs) == ([[0.1, 0.2], [0.3, 0.4]], ["+-", "-+"])


@pytest.mark.parametrize(
    ("ending", "ids"),
    [
        ([[], ["Notes"]], "xy"),
        ([["z"], ["NA: not available"]], "xyz"),
        ([["z"]], "xyz"),
    ],
)
def test_footnotes_of_a_workbook(ending, ids):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["gene", "a", "b"], ["x", 0.1, 0.2], ["y", 0.3, 0.4], *ending]):
            sheet.write_row(at, 0, row)
    assert read(content.getvalue()).ids == list(ids)


def study(*effects):
    rows = (f"rs{n} A G {effects[n % len(effects)]} .1" for n in range(40))
    return tsv(" / ".join(["SNP A1 A2 Effect P", *rows]))


def test_a_ratio_under_a_neutral_name():
    ratios, swapped = study(1.1, 0.9), study(-1, 1).replace("A\tG", "G\tA")
    with pytest.raises(AmbiguousInputError, match=r"b\.tsv, column Effect.*read\.effect_scale"):
        join(swapped, ratios, need_signs=True)
    table = join(swapped, File(ratios, read={"effect_scale": "ratio"}), need_signs=True)
    assert (table.signs[:2], table.warnings) == (["--", "++"], {})
    assert table.sources[1].read.effect_scale == "ratio"
    with pytest.raises(InputError, match="never negative"):
        read(swapped, effect_scale="ratio")


def test_effects_that_are_truly_all_positive():
    increasing = study(0.01, 0.03)
    assert list(read(increasing, need_signs=True).warnings) == ["only_increasing_alleles"]
    without_alleles = increasing.replace("A1\tA2", "u\tv")
    with pytest.raises(AmbiguousInputError):
        read(without_alleles, need_signs=True)
    assert read(without_alleles, need_signs=True, effect_scale="signed").signs == ["+"] * 40


def test_inline_effects_of_one_sign_are_warned_about():
    body = {"p_values": [[0.1]] * 40, "effects": [[1.1]] * 40}
    assert list(read_body(body, need_signs=True).warnings) == ["no_negative_effects"]
    assert list(read_body(body).warnings) == ["doubtful_signs"]


@pytest.mark.parametrize("delimiter", [",", " ", "  "])
def test_a_very_wide_line_is_refused_before_it_is_split(delimiter, monkeypatch):
    monkeypatch.delattr("cofilter_service.tables.formats.text.split_records")
    line = f"1{delimiter}" * 6_000_000 + "1\n"
    with pytest.raises(LimitError, match=r"6,000,001 columns.*max_studies"):
        read(line)
    with pytest.raises(LimitError, match="max_features"):
        read(line, orientation="studies_by_features", limits={"max_features": 1000})


def test_progress_rises_with_each_study(tmp_path):
    sources = [File(tsv("id p / x .1"), name).source(tmp_path) for name in "abc"]
    seen = []
    table = open_files(
        sources, per_study=True, limits=Limits(), scratch=tmp_path, progress=seen.append
    )
    for _ in range(2):
        table.consume(lambda blocks: seen.extend(block.fraction for block in blocks))
    assert seen == pytest.approx([0.8 / 3, 1.6 / 3, 0.8, 1, 1])
