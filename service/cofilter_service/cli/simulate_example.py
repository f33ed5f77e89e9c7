"""Write a simulated data set as a matrix that `cofilter run` reads, with its truth beside it."""

import gzip
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import polars as pl

from cofilter_engine.simulation import DataSet
from cofilter_engine.values import two_sided_p
from cofilter_service.atomic import atomic_write
from cofilter_service.cli.console import fail
from cofilter_service.results.delimited import p_value_cells

DELIMITERS = {".tsv": "\t", ".csv": ","}
CELLS_PER_WRITE = 1_000_000


def example_paths(matrix: Path) -> tuple[Path, Path]:
    """m.tsv.gz has its truth in m.truth.tsv.gz."""
    plain = _without_gz(matrix)
    if plain.suffix.lower() not in DELIMITERS:
        fail(f"--example {matrix}: the name must end in .tsv, .csv, .tsv.gz or .csv.gz.")
    return matrix, matrix.with_name(f"{plain.stem}.truth{matrix.name.removeprefix(plain.stem)}")


def write_example(data: DataSet, path: Path) -> tuple[Path, Path]:
    names = [f"study{number}" for number in range(1, data.z.shape[1] + 1)]

    def p_values(rows: slice) -> list[pl.Series]:
        return list(map(p_value_cells, names, two_sided_p(data.z[rows]).T))

    def truth(rows: slice) -> list[pl.Series]:
        has_signal = data.has_signal[rows].astype(np.int8)
        return [
            pl.Series("is_true", data.is_true[rows]),
            pl.Series("n_signals", has_signal.sum(axis=1)),
            *map(pl.Series, names, has_signal.T),
        ]

    paths = example_paths(path)
    for target, columns in zip(paths, (p_values, truth), strict=True):
        _write(target, data, columns)
    return paths


def _write(path: Path, data: DataSet, columns: Callable[[slice], list[pl.Series]]) -> None:
    n_features, n_studies = data.z.shape
    step = max(1, CELLS_PER_WRITE // n_studies)
    plain = _without_gz(path)
    delimiter = DELIMITERS[plain.suffix.lower()]
    with (
        atomic_write(path) as raw,
        # No name and no time in the header, so that one seed gives the same bytes.
        nullcontext(raw) if path == plain else gzip.GzipFile("", "wb", 1, raw, 0) as file,
    ):
        for start in range(0, n_features, step):
            stop = min(start + step, n_features)
            numbers = pl.int_range(start + 1, stop + 1, eager=True).cast(pl.String)
            frame = pl.DataFrame([("f" + numbers).alias("id"), *columns(slice(start, stop))])
            file.write(frame.write_csv(separator=delimiter, include_header=start == 0).encode())


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
