"""The first rows that match, in any order, from one pass that holds little more than those."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from cofilter_service.results.stored import Places, StoredResult

# Rows that may pile up before they are sorted and cut back.
SPARE_ROWS = 2**16


@dataclass(frozen=True)
class Matches:
    # Where the first of them are stored, and their rows in the full table.
    places: Places
    hypotheses: NDArray[np.int64]
    total: int


def first_matches(
    batches: Iterable[pa.RecordBatch],
    keep: Callable[[pa.RecordBatch, pl.DataFrame], pl.DataFrame],
    order: Mapping[str, bool],
    count: int,
) -> Matches:
    """`keep` filters a batch's frame, and may add columns to it.

    `order` names the columns to sort by, each with whether it falls. Nulls come last, and ties
    stay in the order of `batch` and `row`.
    """
    keys = {**order, **{name: False for name in ("batch", "row") if name not in order}}

    def first(frames: list[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(frames).lazy().fill_nan(None)
        rows = rows.sort(list(keys), descending=list(keys.values()), nulls_last=True)
        return rows.head(count).collect()

    held: list[pl.DataFrame] = []
    total = n_held = 0
    for at, batch in enumerate(batches):
        frame = pl.DataFrame(batch).with_columns(
            batch=pl.lit(at, pl.Int64), row=np.arange(batch.num_rows)
        )
        held.append(keep(batch, frame).select(*{*keys, "hypothesis"}))
        total, n_held = total + len(held[-1]), n_held + len(held[-1])
        if n_held > 2 * count + SPARE_ROWS:
            held, n_held = [first(held)], count
    found = first(held)
    return Matches(found.select("batch", "row").to_numpy(), found["hypothesis"].to_numpy(), total)


def name_columns(result: StoredResult) -> list[str]:
    """The stored columns that `search` looks in."""
    return [result.stored_name(name) for name in ("feature_id", "lead_id")]


def named_like(text: str, frame: pl.DataFrame, result: StoredResult) -> pl.Expr:
    """Whether the id or the lead variant holds the text, in any letter case."""
    names = (pl.col(name) for name in name_columns(result) if name in frame.columns)
    holds = [name.str.to_lowercase().str.contains(text.lower(), literal=True) for name in names]
    return pl.any_horizontal(pl.lit(False), *holds)
