"""The full table of a stored result, formatted as it is read."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from cofilter_engine.values import Floats
from cofilter_service.results.delimited import neutralise, p_value_cells
from cofilter_service.results.file_format import Counted, OpenResultFile, to_batch
from cofilter_service.results.pipe import Pipe
from cofilter_service.results.rows import Rows, read_floats
from cofilter_service.results.stored import StoredResult
from cofilter_service.schemas.analyses import TableFormat
from cofilter_service.schemas.features import COLUMNS

SEPARATORS = {"tsv": "\t", "csv": ","}
# Text goes out in small pieces; a Parquet row group is a whole stored batch.
TEXT_CHUNK_CELLS = 2**17


def stream_table(
    open_file: OpenResultFile,
    outcome: Counted,
    result_index: int,
    table_format: TableFormat,
    *,
    only_discoveries: bool = False,
) -> Iterator[bytes]:
    """Every hypothesis in input order, or only the discoveries, strongest first."""
    result = StoredResult(open_file, outcome, result_index)
    read = _discoveries if only_discoveries else StoredResult.table
    if table_format == "parquet":
        yield from _as_parquet(Rows(batch, result) for batch in read(result))
    elif table_format == "xlsx":
        # Imported only here, because XlsxWriter would slow the start of every command.
        from cofilter_service.results.xlsx import check_fits, stream_workbook

        size = check_fits(result, only_discoveries=only_discoveries)
        pieces = _pieces(read(result), result)
        yield from stream_workbook((_flat(rows, _number_cells) for rows in pieces), *size)
    else:
        yield from _as_text(_pieces(read(result), result), SEPARATORS[table_format])


def _discoveries(result: StoredResult) -> Iterator[pa.RecordBatch]:
    """With none, one empty batch, which still gives the columns."""
    if result.summary.n_discoveries:
        yield from result.discoveries()
    else:
        with closing(result.table()) as batches:
            yield next(batches).slice(0, 0)


def _pieces(batches: Iterable[pa.RecordBatch], result: StoredResult) -> Iterator[Rows]:
    n_rows = max(1, TEXT_CHUNK_CELLS // result.input.n_studies)
    for batch in batches:
        for start in range(0, max(batch.num_rows, 1), n_rows):
            yield Rows(batch.slice(start, n_rows), result)


def _flat(rows: Rows, p_values: Callable[[str, Floats], pl.Series]) -> pl.DataFrame:
    """One value in a cell: a list becomes a column for each study, if the result has that list."""
    cells = []
    for name, column in COLUMNS.items():
        convert = p_values if column.reading == "p_value" else _number_cells
        if column.per_study:
            if (matrix := rows.stored_floats(name)) is not None:
                by_study = zip(rows.result.input.study_names, matrix.T, strict=True)
                cells += [convert(name, each).alias(f"{name}.{study}") for study, each in by_study]
        elif column.reading == "p_value" and (packed := rows.stored_floats(name)) is not None:
            cells.append(convert(name, packed))
        else:
            cells.append(pl.Series(name, rows.column(name)))
    return pl.DataFrame(cells)


def _number_cells(name: str, stored: Floats) -> pl.Series:
    return pl.Series(name, read_floats(name, stored))


def _as_text(pieces: Iterable[Rows], separator: str) -> Iterator[bytes]:
    for at, rows in enumerate(pieces):
        frame, text = _flat(rows, p_value_cells), io.BytesIO()
        # The column `signs` holds nothing of the input's text, and "-+" must stay as it is.
        users_text = (cells for cells in frame.drop("signs") if cells.dtype == pl.String)
        frame = frame.with_columns(map(neutralise, users_text))
        frame.write_csv(text, separator=separator, include_header=at == 0)
        yield text.getvalue()


def _as_parquet(batches: Iterable[Rows]) -> Iterator[bytes]:
    tables = (to_batch({name: rows.column(name) for name in COLUMNS}) for rows in batches)
    first, sink = next(tables), Pipe()
    # Most columns are floats that never repeat, which a dictionary only slows down.
    with pq.ParquetWriter(sink, first.schema, use_dictionary=False) as writer:
        for table in chain([first], tables):
            writer.write(table)
            yield sink.drain()
    yield sink.drain()
