"""A matrix inside a JSON body, decoded a few thousand rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import msgspec
import numpy as np

from cofilter_engine.values import Floats
from cofilter_engine.wording import counted
from cofilter_service.errors import InputError
from cofilter_service.tables.bounds import block_rows
from cofilter_service.tables.messages import shorten
from cofilter_service.tables.model import Indices

_ITEMS = msgspec.json.Decoder(list[msgspec.Raw])
_ROWS = msgspec.json.Decoder(list[list[float | None]])
_CELL = msgspec.json.Decoder(float | None)
# Python's floats take five times the room of NumPy's, so few exist at once.
_CELLS_AT_ONCE = 40_000


def split_list(raw: msgspec.Raw, place: str, expected: str) -> list[msgspec.Raw]:
    try:
        return _ITEMS.decode(raw)
    except msgspec.ValidationError:
        raise InputError(f"{place}: {show(raw)} is not {expected}.") from None


def show(raw: msgspec.Raw) -> str:
    return shorten(bytes(memoryview(raw)[:400]).decode(errors="replace"))


class JsonMatrix:
    """Rows and columns as they were sent, whichever of them are the features."""

    def __init__(self, name: str, raw: msgspec.Raw) -> None:
        self.name = name
        self._rows = split_list(raw, name, "a list of rows, such as [[0.01, 0.2], [0.5, 0.03]]")
        self.shape = (len(self._rows), len(self.cells(0)) if self._rows else 0)
        if 0 in self.shape:
            raise InputError(
                f"{name}{'[0]' if self._rows else ''} is empty. "
                "Send one row a feature, with one value a study."
            )

    def cells(self, row: int) -> list[msgspec.Raw]:
        expected = "a row. Each row is a list of numbers, such as [0.01, 0.2]"
        return split_list(self._rows[row], f"{self.name}[{row}]", expected)

    def blocks(self, *, transposed: bool) -> Iterator[tuple[int, Floats]]:
        """Each block's first feature, and its numbers as features × studies."""
        n_rows, n_columns = self.shape
        if transposed:
            whole, step = self._decode(0, n_rows).T, block_rows(n_rows)
            for start in range(0, n_columns, step):
                yield start, whole[start : start + step]
        else:
            step = block_rows(n_columns)
            for start in range(0, n_rows, step):
                yield start, self._decode(start, min(start + step, n_rows))

    def _decode(self, start: int, stop: int) -> Floats:
        width = self.shape[1]
        values = np.empty((stop - start, width))
        step = max(1, _CELLS_AT_ONCE // width)
        for first in range(start, stop, step):
            last = min(first + step, stop)
            try:
                rows = _ROWS.decode(b"[%b]" % b",".join(self._rows[first:last]))
            except msgspec.ValidationError:
                rows = []
            if set(map(len, rows)) != {width}:
                raise next(chain.from_iterable(map(self._faults, range(first, last))))
            flat = np.fromiter(chain.from_iterable(rows), np.float64, len(rows) * width)
            values[first - start : last - start] = flat.reshape(-1, width)
        return values

    def _faults(self, row: int) -> Iterator[InputError]:
        cells = self.cells(row)
        if len(cells) != self.shape[1]:
            yield InputError(
                f"{self.name}[{row}] has {counted(len(cells), 'value')}, but {self.name}[0] has "
                f"{self.shape[1]:,}. All rows need the same length: write null for a missing value."
            )
        for column, cell in enumerate(cells):
            try:
                _CELL.decode(cell)
            except msgspec.ValidationError:
                yield InputError(
                    f"{self.name}[{row}][{column}]: {show(cell)} is not a finite number. "
                    "Write numbers without quotes, and null for a missing value."
                )


@dataclass(frozen=True)
class JsonCells:
    """The cells of the block that begins at feature `start`."""

    matrix: JsonMatrix
    start: int
    transposed: bool

    def place(self, row: int, column: int) -> str:
        outer, inner = (column, self.start + row) if self.transposed else (self.start + row, column)
        return f"{self.matrix.name}[{outer}][{inner}]"

    def typed(self, rows: Indices, column: int) -> Sequence[str]:
        features = (rows + self.start).tolist()
        if self.transposed:
            study = self.matrix.cells(column)
            return [bytes(study[feature]).decode() for feature in features]
        return [bytes(self.matrix.cells(feature)[column]).decode() for feature in features]
