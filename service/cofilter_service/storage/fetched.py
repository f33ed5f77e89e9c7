"""An input file on this machine, with its checksum."""

import os
from dataclasses import dataclass
from pathlib import Path

from cofilter_service.errors import ReferenceFailedError


def fingerprint(status: os.stat_result) -> tuple[int, ...]:
    """What changes when a file is written to or replaced."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(frozen=True)
class Fetched:
    path: Path
    name: str
    sha256: str
    size: int
    # Only for a file that is read in place, where someone else may write to it meanwhile.
    fingerprint: tuple[int, ...] | None = None

    def check_unchanged(self) -> None:
        """Call it after reading `path`, also if that failed: `sha256` must be of what was read."""
        if self.fingerprint is None:
            return
        try:
            unchanged = fingerprint(self.path.stat()) == self.fingerprint
        except OSError:
            unchanged = False
        if not unchanged:
            raise ReferenceFailedError(
                f"{self.name} changed while it was being read. Submit it again once nothing is "
                "writing to it."
            ) from None
