import csv
import io
from decimal import Decimal

import polars as pl
import pytest

from cofilter_service.schemas.analyses import Discovery
from tests.engine.matrices import effects_for, screen

text_formats = pytest.mark.parametrize("table_format", ["tsv", "csv"])


def read(finished, table_format, **options):
    text = io.StringIO(finished.download(table_format, **options).decode(), newline="")
    return list(csv.DictReader(text, delimiter="\t" if table_format == "tsv" else ","))


def test_a_row_has_a_discoverys_fields(analyse):
    p_values = screen(0, missing=0.2)
    finished = analyse(p_values, direction="same", effects=effects_for(p_values, 0))
    table, found = finished.table(), finished.table(only_discoveries=True)
    assert set(table.columns) == {*Discovery.model_fields, "selected", "discovery"}
    assert table["index"].to_list() == [at // 2 for at in range(600)]
    assert found.equals(table.filter("discovery").sort("pc_p", maintain_order=True))
    expected = [discovery.model_dump() for discovery in finished.result.discoveries]
    assert found.drop("selected", "discovery").to_dicts() == expected != []


@text_formats
def test_text_holds_the_same_values_to_the_bit(analyse, table_format):
    finished = analyse(screen(1, missing=0.3), study_names=list("abcd"))
    table = finished.table()
    cells = []
    for column in table.drop("effects", "signal_probabilities"):
        each = [(f"{column.name}.{study}", at) for at, study in enumerate("abcd")]
        is_list = column.dtype == pl.List
        cells += [column.list.get(at).alias(name) for name, at in each] if is_list else [column]
    expected = pl.DataFrame(cells)
    separator = "\t" if table_format == "tsv" else ","
    text = finished.download(table_format)
    assert text.startswith(separator.join(expected.columns).encode() + b"\n")
    assert pl.read_csv(text, separator=separator, schema=expected.schema).equals(expected)


@text_formats
def test_tiny_p_values_are_written_at_full_size(analyse, table_format):
    matrix = [[2134, 900, 900], [1, 400.5, None], [1e9, 1e300, None], [None, None, 1]]
    rows = read(analyse(matrix, scale="neg_log10", study_names=list("abc"), tau=0.5), table_format)
    assert [row["p_values.a"] for row in rows] == ["1e-2134", "0.1", "1e-1000000000", ""]
    assert rows[1]["p_values.b"] == "3.1622776602e-401"
    pc_p, conditional_p = Decimal(rows[0]["pc_p"]), Decimal(rows[0]["conditional_p"])
    assert float(-pc_p.log10()) == pytest.approx(1796.38240703456, rel=1e-12)
    assert float(conditional_p / pc_p) == pytest.approx(2, rel=1e-9)
    assert float(Decimal(rows[0]["adjusted_p"]) / pc_p) == pytest.approx(3, rel=1e-9)


@text_formats
def test_user_text_stays_text(analyse, table_format):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(1)", "\t=1", "\rx", "  =1", "＝1", "'=1+1", "=\n1"]
    plain = ["rs1", "-", "a=b", "'quoted", 'say "x"', "a,b", "a\tb", "a\nb", "007", "NA"]
    names = ["=cmd", "pc_p", 'a,"b\t', "^.*$", "*"]
    finished = analyse([[0.1] * 5] * 20, feature_ids=formulas + plain, study_names=names)
    rows = read(finished, table_format)
    assert [row["feature_id"] for row in rows] == [f"'{text}" for text in formulas] + plain
    assert [name for name in rows[0] if name.startswith("p_values.")] == [
        f"p_values.{name}" for name in names
    ]
    assert finished.table()["feature_id"].to_list() == formulas + plain


def test_no_discoveries_leave_the_header(analyse):
    finished = analyse([[0.5, 0.6]])
    header = finished.download("csv").splitlines(keepends=True)[0]
    assert finished.download("csv", only_discoveries=True) == header
    assert finished.table(only_discoveries=True).equals(finished.table().clear())
    assert finished.table(only_discoveries=True).schema == finished.table().schema


def test_parquet_in_many_row_groups(analyse, shrink):
    whole = analyse(screen(2, missing=0.2)).table()
    shrink()
    assert analyse(screen(2, missing=0.2)).table().equals(whole)
