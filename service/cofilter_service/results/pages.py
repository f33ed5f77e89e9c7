"""A page of a stored result's discoveries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import TypeAdapter

from cofilter_engine.values import Floats, to_neg_log10, to_p
from cofilter_service.results.files import (
    DISCOVERIES,
    Counted,
    OpenResultFile,
    concatenate,
    discovery_batches,
    open_batches,
    to_arrow,
)
from cofilter_service.results.rows import Rows
from cofilter_service.schemas.analyses import (
    Discovery,
    DiscoveryPage,
    DiscoveryQuery,
)

_DISCOVERIES = TypeAdapter(list[Discovery])


def read_discoveries(
    open_file: OpenResultFile, outcome: Counted, result_index: int, query: DiscoveryQuery
) -> DiscoveryPage:
    """The page that `query` asks for. `next_page` is left to the caller."""
    counts = [result.n_discoveries for result in outcome.results]
    total = counts[result_index]
    if total and (query.search or (query.sort, query.order) != ("rank", "asc")):
        ranks, total = _search(open_file, counts, result_index, query)
    else:
        ranks = np.arange(min(query.offset, total), min(query.offset + query.limit, total))
    if not ranks.size:
        return DiscoveryPage(discoveries=[], total=total)
    rows = Rows(_fetch(open_file, counts, result_index, ranks), outcome)
    return DiscoveryPage(discoveries=_as_discoveries(rows), total=total)


def _search(
    open_file: OpenResultFile, counts: Sequence[int], result_index: int, query: DiscoveryQuery
) -> tuple[NDArray[np.int64], int]:
    """The ranks on the page, and the number that match. Holds only what can reach the page."""
    key = {"index": "hypothesis", "rank": "pc_p"}.get(query.sort, query.sort)
    columns = {"hypothesis", key, *(["feature_id"] if query.search else [])}
    wanted = min(query.offset + query.limit, counts[result_index])
    candidates: list[pl.DataFrame] = []
    total = n_candidates = 0
    with open_batches(open_file, DISCOVERIES, list(columns)) as reader:
        batches, batch_rows = discovery_batches(reader, counts, result_index)
        for at, number in enumerate(batches):
            matches = _matches(reader.get_batch(number), at * batch_rows, key, query.search)
            candidates.append(matches)
            total, n_candidates = total + len(matches), n_candidates + len(matches)
            if n_candidates > 2 * wanted + batch_rows:
                candidates, n_candidates = [_first(candidates, wanted, query)], wanted
    return _first(candidates, wanted, query)["rank"].to_numpy()[query.offset :], total


def _matches(batch: pa.RecordBatch, first_rank: int, key: str, search: str | None) -> pl.DataFrame:
    frame = pl.DataFrame(batch).with_columns(rank=np.arange(batch.num_rows) + first_rank)
    if "feature_id" not in frame.columns:
        frame = frame.with_columns(feature_id=pl.lit(None, pl.String))
    if search:
        ids = pl.col("feature_id").str.to_lowercase()
        frame = frame.filter(ids.str.contains(search.lower(), literal=True))
    return frame.select("rank", key=key)


def _first(candidates: list[pl.DataFrame], count: int, query: DiscoveryQuery) -> pl.DataFrame:
    descending = [query.order == "desc", False]
    ordered = pl.concat(candidates).sort("key", "rank", descending=descending, nulls_last=True)
    return ordered.head(count)


def _fetch(
    open_file: OpenResultFile, counts: Sequence[int], result_index: int, ranks: NDArray[np.int64]
) -> pa.RecordBatch:
    with open_batches(open_file, DISCOVERIES) as reader:
        batches, batch_rows = discovery_batches(reader, counts, result_index)
        stored_order = ranks.argsort()
        batch_of, row_of = np.divmod(ranks[stored_order], batch_rows)
        parts = [
            reader.get_batch(batches[at]).take(to_arrow(row_of[batch_of == at]))
            for at in np.unique(batch_of).tolist()
        ]
    return concatenate(parts).take(to_arrow(stored_order.argsort()))


def _as_discoveries(rows: Rows) -> list[Discovery]:
    pc_p, p_values = rows.numbers("pc_p"), rows.p_values()
    columns = {
        "index": rows.index().tolist(),
        "n_studies": rows.numbers("n_studies").tolist(),
        "pc_p": to_p(pc_p).tolist(),
        "neg_log10_pc_p": to_neg_log10(pc_p).tolist(),
        "conditional_p": _with_nulls(to_p(rows.numbers("conditional_p"))),
        "adjusted_p": to_p(rows.numbers("adjusted_p")).tolist(),
        "p_values": _with_nulls(to_p(p_values)),
        "neg_log10_p_values": _with_nulls(to_neg_log10(p_values)),
    }
    for name, labels in rows.labels().items():
        columns[name] = labels.to_pylist()
    return _DISCOVERIES.validate_python(
        [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    )


def _with_nulls(values: Floats) -> Any:
    missing = np.isnan(values)
    if not missing.any():
        return values.tolist()
    objects = values.astype(object)
    objects[missing] = None
    return objects.tolist()
