"""Delimited text as a grid."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import cache, partial
from itertools import chain, islice

import numpy as np
import polars as pl

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import counted
from cofilter_service.errors import InputError
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.tables import bounds
from cofilter_service.tables.formats import scanning
from cofilter_service.tables.formats.ahead import read_ahead
from cofilter_service.tables.formats.cells import detect_decimal
from cofilter_service.tables.formats.decoding import LineChunks, LongLineError
from cofilter_service.tables.formats.dialect import choose_delimiter, most_fields
from cofilter_service.tables.formats.grid import SAMPLE_ROWS, Batch, Columns, Grid, Origin
from cofilter_service.tables.formats.header import find_heading
from cofilter_service.tables.formats.text_rows import WHITESPACE, TextRow, split_rows
from cofilter_service.tables.formats.unpacking import Unpacked
from cofilter_service.tables.messages import quote
from cofilter_service.tables.model import ORIENTATIONS, Indices, Source

UNTERMINATED_LAST_LINE = Caution(
    "unterminated_last_line",
    "note",
    "reading",
    "A file's last line ends without a line break, as it does when a copy is interrupted.",
    "If the file was cut short there, its last value is incomplete: check it.",
)
ROWS_MARKED_AS_COMMENTS = Caution(
    "rows_marked_as_comments",
    "warning",
    "reading",
    "Some lines begin with # but have all the fields of a row. They were read as features.",
    "Delete any that are meant as comments.",
)
SKIPPED_LINES = Caution(
    "skipped_lines",
    "note",
    "reading",
    "Lines above or below the table, such as a title, were skipped.",
)

CHUNK_BYTES = 4 * MIB
_CHUNKS_AHEAD = 2
_HEAD_CHUNK_BYTES = 2**16
_HEAD_BYTES = 8 * MIB
_HEAD_LINES = 200_000
_CELLS_JUDGED = 4000
# Splitting takes some 50 bytes a field, too much to spend on guessing what a wider line is.
_MOST_FIELDS_UNASKED = 5_000_000


class TextGrid(Grid):
    def __init__(self, source: Source, origin: Origin, limits: Limits, unit: str = "line") -> None:
        self._source, self._limits, self.origin, self.unit = source, limits, origin, unit
        lines, is_whole = self._read_head()
        self._check_width(max(lines, key=len, default=""))
        self._delimiter = choose_delimiter(lines, source.read.delimiter)
        records = list(split_rows(lines, self._delimiter))
        if not any(any(record.cells) for record in records):
            raise InputError(f"{origin.name} is empty. Send a table with a row for each feature.")
        self._heading = find_heading(records, source.read.header, origin, unit)
        super().__init__(origin, self._heading.names, [], None)
        # The head may end inside a record.
        below = [r for r in records if r.line >= self._heading.first_data_line]
        rows = list(self._data(below if is_whole else below[:-1] or below))
        self.sample, self.sample_lines = [r.cells for r in rows], [r.line for r in rows]
        self.n_rows = sum(map(any, self.sample)) if is_whole else None
        judged = list(islice(chain.from_iterable(self.sample), _CELLS_JUDGED))
        self.decimal = source.read.decimal or detect_decimal(judged)
        origin.facts.update(delimiter=self._delimiter, decimal=self.decimal)
        self._parses_numbers = self.decimal == "."
        self._note_titles()

    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator[Batch]:
        index = {name: index for index, name in enumerate(self.columns)}
        wanted = {name: index[name] for name in (*texts, *numbers)}
        numeric = frozenset(numbers) - frozenset(texts)
        chunks = self._chunks(len(self.columns) - 1 in wanted.values())
        if self.n_rows is None:
            # The file is longer than its sample, so another thread unpacks while this one parses.
            chunks = read_ahead(chunks, _CHUNKS_AHEAD)
        with closing(chunks):
            for chunk, ends, line, fraction in chunks:
                batch = self._parse_fast(chunk, ends, line, wanted, numeric, fraction)
                if batch is None:
                    batch = self._parse_slowly(chunk, line, wanted, fraction)
                if len(batch):
                    yield batch

    def rows(self) -> Iterator[tuple[int, pl.Series]]:
        for chunk, _, line, _ in self._chunks(uses_last_column=True):
            for record in self._records(chunk, line):
                yield record.line, pl.Series(record.cells, dtype=pl.String)

    def _open_chunks(self, content: Unpacked, size: int) -> LineChunks:
        chunks = LineChunks(content, self.origin, self._source.read.encoding, self._limits, size)
        self.origin.facts.setdefault("encoding", chunks.encoding)
        return chunks

    def _read_head(self) -> tuple[list[str], bool]:
        """The first lines, and whether they are all."""
        lines: list[str] = []
        n_bytes = n_rows = 0
        with Unpacked(self._source, self._limits) as content:
            chunks = self._open_chunks(content, _HEAD_CHUNK_BYTES)
            for chunk in chunks:
                is_long = n_bytes > _HEAD_BYTES and len(lines) > 2
                if n_rows > SAMPLE_ROWS or is_long or len(lines) > _HEAD_LINES:
                    return lines, False
                self._check_lengths(scanning.line_ends(chunk), chunks.line)
                new = chunk.decode().split("\n")[:-1]
                lines += new
                chunks.line += len(new)
                n_bytes += len(chunk)
                n_rows += sum(line[:1] not in "#\r" for line in new)
        return lines, True

    def _chunks(
        self, uses_last_column: bool
    ) -> Generator[tuple[bytes, Indices, int, float], None, None]:
        """The lines below the header, with their ends, first number and share of the file."""
        with Unpacked(self._source, self._limits) as content:
            chunks = self._open_chunks(content, CHUNK_BYTES)
            for chunk in chunks:
                ends = scanning.line_ends(chunk)
                self._check_lengths(ends, chunks.line)
                n_above = max(0, self._heading.first_data_line - chunks.line)
                if n_above < len(ends):
                    start = int(ends[n_above - 1]) + 1 if n_above else 0
                    line = chunks.line + n_above
                    yield chunk[start:], ends[n_above:] - start, line, content.fraction
                chunks.line += len(ends)
        if chunks.ends_mid_line and uses_last_column:
            found = f"{self.name}, line {chunks.line - 1:,} ends without a line break."
            self.origin.findings.add(UNTERMINATED_LAST_LINE(found))

    def _check_width(self, line: str) -> None:
        """From the count of delimiters, before any long line is split."""
        if len(line) < MIB:
            return
        read, name = self._source.read, self.origin.name
        n_fields = most_fields(line, read.delimiter)
        bounds.check_feature_count(n_fields - 1, name, self._limits)
        is_too_wide_to_guess = read.orientation is None and n_fields > _MOST_FIELDS_UNASKED
        if is_too_wide_to_guess or read.orientation == ORIENTATIONS[False]:
            bounds.check_width(n_fields, name, self._limits)

    def _check_lengths(self, ends: Indices, line: int) -> None:
        too_long = np.diff(ends, prepend=-1) - 1 > self._limits.max_line_bytes
        if too_long.any():
            raise LongLineError(self.origin.name, line + int(too_long.argmax()), self._limits)

    def _parse_fast(
        self,
        chunk: bytes,
        ends: Indices,
        line: int,
        wanted: dict[str, int],
        numeric: frozenset[str],
        fraction: float,
    ) -> Batch | None:
        delimiter = self._delimiter
        if delimiter == WHITESPACE:
            squeezed = scanning.squeeze_blanks(chunk)
            if len(squeezed) < len(chunk):
                if b'"' in chunk:
                    return None
                ends = scanning.line_ends(squeezed)
            chunk, delimiter = squeezed, " "
        chunk, ends, lines = scanning.drop_empty_lines(chunk, ends, np.arange(len(ends)) + line)
        # With one column, only the slow reader can tell a blank line from an empty field.
        is_unclear = len(self.columns) == 1 and (b" " in chunk or b"\r\r" in chunk)
        if not chunk or is_unclear:
            return None
        if not scanning.is_regular(chunk, ends, delimiter, len(self.columns)):
            return None
        read = partial(_read_columns, chunk, delimiter, len(self.columns), wanted)
        if self._parses_numbers and numeric:
            try:
                return Batch(self, read(numeric), lines, fraction, cache(read))
            except pl.exceptions.ComputeError:
                # A file with one NA has more, and text is little slower than a failed attempt.
                self._parses_numbers = False
        data = read()
        return None if self._may_repeat_header(data) else Batch(self, data, lines, fraction)

    def _may_repeat_header(self, data: Columns) -> bool:
        name = list(data)[-1]
        return self._heading.record is not None and bool((data[name] == name).any())

    def _parse_slowly(
        self, chunk: bytes, line: int, wanted: dict[str, int], fraction: float
    ) -> Batch:
        lines: list[int] = []
        columns: dict[int, list[str | None]] = {index: [] for index in wanted.values()}
        for record in self._records(chunk, line):
            lines.append(record.line)
            for index, cells in columns.items():
                cells.append(record.cells[index] or None)
        data = {name: pl.Series(columns[index], dtype=pl.String) for name, index in wanted.items()}
        return Batch(self, data, np.array(lines, np.int64), fraction)

    def _records(self, chunk: bytes, line: int) -> Iterator[TextRow]:
        lines = chunk.decode().split("\n")[:-1] if chunk.strip(b"\r\n") else []
        return self._data(split_rows(lines, self._delimiter, line))

    def _data(self, records: Iterator[TextRow] | list[TextRow]) -> Iterator[TextRow]:
        """Without comments and repeats of the header, and each of the right width."""
        width, header = len(self.columns), self._heading.record
        for record in records:
            if record.is_comment(width) or (header and record.cells == header.cells):
                continue
            if len(record.cells) != width:
                if not any(record.cells):
                    continue
                raise self._ragged(record)
            if record.is_marked:
                self._warn_of_marks()
            yield record

    def _ragged(self, record: TextRow) -> InputError:
        return InputError(
            f"{self.name}, {self.locate(record.line)} has {counted(len(record.cells), 'field')}, "
            f"but the table has {len(self.columns):,} (it begins {quote(record.cells[0])}). The "
            "row may be broken or the file cut short. Give every row all its fields, with NA for "
            "a missing value and quotes round text that holds the delimiter."
        )

    def _warn_of_marks(self) -> None:
        found = f"{self.name} has complete rows that begin with #, and they were read as features."
        self.origin.findings.add(ROWS_MARKED_AS_COMMENTS(found))

    def _note_titles(self) -> None:
        if titles := self._heading.titles:
            found = (
                f"{self.name}: {counted(len(titles), self.unit)} above the table skipped, "
                f"beginning with {quote(' '.join(titles[0].cells).strip())}."
            )
            self.origin.findings.add(SKIPPED_LINES(found))


def _read_columns(
    chunk: bytes,
    delimiter: str,
    width: int,
    wanted: dict[str, int],
    numeric: frozenset[str] = frozenset(),
) -> Columns:
    floats = {wanted[name] for name in numeric}
    is_quoted = b'"' in chunk
    # Polars would decompress a chunk that begins like a zlib stream, such as with "x^".
    looks_packed = chunk.startswith(b"x")
    frame = pl.read_csv(
        b"\n" + chunk if looks_packed else chunk,
        skip_lines=int(looks_packed),
        has_header=False,
        separator=delimiter,
        quote_char='"' if is_quoted else None,
        schema={str(i): pl.Float64 if i in floats else pl.String for i in range(width)},
        columns=sorted(wanted.values()),
    )
    data = {name: frame[str(index)] for name, index in wanted.items()}
    if is_quoted or not chunk.isascii() or (delimiter != " " and b" " in chunk):
        data |= {name: data[name].str.strip_chars() for name in wanted.keys() - numeric}
    return data
