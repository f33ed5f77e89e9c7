"""Parsing with Polars, for the chunks of a text file in which every line is a plain row."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import polars as pl

from cofilter_service.tables.formats import scanning
from cofilter_service.tables.formats.grid import Batch, Columns, Grid
from cofilter_service.tables.formats.text_rows import WHITESPACE
from cofilter_service.tables.model import Indices

# The columns that Polars is to parse as numbers, by their index.
NumberTypes = Mapping[int, type[pl.DataType]]


@dataclass(frozen=True)
class Chunk:
    """Whole lines, in UTF-8."""

    text: bytes
    first_line: int
    n_lines: int
    # The share of the file that has been read with it.
    fraction: float


@dataclass(frozen=True)
class _Rows:
    text: bytes
    is_quoted: bool


class RegularParser:
    """For one file, from any thread. A quick way that has failed once is not tried again."""

    def __init__(
        self, grid: Grid, delimiter: str, wanted: dict[str, int], numeric: frozenset[str]
    ) -> None:
        self._grid, self._wanted, self._width = grid, wanted, len(grid.columns)
        self._is_aligned = delimiter == WHITESPACE
        self._delimiter = " " if self._is_aligned else delimiter
        self._last_is_filled = self._width > 1
        floats: NumberTypes = {wanted[name]: pl.Float64 for name in numeric}
        digits = [at for at in floats if all(row[at].isdigit() for row in grid.sample)]
        whole: NumberTypes = dict.fromkeys(digits, pl.Int64)
        # The quickest first. A file with one NA has more, and text is little slower than a
        # failed attempt.
        attempts: list[NumberTypes] = [{**floats, **whole}, floats] if whole else [floats]
        marks = {grid.decimal, *map(grid.decimal_of, numeric)}
        self._attempts = attempts if floats and marks == {"."} else []

    def parse(self, chunk: Chunk) -> Batch | None:
        """None if the chunk has to be read line by line."""
        text, lines = chunk.text, np.arange(chunk.first_line, chunk.first_line + chunk.n_lines)
        is_quoted = b'"' in text
        if self._is_aligned:
            text = scanning.squeeze_blanks(text)
            if len(text) < len(chunk.text) and is_quoted:
                return None
        may_add_up = self._last_is_filled and not is_quoted
        if may_add_up and scanning.adds_up(text, len(lines), self._delimiter, self._width):
            with suppress(pl.exceptions.PolarsError):
                # A short row would have no value in the last column.
                frame = self._read(rows := _Rows(text, is_quoted), [self._width - 1])
                if len(frame) == len(lines) and not frame.to_series(-1).has_nulls():
                    return self._batch(frame, rows, lines, chunk.fraction)
            self._last_is_filled = False
        text, ends, lines = scanning.drop_empty_lines(text, scanning.line_ends(text), lines)
        # With one column, only the slow reader can tell a blank line from an empty field.
        is_unclear = self._width == 1 and (b" " in text or b"\r\r" in text)
        if not text or is_unclear:
            return None
        if not scanning.is_regular(text, ends, self._delimiter, self._width):
            return None
        rows = _Rows(text, is_quoted)
        return self._batch(self._read(rows, []), rows, lines, chunk.fraction)

    def _read(self, rows: _Rows, also: list[int]) -> pl.DataFrame:
        for types in self._attempts:
            try:
                return self._read_as(types, rows, also)
            except pl.exceptions.ComputeError:
                self._attempts = [other for other in self._attempts if other is not types]
        return self._read_as({}, rows, also)

    def _read_as(self, types: NumberTypes, rows: _Rows, also: list[int]) -> pl.DataFrame:
        # Polars would decompress a chunk that begins like a zlib stream, such as with "x^".
        looks_packed = rows.text.startswith(b"x")
        return pl.read_csv(
            b"\n" + rows.text if looks_packed else rows.text,
            skip_lines=int(looks_packed),
            has_header=False,
            separator=self._delimiter,
            quote_char='"' if rows.is_quoted else None,
            schema={str(at): types.get(at, pl.String) for at in range(self._width)},
            columns=sorted({*self._wanted.values(), *also}),
        )

    def _batch(self, frame: pl.DataFrame, rows: _Rows, lines: Indices, fraction: float) -> Batch:
        has_numbers = any(dtype.is_numeric() for dtype in frame.dtypes)
        original = cache(partial(self._as_text, rows)) if has_numbers else None
        return Batch(self._grid, self._columns(frame, rows), lines, fraction, original)

    def _as_text(self, rows: _Rows) -> Columns:
        return self._columns(self._read_as({}, rows, []), rows)

    def _columns(self, frame: pl.DataFrame, rows: _Rows) -> Columns:
        data = {name: frame[str(at)] for name, at in self._wanted.items()}
        has_spaces = self._delimiter != " " and b" " in rows.text
        if rows.is_quoted or has_spaces or not scanning.is_ascii(rows.text):
            texts = [name for name, values in data.items() if values.dtype == pl.String]
            data |= {name: data[name].str.strip_chars() for name in texts}
        return data
