"""What every scheme shares: the limits, the checksum, retries and the local copy."""

import hashlib
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from pathlib import Path

from cofilter_service.errors import LimitError, ReferenceFailedError, from_os_error
from cofilter_service.settings import Settings
from cofilter_service.storage.fetched import Fetched

CHUNK_BYTES = 2**20
RETRY_PAUSES = (0.5, 2.0)
_TYPICAL_BYTES = 200 * 2**20

Chunks = Generator[bytes, None, None]
# Called with the fraction of the file that has been read.
ReportFraction = Callable[[float], object]


class TransientError(Exception):
    """A failure that another attempt may not have. Its text holds no credentials."""


class Transfer:
    """The reading of one reference, within one time limit over all its attempts."""

    def __init__(self, shown: str, settings: Settings, progress: ReportFraction) -> None:
        self.shown = shown
        self._settings, self._progress = settings, progress
        self._expected_size: int | None = None
        self._deadline = time.monotonic() + settings.max_fetch_seconds

    def seconds_left(self) -> float:
        left = self._deadline - time.monotonic()
        if left <= 0:
            limit = self._settings.max_fetch_seconds
            raise LimitError(f"Fetching {self.shown} took too long", "max_fetch_seconds", limit)
        return left

    def expect(self, size: int) -> None:
        """Take note of the size that the source announces."""
        self._check_size(size)
        self._expected_size = size

    def _check_size(self, size: int) -> None:
        limit = self._settings.max_reference_bytes
        if size > limit:
            what = f"{self.shown} is too large"
            raise LimitError(what, "max_reference_bytes", limit, "Compress it")

    def failure(self, reason: str) -> ReferenceFailedError:
        return ReferenceFailedError(f"{self.shown} could not be fetched: {reason}")

    def digest(
        self, chunks: Iterable[bytes], write: Callable[[bytes], object] | None = None
    ) -> tuple[str, int]:
        """The sha256 and the size of `chunks`, which also go to `write`."""
        checksum, size = hashlib.sha256(), 0
        for chunk in chunks:
            size += len(chunk)
            self._check_size(size)
            self.seconds_left()
            checksum.update(chunk)
            if write:
                write(chunk)
            # With no size announced it creeps towards the end, and never reaches it.
            self._progress(min(size / (self._expected_size or size + _TYPICAL_BYTES), 1))
        return checksum.hexdigest(), size

    def download(self, read: Callable[[], Chunks], name: str, scratch: Path) -> Fetched:
        """Save what `read` yields. Each attempt starts afresh, so no two versions are spliced."""
        pauses = list(RETRY_PAUSES)
        while True:
            try:
                return self._save(read(), name, scratch / f"reference-{uuid.uuid4().hex}")
            except TransientError as error:
                left = self.seconds_left()
                if not pauses:
                    raise self.failure(
                        f"{error} ({len(RETRY_PAUSES) + 1} attempts). Try again later, or upload "
                        "the file."
                    ) from None
                time.sleep(min(pauses.pop(0), left))

    def _save(self, chunks: Chunks, name: str, path: Path) -> Fetched:
        try:
            with closing(chunks), path.open("wb") as file:
                sha256, size = self.digest(chunks, file.write)
        except BaseException as error:
            path.unlink(missing_ok=True)
            if not isinstance(error, OSError):
                raise
            raise from_os_error(error) from error
        return Fetched(path, name, sha256, size)
