"""Whether a file is small enough to be read within a request."""

from pathlib import Path

import pyarrow.parquet as pq

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.formats.columnar import open_arrow, parquet_size
from cofilter_service.tables.formats.opening import format_of
from cofilter_service.tables.formats.workbook import workbook_size
from cofilter_service.tables.unpacking import Unpacked, blaming_damage


def is_small(path: Path, max_bytes: int) -> bool:
    """Whether the content, unpacked, is at most about `max_bytes`.

    A small file that is damaged counts as small, so that it is refused at once.
    """
    if path.stat().st_size > max_bytes:
        return False
    try:
        with Unpacked(path, path.name, Limits()) as content:
            kind = format_of(content.start)
            if content.compression:
                # A packed workbook or Parquet file hides its real size.
                return kind in ("text", "npy") and len(content.read(max_bytes + 1)) <= max_bytes
        with blaming_damage(path.name, kind):
            return _unpacked_size(path, kind, max_bytes) <= max_bytes
    except InputError:
        return True


def _unpacked_size(path: Path, kind: str, give_up_at: int) -> int:
    if kind == "xlsx":
        return workbook_size(path, path.name, give_up_at)
    if kind == "parquet":
        return parquet_size(pq.read_metadata(path))
    size = 0
    if kind == "arrow":
        with open_arrow(path) as (_, parts):
            for part, _ in parts:
                if (size := size + part.nbytes) > give_up_at:
                    break
    return size
