"""The sample of a grid as a grid of its own, for trying a plan without reading the file."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from cofilter_service.tables.formats.grid import Batch, Grid


class HeadGrid(Grid):
    def __init__(self, whole: Grid) -> None:
        super().__init__(whole.origin, whole.header, whole.sample, whole.n_rows)
        self.unit, self.decimal, self.sample_lines = whole.unit, whole.decimal, whole.sample_lines
        self.is_transposed = whole.is_transposed

    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator[Batch]:
        index = {name: index for index, name in enumerate(self.columns)}
        data = {
            name: pl.Series([row[index[name]] or None for row in self.sample], dtype=pl.String)
            for name in (*texts, *numbers)
        }
        yield Batch(self, data, np.array(self.sample_lines, np.int64), 1.0)

    def rows(self) -> Iterator[tuple[int, pl.Series]]:
        for line, row in zip(self.sample_lines, self.sample, strict=True):
            yield line, pl.Series(row, dtype=pl.String)
