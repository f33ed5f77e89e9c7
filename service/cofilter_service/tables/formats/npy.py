"""NumPy's .npy as a grid. Nothing is ever unpickled."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import Orientation
from cofilter_service.tables.bounds import block_rows, check_width
from cofilter_service.tables.formats.grid import SAMPLE_ROWS, Batch, Grid, Origin
from cofilter_service.tables.formats.transposed import must_be_transposed
from cofilter_service.tables.model import ORIENTATIONS
from cofilter_service.tables.unpacking import check_unpacked_size

_SAMPLE_CELLS = 200_000


class NpyGrid(Grid):
    """A matrix, a vector (one study), or records with named fields."""

    def __init__(
        self, path: Path, origin: Origin, orientation: Orientation | None, limits: Limits
    ) -> None:
        self._path, self.name = path, origin.name
        check_unpacked_size(path.stat().st_size, origin.name, limits)
        array = self._map()
        self._fields = array.dtype.names
        if not self._fields:
            # Turning it here costs nothing, and it can still be read in blocks.
            self.is_transposed = orientation == ORIENTATIONS[True] or (
                orientation is None
                and must_be_transposed(len(array), array.shape[1], origin, limits)
            )
            array = self._map()
            check_width(array.shape[1], origin.name, limits)
        header = list(self._fields or [""] * array.shape[1])
        head = array[: min(SAMPLE_ROWS, _SAMPLE_CELLS // max(1, len(header)) + 1)]
        columns = [self._column(head, index).cast(pl.String) for index in range(len(header))]
        super().__init__(origin, header, list(map(list, zip(*columns, strict=True))), len(array))

    def place(self, line: int, column: str) -> str:
        if self.is_transposed:
            return f"{self.name}, row {self.columns.index(column) + 1:,}, column {line:,}"
        return super().place(line, column)

    def _map(self) -> NDArray[Any]:
        """Mapped afresh for each block, so that pages once read do not stay resident."""
        try:
            array = np.lib.format.open_memmap(self._path, mode="r")
        except (ValueError, SyntaxError, TokenError, OverflowError, TypeError) as error:
            raise InputError(
                f"{self.name} is a truncated or damaged .npy file, or holds Python objects, which "
                f"are never loaded ({str(error)[:200]}). Save an array of floats with numpy.save."
            ) from None
        fields = [array.dtype[name] for name in array.dtype.names or ()]
        if fields and array.ndim == 1 and all(field.kind in "fiuUSb" for field in fields):
            return array
        if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
            raise InputError(
                f"{self.name} holds {array.dtype} values in {array.ndim} dimensions. "
                "Save a two-dimensional array of floats."
            )
        matrix = array[:, None] if array.ndim == 1 else array
        return matrix.T if self.is_transposed else matrix

    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator[Batch]:
        index = {name: index for index, name in enumerate(self.columns)}
        n_rows, step = len(self._map()), block_rows(len(self.columns))
        for start in range(0, n_rows, step):
            part = self._map()[start : start + step]
            data = {name: self._column(part, index[name]) for name in (*texts, *numbers)}
            lines = np.arange(len(part)) + start + 1
            yield Batch(self, data, lines, (start + len(part)) / n_rows)

    def _column(self, part: NDArray[Any], index: int) -> pl.Series:
        values = part[self._fields[index]] if self._fields else part[:, index]
        if values.dtype.kind in "fiu":
            return pl.Series(np.array(values, np.float64 if values.dtype.kind == "f" else np.int64))
        if values.dtype.kind == "b":
            return pl.Series(np.array(values)).cast(pl.String)
        # NumPy does not check that the bytes of its strings are text.
        wide = "utf-32-be" if values.dtype.str[0] == ">" else "utf-32-le"
        encoding, size = wide if values.dtype.kind == "U" else "utf-8", values.dtype.itemsize
        data = values.tobytes()
        texts = (data[row * size : (row + 1) * size] for row in range(len(values)))
        decoded = [text.decode(encoding, "backslashreplace").rstrip("\0") for text in texts]
        return pl.Series(decoded, dtype=pl.String)
