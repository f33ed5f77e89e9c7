"""Ways to keep inputs, and to drive and measure a running service."""

import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil

from tests.support.processes import Service


@contextmanager
def running_service(folder, **settings):
    service = Service(folder, **settings)
    try:
        yield service
    finally:
        service.stop()


def generated(path, write, *arguments, **options):
    """Made once. What an interrupted run leaves behind is not taken for the whole."""
    if not path.exists():
        partial = path.with_name(f"partial-{path.name}")
        write(partial, *arguments, **options)
        partial.rename(path)
    return path


def timed(call, *arguments):
    start = time.perf_counter()
    result = call(*arguments)
    return time.perf_counter() - start, result


def curl(service, *arguments, route="analyses"):
    """Submit with curl, and give the document once the job has succeeded."""
    url = f"{service.url}/v1/{route}"
    command = ["curl", "-sS", "--fail-with-body", "-H", "Prefer: wait=60", *arguments, url]
    job = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    job = job if job["finished_at"] else service.finish(job)
    assert job["status"] == "succeeded", job["error"]
    return job


def run_baseline(paths, *options):
    command = [sys.executable, "-m", "benchmarks.baseline", *paths, *options]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


class Caller:
    """One kept-alive connection, with as little of the client's own time as Python allows."""

    def __init__(self, url):
        self._connection = HTTPConnection(urlsplit(url).netloc)

    def seconds_for(self, method, path, body=None):
        start = time.perf_counter()
        self._connection.request(method, path, body, {"Content-Type": "application/json"})
        reply = self._connection.getresponse()
        content = reply.read()
        assert reply.status < 300, content
        return time.perf_counter() - start


@contextmanager
def sampling(take, pause=0.005):
    """Yields a list that fills with `take()` until the block ends."""
    samples, done = [], threading.Event()

    def sample():
        while not done.wait(pause):
            samples.append(take())

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def job_memory(worker):
    """Resident bytes of the worker's current job, mapped files and shared pages included."""
    with suppress(psutil.NoSuchProcess):
        return max((child.memory_info().rss for child in worker.children()), default=0)
    return 0
