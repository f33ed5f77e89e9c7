"""A local copy of only those parts of a remote file that hold its first rows."""

import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cofilter_service.schemas.service import MIB
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables.formats.grid import SAMPLE_ROWS
from cofilter_service.tables.formats.opening import format_of
from cofilter_service.tables.model import ORIENTATIONS

# Some formats give nothing until all of the file is unpacked. Larger ones are not previewed.
MOST_UNPACKED_BYTES = 32 * MIB
# More than the first rows of a text file can take; and room for a zip's list of its files.
_HEAD_BYTES, _TAIL_BYTES = 16 * MIB, MIB


def copy_excerpt(stream: BinaryIO, read: ReadOptions, to: Path) -> Path:
    """The copy has the file's size, with holes where nothing was read. It is only for a preview."""
    size = stream.seek(0, io.SEEK_END)
    with to.open("wb") as copy:
        copy.truncate(size)
        for start, stop in list(_needed(stream, size, read)):
            stream.seek(start)
            copy.seek(start)
            while (left := stop - copy.tell()) > 0 and (piece := stream.read(min(left, 8 * MIB))):
                copy.write(piece)
    return to


def _needed(stream: BinaryIO, size: int, read: ReadOptions) -> Iterator[tuple[int, int]]:
    stream.seek(0)
    kind = format_of(stream.read(8))
    if size <= MOST_UNPACKED_BYTES or (kind == "npy" and not _begins_with_rows(stream, read)):
        yield 0, size
        return
    yield from ((0, _HEAD_BYTES), (size - _TAIL_BYTES, size))
    if kind == "parquet":
        # The preview itself says what is wrong with a damaged file.
        with suppress(OSError, pa.ArrowException):
            metadata = pq.read_metadata(stream)
            yield max(0, size - metadata.serialized_size - 8), size - _TAIL_BYTES
            yield _HEAD_BYTES, _end_of_first_rows(metadata)


def _end_of_first_rows(metadata: pq.FileMetaData) -> int:
    """A group of rows is stored column by column, so all of it is needed for its first row."""
    end = n_rows = 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            end = max(end, chunk.data_page_offset + chunk.total_compressed_size)
        if (n_rows := n_rows + group.num_rows) >= SAMPLE_ROWS:
            break
    return end


def _begins_with_rows(stream: BinaryIO, read: ReadOptions) -> bool:
    """Whether an npy array is stored feature by feature."""
    stream.seek(0)
    with suppress(ValueError, SyntaxError, TokenError):
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, is_by_column, _ = np.lib.format.read_array_header_1_0(stream)
            is_tall = shape[:1] >= shape[1:] and read.orientation != ORIENTATIONS[True]
            return is_tall and not is_by_column
    return False
