"""The structure of a chunk of lines, found without a Python loop.

Polars pads a short row and, when reading only some columns, overlooks a long one. So what it reads
is used only once every line is known to have the right number of fields.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cofilter_service.tables.model import Indices

Bytes = NDArray[np.uint8]

_LINE_FEED, _RETURN, _TAB, _SPACE, _QUOTE, _HASH = b'\n\r\t "#'
# Slices of this size stay in the processor's cache.
_CACHED_BYTES = 2**19


def line_ends(chunk: bytes) -> Indices:
    return _positions(np.frombuffer(chunk, np.uint8), _LINE_FEED)


def count_lines(chunk: bytes) -> int:
    return _count(chunk, _LINE_FEED)


def is_ascii(chunk: bytes) -> bool:
    """Quicker than the method of `bytes`, and other threads can run meanwhile."""
    return bool(np.frombuffer(chunk, np.uint8).max(initial=0) < 128)


def adds_up(chunk: bytes, n_lines: int, delimiter: str, width: int) -> bool:
    """Whether the lines have `width` fields on average, and nothing like a comment.

    If none of them is short either, they are regular. That is far quicker to see than `is_regular`.
    """
    return _HASH not in chunk and _count(chunk, ord(delimiter)) == n_lines * (width - 1)


def _count(chunk: bytes, byte: int) -> int:
    data = np.frombuffer(chunk, np.uint8)
    return sum(int(np.count_nonzero(marks)) for _, marks in _marks(data, byte))


def _marks(data: Bytes, byte: int) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    for start in range(0, len(data), _CACHED_BYTES):
        yield start, data[start : start + _CACHED_BYTES] == byte


def _positions(data: Bytes, byte: int) -> Indices:
    return np.concatenate([marks.nonzero()[0] + start for start, marks in _marks(data, byte)])


def drop_empty_lines(chunk: bytes, ends: Indices, lines: Indices) -> tuple[bytes, Indices, Indices]:
    """The other lines, with their ends and their numbers."""
    data, lengths = np.frombuffer(chunk, np.uint8), np.diff(ends, prepend=-1)
    if lengths.min() > 2:
        return chunk, ends, lines
    keep = (lengths > 2) | ((lengths == 2) & (data[ends - 1] != _RETURN))
    return data[np.repeat(keep, lengths)].tobytes(), lengths[keep].cumsum() - 1, lines[keep]


def squeeze_blanks(chunk: bytes) -> bytes:
    """Aligned columns → one space between fields, and none at either end of a line."""
    data = np.frombuffer(chunk, np.uint8)
    if _TAB in chunk or _RETURN in chunk:
        data = np.where((data == _TAB) | (data == _RETURN), np.uint8(_SPACE), data)
    data = _without(data, (data[:-1] == _SPACE) & _is_gap(data[1:]))
    starts_line = np.concatenate([[True], data[:-2] == _LINE_FEED])
    return _without(data, (data[:-1] == _SPACE) & starts_line).tobytes()


def _is_gap(data: Bytes) -> NDArray[np.bool_]:
    gap: NDArray[np.bool_] = (data == _SPACE) | (data == _LINE_FEED)
    return gap


def _without(data: Bytes, drop: NDArray[np.bool_]) -> Bytes:
    """`drop` leaves out the last byte, which is a line feed."""
    return data.compress(np.append(~drop, True)) if drop.any() else data


def is_regular(chunk: bytes, ends: Indices, delimiter: str, width: int) -> bool:
    """Whether each line is one row of `width` fields, with no comment and no odd quoting."""
    data = np.frombuffer(chunk, np.uint8)
    if _HASH in chunk and _HASH in data[np.concatenate([[0], ends[:-1] + 1])]:
        return False
    delimiters = _Tally(data, ord(delimiter))
    per_line = np.diff(delimiters.before(ends), prepend=0)
    if _QUOTE in chunk:
        quotes = _positions(data, _QUOTE)
        opening, closing = quotes[::2], quotes[1::2]
        if len(quotes) % 2 or not _enclose_fields(data, opening, closing, ord(delimiter)):
            return False
        lines = np.searchsorted(ends, opening)
        if (closing > ends[lines]).any() or (data[opening + 1] == _HASH).any():
            return False
        np.subtract.at(per_line, lines, delimiters.before(closing) - delimiters.before(opening))
    return bool((per_line == width - 1).all())


def _enclose_fields(data: Bytes, opening: Indices, closing: Indices, delimiter: int) -> bool:
    # A quote in the first byte looks back at the last one, which is a line feed.
    borders = (delimiter, _LINE_FEED, _QUOTE)
    return bool(
        np.isin(data[opening - 1], borders).all()
        and np.isin(data[closing + 1], (*borders, _RETURN)).all()
    )


class _Tally:
    """Counts a byte before any position, from a running total for every 64."""

    def __init__(self, data: Bytes, byte: int) -> None:
        bits = [np.packbits(marks, bitorder="little") for _, marks in _marks(data, byte)]
        padding = np.zeros(-sum(map(len, bits)) % 8, np.uint8)
        self._words = np.concatenate([*bits, padding]).view("<u8")
        self._totals = np.bitwise_count(self._words).cumsum(dtype=np.int64)

    def before(self, positions: Indices) -> Indices:
        word, bit = positions >> 6, (positions & 63).astype(np.uint64)
        counts: Indices = self._totals[word] - np.bitwise_count(self._words[word] >> bit)
        return counts
