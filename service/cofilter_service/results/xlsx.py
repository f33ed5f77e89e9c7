"""A table as an Excel workbook, in which text stays text.

XlsxWriter makes the workbook with the table's header. The rows are put into it as it is sent,
because that library sends nothing before it has every cell, which for a full sheet takes minutes.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import chain

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from cofilter_engine.wording import option
from cofilter_service.errors import InputError
from cofilter_service.results.pipe import Pipe
from cofilter_service.results.stored import StoredResult
from cofilter_service.schemas.features import COLUMNS

# Excel's own limits. The header takes one of the rows.
MAX_ROWS, MAX_COLUMNS, MAX_CELL_CHARACTERS = 2**20 - 1, 2**14, 32_767
# A part of a plain zip file holds 2 GB, and Excel is unreliable with the extended kind. So that
# kind is used only for a sheet that could be larger, if its cells were as long as they can be.
ZIP_PART_BYTES, CELL_BYTES, ESCAPED_BYTES = 2**31, 42, 7
TABLE_PART = "xl/worksheets/sheet1.xml"
OTHER_FORMATS = "take the table as TSV, CSV or Parquet."

# XML cannot hold most control characters, so a workbook writes them as `_x0007_`.
_CODED = (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {chr(c): f"_x{c:04X}_" for c in _CODED}


def check_fits(result: StoredResult, *, only_discoveries: bool) -> tuple[int, int]:
    """Refuse what Excel would cut short. Gives the number of rows, and the bytes of their text."""
    n_found = result.summary.n_discoveries
    n_rows = n_found if only_discoveries else result.input.n_features * result.n_directions
    if n_rows > MAX_ROWS:
        fewer = "Keep only the discoveries with " + option("only_discoveries", True) + ", or "
        raise InputError(
            f"The table has too many rows for a workbook: {n_rows:,}, where Excel holds "
            f"{MAX_ROWS:,}. " + (fewer if n_found <= MAX_ROWS else "Instead, ") + OTHER_FORMATS
        )
    names = [
        result.stored_name(name) for name, column in COLUMNS.items() if column.reading == "text"
    ]
    read = result.discoveries if only_discoveries else result.table
    n_bytes = 0
    for batch in read(["hypothesis", *names]):
        for text in pl.DataFrame(batch).select(pl.col(pl.String)):
            n_bytes += int(text.str.len_bytes().sum())
            if len(too_long := text.filter(text.str.len_chars() > MAX_CELL_CHARACTERS)):
                raise InputError(
                    f"The text {too_long[0][:40]!r}… has {len(too_long[0]):,} characters, and a "
                    f"cell of Excel holds {MAX_CELL_CHARACTERS:,}. Instead, {OTHER_FORMATS}"
                )
    return n_rows, n_bytes


def stream_workbook(frames: Iterator[pl.DataFrame], n_rows: int, n_bytes: int) -> Iterator[bytes]:
    """The frames hold `n_rows` rows in all, and `n_bytes` of the user's text."""
    first, sink = next(frames), Pipe()
    if first.width > MAX_COLUMNS:
        raise InputError(
            f"The table has too many columns for a workbook: {first.width:,}, where Excel holds "
            f"{MAX_COLUMNS:,}. Instead, {OTHER_FORMATS}"
        )
    is_huge = n_rows * first.width * CELL_BYTES + n_bytes * ESCAPED_BYTES > ZIP_PART_BYTES
    with (
        zipfile.ZipFile(_without_rows(first.columns)) as empty,
        zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as workbook,
    ):
        for name in empty.namelist():
            if name != TABLE_PART:
                workbook.writestr(name, empty.read(name))
        extent = f'<dimension ref="A1:{xl_rowcol_to_cell(n_rows, first.width - 1)}"/>'
        sheet = re.sub("<dimension [^>]*>", extent, empty.read(TABLE_PART).decode())
        end_of_rows = sheet.index("</sheetData>")
        with workbook.open(TABLE_PART, "w", force_zip64=is_huge) as part:
            part.write(sheet[:end_of_rows].encode())
            next_row = 2
            for frame in chain([first], frames):
                part.write(_as_xml(frame, next_row))
                next_row += len(frame)
                yield sink.drain()
            part.write(sheet[end_of_rows:].encode())
    yield sink.drain()


def _without_rows(header: Sequence[str]) -> io.BytesIO:
    """The workbook with the table's header, and a second sheet that explains the columns."""
    file = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as workbook:
        bold = workbook.add_format({"bold": True})
        table = workbook.add_worksheet("Results")
        table.write_row(0, 0, header, bold)
        table.freeze_panes(1, 0)
        table.set_column(0, len(header) - 1, 16)
        legend = workbook.add_worksheet("Columns")
        legend.write_row(0, 0, ["Column", "Meaning", "Empty where"], bold)
        for row, (name, column) in enumerate(COLUMNS.items(), 1):
            legend.write_row(row, 0, [name, column.meaning, column.null_where])
        legend.autofit()
    return file


def _as_xml(frame: pl.DataFrame, first_row: int) -> bytes:
    frame = pl.DataFrame({str(at): _cells(column) for at, column in enumerate(frame)})
    rows = frame.select(
        pl.format('<row r="{}">', pl.int_range(pl.len()) + first_row),
        pl.all(),
        end=pl.lit("</row>"),
    )
    text = io.BytesIO()
    rows.select(pl.concat_str(pl.all())).write_csv(text, include_header=False, quote_style="never")
    return text.getvalue()


def _cells(values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        # Text that happens to look like a coded character has its underscore coded.
        text = values.str.replace_all("_(x[0-9A-Fa-f]{4})", "_x005F_$1").str.replace_many(_ESCAPES)
        cells = '<c t="inlineStr"><is><t xml:space="preserve">' + text + "</t></is></c>"
    elif values.dtype == pl.Boolean:
        cells = '<c t="b"><v>' + values.cast(pl.Int8).cast(pl.String) + "</v></c>"
    else:
        cells = "<c><v>" + values.cast(pl.String) + "</v></c>"
    return cells.fill_null("<c/>")
