"""Texts as numbers, so that each is held once and all later work is on arrays.

A codebook is a hash table whose every step is taken for a whole batch at once. An id costs its
length and about 25 bytes. A hash only leads to a candidate: two texts get the same code only
after their bytes have been compared.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cofilter_service.tables.values.growing import Array, GrowingArray, narrowed, slices

# From 1, in the order in which the texts first appeared. 0 stands for no text.
Codes = Array

_STRING_VIEW = np.dtype({"names": ["length", "start"], "formats": ["i4", "<u2"], "itemsize": 16})


def short_hashes(texts: pl.Series) -> NDArray[np.uint32]:
    return texts.hash().to_numpy().astype(np.uint32)


class Codebook:
    """Takes text or bytes."""

    def __init__(self) -> None:
        # The texts end to end, as Arrow lays them out. The one with code 0 is empty.
        self._bytes, self._offsets = GrowingArray(np.uint8), GrowingArray(np.int64)
        self._offsets.pad(2, 0)
        self._hashes = GrowingArray(np.uint32)
        self._hashes.pad(1, 0)
        # A code stands in the slot that its hash names, or in the next that was free.
        self._slots = np.zeros(2, np.int32)

    def __len__(self) -> int:
        """One more than the largest code."""
        return len(self._hashes)

    def encode(self, texts: pl.Series) -> Codes:
        """Texts that are new get the next codes."""
        texts = texts.cast(pl.Binary)
        hashes = short_hashes(texts)
        codes = self._find(texts, hashes)
        unknown = np.flatnonzero(codes == 0)
        if texts.has_nulls():
            unknown = unknown[texts.is_not_null().to_numpy()[unknown]]
        if len(unknown):
            new = unknown[_is_first(texts.gather(unknown), hashes[unknown])]
            codes[new] = self._add(texts.gather(new), hashes[new])
            if len(new) < len(unknown):
                codes[unknown] = self._find(texts.gather(unknown), hashes[unknown])
        return codes

    def find(self, texts: pl.Series) -> Codes:
        """Texts that are new get 0."""
        texts = texts.cast(pl.Binary)
        return self._find(texts, short_hashes(texts))

    def decode(self, codes: Codes) -> pl.Series:
        wanted = pl.Series(codes)
        if not codes.all():
            wanted = wanted.replace(0, None)
        return pl.Series(self._stored(pa.large_string()).take(wanted.to_arrow()))

    def close(self) -> None:
        """Frees what only `encode` and `find` need."""
        del self._slots, self._hashes

    def _stored(self, kind: pa.DataType) -> pa.Array:
        buffers = [None, pa.py_buffer(self._offsets.values), pa.py_buffer(self._bytes.values)]
        return pa.Array.from_buffers(kind, len(self._offsets) - 1, buffers)

    def _find(self, texts: pl.Series, hashes: NDArray[np.uint32]) -> Codes:
        codes, slots = self._probe(hashes, hashes.astype(np.intp))
        rows, sought = np.arange(len(texts)), texts.to_arrow()
        found = codes
        while found.any():
            candidates = self._stored(pa.large_binary()).take(pl.Series(found).to_arrow())
            differs = pl.Series(pc.not_equal(candidates, sought)).fill_null(True).to_numpy()
            # Another text with the same hash: the search goes on behind it.
            wrong = np.flatnonzero(differs & (found != 0))
            rows, sought = rows[wrong], sought.take(pl.Series(wrong).to_arrow())
            found, slots = self._probe(hashes[rows], slots[wrong] + 1)
            codes[rows] = found
        return codes

    def _probe(self, hashes: NDArray[np.uint32], slots: Array) -> tuple[Codes, Array]:
        """From these slots on, the first code with each hash (0 at a free slot), and its slot."""
        last, known = len(self._slots) - 1, self._hashes.values
        slots &= last
        codes = self._slots.take(slots)
        rows = np.flatnonzero((known.take(codes) != hashes) & (codes != 0))
        while len(rows):
            slots[rows] = following = (slots[rows] + 1) & last
            codes[rows] = found = self._slots.take(following)
            rows = rows[(known.take(found) != hashes[rows]) & (found != 0)]
        return codes, slots

    def _add(self, texts: pl.Series, hashes: NDArray[np.uint32]) -> Codes:
        first, array = len(self), texts.rechunk().to_arrow()
        offsets = np.frombuffer(array.buffers()[1], np.int64, len(array) + 1, 8 * array.offset)
        self._offsets.append(offsets[1:] + (len(self._bytes) - offsets[0]))
        self._bytes.append(np.frombuffer(array.buffers()[2], np.uint8)[offsets[0] : offsets[-1]])
        self._hashes.append(hashes)
        unplaced = first
        if 2 * len(self) > len(self._slots):
            self._slots, unplaced = np.zeros(2 << len(self).bit_length(), np.int32), 1
        for part in slices(len(self) - unplaced):
            self._place(np.arange(part.start + unplaced, part.stop + unplaced, dtype=np.int32))
        return np.arange(first, len(self), dtype=np.int32)

    def _place(self, codes: Codes) -> None:
        slots = self._hashes.values[codes].astype(np.intp)
        while len(codes):
            slots &= len(self._slots) - 1
            held = self._slots.take(slots)
            # Of several codes that want one free slot, one gets it and the others move on.
            self._slots[slots] = np.where(held == 0, codes, held)
            lost = np.flatnonzero(self._slots.take(slots) != codes)
            codes, slots = codes[lost], slots[lost] + 1


def _is_first(texts: pl.Series, hashes: NDArray[np.uint32]) -> NDArray[np.bool_]:
    """Only texts that share their hash with another need a closer look."""
    ordered = np.sort(hashes)
    is_first = np.ones(len(texts), np.bool_)
    if len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
        rows = np.flatnonzero(np.isin(hashes, np.unique(shared)))
        is_first[rows] = texts.gather(rows).is_first_distinct().to_numpy()
    return is_first


class ShortCodebook:
    """For chromosomes and alleles: few texts, most of one or two bytes, which index a table.

    `respell` gives texts their standard spelling, whose codes in `book` are the result.
    """

    def __init__(self, book: Codebook, respell: Callable[[pl.Series], pl.Series]) -> None:
        self._book, self._respell = book, respell
        self._by_bytes = np.full(2**16, -1, np.int32)
        self._by_bytes[0] = 0
        self._as_typed = Codebook()
        self._by_typed = GrowingArray(np.int32)
        self._by_typed.pad(1, 0)

    def encode(self, texts: pl.Series) -> Codes:
        starts = _short_texts(texts)
        codes = self._by_bytes.take(starts)
        if codes.min(initial=0) < 0:
            # One row of each short text is enough to learn its code.
            row_with = np.full(len(self._by_bytes), -1)
            row_with[starts] = np.arange(len(starts))
            new = 1 + np.flatnonzero((row_with >= 0)[1:] & (self._by_bytes < 0)[1:])
            self._by_bytes[new] = self._look_up(texts.gather(row_with[new]))
            codes = self._by_bytes.take(starts)
        if not starts.all():
            longer = np.flatnonzero(starts == 0)
            codes[longer] = self._look_up(texts.gather(longer))
        return narrowed(codes)

    def _look_up(self, texts: pl.Series) -> Codes:
        typed = self._as_typed.encode(texts)
        if len(new := np.arange(len(self._by_typed), len(self._as_typed))):
            self._by_typed.append(self._book.encode(self._respell(self._as_typed.decode(new))))
        return self._by_typed.values.take(typed)


def _short_texts(texts: pl.Series) -> Array:
    """The bytes of each text of one or two as a number, else 0."""
    if texts.is_empty():
        return np.empty(0, np.uint16)
    # Arrow's string view is 16 bytes: the length as 32 bits, then a short text padded with zeros.
    texts = texts.fill_null("") if texts.has_nulls() else texts
    array = texts.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
    views = np.frombuffer(array.buffers()[1], _STRING_VIEW, len(array), 16 * array.offset)
    starts: Array = views["start"] * (views["length"] <= 2)
    return starts
