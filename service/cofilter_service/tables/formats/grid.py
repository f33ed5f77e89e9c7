"""A file of any format as named columns, a sample of rows, and batches of all rows."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_engine.values import Floats
from cofilter_engine.wording import OptionValue, Text, option
from cofilter_service.errors import InputError
from cofilter_service.tables.formats import cells
from cofilter_service.tables.messages import Findings, quote, shorten
from cofilter_service.tables.model import Indices

SAMPLE_ROWS = 1000

Columns = Mapping[str, pl.Series]


@dataclass(frozen=True)
class KnownNames:
    """Tests of a column's name, by which a header is told from a title or a row of data."""

    is_known: Callable[[str], bool]
    is_id: Callable[[str], bool]
    is_study: Callable[[str], bool]
    is_p: Callable[[str], bool]


@dataclass
class Origin:
    """What all views of one file share."""

    name: str
    # The fields of a `ReadReport` that describe the format.
    facts: dict[str, str | None]
    stated_decimal: str | None
    known_names: KnownNames
    # Where a request has several files: this one's number from 1, or "effects".
    file: str | None = None
    findings: Findings = field(default_factory=Findings)
    # What was worked out from the file's values, each in a sentence.
    decisions: list[str] = field(default_factory=list)
    # Where the text is in a code page that could not be told: the likely ones.
    possible_encodings: list[str] = field(default_factory=list)

    def option(self, name: str, value: OptionValue | None = None) -> Text:
        """Names an option that has to be set for this file."""
        return option(name, value, file=self.file)

    def decide(self, sentence: str) -> None:
        """Records a decision once, however often the file is read."""
        if sentence not in self.decisions:
            self.decisions.append(sentence)


class Grid(ABC):
    # What the user calls a row's place.
    unit = "row"
    decimal = "."
    # Whether the file has a study in each row, and this grid has turned it.
    is_transposed = False

    def __init__(
        self, origin: Origin, header: Sequence[str], sample: list[list[str]], n_rows: int | None
    ) -> None:
        """An unnamed column has "" in `header`. `n_rows` is None if it is over the sample's."""
        self.origin = origin
        self.name = origin.name
        self.header = header
        self.columns = _distinct_names(header)
        self.sample = sample
        self.sample_lines: Sequence[int] = range(1, len(sample) + 1)
        self.n_rows = n_rows
        self._decimals: dict[str, str] = {}

    @abstractmethod
    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator["Batch"]:
        """All rows of these columns. Damage may come to light only after the last batch."""

    def rows(self) -> Iterator[tuple[int, pl.Series]]:
        """Each row's line and its cells as text, for a file with a study in each row."""
        for batch in self.batches(self.columns, ()):
            table = pl.DataFrame({str(i): batch.text(c) for i, c in enumerate(self.columns)})
            yield from zip(batch.lines.tolist(), table.transpose(), strict=True)

    def decimal_of(self, column: str) -> str:
        """A table that was pasted together may have another mark in some of its columns."""
        if column not in self._decimals:
            index = self.columns.index(column)
            own = cells.detect_decimal([row[index] for row in self.sample], self.decimal)
            self._decimals[column] = self.origin.stated_decimal or own
        return self._decimals[column]

    def locate(self, line: int) -> str:
        return f"{self.unit} {line:,}"

    def place(self, line: int, column: str) -> str:
        return f"{self.name}, {self.locate(line)}, column {shorten(column)}"


def _distinct_names(header: Sequence[str]) -> list[str]:
    names = [name or f"column_{number}" for number, name in enumerate(header, 1)]
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        while seen[name] > 1 and names[index] in taken:
            names[index] = f"{names[index]} ({seen[name]})"
        taken.add(names[index])
    return names


@dataclass(frozen=True)
class Batch:
    grid: Grid
    # Text, or numbers where the format or the parser has already made them.
    data: Columns
    lines: Indices
    fraction: float
    # Gives the text behind those numbers, where there is any.
    original: Callable[[], Columns] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def filter(self, keep: NDArray[np.bool_]) -> "Batch":
        if keep.all():
            return self

        def subset(columns: Columns) -> Columns:
            return {name: values.filter(pl.Series(keep)) for name, values in columns.items()}

        whole = self.original
        original = None if whole is None else cache(lambda: subset(whole()))
        return replace(self, data=subset(self.data), lines=self.lines[keep], original=original)

    def locate(self, row: int) -> str:
        return f"{self.grid.name}, {self.grid.locate(int(self.lines[row]))}"

    def place(self, row: int, column: str) -> str:
        return self.grid.place(int(self.lines[row]), column)

    def placer(self, column: str) -> Callable[[int], str]:
        return lambda row: self.place(row, column)

    def text(self, column: str) -> pl.Series:
        values = self.data[column]
        if values.dtype == pl.String:
            return values
        if self.original:
            return self.original()[column]
        if values.dtype.is_float():
            # A column of whole numbers is stored as floats once it has a gap.
            return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return values.cast(pl.String)

    def numbers(self, column: str, *, strict: bool = True) -> Floats:
        """Read-only; NaN where missing, and unless `strict` where not a number."""
        values = self.data[column]
        if values.dtype.is_numeric():
            return values.cast(pl.Float64).to_numpy()
        texts, decimal = self.text(column), self.grid.decimal_of(column)
        numbers, row = cells.parse_numbers(texts, decimal)
        if strict and row is not None:
            advice = cells.advice_on(texts[row].strip(), decimal, self.grid.origin.file)
            raise InputError(
                f"{self.place(row, column)}: {quote(texts[row])} is not a number. " + advice
            )
        return numbers.to_numpy()

    def matrix(self, columns: Sequence[str]) -> Floats:
        values = np.empty((len(self), len(columns)), order="F")
        for index, column in enumerate(columns):
            values[:, index] = self.numbers(column)
        return values


@dataclass(frozen=True)
class BatchCells:
    """The cells behind `batch.matrix(columns)`."""

    batch: Batch
    columns: Sequence[str]

    def place(self, row: int, column: int) -> str:
        return self.batch.place(row, self.columns[column])

    def typed(self, rows: Indices, column: int) -> Sequence[str]:
        name = self.columns[column]
        texts = self.batch.text(name).gather(rows)
        is_parsed = self.batch.data[name].dtype.is_numeric()
        return cells.respell(
            texts, "." if is_parsed else self.batch.grid.decimal_of(name)
        ).to_list()
