"""A worker: takes tickets from RQ, and runs each task in a forked process that it watches.

A ticket is RQ's job, and the forked process is what RQ calls the horse.

The worker itself computes nothing and never opens storage. Polars and obstore start threads on
first use, and a process forked after that would hang.
"""

import gc
import logging
import os
import signal
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from redis import RedisError
from rq import Queue, Worker
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.serializers import JSONSerializer

from cofilter_service.errors import LimitError, StorageFullError
from cofilter_service.jobs.chores.overdue import recover_overdue_tasks
from cofilter_service.jobs.failures import as_problem, explain
from cofilter_service.jobs.state import transitions
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.jobs.worker.claims import Claim
from cofilter_service.jobs.worker.tasks import run_task
from cofilter_service.logs import configure_logging, job_id, request_id
from cofilter_service.processes.orphans import die_with_parent
from cofilter_service.schemas.base import Problem
from cofilter_service.settings import Settings
from cofilter_service.storage.records import JobRecord
from cofilter_service.storage.scratch import remove_abandoned_scratch

log = logging.getLogger(__name__)

_WATCH_SECONDS = 0.01
_RENEW_SECONDS = 0.25
_RECONNECT_SECONDS = 0.5

# What becomes of a task that its process did not finish.
Fate = Callable[[JobRecord], None]


class _Shutdown:
    """SIGTERM or Ctrl-C. The handler only notes the time, so that it interrupts nothing."""

    def __init__(self, grace_seconds: float) -> None:
        self._grace_seconds = grace_seconds
        self._deadline: float | None = None
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note)

    def _note(self, *_: object) -> None:
        self._deadline = self._deadline or time.monotonic() + self._grace_seconds

    @property
    def requested(self) -> bool:
        return self._deadline is not None

    @property
    def overdue(self) -> bool:
        return self._deadline is not None and time.monotonic() >= self._deadline


class TaskWorker(Worker):
    """RQ's loop and fork, with its job registries replaced by claims on the job's record."""

    _claim: Claim
    _scratch: Path

    def __init__(self, backend: Backend, shutdown: _Shutdown) -> None:
        queues = list(backend.queue.by_kind.values())
        super().__init__(queues, connection=backend.redis, serializer=JSONSerializer, worker_ttl=1)
        self.log.setLevel(logging.WARNING)  # RQ would report its own routine.
        self._backend, self._shutdown_request = backend, shutdown
        self._next_chores, self._storage_failures = 0.0, 0
        self._parent_pid = os.getpid()

    def bootstrap(self, *_: Any, **__: Any) -> None:
        # This leaves out RQ's log handlers, and its command thread, which a fork would break.
        self.register_birth()  # type: ignore[no-untyped-call]
        log.info("worker ready")

    def _set_ip_address(self, *_: Any) -> None:
        """RQ would ask with CLIENT LIST, which operators often deny. Nothing here needs it."""
        self.ip_address = "unknown"

    def _install_signal_handlers(self) -> None:
        """Nothing to do: `_Shutdown` handles the signals."""

    def teardown(self) -> None:
        self._backend.queue.check_out(self.name)
        self.register_death()  # type: ignore[no-untyped-call]

    def dequeue_job_and_maintain_ttl(self, *_: Any, **__: Any) -> tuple[Job, Queue] | None:
        while not self._shutdown_request.requested:
            try:
                self._do_chores()
                return Queue.dequeue_any(
                    self.queues, 1, connection=self.connection, serializer=JSONSerializer
                )
            except DequeueTimeout:
                continue
            except RedisError as error:
                self._backend.troubles.note("queue", error, vital=True)
                break  # `run_worker` waits for Redis and starts afresh.
        return None

    def execute_job(self, job: Job, queue: Queue) -> None:
        claim = None
        # If this fails, the task's deadline passes and its ticket is issued again.
        with self._backend.troubles.watching("queue"):
            self.connection.delete(job.key)
            claim = Claim.take(self._backend, job.id)
        if claim is None:
            return
        try:
            with self._backend.scratch() as scratch:
                self._claim, self._scratch = claim, scratch
                self.fork_work_horse(job, queue)
                fate = self._watch(claim)
        except (OSError, StorageFullError) as error:
            fate = _failure(as_problem(error))
        self._release(claim, fate)
        self._rest_after_storage_failure()

    def _rest_after_storage_failure(self) -> None:
        """Leaves the queue to workers whose storage works, and gives an outage time to pass."""
        pauses = self._backend.settings.storage_retry_seconds[: self._storage_failures]
        until = time.monotonic() + (pauses[-1] if pauses else 0)
        while time.monotonic() < until and not self._shutdown_request.requested:
            time.sleep(_WATCH_SECONDS)

    def perform_job(self, job: Job, queue: Queue) -> bool:
        die_with_parent(self._parent_pid)
        # A service manager may signal every process at once; the worker decides this one's fate.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        job_id.set(self._claim.job.id)
        request_id.set(self._claim.job.request_id)
        if not run_task(self._claim, self._scratch):
            os._exit(os.EX_TEMPFAIL)
        return True

    def _watch(self, claim: Claim) -> Fate:
        started = renewed = time.monotonic()
        process = psutil.Process(self.horse_pid)
        fate = None
        while fate is None:
            ended, status = os.waitpid(self.horse_pid, os.WNOHANG)
            if ended:
                postponed = os.waitstatus_to_exitcode(status) == os.EX_TEMPFAIL
                self._storage_failures = self._storage_failures + 1 if postponed else 0
                return partial(transitions.lose, task=claim.task)
            time.sleep(_WATCH_SECONDS)
            fate = self._check_limits(process, time.monotonic() - started)
            if self._shutdown_request.overdue:
                fate = partial(transitions.requeue, task=claim.task)
            elif time.monotonic() - renewed >= _RENEW_SECONDS:
                renewed = time.monotonic()
                if not self._still_wanted(claim):
                    fate = partial(transitions.requeue, task=claim.task)
        os.kill(self.horse_pid, signal.SIGKILL)
        os.waitpid(self.horse_pid, 0)
        return fate

    def _still_wanted(self, claim: Claim) -> bool:
        wanted = True  # The job goes on while Redis cannot be asked.
        with self._backend.troubles.watching("queue"):
            wanted = claim.renew()
            self._do_chores()
        return wanted

    def _check_limits(self, process: psutil.Process, seconds: float) -> Fate | None:
        limits = self._backend.limits
        if seconds > limits.max_job_seconds:
            error = LimitError("The job ran too long", "max_job_seconds", limits.max_job_seconds)
            return _failure(error.problem)
        if _private_memory(process) > limits.max_job_memory_bytes:
            most = limits.max_job_memory_bytes
            error = LimitError("The job needed too much memory", "max_job_memory_bytes", most)
            return _failure(error.problem)
        return None

    def _release(self, claim: Claim, fate: Fate) -> None:
        # Should the worker stop first, the lease runs out and another takes the task.
        _until_redis_answers(partial(claim.release, fate), self._shutdown_request)

    def _do_chores(self) -> None:
        if time.monotonic() >= self._next_chores:
            self._next_chores = time.monotonic() + 0.9
            self._backend.queue.check_in(self.name)
            with self._backend.troubles.watching("overdue"):
                recover_overdue_tasks(self._backend)
            with self._backend.troubles.watching("scratch", vital=False):
                remove_abandoned_scratch(self._backend.settings.data_dir)


def _failure(problem: Problem) -> Fate:
    return partial(transitions.end, status="failed", error=problem)


def _private_memory(process: psutil.Process) -> int:
    """Resident bytes, less mapped files, which the kernel can drop when it needs to."""
    try:
        memory = process.memory_info()
    except psutil.Error:
        return 0
    return int(memory.rss - getattr(memory, "shared", 0))


def _until_redis_answers(step: Callable[[], object], shutdown: _Shutdown) -> None:
    for attempt in count():
        try:
            step()
            return
        except RedisError as error:
            if shutdown.requested:
                return
            if attempt == 0:
                log.warning("waiting for Redis", extra={"reason": explain(error).detail})
        time.sleep(_RECONNECT_SECONDS)


def run_worker(settings: Settings) -> None:
    """Work until told to stop, through any number of Redis restarts."""
    configure_logging(settings)
    shutdown = _Shutdown(settings.shutdown_grace_seconds)
    backend = Backend(settings)
    # A job's first collection would otherwise touch, and so copy, every page of the worker.
    gc.freeze()
    while not shutdown.requested:
        _until_redis_answers(backend.redis.ping, shutdown)
        try:
            TaskWorker(backend, shutdown).work()
        except RedisError as error:
            backend.troubles.note("queue", error, vital=True)
        if not shutdown.requested:
            time.sleep(_RECONNECT_SECONDS)
