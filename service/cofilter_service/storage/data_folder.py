"""The data folder holds every caller's results, so other users of the machine may not read it."""

import logging
import stat
from pathlib import Path

log = logging.getLogger(__name__)

_OWN_FOLDERS = {"files", "redis", "run", "scratch"}


def prepare_data_folder(data_dir: Path) -> None:
    """Make it, or close one that was made by hand or restored from a backup."""
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    if {path.name for path in data_dir.iterdir()} <= {*_OWN_FOLDERS, "lost+found"}:
        _close(data_dir)
        return
    # It holds other things too, like a home folder, and who may see those is not ours to decide.
    for name in _OWN_FOLDERS:
        (data_dir / name).mkdir(mode=0o700, exist_ok=True)
        _close(data_dir / name)


def _close(folder: Path) -> None:
    mode = stat.S_IMODE(folder.stat().st_mode)
    # A group that may write is how the workers of several users share one folder.
    closed = mode & ~stat.S_IRWXO if mode & stat.S_IWGRP else mode & ~(stat.S_IRWXG | stat.S_IRWXO)
    try:
        if closed != mode:
            folder.chmod(closed)
    except OSError as error:
        fields = {"folder": str(folder), "reason": error.strerror}
        log.warning("other users can read the data folder", extra=fields)
