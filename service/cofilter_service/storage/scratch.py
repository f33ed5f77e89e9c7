"""Temporary folders beside the stored files. Each is locked by its user, so that one left by a
killed process can be told from one in use."""

import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Covers the moment between making a folder and locking it.
_MIN_AGE_SECONDS = 10


@contextmanager
def scratch_folder(data_dir: Path) -> Iterator[Path]:
    parent = data_dir / "scratch"
    parent.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=parent))
    with _locked(folder):
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def subfolder(parent: Path, name: str) -> Path:
    folder = parent / name
    folder.mkdir()
    return folder


def remove_abandoned_scratch(data_dir: Path) -> None:
    """Tries every folder, and then raises the last failure, if there was one."""
    failure = None
    for folder in data_dir.glob("scratch/*/"):
        try:
            if time.time() - folder.stat().st_mtime > _MIN_AGE_SECONDS:
                with _locked(folder):
                    shutil.rmtree(folder)
        except (BlockingIOError, FileNotFoundError):
            continue  # It is in use, or another process has just removed it.
        except OSError as error:
            failure = error
    if failure:
        raise failure


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    # A file, not the folder itself: NFS locks only what is open for writing.
    descriptor = os.open(folder / ".lock", os.O_WRONLY | os.O_CREAT, 0o600)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
