"""Which column names a feature, and variants that are named in different ways."""

import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.reading import File, join, read, tsv

BY_RS = tsv("SNP CHR BP A1 A2 BETA P / rs1 1 5 A G 1 .1 / rs2 1 6 C T 1 .2")
BY_SITE = tsv("SNP A1 A2 BETA P / 1:5:A:G A G 1 .1 / 1:6:C:T C T 1 .2")


@pytest.mark.parametrize("corner", ["", "X", "...1", "Unnamed: 0"])
@pytest.mark.parametrize("title", ["Metabolite", "index"])
def test_names_are_preferred_to_shuffled_row_numbers(corner, title):
    first = f"{corner},{title},p\n3,x,.1\n1,y,.2\n7,z,.3\n"
    second = f"{corner},{title},p\n3,z,.4\n7,y,.5\n1,x,.6\n"
    table = join(first, second)
    assert (table.ids, table.p) == (["x", "y", "z"], [[0.1, 0.6], [0.2, 0.5], [0.3, 0.4]])


def test_row_numbers_do_not_join_files_whose_names_differ():
    table = join(",Assay,p\n3,x,.1\n1,y,.2\n", ",Assay,p\n3,rs1,.1\n1,rs2,.2\n")
    assert table.ids == ["x", "y", "rs1", "rs2"]


def test_shuffled_row_numbers_alone_are_warned_about():
    assert "joined_on_row_numbers" in join(*[",p\n9,.1\n2,.2\n14,.3\n"] * 2).warnings


def test_integer_gene_ids_as_row_names():
    bare = ",logFC,P.Value\n7157,1,.1\n1,-1,.2\n672,1,.3\n"
    described = ",Title,P.Value\n672,repair,.4\n7157,tumour,.5\n1,glycoprotein,.6\n"
    table = join(bare, described)
    assert (table.ids, table.warnings) == (["7157", "1", "672"], {})
    assert table.p == [[0.1, 0.5], [0.2, 0.6], [0.3, 0.4]]


@pytest.mark.parametrize(("rows", "ids"), [("xyz", "xyz"), (["7157", "9", "672"],) * 2])
def test_an_index_that_pandas_has_reset(rows, ids):
    text = ",index,a,b\n" + "".join(f"{n},{row},.1,.2\n" for n, row in enumerate(rows))
    assert read(text).ids == list(ids)


@pytest.mark.parametrize("name", ["RS", "ID", "SNP"])
def test_fractions_are_never_ids(name):
    table = read(tsv(f"gene ARIC {name} / x .1 .2 / y .3 .4"))
    assert (table.ids, table.studies) == (["x", "y"], ["ARIC", name])


def stored(kind, index, **columns):
    table = pa.table({"a": [0.1, 0.2, 0.3], "b": [0.4, 0.5, 0.6], **columns})
    table = table.replace_schema_metadata({"pandas": json.dumps({"index_columns": [index]})})
    sink = io.BytesIO()
    if kind == "parquet":
        pq.write_table(table, sink)
    else:
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
    return sink.getvalue()


def span(name, start, stop, step=1):
    return {"kind": "range", "name": name, "start": start, "stop": stop, "step": step}


@pytest.mark.parametrize("kind", ["parquet", "arrow"])
@pytest.mark.parametrize(
    ("index", "columns", "ids"),
    [
        ("__index_level_0__", {"__index_level_0__": [7157, 9, 672]}, ["7157", "9", "672"]),
        ("entrez", {"entrez": [7157, 9, 672]}, ["7157", "9", "672"]),
        (span("id", 100, 106, 2), {}, ["100", "102", "104"]),
        (span(None, 0, 3), {}, None),
        (span("id", 100, 200), {}, None),
        (7, {}, None),
    ],
)
def test_a_pandas_index(kind, index, columns, ids, tiny_blocks):
    table = read(stored(kind, index, **columns))
    assert (table.ids, table.p) == (ids, [[0.1, 0.4], [0.2, 0.5], [0.3, 0.6]])


def test_permutation_output_is_asked_about():
    text = tsv("phenotype_id variant_id pval_nominal slope pval_beta / G1 rs1 1e-5 -1 .01")
    with pytest.raises(AmbiguousInputError, match=r"Use read\.p_columns=\[.pval_beta"):
        join(text)
    table = read(text, p_columns=["pval_beta"])
    assert (table.ids, table.p, table.signs) == (["G1"], [[0.01]], ["-"])


@pytest.mark.parametrize(
    "text",
    [
        "SNP AssessedAllele OtherAllele Zscore Pvalue / rs1 G A -1 .3 / rs2 C T 1 .4",
        "SNPID coded_all noncoded_all beta pval / rs1 G A -1 .3 / rs2 C T 1 .4",
        "SNP refA b p / rs1 G -1 .3 / rs2 C 1 .4",
        "SNP effect_allele.x other_allele.x beta.x pval.x / rs1 G A -1 .3 / rs2 C T 1 .4",
        "SNP A1_u A2_u A1_v A2_v beta_v p_v / rs1 A G G A -1 .3 / rs2 C T C T 1 .4",
        "SNP REF ALT SCORE VAR PVAL / rs1 A G -1 1 .3 / rs2 T C 1 1 .4",
        "CHROM BEGIN MARKER_ID BETA PVALUE / 1 5 1:5_A/G_x -1 .3 / 1 6 1:6_T/C 1 .4",
        "variant ytx beta pval / 1:5:A:G 3 -1 .3 / 1:6:T:C 3 1 .4",
        "variant_id slope pval_nominal / chr1_5_A_G_b38 -1 .3 / chr1_6_T_C_b38 1 .4",
        "MarkerName Allele1 Allele2 Effect P / 1:5:G:A g a -1 .3 / chr1:6:C:T c t 1 .4",
        "Chr:Position Allele1 Allele2 Effect P / 1:5 G A -1 .3 / 1:6 C T 1 .4",
    ],
)
def test_variants_join_and_align(text):
    for reference in [BY_RS] if "rs1" in text else [BY_RS, BY_SITE]:
        table = join(reference, tsv(text), need_signs=True)
        assert (table.p, table.signs) == ([[0.1, 0.3], [0.2, 0.4]], ["++", "++"])
        assert table.warnings == {}


def test_the_effect_allele_of_other_ids_is_not_guessed():
    text = tsv("SNP BETA P / 1:5:A:G -1 .3 / 1:6:T:C 1 .4")
    table = join(BY_SITE, text, need_signs=True)
    assert (table.signs, list(table.warnings)) == (["+-", "++"], ["unaligned_signs"])
    stated = join(BY_SITE, File(text, read={"effect_allele_column": "SNP"}), need_signs=True)
    assert (stated.signs, stated.warnings) == (["++", "++"], {})


def test_ids_that_match_as_typed_come_first():
    table = join(
        tsv("SNP P / 1:5:A:G .1 / 1:5:G:A .2 / 1:6:A:AT .3 / 1:7:A:G_x .4 / 1:8:A:G .5"),
        tsv("SNP P / 1:5:G:A .6 / 1:6:AT:A .7 / 1:7:A:G_y .8 / 1:8:A:G .9 / 1:8:G:A 1"),
    )
    assert [p for p in table.p if None not in p] == [[0.2, 0.6], [0.5, 0.9]]
    assert len(table.p) == 8


def test_a_third_study_matches_a_variant_that_the_second_brought():
    texts = ("1:5:A:G .1", "1:6:C:A .2 / 1:5:G:A .3", "chr1_6_A_C .4")
    table = join(*(tsv(f"SNP P / {text}") for text in texts))
    assert table.p == [[0.1, 0.3, None], [None, 0.2, 0.4]]
    assert table.notes["matched_by_position"].startswith("2 rows")


def test_repeats_name_the_test_column_behind_them():
    with pytest.raises(InputError, match=r"TEST lists several tests \(GENO and TREND\)"):
        read(tsv("SNP TEST P / rs1 GENO .1 / rs1 TREND .2"))
