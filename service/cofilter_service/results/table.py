"""The full table of a stored result, formatted as it is read."""

import io
from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from cofilter_engine.values import Floats, to_neg_log10, to_p
from cofilter_service.results.cells import neutralise, p_value_cells
from cofilter_service.results.files import (
    DISCOVERIES,
    FEATURES,
    RESULTS,
    Counted,
    OpenResultFile,
    discovery_batches,
    join_rows,
    open_batches,
)
from cofilter_service.results.rows import Rows
from cofilter_service.schemas.analyses import TableFormat

SEPARATORS = {"tsv": "\t", "csv": ","}
USER_TEXT = ("feature_id", "chromosome", "effect_allele", "other_allele")
# Text goes out in small pieces; a Parquet row group is a whole stored batch.
TEXT_CHUNK_CELLS = 2**17


def stream_table(
    open_file: OpenResultFile,
    outcome: Counted,
    result_index: int,
    table_format: TableFormat,
    *,
    only_discoveries: bool = False,
) -> Iterator[bytes]:
    """Every hypothesis in input order, or only the discoveries, strongest first."""
    if only_discoveries and outcome.results[result_index].n_discoveries:
        batches = _discoveries(open_file, outcome, result_index)
    else:
        batches = _all_rows(open_file, result_index, header_only=only_discoveries)
    if table_format == "parquet":
        return _as_parquet(batches, outcome)
    return _as_text(batches, outcome, SEPARATORS[table_format])


def _discoveries(
    open_file: OpenResultFile, outcome: Counted, result_index: int
) -> Iterator[pa.RecordBatch]:
    counts = [result.n_discoveries for result in outcome.results]
    with open_batches(open_file, DISCOVERIES) as reader:
        yield from map(reader.get_batch, discovery_batches(reader, counts, result_index)[0])


def _all_rows(
    open_file: OpenResultFile, result_index: int, *, header_only: bool
) -> Iterator[pa.RecordBatch]:
    with open_batches(open_file, FEATURES) as features, open_batches(open_file, RESULTS) as results:
        n_batches, first_hypothesis = features.num_record_batches, 0
        for at in range(1 if header_only else n_batches):
            batch = results.get_batch(result_index * n_batches + at)
            rows = np.arange(0 if header_only else batch.num_rows)
            yield join_rows(features.get_batch(at), batch, first_hypothesis, rows)
            first_hypothesis += batch.num_rows


def _as_text(
    batches: Iterator[pa.RecordBatch], outcome: Counted, separator: str
) -> Iterator[bytes]:
    assert outcome.input is not None
    studies, is_first = outcome.input.study_names, True
    for batch in batches:
        chunk_rows = max(1, TEXT_CHUNK_CELLS // len(studies))
        for start in range(0, max(batch.num_rows, 1), chunk_rows):
            rows = Rows(batch.slice(start, chunk_rows), outcome)
            by_study = list(zip(studies, rows.p_values().T, strict=True))
            frame = _shared_columns(rows, as_text=True).with_columns(
                *(p_value_cells(f"p_values.{name}", values) for name, values in by_study),
                *(_numbers(f"neg_log10_p_values.{name}", to_neg_log10(p)) for name, p in by_study),
            )
            text = io.BytesIO()
            frame.write_csv(text, separator=separator, include_header=is_first)
            is_first = False
            yield text.getvalue()


def _as_parquet(batches: Iterator[pa.RecordBatch], outcome: Counted) -> Iterator[bytes]:
    tables = (_parquet_rows(Rows(batch, outcome)) for batch in batches)
    first, sink = next(tables), _Pipe()
    # Most columns are floats that never repeat, which a dictionary only slows down.
    with pq.ParquetWriter(sink, first.schema, use_dictionary=False) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
            yield sink.drain()
    yield sink.drain()


def _parquet_rows(rows: Rows) -> pa.Table:
    p_values = rows.p_values()
    lists = {"p_values": to_p(p_values), "neg_log10_p_values": to_neg_log10(p_values)}
    frame = _shared_columns(rows, as_text=False).with_columns(
        _numbers(name, values.ravel()).reshape(values.shape).arr.to_list()
        for name, values in lists.items()
    )
    return frame.to_arrow()


def _shared_columns(rows: Rows, *, as_text: bool) -> pl.DataFrame:
    """All but the columns of the studies."""
    parameters = rows.outcome.parameters
    assert parameters is not None
    labels = {name: pl.Series(name, values) for name, values in rows.labels().items()}
    if as_text:
        labels |= {name: neutralise(labels[name]) for name in USER_TEXT}

    def p_column(name: str) -> pl.Series:
        values = rows.numbers(name)
        return p_value_cells(name, values) if as_text else _numbers(name, to_p(values))

    selected = pl.Series("selected", ~np.isnan(rows.numbers("conditional_p")))
    return pl.DataFrame(
        [
            pl.Series("index", rows.index()),
            labels.pop("feature_id"),
            pl.Series("n_studies", rows.numbers("n_studies")),
            p_column("pc_p"),
            _numbers("neg_log10_pc_p", to_neg_log10(rows.numbers("pc_p"))),
            p_column("conditional_p"),
            p_column("adjusted_p"),
            selected.clear(len(selected)) if parameters.method == "adafilter" else selected,
            pl.Series("discovery", rows.numbers("adjusted_p") <= parameters.alpha),
            *labels.values(),
        ]
    )


def _numbers(name: str, values: Floats) -> pl.Series:
    return pl.Series(name, values, nan_to_null=True)


class _Pipe(io.RawIOBase):
    """A file that hands on what has been written to it."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._written.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        written, self._written = self._written, []
        return b"".join(written)
