"""Looking up many ids at once.

Each id becomes one integer: half of its hash, then its row. Most are found at once, in a table
indexed by the hash; the rest by a search of the sorted integers. That is several times faster than
a hash join, and every match is checked against the text.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_service.tables.model import Indices

_ROW = np.uint64(2**32 - 1)


class IdIndex:
    """Distinct ids in a fixed order. A null takes up a row, and matches nothing."""

    def __init__(self) -> None:
        self.ids = pl.Series("id", [], pl.String)
        self._entries = np.empty(0, np.uint64)
        # For each value of a hash's leading bits, the row of one id that has it.
        self._slots = np.zeros(2, np.uint32)

    def extend(self, ids: pl.Series) -> None:
        ids = ids.alias("id")
        new = np.sort(_entries_of(ids, len(self.ids)))
        self._entries = np.concatenate([self._entries, new])
        # The stable sort merges two ordered runs in one pass.
        self._entries.sort(kind="stable")
        self.ids = pl.concat([self.ids, ids], rechunk=True)
        if 2 * len(self._entries) > len(self._slots):
            new = self._entries
            self._slots = np.zeros(2 << len(new).bit_length(), np.uint32)
        self._slots[self._slot_of(new)] = _rows(new)

    def find(self, ids: pl.Series, likely_start: int = 0) -> Indices:
        """Each id's row, or −1."""
        likely = self.ids.slice(likely_start, len(ids))
        if not ids.has_nulls() and likely.tail(1).equals(ids.tail(1)) and likely.equals(ids):
            return np.arange(likely_start, likely_start + len(ids))
        if not len(self._entries):
            return np.full(len(ids), -1)
        guesses = self._slots.take(self._slot_of(ids.hash().to_numpy()))
        is_right = self.ids.gather(guesses) == ids
        missed = (~is_right).fill_null(True).arg_true().to_numpy()
        places = guesses.astype(np.int64)
        places[missed] = self._search(ids.gather(missed))
        return places

    def _slot_of(self, hashes: NDArray[np.uint64]) -> Indices:
        return (hashes >> np.uint64(65 - len(self._slots).bit_length())).view(np.int64)

    def _search(self, ids: pl.Series) -> Indices:
        places = np.full(len(ids), -1)
        sought = _entries_of(ids, 0)
        sought.sort()
        nearest = self._entries.take(np.searchsorted(self._entries, sought & ~_ROW), mode="clip")
        found = _rows(nearest)
        found[(nearest ^ sought) > _ROW] = -1
        places[_rows(sought)] = found
        doubtful = self.ids.gather(np.maximum(places, 0)).ne_missing(ids).arg_true().to_numpy()
        if len(doubtful := doubtful[places[doubtful] >= 0]):
            places[doubtful] = self._find_exactly(ids.gather(doubtful))
        return places

    def _find_exactly(self, ids: pl.Series) -> Indices:
        """For the few ids that share half a hash with another."""
        hashes = np.unique(_entries_of(ids, 0) & ~_ROW)
        starts = np.searchsorted(self._entries, hashes)
        stops = np.searchsorted(self._entries, hashes | _ROW, side="right")
        rows = _rows(
            np.concatenate([self._entries[a:b] for a, b in zip(starts, stops, strict=True)])
        )
        known = dict(zip(self.ids.gather(rows), rows.tolist(), strict=True))
        return np.array([known.get(name, -1) for name in ids])


def _entries_of(ids: pl.Series, first_row: int) -> NDArray[np.uint64]:
    entries: NDArray[np.uint64] = ids.hash().to_numpy() & ~_ROW
    entries |= np.arange(first_row, first_row + len(ids), dtype=np.uint64)
    return entries[ids.is_not_null().to_numpy()] if ids.has_nulls() else entries


def _rows(entries: NDArray[np.uint64]) -> Indices:
    return (entries & _ROW).view(np.int64)
