"""Rows as JSON, of which a reply holds only as many as fit in a number of bytes.

A row may have a thousand studies or a very long id, so counting rows would bound nothing.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import pyarrow as pa
from pydantic import TypeAdapter

from cofilter_service.results.rows import Rows
from cofilter_service.results.stored import StoredResult
from cofilter_service.schemas.features import Discovery, Feature

R = TypeVar("R", Discovery, Feature)

# For the rows of one page, or for the discoveries of all the results of one document.
REPLY_BYTES = 8_000_000
# About what a row's JSON takes with a short id. They only decide how many rows are read at a time.
ROW_BYTES, STUDY_BYTES = 500, 30


@dataclass
class Budget:
    bytes_left: int

    def take(self, chunks: Iterable[list[R]]) -> list[R]:
        """The first rows, as far as they fit. One is always taken, so that paging moves on."""
        taken: list[R] = []
        for chunk in chunks:
            if (size := _size(chunk)) <= self.bytes_left:
                self.bytes_left -= size
                taken += chunk
                continue
            for row in chunk:
                if (size := _size([row])) > self.bytes_left and taken:
                    return taken
                self.bytes_left -= size
                taken.append(row)
        return taken

    def read(
        self,
        model: type[R],
        result: StoredResult,
        n_rows: int,
        fetch: Callable[[slice], pa.RecordBatch],
    ) -> list[R]:
        """Of `n_rows` stored rows, fetch and convert little more than those that fit."""

        def chunks() -> Iterator[list[R]]:
            start, row_bytes = 0, ROW_BYTES + STUDY_BYTES * result.input.n_studies
            while start < n_rows:
                stop = min(n_rows, start + self._room_for(row_bytes))
                batch = fetch(slice(start, stop))
                # Long ids show only now.
                step = self._room_for(batch.nbytes // batch.num_rows)
                for first in range(0, batch.num_rows, step):
                    yield _as_models(model, Rows(batch.slice(first, step), result))
                start = stop

        return self.take(chunks())

    def _room_for(self, row_bytes: int) -> int:
        return max(0, self.bytes_left) // row_bytes + 1


def _as_models(model: type[R], rows: Rows) -> list[R]:
    columns = {name: rows.column(name).to_pylist() for name in model.model_fields}
    values = zip(*columns.values(), strict=True)
    return _list_of(model).validate_python([dict(zip(columns, row, strict=True)) for row in values])


def _size(rows: list[R]) -> int:
    text = _list_of(type(rows[0])).dump_json(rows)
    # A report writes each "<" as six characters.
    return len(text) + 5 * text.count(b"<")


@cache
def _list_of(model: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[model])
