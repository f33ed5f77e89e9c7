"""Storage in S3. Readers learn of a key from its record, which is written after all its files."""

import io
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import obstore
from obstore.exceptions import BaseError
from obstore.store import S3Store

from cofilter_service.errors import StorageError
from cofilter_service.schemas.service import MIB
from cofilter_service.settings import Settings
from cofilter_service.storage.records import AREAS, COPY_FILE, KEY_PATTERN
from cofilter_service.storage.s3 import open_bucket

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

log = logging.getLogger(__name__)

_PART_BYTES = 8 * MIB
_MOST_PARTS = 10_000


def part_size(file_size: int) -> int:
    """S3 takes only so many parts for a file, so a very large file needs larger ones."""
    return max(_PART_BYTES, -(-file_size // _MOST_PARTS))


@contextmanager
def _reporting_failure() -> Iterator[None]:
    try:
        yield
    except (BaseError, OSError) as error:
        log.warning("object storage failed", extra={"reason": str(error).partition("\n")[0]})
        raise StorageError(
            "The service cannot reach its object storage, or was refused by it. Try again; "
            "if it persists, its operator should check COFILTER_STORAGE_URL and the log."
        ) from error


class BucketStorage:
    is_remote = True

    def __init__(self, bucket: str, prefix: str, settings: Settings) -> None:
        self._address = (bucket, settings, prefix)

    @cached_property
    def _store(self) -> S3Store:
        # Opened on first use, since its threads would not survive a worker's fork.
        return open_bucket(*self._address)

    def put(self, folder: Path, key: str) -> None:
        with _reporting_failure():
            for path in sorted(folder.iterdir(), key=lambda path: path.name == COPY_FILE):
                name, size = f"{key}/{path.name}", part_size(path.stat().st_size)
                obstore.put(self._store, name, path, chunk_size=size, max_concurrency=4)

    def put_file(self, key: str, name: str, content: bytes) -> None:
        with _reporting_failure():
            obstore.put(self._store, f"{key}/{name}", content)

    def open(self, key: str, name: str) -> BinaryIO:
        return io.BufferedReader(_RangeReader(self._store, f"{key}/{name}"), MIB)

    def local_path(self, key: str, name: str, scratch: Path) -> Path:
        path = scratch / f"{key}/{name}".replace("/", "-")
        if not path.exists():
            with self.open(key, name) as stored, path.open("wb") as copy:
                shutil.copyfileobj(stored, copy, _PART_BYTES)
        return path

    def delete(self, key: str) -> None:
        with _reporting_failure():
            for page in obstore.list(self._store, key, chunk_size=1000):
                obstore.delete(self._store, [entry["path"] for entry in page])

    def delete_file(self, key: str, name: str) -> None:
        with _reporting_failure(), suppress(FileNotFoundError):
            obstore.delete(self._store, f"{key}/{name}")

    def list_folders(self) -> dict[str, set[str]]:
        folders: dict[str, set[str]] = {}
        with _reporting_failure():
            for area in AREAS:
                for entry in chain.from_iterable(obstore.list(self._store, area, chunk_size=1000)):
                    key = KEY_PATTERN.match(entry["path"])
                    if key and entry["path"].startswith("/", key.end()):
                        folders.setdefault(key[0], set()).add(entry["path"][key.end() + 1 :])
        return folders

    def check(self) -> None:
        with _reporting_failure():
            obstore.put(self._store, "ready", b"")


class _RangeReader(io.RawIOBase):
    def __init__(self, store: S3Store, path: str) -> None:
        self._store, self._path, self._position = store, path, 0
        with _reporting_failure():
            self._size = obstore.head(store, path)["size"]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def readall(self) -> bytes:
        # The inherited one would make a request for every 8 KiB.
        return self.read(max(0, self._size - self._position))

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        count = min(len(view), self._size - self._position)
        if count <= 0:
            return 0
        with _reporting_failure():
            data = obstore.get_range(self._store, self._path, start=self._position, length=count)
        view[:count] = data
        self._position += count
        return count
