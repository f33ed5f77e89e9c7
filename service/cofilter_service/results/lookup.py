"""Rows of the full table, discoveries or not: by id, by region, or those that came closest."""

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from cofilter_engine.values import Floats
from cofilter_service.errors import InputError
from cofilter_service.results.budget import REPLY_BYTES, Budget
from cofilter_service.results.file_format import Counted, OpenResultFile, to_numpy
from cofilter_service.results.search import Matches, first_matches, name_columns, named_like
from cofilter_service.results.stored import StoredResult
from cofilter_service.schemas.analyses import FeaturePage, FeatureQuery
from cofilter_service.schemas.features import Feature
from cofilter_service.tables.values.chromosomes import bare_chromosome

N_NEAREST = 10


def read_features(
    open_file: OpenResultFile, outcome: Counted, result_index: int, query: FeatureQuery
) -> FeaturePage:
    """The page that `query` asks for. `next_page` is left to the caller."""
    _check(query)
    result = StoredResult(open_file, outcome, result_index)
    asked = {name: at for at, name in enumerate(dict.fromkeys(query.id))}
    missing = set(asked)
    columns = name_columns(result) if asked or query.search else []
    if query.chromosome is not None:
        columns += ["chromosome", "position", "start", "end"]

    def keep(_: pa.RecordBatch, frame: pl.DataFrame) -> pl.DataFrame:
        if asked:
            frame = _with_ids(frame, asked)
            missing.difference_update(frame["feature_id"])
        if query.search:
            frame = frame.filter(named_like(query.search, frame, result))
        return frame if query.chromosome is None else _in_region(frame, query.chromosome, query)

    n_rows = result.input.n_features * result.n_directions
    matches = first_matches(
        result.table(columns),
        keep,
        {"asked" if asked else "pc_p": False},
        min(query.offset + query.limit, n_rows),
    )
    return FeaturePage(
        features=_features(result, matches, query.offset, Budget(REPLY_BYTES)),
        missing=[name for name in asked if name in missing],
        total=matches.total,
    )


def nearest_features(result: StoredResult, budget: Budget) -> list[Feature]:
    """The tested features that the least rise of `alpha` would make discoveries."""
    candidates = []
    for at, batch in enumerate(result.table(["adjusted_p", "score"])):
        adjusted_p, pc_p = to_numpy(batch, "adjusted_p"), to_numpy(batch, "pc_p")
        scores = [-to_numpy(batch, "score")] if "score" in batch.schema.names else []
        keys = [np.fmin(key, np.inf) for key in (adjusted_p, *scores, pc_p)]
        rows = _least(keys, np.flatnonzero(~np.isnan(pc_p)), N_NEAREST)
        hypotheses = to_numpy(batch, "hypothesis")[rows]
        candidates.append([*(key[rows] for key in keys), hypotheses, np.full_like(rows, at), rows])
    *order, batches, rows = (np.concatenate(each) for each in zip(*candidates, strict=True))
    first = np.lexsort(order[::-1])[:N_NEAREST]
    matches = Matches(np.column_stack([batches, rows])[first], order[-1][first], len(first))
    return _features(result, matches, 0, budget)


def _least(keys: list[Floats], rows: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    """Those of `rows` that a sort by the keys would put first, found without that sort."""
    if len(rows) <= count or not keys:
        return rows[:count]
    values = keys[0][rows]
    last = np.partition(values, count - 1)[count - 1]
    ahead = rows[values < last]
    return np.append(ahead, _least(keys[1:], rows[values == last], count - len(ahead)))


def _features(result: StoredResult, matches: Matches, offset: int, budget: Budget) -> list[Feature]:
    places, hypotheses = matches.places[offset:], matches.hypotheses[offset:]
    return budget.read(
        Feature, result, len(places), lambda rows: result.table_at(places[rows], hypotheses[rows])
    )


def _check(query: FeatureQuery) -> None:
    if query.chromosome is None and (query.start, query.end) != (None, None):
        raise InputError("A region needs its chromosome. Add one, as in &chromosome=2.")
    if not (query.id or query.search or query.chromosome is not None):
        raise InputError(
            "Say which features to look up: give ?id=, ?search= or ?chromosome=. "
            "For all of them, download the table."
        )
    if query.start is not None and query.end is not None and query.end < query.start:
        raise InputError(
            f"The region's end, {query.end:,}, lies before its start, {query.start:,}. Swap them."
        )


def _with_ids(frame: pl.DataFrame, asked: dict[str, int]) -> pl.DataFrame:
    if "feature_id" not in frame.columns:
        frame = frame.with_columns(feature_id=pl.lit(None, pl.String))
    ids = pl.col("feature_id")
    place = ids.replace_strict(asked, return_dtype=pl.Int64)
    return frame.filter(ids.is_in(list(asked))).with_columns(asked=place)


def _in_region(frame: pl.DataFrame, chromosome: str, query: FeatureQuery) -> pl.DataFrame:
    """The variants inside the region, or the loci that overlap it."""
    if not {"chromosome", "position"} <= set(frame.columns):
        raise InputError(
            "This analysis has no positions, so it has no regions. Look features up with ?id=."
        )
    first, last = ("start", "end") if "start" in frame.columns else ("position", "position")
    if query.start is not None:
        frame = frame.filter(pl.col(last) >= query.start)
    if query.end is not None:
        frame = frame.filter(pl.col(first) <= query.end)
    names, wanted = frame["chromosome"].drop_nulls().unique(), bare_chromosome(chromosome)
    spellings = [name for name in names if bare_chromosome(name) == wanted]
    return frame.filter(pl.col("chromosome").is_in(spellings))
