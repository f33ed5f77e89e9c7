"""A grid with a study in each row, turned so that it has a feature in each."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from cofilter_engine.cautions import Caution
from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.bounds import block_rows, check_feature_count, check_study_count
from cofilter_service.tables.formats.cells import is_fraction, is_missing, is_text
from cofilter_service.tables.formats.grid import SAMPLE_ROWS, Batch, Grid, Origin
from cofilter_service.tables.messages import quote, shorten
from cofilter_service.tables.model import ORIENTATIONS

_MOST_USUAL_STUDIES = 100

STUDIES_IN_ROWS = Caution(
    "studies_in_rows",
    "note",
    "reading",
    "A matrix has too many columns for them to be studies, so each row was read as a study.",
)


def must_be_transposed(n_rows: int, n_columns: int, origin: Origin, limits: Limits) -> bool:
    if n_columns <= max(limits.max_studies, _MOST_USUAL_STUDIES, 10 * n_rows):
        return False
    found = (
        f"{origin.name} has {n_columns:,} columns, too many to be studies, so each row was read "
        "as a study."
    )
    origin.findings.add(STUDIES_IN_ROWS(found))
    return True


class TransposedGrid(Grid):
    """Held in memory, since no feature is complete before the last row is read."""

    is_transposed = True

    def __init__(self, wide: Grid, id_column: str | None, limits: Limits) -> None:
        self._wide, self.decimal = wide, wide.decimal
        check_feature_count(len(wide.columns) - 1, wide.name, limits)
        label = _label_column(wide, id_column)
        upright = wide.origin.option("read.orientation", ORIENTATIONS[False])
        remedy = "If each row is a feature, use " + upright
        features = np.array([i for i in range(len(wide.columns)) if i != label], np.int64)
        if not len(features):
            raise InputError(
                f"{wide.name} has only one column, and so no features. " + remedy + "."
            )
        self._numbers = features + 1
        header, self._lines, self._data = [], [], []
        if any(wide.header):
            # The corner names either the ids or the studies, so it says nothing about this column.
            header.append("id")
            self._lines.append(0)
            self._data.append(pl.Series(wide.header, dtype=pl.String).gather(features))
        n_id_columns = len(header)
        for line, cells in wide.rows():
            if cells.dtype == pl.String and not (cells != "").any():
                continue
            check_study_count(len(header) + 1 - n_id_columns, wide.name, limits, remedy)
            header.append("" if label is None else str(cells[label] or ""))
            self._lines.append(line)
            self._data.append(cells.gather(features))
        texts = [c.head(SAMPLE_ROWS).cast(pl.String).fill_null("").to_list() for c in self._data]
        sample = list(map(list, zip(*texts, strict=True)))
        super().__init__(wide.origin, header, sample, len(features))

    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator[Batch]:
        columns = dict(zip(self.columns, self._data, strict=True))
        n_features, step = len(self._numbers), block_rows(len(columns))
        for start in range(0, n_features, step):
            data = {name: columns[name].slice(start, step) for name in (*texts, *numbers)}
            fraction = min(1.0, (start + step) / n_features)
            yield Batch(self, data, self._numbers[start : start + step], fraction)

    def locate(self, line: int) -> str:
        return f"column {line:,}"

    def place(self, line: int, column: str) -> str:
        row = self._wide.locate(self._lines[self.columns.index(column)])
        return f"{self.name}, {row}, column {shorten(self._wide.header[line - 1] or str(line))}"


def _label_column(wide: Grid, stated: str | None) -> int | None:
    """The column that names the studies."""
    if stated is not None:
        if stated not in wide.columns:
            raise InputError(
                wide.origin.option("read.id_column")
                + f": {wide.name} has no column {quote(stated)}. With studies in the "
                "rows, it names the column that holds the studies' names."
            )
        return wide.columns.index(stated)
    first = [row[0] for row in wide.sample if not is_missing(row[0])]
    are_numbered = not any(map(is_fraction, first)) and not set(first) <= {"0", "1"}
    has_corner = not wide.header[0] and any(wide.header)
    is_named = bool(first) and 2 * sum(map(is_text, first)) > len(first)
    return 0 if is_named or are_numbered or has_corner else None
