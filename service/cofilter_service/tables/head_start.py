"""Unpacking files before their reader is ready, on a core that would otherwise be idle.

A command spends its first second loading libraries, and this module needs few of them.
"""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Event
from typing import Self

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.tables.unpacking import CHUNK_BYTES, Unpacked

# The reader has used up about this much by the time that it needs the memory for other things.
MOST_BYTES = 112 * MIB
# A smaller file is unpacked in no time, and a thousand of them could not all stay open.
LEAST_FILE_BYTES = MIB


class _Started(Unpacked):
    """`read` first gives the pieces that are waiting, and then goes on in the file."""

    def __init__(self, path: Path, name: str, limits: Limits) -> None:
        super().__init__(path, name, limits)
        # Each with the fraction of the file that had been read with it.
        self._waiting: deque[tuple[bytes, float]] = deque()
        self.callback(self._waiting.clear)

    def read_ahead(self) -> int:
        """The number of bytes that were added."""
        piece = super().read(CHUNK_BYTES)
        self._waiting.append((piece, self.fraction))
        return len(piece)

    def read(self, size: int) -> bytes:
        if not self._waiting:
            return super().read(size)
        piece, self.fraction = self._waiting.popleft()
        return piece


class HeadStart:
    """Works through `files` in the background. Each is a path, and its name in messages."""

    def __init__(self, files: Iterable[tuple[Path, str]], limits: Limits) -> None:
        self._limits, self._room = limits, MOST_BYTES
        self._started: dict[Path, _Started] = {}
        self._is_over = Event()
        self._pool = ThreadPoolExecutor(1)
        self.work = self._pool.submit(self._unpack, files)

    def take(self, path: Path) -> Unpacked | None:
        """Once for each file. The first call ends the work, since readers need all the cores."""
        self._stop()
        return self._started.pop(path, None)

    def _unpack(self, files: Iterable[tuple[Path, str]]) -> None:
        for path, name in files:
            if not self._goes_on:
                return
            # The reader will meet the same fault, and report it in its turn.
            with suppress(InputError, OSError):
                if path not in self._started and path.stat().st_size >= LEAST_FILE_BYTES:
                    self._start(path, name)

    def _start(self, path: Path, name: str) -> None:
        with ExitStack() as unless_kept:
            content = unless_kept.enter_context(_Started(path, name, self._limits))
            if content.compression:
                while self._goes_on and (size := content.read_ahead()):
                    self._room -= size
                self._started[path] = content
                unless_kept.pop_all()

    @property
    def _goes_on(self) -> bool:
        return self._room > 0 and not self._is_over.is_set()

    def _stop(self) -> None:
        self._is_over.set()
        self._pool.shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        while self._started:
            self._started.popitem()[1].close()
