"""Workbooks, read back by another library and by an XML parser."""

import io
import zipfile
from xml.etree import ElementTree

import fastexcel
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cofilter_service.errors import InputError
from cofilter_service.results import xlsx
from tests.engine.matrices import effects_for, screen


def read(content, **options):
    return fastexcel.read_excel(content).load_sheet(0, **options).to_polars()


@pytest.mark.parametrize("only_discoveries", [False, True])
def test_a_workbook_holds_the_table(analyse, shrink, only_discoveries):
    shrink()
    p_values = screen(1, missing=0.2)
    finished = analyse(p_values, direction="same", effects=effects_for(p_values, 0))
    text = finished.download("csv", only_discoveries=only_discoveries)
    expected = pl.read_csv(text, infer_schema_length=None)
    sheet = read(finished.download("xlsx", only_discoveries=only_discoveries))
    assert sheet.schema["discovery"] == pl.Boolean
    assert sheet.schema["pc_p"] == pl.Float64
    assert_frame_equal(sheet.cast(expected.schema), expected, check_exact=True)


def test_ids_stay_text(analyse):
    ids = [
        "SEPT2",
        "007",
        "1e5",
        "=1+1",
        "http://a.b",
        "<a>&amp;",
        "a\x07b",
        "_x0041_",
        "a\nb",
        "é",
    ]
    content = analyse([[0.1, 0.1]] * len(ids), feature_ids=ids, study_names=["=a", "<b>"]).download(
        "xlsx"
    )
    sheet = read(content)
    assert sheet["feature_id"].to_list() == ids
    assert {"p_values.=a", "p_values.<b>"} < set(sheet.columns)
    rows = ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(content)).read(xlsx.TABLE_PART))
    assert [row[1].get("t") for row in rows.findall(".//{*}row")[1:]] == ["inlineStr"] * len(ids)
    assert rows.find("{*}dimension").get("ref").endswith(str(len(ids) + 1))


def test_no_discoveries_leave_the_header(analyse):
    sheet = read(analyse([[0.5, 0.6]]).download("xlsx", only_discoveries=True))
    assert (len(sheet), sheet.columns[:2]) == (0, ["index", "feature_id"])


def test_too_many_rows_are_refused_with_a_remedy_that_works(analyse, monkeypatch):
    finished = analyse(screen(0))
    monkeypatch.setattr(xlsx, "MAX_ROWS", 300)
    assert len(read(finished.download("xlsx"))) == 300
    monkeypatch.setattr(xlsx, "MAX_ROWS", 299)
    with pytest.raises(InputError, match=r"too many rows.*300.*299.*only_discoveries=true"):
        finished.download("xlsx")
    found = read(finished.download("xlsx", only_discoveries=True))
    assert len(found) == finished.result.n_discoveries
    monkeypatch.setattr(xlsx, "MAX_ROWS", 1)
    with pytest.raises(InputError, match=r"holds 1\. Instead, take the table as TSV"):
        finished.download("xlsx")


def test_nothing_is_cut_short(analyse, monkeypatch):
    finished = analyse([[0.5, 0.6], [1e-9, 1e-9]], feature_ids=["A" * 32_768, "B" * 32_767])
    with pytest.raises(InputError, match="32,768 characters"):
        finished.download("xlsx")
    found = read(finished.download("xlsx", only_discoveries=True))
    assert found["feature_id"].to_list() == ["B" * 32_767]
    monkeypatch.setattr(xlsx, "MAX_COLUMNS", found.width - 1)
    with pytest.raises(InputError, match="too many columns"):
        finished.download("xlsx", only_discoveries=True)
