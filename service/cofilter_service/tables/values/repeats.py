"""Features that appear more than once in a file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_service.errors import InputError
from cofilter_service.tables.formats.grid import Grid
from cofilter_service.tables.messages import count, quote
from cofilter_service.tables.model import Indices

Hashes = NDArray[np.uint64]

# Beyond this many, which take 64 MB, hashes go to disk.
HASHES_IN_MEMORY = 2**23
_PARTS = 16


def hashes_of(ids: pl.Series) -> Hashes:
    return ids.hash().to_numpy()


def _repeated(hashes: Hashes) -> Hashes:
    ordered = np.sort(hashes)
    return np.unique(ordered[1:][ordered[1:] == ordered[:-1]])


def is_among(hashes: Hashes | Indices, ordered: Hashes | Indices) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = ordered.take(np.searchsorted(ordered, hashes), mode="clip") == hashes
    return found


def suspect_rows(ids: pl.Series) -> Indices:
    """The rows whose id probably appears again; all those whose id does."""
    repeated = _repeated(hashes_of(ids.drop_nulls()))
    if not len(repeated):
        return np.empty(0, np.int64)
    return np.flatnonzero(is_among(hashes_of(ids), repeated))


class HashLedger:
    """Finds the hashes that repeat among any number of ids, in bounded memory."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._held: list[Hashes] = []
        self._folder: Path | None = None

    def add(self, ids: pl.Series) -> None:
        self._held.append(hashes_of(ids.drop_nulls()))
        if sum(map(len, self._held)) > HASHES_IN_MEMORY:
            self._spill()

    def repeated(self) -> Hashes:
        """In rising order."""
        return np.concatenate([_repeated(part) for part in self._parts()])

    def _take(self) -> Hashes:
        held, self._held = self._held, []
        return np.concatenate([np.empty(0, np.uint64), *held])

    def _spill(self) -> Path:
        """Equal hashes have equal leading bits, so they meet in the same file."""
        self._folder = self._folder or Path(tempfile.mkdtemp(dir=self._scratch))
        hashes = self._take()
        hashes.sort()
        borders = np.arange(1, _PARTS, dtype=np.uint64) * np.uint64(2**64 // _PARTS)
        for number, part in enumerate(np.split(hashes, np.searchsorted(hashes, borders))):
            with (self._folder / str(number)).open("ab") as file:
                file.write(part.data)
        return self._folder

    def _parts(self) -> Iterator[Hashes]:
        if self._folder is None:
            yield self._take()
            return
        folder = self._spill()
        for number in range(_PARTS):
            yield np.fromfile(folder / str(number), np.uint64)
            (folder / str(number)).unlink()


def rows_to_drop(suspects: pl.DataFrame, policy: str | None, grid: Grid, hint: str = "") -> Indices:
    """Apply `read.duplicates`, and report what it did.

    `suspects` has, in file order, each row's `row` and `line`, the `key` that must not repeat,
    the `feature_id` to show, and as `content` a hash of all that was read from it.
    """
    judged = (
        suspects.drop_nulls("key")
        .with_columns(
            is_later=~pl.col("key").is_first_distinct(),
            differs=pl.col("content") != pl.col("content").first().over("key"),
            first_line=pl.col("line").first().over("key"),
        )
        .with_columns(is_contested=pl.col("differs").any().over("key"))
    )
    copies = judged.filter("is_later", ~pl.col("is_contested"))
    if len(copies):
        grid.origin.findings.warn(
            "repeated_rows",
            f"{grid.name}: dropped {count(len(copies), 'row')} with the id and values of an "
            f"earlier row, first {_both_places(copies, grid)}.",
        )
    conflicts = judged.filter("differs")
    if len(conflicts):
        _report_conflicts(conflicts, policy, grid, hint)
    dropped = pl.col("is_later") | pl.col("is_contested") if policy == "drop" else "is_later"
    return judged.filter(dropped)["row"].to_numpy().astype(np.int64)


def _report_conflicts(conflicts: pl.DataFrame, policy: str | None, grid: Grid, hint: str) -> None:
    found = (
        f"{grid.name} has {count(conflicts['key'].n_unique(), 'id')} repeated with different "
        f"values, first {_both_places(conflicts, grid)}."
    )
    if policy not in ("first", "drop"):
        raise InputError(
            f"{found} Give each feature one row, or set read.duplicates to first (keep each id's "
            f"first row) or drop (leave those ids out).{hint}"
        )
    done = (
        "Those ids were left out."
        if policy == "drop"
        else "The first row of each was kept. If the file is sorted by p-value, that keeps the "
        "smallest, which is invalid: use drop."
    )
    grid.origin.findings.warn("conflicting_rows", f"{found} {done}")


def _both_places(rows: pl.DataFrame, grid: Grid) -> str:
    row = rows.row(0, named=True)
    places = f"{grid.locate(row['first_line'])} and {grid.locate(row['line'])}"
    return f"{quote(row['feature_id'])} at {places}"
