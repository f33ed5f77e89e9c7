"""Runs the processes of `cofilter serve`: starts them, restarts them and ends them."""

import fcntl
import logging
import os
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from cofilter_service.errors import ConflictError
from cofilter_service.processes.orphans import die_with_parent
from cofilter_service.storage.data_folder import prepare_data_folder

log = logging.getLogger(__name__)

_RESTART_PAUSE_SECONDS = 1
_LEFTOVER_WAIT_SECONDS = 10


class Child:
    """A supervised process, whose id is kept in a file that it has locked for as long as it lives.

    An id in a file that is not locked is stale: it may by now belong to any other process.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        run_dir: Path,
        environment: Mapping[str, str],
        descriptors: Sequence[int] = (),
    ) -> None:
        self.name = name
        self._pid_file = run_dir / f"{name}.pid"
        self._command, self._environment, self._descriptors = command, environment, descriptors
        self._start()

    def _start(self) -> None:
        self._pid_file.unlink(missing_ok=True)
        with self._pid_file.open("w") as pid_file:
            fcntl.flock(pid_file, fcntl.LOCK_EX)
            self._started = time.monotonic()
            self._process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                pass_fds=(pid_file.fileno(), *self._descriptors),
                # Ctrl-C reaches the supervisor alone, which ends the children in order.
                start_new_session=True,
                preexec_fn=partial(die_with_parent, os.getpid()),
            )
            pid_file.write(str(self._process.pid))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def restart_if_dead(self) -> None:
        if self.alive or time.monotonic() - self._started < _RESTART_PAUSE_SECONDS:
            return
        log.warning("restarting", extra={"child": self.name, "exit": self._process.returncode})
        try:
            self._start()
        except OSError as error:
            self._started = time.monotonic()
            log.error("restart failed", extra={"child": self.name, "reason": error.strerror})

    def terminate(self) -> None:
        self._process.terminate()

    def wait_or_kill(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, deadline - time.monotonic()))
        self._process.kill()
        self._process.wait()
        self._pid_file.unlink(missing_ok=True)


def stop(children: Sequence[Child], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for child in children:
        child.terminate()
    for child in children:
        child.wait_or_kill(deadline)


@contextmanager
def claim_folder(data_dir: Path) -> Iterator[Path]:
    """Become the folder's only supervisor, and give the folder for the children's files."""
    run_dir = data_dir / "run"
    prepare_data_folder(data_dir)
    run_dir.mkdir(mode=0o700, exist_ok=True)
    with (run_dir / "serve.lock").open("w") as lock:
        if not _try_lock(lock):
            raise ConflictError(
                f"{data_dir} is in use by another `cofilter serve`. "
                "Stop that one, or give this one its own --data-dir."
            )
        for pid_file in run_dir.glob("*.pid"):
            _end_leftover(pid_file)
        yield run_dir


def _end_leftover(pid_file: Path) -> None:
    with pid_file.open("r+") as file:
        if not _try_lock(file):
            with suppress(ProcessLookupError, ValueError):
                os.kill(int(file.read()), signal.SIGKILL)
            deadline = time.monotonic() + _LEFTOVER_WAIT_SECONDS
            while not _try_lock(file) and time.monotonic() < deadline:
                time.sleep(0.05)
    pid_file.unlink()


def _try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
