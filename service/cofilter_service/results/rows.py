"""Stored rows, as the fields that a discovery and a row of the table share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cofilter_engine.values import Floats
from cofilter_service.results.files import (
    P_PREFIX,
    SIGN_PREFIX,
    Counted,
    study_matrix,
    to_arrow,
    to_numpy,
)

# Indexed by a sign's byte.
SIGN_CHARACTERS = np.full(256, ord("?"), dtype=np.uint8)
SIGN_CHARACTERS[[1, -1, 0]] = list(b"+-0")


@dataclass(frozen=True)
class Rows:
    """A batch with the columns of the stored discoveries."""

    batch: pa.RecordBatch
    outcome: Counted

    def numbers(self, name: str) -> NDArray[Any]:
        return to_numpy(self.batch, name)

    def index(self) -> NDArray[np.int64]:
        hypotheses: NDArray[np.int64] = self.numbers("hypothesis")
        return hypotheses // 2 if self._has_directions else hypotheses

    def p_values(self) -> Floats:
        return study_matrix(self.batch, P_PREFIX, self._n_studies)

    def labels(self) -> dict[str, pa.Array]:
        """The fields that may be unknown, in the table's order; null where they are."""
        return {
            "feature_id": self._stored("feature_id"),
            "direction": self._directions(),
            "signs": self._signs(),
            "chromosome": self._stored("chromosome"),
            "position": self._stored("position", pa.int64()),
            "effect_allele": self._stored("effect_allele"),
            "other_allele": self._stored("other_allele"),
        }

    @property
    def _n_studies(self) -> int:
        assert self.outcome.input is not None
        return self.outcome.input.n_studies

    @property
    def _has_directions(self) -> bool:
        return self.outcome.parameters is not None and self.outcome.parameters.direction == "same"

    def _stored(self, name: str, data_type: pa.DataType | None = None) -> pa.Array:
        if self.batch.schema.get_field_index(name) >= 0:
            return self.batch.column(name)
        return pa.nulls(self.batch.num_rows, data_type or pa.large_string())

    def _directions(self) -> pa.Array:
        if not self._has_directions:
            return self._stored("direction")
        names = _strings(b"updown", np.array([0, 2, 6]))
        return names.take(to_arrow(self.numbers("hypothesis") % 2))

    def _signs(self) -> pa.Array:
        if self.batch.schema.get_field_index(f"{SIGN_PREFIX}0") < 0:
            return self._stored("signs")
        signs = study_matrix(self.batch, SIGN_PREFIX, self._n_studies)
        text = SIGN_CHARACTERS[signs.view(np.uint8)].tobytes()
        return _strings(text, np.arange(len(signs) + 1) * self._n_studies)


def _strings(text: bytes, offsets: NDArray[np.int64]) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)
