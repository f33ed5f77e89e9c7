"""Which columns of a matrix are studies, going by their names."""

import pytest

from cofilter_service.errors import AmbiguousInputError
from tests.tables.reading import File, join, read, tsv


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


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("names", [("a b", "a b"), ("p_a p_b", "logFC_a logFC_b")])
def test_a_matrix_and_its_fold_changes_are_not_two_studies(names, order):
    rows = ("x .1 .2 / y .3 .4 / z .5 .6", "x -1.5 2.5 / y .3 -.4 / z 1.5 -.6")
    files = [File(tsv(f"id {n} / {r}"), name) for n, r, name in zip(names, rows, "pe", strict=True)]
    with pytest.raises(
        AmbiguousInputError, match="send p as the only file, and the other as effects"
    ):
        join(*files[::order])
    assert read(files[0].content, effects=files[1]).signs == ["-+", "+-", "+-"]
