"""The process tree of `cofilter serve`: the queue server, the API and the workers."""

import os
import shlex
import signal
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from redis import RedisError

from cofilter_service import web
from cofilter_service.cli.console import say
from cofilter_service.errors import ConflictError, InputError, UnavailableError
from cofilter_service.logs import configure_logging
from cofilter_service.processes import embedded
from cofilter_service.processes.supervisor import Child, claim_folder, stop
from cofilter_service.schemas.service import SETTING_PREFIX
from cofilter_service.settings import Settings, is_loopback, load_settings
from cofilter_service.storage.catalog import connect
from cofilter_service.storage.space import tend_reserve

_TICK_SECONDS = 0.1
# What a child gets, beyond the grace for its job, before it is killed.
_EXIT_SECONDS = 10


def run_service(options: Mapping[str, object]) -> None:
    """`options` are the settings given on the command line, or None."""
    settings = load_settings(**options)
    if not (is_loopback(settings.host) or settings.api_keys or settings.allow_anonymous):
        raise InputError(
            f"On {settings.host} other machines could use the service and read its results. "
            "Set COFILTER_API_KEYS=name:key, or pass --allow-anonymous."
        )
    configure_logging(settings)
    overrides = {SETTING_PREFIX + k.upper(): str(v) for k, v in options.items() if v is not None}
    with claim_folder(settings.data_dir) as run_dir, _listen(settings) as listener:
        _Tree(settings, run_dir, {**os.environ, **overrides}).run(listener)


@contextmanager
def redis_running(settings: Settings) -> Iterator[None]:
    """For a command that needs the records: starts the embedded server, unless `serve` has."""
    with ExitStack() as stack:
        if settings.redis_url is None:
            with suppress(ConflictError):
                run_dir = stack.enter_context(claim_folder(settings.data_dir))
                _Tree(settings, run_dir, os.environ).start_redis(stack)
        yield


def _listen(settings: Settings) -> socket.socket:
    """Held by the supervisor, so that callers wait, and are not refused, while the API restarts."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {settings.host}, port {settings.port}: "
            f"{str(error.strerror).partition(' (')[0]}. Choose another with --host or --port."
        ) from None


class _Tree:
    def __init__(self, settings: Settings, run_dir: Path, environment: Mapping[str, str]) -> None:
        self._settings, self._run_dir, self._environment = settings, run_dir, environment
        self._children: list[Child] = []
        self._stopping = False

    def run(self, listener: socket.socket) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: setattr(self, "_stopping", True))
        settings, users = self._settings, list[Child]()
        with ExitStack() as stack:
            self.start_redis(stack)
            # The queue server stops last: the workers need it to hand back their jobs.
            stack.callback(stop, users, settings.shutdown_grace_seconds + _EXIT_SECONDS)
            descriptor = listener.fileno()
            users.append(self._start("api", _python("api.server", descriptor), descriptor))
            for index in range(settings.workers):
                users.append(self._start(f"worker-{index + 1}", _python("cli", "worker")))
            self._announce_when_ready(_own_url(listener))
            while self._tick():
                for child in self._children:
                    child.restart_if_dead()

    def start_redis(self, stack: ExitStack) -> None:
        """The embedded server, if no other is set, until `stack` closes. Waits for its answer."""
        if self._settings.redis_url is None:
            server = self._start("queue", embedded.server_command(self._settings.data_dir))
            stack.callback(stop, [server], _EXIT_SECONDS)
        self._wait_for_redis()

    def _start(self, name: str, command: list[str], *descriptors: int) -> Child:
        self._children.append(Child(name, command, self._run_dir, self._environment, descriptors))
        return self._children[-1]

    def _tick(self) -> bool:
        tend_reserve(self._settings.data_dir)
        time.sleep(_TICK_SECONDS)
        return not self._stopping

    def _check_started(self) -> None:
        for child in self._children:
            if not child.alive:
                log = f"{self._settings.data_dir}/redis/server.log"
                where = f"see {log}" if child.name == "queue" else "its error is above"
                raise UnavailableError(f"The {child.name} process ended as it started; {where}.")

    def _wait_for_redis(self) -> None:
        deadline = time.monotonic() + _EXIT_SECONDS
        with connect(embedded.redis_url(self._settings)) as redis:
            while self._tick():
                self._check_started()
                try:
                    redis.ping()
                    return
                except RedisError as error:
                    if self._settings.redis_url and time.monotonic() > deadline:
                        raise UnavailableError(
                            f"Redis does not answer ({error}). Start it, or check --redis-url."
                        ) from None

    def _announce_when_ready(self, url: str) -> None:
        with httpx.Client(trust_env=False, timeout=1) as http:
            while self._tick():
                self._check_started()
                if self._is_ready(http, url):
                    _announce(url + self._settings.root_path, self._settings)
                    return

    def _is_ready(self, http: httpx.Client, url: str) -> bool:
        with suppress(httpx.HTTPError):
            probe = "readyz" if self._settings.workers else "healthz"
            reply = http.get(f"{url}/{probe}", headers={"Host": "localhost"})
            if reply.is_error and "No worker" not in reply.text:
                say(f"Warning: {reply.json()['detail']}", stderr=True)
                return True
            return reply.is_success and reply.json().get("workers", 0) >= self._settings.workers
        return False


def _python(module: str, argument: object) -> list[str]:
    # With -P a stray numpy.py in the working folder is not imported.
    return [sys.executable, "-P", "-m", f"cofilter_service.{module}", str(argument)]


def _own_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _retention(settings: Settings) -> str:
    if not settings.retention_days:
        return "Nothing expires."
    return f"Results expire after {settings.retention_days:g} days, unless they are kept."


def _announce(url: str, settings: Settings) -> None:
    example = Path("examples/example.tsv")
    if not example.is_file():
        example = Path(web.__file__).parent / "static" / example.name
    key = ' -H "Authorization: Bearer $KEY"' if settings.api_keys else ""
    say(f"CoFilter is ready at {url}/ with its API docs at {url}/docs")
    if settings.public_url:
        say(f"Its public address is {settings.public_url}")
    say(f"Data folder: {settings.data_dir}. {_retention(settings)}")
    say("Ctrl-C stops the service. Try:")
    say()
    say(f"  curl -s{key} -F {shlex.quote(f'file=@{example}')} -F r=2 {url}/v1/analyses")
    say()
    sys.stdout.flush()
