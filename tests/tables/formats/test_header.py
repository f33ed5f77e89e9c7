"""Headers of two rows, footnotes, and lines too wide to split."""

import io

import pytest
import xlsxwriter

from cofilter_service.errors import LimitError
from tests.tables.reading import read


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


@pytest.mark.parametrize("delimiter", [",", " ", "  "])
def test_a_very_wide_line_is_refused_before_it_is_split(delimiter, monkeypatch):
    monkeypatch.delattr("cofilter_service.tables.formats.text.split_rows")
    line = f"1{delimiter}" * 6_000_000 + "1\n"
    with pytest.raises(LimitError, match=r"6,000,001 columns.*max_studies"):
        read(line)
    with pytest.raises(LimitError, match="max_features"):
        read(line, orientation="studies_by_features", limits={"max_features": 1000})
