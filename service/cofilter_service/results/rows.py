"""Stored rows → the values of the columns that `schemas.features` declares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from cofilter_engine.values import Floats, to_neg_log10, to_p
from cofilter_service.results.files import SIGN_PREFIX, study_matrix, to_numpy
from cofilter_service.results.stored import StoredResult
from cofilter_service.schemas.features import COLUMNS, Reading

# Indexed by a sign's byte.
SIGN_CHARACTERS = np.full(256, ord("?"), dtype=np.uint8)
SIGN_CHARACTERS[[1, -1, 0]] = list(b"+-0")

# The readings of stored floats. JSON has no infinity, such as the logarithm of a ratio of 0.
_FROM_FLOATS: dict[Reading, Callable[[Floats], Floats]] = {
    "number": lambda values: np.where(np.isinf(values), np.nan, values),
    "p_value": to_p,
    "neg_log10": to_neg_log10,
}


@dataclass
class Rows:
    """A batch of a result's rows. A column that was not stored is null throughout."""

    batch: pa.RecordBatch
    result: StoredResult

    def column(self, name: str) -> pl.Series:
        """A column that has a value for each study comes as lists."""
        column = COLUMNS[name]
        if column.reading not in _FROM_FLOATS:
            values: pl.Series = getattr(self, f"_{column.reading}")(column.stored or name)
            return values.alias(name)
        stored = self.stored_floats(name)
        if stored is None:
            data_type = pl.List(pl.Float64) if column.per_study else pl.Float64()
            return self._nulls(data_type).alias(name)
        values = floats(name, stored.ravel())
        if not column.per_study:
            return values
        lists = values.reshape(stored.shape).arr.to_list()
        stored_lists = self._stored(name)
        if stored_lists is None:
            return lists
        has_list = pl.Series(stored_lists).is_not_null()
        return pl.select(pl.when(has_list).then(lists)).to_series()

    def stored_floats(self, name: str) -> Floats | None:
        """A column of floats before its reading: rows, or rows × studies, with NaN for null."""
        column, n_studies = COLUMNS[name], self.result.input.n_studies
        name = column.stored or name
        if column.per_study and self._stored(f"{name}_0") is not None:
            return study_matrix(self.batch, f"{name}_", n_studies)
        if (stored := self._stored(name)) is None:
            return None
        if not column.per_study:
            return to_numpy(self.batch, name)
        matrix = np.full((len(stored), n_studies), np.nan)
        has_list = pl.Series(stored).is_not_null().to_numpy()
        matrix[has_list] = pl.Series(stored.flatten()).to_numpy().reshape(-1, n_studies)
        return matrix

    def _stored(self, name: str) -> pa.Array | None:
        at = self.batch.schema.get_field_index(name)
        return self.batch.column(at) if at >= 0 else None

    def _nulls(self, data_type: pl.DataType) -> pl.Series:
        return pl.Series(dtype=data_type).clear(self.batch.num_rows)

    def _as_stored(self, name: str, data_type: pl.DataType) -> pl.Series:
        stored = self._stored(name.format(result=self.result.index))
        return self._nulls(data_type) if stored is None else pl.Series(stored).cast(data_type)

    # The other readings. Each takes the name of the stored column.

    def _text(self, name: str) -> pl.Series:
        return self._as_stored(name, pl.String())

    def _integer(self, name: str) -> pl.Series:
        return self._as_stored(name, pl.Int64())

    def _study_count(self, name: str) -> pl.Series:
        return self._as_stored(name, pl.Int32())

    def _bound(self, name: str) -> pl.Series:
        return self._where_discovered(self._study_count(name))

    def _index(self, name: str) -> pl.Series:
        return self._integer(name) // self.result.n_directions

    def _direction(self, name: str) -> pl.Series:
        if self.result.n_directions == 1:
            return self._nulls(pl.String())
        return pl.Series(["up", "down"]).gather(to_numpy(self.batch, name) % 2)

    def _selected(self, name: str) -> pl.Series:
        if self.result.summary.n_selected is None:
            return self._nulls(pl.Boolean())
        return pl.Series(~np.isnan(to_numpy(self.batch, name)))

    def _discovery(self, name: str) -> pl.Series:
        return pl.Series(to_numpy(self.batch, name) <= self.result.parameters.alpha)

    def _signs(self, _: str) -> pl.Series:
        if self._stored(f"{SIGN_PREFIX}0") is None:
            return self._nulls(pl.String())
        n_studies = self.result.input.n_studies
        signs = study_matrix(self.batch, SIGN_PREFIX, n_studies)
        text = SIGN_CHARACTERS[signs.view(np.uint8)].tobytes()
        offsets = np.arange(len(signs) + 1) * n_studies
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        return pl.Series(pa.Array.from_buffers(pa.large_string(), len(signs), buffers))

    def _clump_lead(self, name: str) -> pl.Series:
        return self._where_discovered(self._clumps[name])

    _clump_size = _clump_lead

    @cached_property
    def _clumps(self) -> pl.DataFrame:
        return self.result.leads.of(self.batch)

    def _where_discovered(self, values: pl.Series) -> pl.Series:
        return values.zip_with(self.column("discovery"), self._nulls(values.dtype))


def floats(name: str, stored: NDArray[Any]) -> pl.Series:
    """Stored floats of the column `name`, read as that column declares."""
    return pl.Series(name, _FROM_FLOATS[COLUMNS[name].reading](stored), nan_to_null=True)
