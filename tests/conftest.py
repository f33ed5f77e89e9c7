import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.processes import SYSTEM_REDIS, RedisServer, Service, Worker

pytest_plugins = ["tests.support.analyses"]

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def reference_data():
    """Other people's files with known answers; CI may not go without them."""
    folder = Path(os.environ.get("COFILTER_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no reference data: set COFILTER_REFERENCE_DATA")
    return folder.resolve()


class Launcher(ExitStack):
    """Starts processes, and stops them in reverse order."""

    def __init__(self, tmp_path_factory):
        super().__init__()
        self._folders = tmp_path_factory

    def _start(self, kind, **settings):
        process = kind(self._folders.mktemp(kind.__name__.lower()), **settings)
        self.callback(process.stop)
        return process

    def redis(self):
        return self._start(RedisServer)

    def worker(self, **settings):
        return self._start(Worker, **settings)

    def service(self, *, embedded=not SYSTEM_REDIS, **settings):
        if not embedded and "redis_url" not in settings:
            settings["redis_url"] = self.redis().url
        return self._start(Service, **settings)


@pytest.fixture
def launch(tmp_path_factory):
    with Launcher(tmp_path_factory) as launcher:
        yield launcher


@pytest.fixture(scope="module")
def launch_for_module(tmp_path_factory):
    with Launcher(tmp_path_factory) as launcher:
        yield launcher


@pytest.fixture
def start_service(launch):
    """Starts a fresh `cofilter serve` with the given settings."""
    return launch.service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One `cofilter serve` with default settings, shared by many tests."""
    with Launcher(tmp_path_factory) as launcher:
        yield launcher.service()
