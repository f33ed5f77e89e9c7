"""The files named on a command line."""

import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path


def is_address(file: str) -> bool:
    return "://" in file


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A temporary folder that is also removed when a scheduler ends the command."""
    previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        with tempfile.TemporaryDirectory(prefix="cofilter-") as folder:
            yield Path(folder)
    finally:
        signal.signal(signal.SIGTERM, previous)


def rereadable(file: str, scratch: Path) -> Path:
    """The file itself, or a copy of what comes through a pipe, which can be read only once."""
    path = Path("stdin" if file == "-" else file)
    if file != "-" and path.is_file():
        return path
    with nullcontext(sys.stdin.buffer) if file == "-" else path.open("rb") as source:
        copy = Path(tempfile.mkdtemp(dir=scratch), path.name)
        with copy.open("wb") as target:
            shutil.copyfileobj(source, target)
    return copy
