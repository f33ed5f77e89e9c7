"""An .xlsx sheet, written out as text so that titles and headers follow the same rules."""

import re
import zipfile
from collections import defaultdict
from pathlib import Path

import fastexcel
import polars as pl

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import counted, listed, option
from cofilter_service.errors import AmbiguousInputError, InputError, LimitError
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.tables.formats.grid import Origin
from cofilter_service.tables.formats.text import SKIPPED_LINES
from cofilter_service.tables.messages import quote, shorten
from cofilter_service.tables.unpacking import blaming_damage, check_unpacked_size, is_workbook

_CELL_ADDRESS = re.compile(rb"<(?:\w+:)?c [^>]*?\br=[\"']([A-Z]{1,3})(\d{1,9})[\"'][^>]*+(?<!/)>")
# The reader holds every cell of the rectangle that a sheet's values span, empty or not.
_BYTES_PER_CELL = 32
_DATE = r"^\d{4}-\d\d-\d\d 00:00:00$"
_SENTENCE = r"^[*†‡]|: |(\S+ ){4}"

CHOSEN_SHEET = Caution(
    "chosen_sheet",
    "note",
    "reading",
    "A workbook has several sheets, and the only one with decimal numbers was read.",
    "To read another, set " + option("read.sheet") + ".",
)
DATES_IN_WORKBOOK = Caution(
    "dates_in_workbook",
    "warning",
    "matching",
    "A column of a workbook has dates among other values. A spreadsheet turns names such as SEPT2 "
    "into dates.",
    "Format the column as text, and enter the names again.",
)


def workbook_size(path: Path, name: str, give_up_at: int) -> int:
    """The bytes needed to open it, or any number above `give_up_at`."""
    with blaming_damage(name, "xlsx"), zipfile.ZipFile(path) as archive:
        if not is_workbook(archive):
            raise InputError(f"{name} holds a zip inside another archive. Send the table itself.")
        size = sum(member.file_size for member in archive.infolist())
        if size > give_up_at:
            return size
        sheets = [member for member in archive.infolist() if member.filename.endswith(".xml")]
        return max(size, *(_BYTES_PER_CELL * _area(archive, sheet) for sheet in sheets))


def _area(archive: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> int:
    """Reading each part to its end also verifies its checksum."""
    n_rows = n_columns = 0
    with archive.open(sheet) as content:
        overlap = b""
        while piece := content.read(4 * MIB):
            if addresses := _CELL_ADDRESS.findall(overlap + piece):
                letters, rows = map(set, zip(*addresses, strict=True))
                n_rows = max(n_rows, *map(int, rows))
                n_columns = max(n_columns, *map(_column_number, letters))
            overlap = piece[-200:]
    return n_rows * n_columns


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def export_sheet(path: Path, sheet: str | None, origin: Origin, limits: Limits, to: Path) -> None:
    """Write tab-separated text with a line for each of the sheet's rows."""
    most = min(limits.max_decompressed_bytes, limits.max_job_memory_bytes)
    size = workbook_size(path, origin.name, most)
    check_unpacked_size(size, origin.name, limits)
    if size > most:
        what = f"{origin.name} spans too many cells"
        raise LimitError(what, "max_job_memory_bytes", most, "Save it as CSV")
    try:
        reader = fastexcel.read_excel(path.read_bytes())
        sheet = origin.facts["sheet"] = _choose_sheet(reader, sheet, origin)
        texts, numbers = _texts(reader, sheet), _load(reader, sheet, "float").to_polars()
    except fastexcel.FastExcelError as error:
        reason = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{origin.name} is a damaged xlsx file ({reason}). Save it again, or as CSV."
        ) from None
    _warn_of_dates(texts, origin)
    cells = pl.DataFrame([_exact_text(text, numbers[text.name]) for text in texts])
    _without_footnotes(cells, origin).write_csv(to, separator="\t", include_header=False)


def _without_footnotes(cells: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Lone cells at the end are footnotes from an empty row or a sentence on; else features."""
    if cells.is_empty():
        return cells
    n_filled = cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
    table_rows = (n_filled > 1).arg_true()
    if len(table_rows) < 2:
        return cells
    end = int(table_rows[-1]) + 1
    lone = cells[end:].select(pl.coalesce(pl.all())).to_series()
    starts = (lone.is_null() | lone.str.contains(_SENTENCE)).arg_true()
    notes = lone[int(starts[0]) :].drop_nulls() if len(starts) else lone.clear()
    if notes.is_empty() or notes.cast(pl.Float64, strict=False).count():
        return cells
    found = (
        f"{origin.name}: {counted(len(notes), 'row')} below the table skipped, beginning with "
        f"{quote(notes[0])}."
    )
    origin.findings.add(SKIPPED_LINES(found))
    return cells[: end + int(starts[0])]


def _load(
    reader: fastexcel.ExcelReader, sheet: str, dtype: fastexcel.DType
) -> fastexcel.ExcelSheet:
    return reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)


def _texts(reader: fastexcel.ExcelReader, sheet: str) -> pl.DataFrame:
    """The reader leaves a failed formula empty, but only #N/A means a missing value."""
    cells, failures = _load(reader, sheet, "string").to_arrow_with_errors()
    texts = pl.DataFrame(cells)
    failed_rows = defaultdict(list)
    for failure in failures.errors if failures else ():
        if "Error(NA)" not in failure.detail:
            row, column = failure.offset_position
            failed_rows[column].append(row)
    return texts.with_columns(
        texts.to_series(column).scatter(rows, "#ERROR") for column, rows in failed_rows.items()
    )


def _exact_text(text: pl.Series, number: pl.Series) -> pl.Series:
    """The reader rounds a number that it turns into text; text such as 007 stays as typed."""
    was_rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    exact = number.cast(pl.String).zip_with(was_rounded, text)
    return exact.str.replace_all(r"[\r\n]+", " ").replace("", None)


def _choose_sheet(reader: fastexcel.ExcelReader, stated: str | None, origin: Origin) -> str:
    names = reader.sheet_names
    if stated is not None:
        if stated not in names:
            raise InputError(
                origin.option("read.sheet") + f": {origin.name} has no sheet {quote(stated)}. "
                f"Choose one of {listed(map(shorten, names))}.",
                candidates=names,
            )
        return stated
    if not names:
        raise InputError(f"{origin.name} has no sheet. Send a table with a row for each feature.")
    tables = [name for name in names if len(names) == 1 or _has_fractions(reader, name)]
    if len(tables) != 1:
        raise AmbiguousInputError(
            f"{origin.name} has several sheets: {listed(map(shorten, tables or names))}. Set "
            + origin.option("read.sheet")
            + " to the "
            "one to read. If each is a study, give the file once a study, each with its sheet.",
            candidates=tables or names,
        )
    if len(names) > 1:
        found = (
            f"{origin.name}: read the sheet {quote(tables[0])}, the only one with decimal numbers."
        )
        origin.findings.add(
            CHOSEN_SHEET(found, "To read another, set " + origin.option("read.sheet") + ".")
        )
    return tables[0]


def _has_fractions(reader: fastexcel.ExcelReader, sheet: str) -> bool:
    number = r"^-?\d*[.,]\d+([eE][-+]?\d+)?$|^\d[eE]-\d+$"
    return any(column.str.contains(number).any() for column in _texts(reader, sheet))


def _warn_of_dates(texts: pl.DataFrame, origin: Origin) -> None:
    for column in texts:
        is_date = column.str.contains(_DATE)
        # A few dates among names are names that were mistaken for dates.
        if 0 < 2 * is_date.sum() < column.count() - 1:
            found = (
                f"{origin.name}, row {int(is_date.arg_true()[0]) + 1:,} has a date among other "
                "values. A spreadsheet turns names such as SEPT2 into dates."
            )
            origin.findings.add(DATES_IN_WORKBOOK(found))
