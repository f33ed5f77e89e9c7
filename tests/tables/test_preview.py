import gzip
import subprocess
import sys

import pytest

from cofilter_service.schemas.service import Limits
from cofilter_service.tables.preview import preview
from cofilter_service.tables.size import is_small
from tests.tables.formats.test_opening import BINARY, CLEAN, LONG, PACKINGS, STUDIES, workbook
from tests.tables.reading import File, read, tsv


def look(content, folder, per_study=False):
    source = File(content, "fusion.tsv.gz").source(folder)
    return preview(source, per_study=per_study, limits=Limits(), scratch=folder)


@pytest.mark.parametrize("form", [*BINARY, "text"])
def test_a_preview_tells_how_the_file_will_be_read(form, tmp_path):
    content = BINARY.get(form, CLEAN)
    shown = look(content, tmp_path)
    assert (shown.read, shown.study_names, shown.error) == (read(content).read, STUDIES, None)
    assert shown.rows[0][shown.columns.index("Köln")] == "0.25"


def test_one_study_is_named_after_its_file(tmp_path):
    shown = look(tsv("SNP P / rs1 0"), tmp_path)
    assert (shown.read.layout, shown.study_names) == ("study", ["fusion"])
    assert [warning.code for warning in shown.warnings] == ["zero_p_values"]


def test_a_question_comes_with_the_columns_to_choose_from(tmp_path):
    shown = look(CLEAN, tmp_path, per_study=True)
    assert (shown.read, shown.error.candidates, len(shown.rows)) == (None, STUDIES, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "empty"), (b"\x1f\x8bjunk", "damaged"), (tsv("id a b / x .1 .2 / y 7 .3"), "line 3")],
)
def test_faults_are_returned(content, message, tmp_path):
    assert message in look(content, tmp_path).error.detail


def test_very_long_lines_are_left_for_the_analysis(tmp_path):
    shown = look(("0.5\t" * 300_000 + "1\n") * 3, tmp_path)
    assert (shown.error, [warning.code for warning in shown.warnings]) == (None, ["no_preview"])


def test_only_the_first_rows_are_read(tmp_path):
    shown = look(gzip.compress(LONG * 9)[:-9], tmp_path)
    assert (shown.error, len(shown.rows)) == (None, 10)


@pytest.mark.parametrize("packing", PACKINGS)
def test_size_is_that_of_the_content(packing, tmp_path):
    path = File(PACKINGS[packing](LONG)).source(tmp_path).path
    assert is_small(path, len(LONG))
    assert not is_small(path, len(LONG) - 1)


def test_size_of_a_workbook(tmp_path):
    path = File(workbook(Results=[[0.5] * 9] * 500)).source(tmp_path).path
    assert is_small(path, 10**6)
    assert not is_small(path, 2 * path.stat().st_size)


def test_a_process_can_fork_after_importing_the_readers(tmp_path):
    """Polars hangs in a forked child if its parent has computed anything."""
    script = (
        "import os, signal, polars\n"
        "import cofilter_service.tables.layouts.inline.table\n"
        "import cofilter_service.tables.preview\n"
        "if os.fork(): os._exit(os.wait()[1] != 0)\n"
        "signal.alarm(60)\n"
        "polars.DataFrame({'a': range(99999)}).sort('a').group_by('a').len()\n"
        "os._exit(0)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_beside_other_files_it_shows_the_id_that_they_will_be_joined_on(tmp_path):
    first, second, broken = (
        File(tsv(f"id gene p / {rows}")).source(tmp_path)
        for rows in ("1 A .1 / 2 B .2 / 3 C .3", "1 B .1 / 2 C .2", "1 B 7")
    )
    options = {"per_study": True, "limits": Limits(), "scratch": tmp_path}
    assert preview(first, **options).read.id_column == "id"
    shown = preview(first, beside=[broken, second], **options)
    assert (shown.read.id_column, len(shown.study_names)) == ("gene", 1)
    assert shown.read.decisions[0].startswith("Joined on gene")
