"""Parquet and Arrow files as grids."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.tables.bounds import block_rows
from cofilter_service.tables.formats.grid import SAMPLE_ROWS, Batch, Grid, Origin
from cofilter_service.tables.formats.pandas_index import pandas_index
from cofilter_service.tables.unpacking import blaming_damage, check_unpacked_size

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")
_SAMPLE_CELLS = 200_000


class _ColumnarGrid(Grid):
    kind: str

    def __init__(self, path: Path, origin: Origin, limits: Limits) -> None:
        self._path, self._limits, self.name = path, limits, origin.name
        with blaming_damage(origin.name, self.kind):
            schema, n_rows = self._describe()
            self._stored: list[str] = schema.names
            n_sampled = min(SAMPLE_ROWS, max(20, _SAMPLE_CELLS // max(1, len(self._stored))))
            first = next((part for part, _ in self._read(None, n_sampled) if len(part)), None)
            columns = [] if first is None else [_as_series(array) for array in first.columns]
        self._index = index = pandas_index(schema, n_rows)
        # The index goes first, as pandas shows it and writes it to text.
        stored = self._stored
        self._order = sorted(range(len(stored)), key=lambda at: stored[at] not in index.columns)
        header = ["" if _PANDAS_INDEX.fullmatch(stored[at]) else stored[at] for at in self._order]
        columns = [columns[at] for at in self._order if columns]
        if index.numbers is not None and columns:
            header.insert(0, index.name)
            columns.insert(0, self._index_numbers(0, len(columns[0])))
        texts = [column.cast(pl.String).fill_null("").to_list() for column in columns]
        super().__init__(origin, header, list(map(list, zip(*texts, strict=True))), n_rows)

    def _index_numbers(self, first_row: int, n_rows: int) -> pl.Series:
        numbers = (self._index.numbers or range(0))[first_row : first_row + n_rows]
        self._check_index_length(len(numbers), n_rows)
        return pl.Series(np.arange(n_rows) * numbers.step + numbers.start)

    def _check_index_length(self, n_numbers: int, n_rows: int) -> None:
        if n_numbers != n_rows:
            raise InputError(
                f"{self.name} has a pandas index that does not fit its number of rows. "
                "Save it again with the ids in a column."
            )

    @abstractmethod
    def _describe(self) -> tuple[pa.Schema, int | None]:
        """The schema, and the number of rows if it is at hand."""

    @abstractmethod
    def _read(self, wanted: list[int] | None, size: int) -> Iterator[tuple[pa.RecordBatch, float]]:
        """These columns or all, in parts of at most `size` rows, and the share read so far."""

    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator[Batch]:
        unstored = self.columns[: self._index.numbers is not None]
        names = [name for name in dict.fromkeys((*texts, *numbers)) if name not in unstored]
        index = dict(zip(self.columns[len(unstored) :], self._order, strict=True))
        n_rows = n_bytes = 0
        with blaming_damage(self.name, self.kind):
            for part, fraction in self._read([index[n] for n in names], block_rows(len(names))):
                n_bytes += part.nbytes
                check_unpacked_size(n_bytes, self.name, self._limits)
                data = dict(zip(names, map(_as_series, part.columns), strict=True))
                data |= {name: self._index_numbers(n_rows, len(part)) for name in unstored}
                if len(part):
                    yield Batch(self, data, np.arange(len(part)) + n_rows + 1, fraction)
                n_rows += len(part)
        if self._index.numbers is not None:
            self._check_index_length(len(self._index.numbers), n_rows)


def _as_series(array: pa.Array) -> pl.Series:
    """Numbers or text. Any other type becomes text, which no reader takes for a p-value."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_floating(array.type):
        return pl.Series(array.cast(pa.float64()))
    if pa.types.is_integer(array.type):
        return pl.Series(array)
    try:
        return pl.Series(array.cast(pa.large_string()))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pl.repeat(f"<{array.type}>", len(array), eager=True)


class ParquetGrid(_ColumnarGrid):
    kind = "Parquet"

    def _open(self) -> pq.ParquetFile:
        # Read page by page: one row group can be the whole file.
        return pq.ParquetFile(
            self._path, buffer_size=MIB, pre_buffer=False, page_checksum_verification=True
        )

    def _describe(self) -> tuple[pa.Schema, int | None]:
        with self._open() as file:
            check_unpacked_size(parquet_size(file.metadata), self.name, self._limits)
            names: list[str] = file.schema_arrow.names
            if len(set(names)) < len(names):
                raise InputError(f"{self.name} has two columns of one name. Rename one of them.")
            return file.schema_arrow, file.metadata.num_rows

    def _read(self, wanted: list[int] | None, size: int) -> Iterator[tuple[pa.RecordBatch, float]]:
        names = None if wanted is None else [self._stored[index] for index in wanted]
        with self._open() as file:
            n_rows = 0
            for part in file.iter_batches(size, columns=names):
                n_rows += len(part)
                yield part.select(names or self._stored), n_rows / max(1, file.metadata.num_rows)


def parquet_size(metadata: pq.FileMetaData) -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    # Encoding packs a repeated value into almost nothing, even before compression.
    n_cells: int = metadata.num_rows * metadata.num_columns
    return max(8 * n_cells, sum(int(group.total_byte_size) for group in groups))


class ArrowGrid(_ColumnarGrid):
    kind = "Arrow"

    def _describe(self) -> tuple[pa.Schema, int | None]:
        n_rows = 0
        with open_arrow(self._path) as (schema, parts):
            for part, _ in parts:
                n_rows += len(part)
                if n_rows > SAMPLE_ROWS:
                    return schema, None
            return schema, n_rows

    def _read(self, wanted: list[int] | None, size: int) -> Iterator[tuple[pa.RecordBatch, float]]:
        with open_arrow(self._path) as (_, parts):
            for whole, fraction in parts:
                part = whole if wanted is None else whole.select(wanted)
                # Arrow trusts the offsets in a file unless told to check them.
                part.validate(full=True)
                for start in range(0, len(part), size):
                    yield part.slice(start, size), fraction


@contextmanager
def open_arrow(path: Path) -> Iterator[tuple[pa.Schema, Iterator[tuple[pa.RecordBatch, float]]]]:
    """The file format or the stream format."""
    with pa.OSFile(str(path)) as file:
        if file.read_at(6, 0) == b"ARROW1":
            reader = pa.ipc.open_file(file)
            n_parts = reader.num_record_batches
            yield reader.schema, ((reader.get_batch(i), (i + 1) / n_parts) for i in range(n_parts))
            return
        if file.read_at(8, max(0, file.size() - 8)) != b"\xff\xff\xff\xff\0\0\0\0":
            raise EOFError("its end marker is missing")
        file.seek(0)
        stream = pa.ipc.open_stream(file)
        yield stream.schema, ((part, file.tell() / file.size()) for part in stream)
