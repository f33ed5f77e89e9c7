"""Jobs under random kills: `python -m benchmarks.faults [--jobs 500] [--seed 1]`.

Callers submit as a careful program would, retrying with an idempotency key. Meanwhile workers,
jobs' processes, the API and the queue server are killed with SIGKILL. Half-way through, Redis is
wiped and `cofilter recover` is run. Every accepted job must end exactly once, with the result that
the library gives for its matrix. At the end each result must still be there, unchanged, and what
the callers deleted must still be gone. Exits with 1 otherwise.
"""

import argparse
import io
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import psutil
from redis import RedisError

from benchmarks import data
from cofilter_engine import cofilter
from tests.support.processes import COFILTER, Service, environment, wait_until

PATIENCE_SECONDS = 600
CALLERS = 6


def keep_killing(service, rng, done, kills):
    while not done.wait(rng.uniform(0.5, 3)):
        (name,) = rng.choices(["worker", "job", "api", "queue"], [2, 4, 1, 1])
        with suppress(psutil.NoSuchProcess):
            victims = [service.child(name)] if name in ("api", "queue") else workers(service)
            if name == "job":
                victims = [child for worker in victims for child in worker.children()]
            if victims:
                rng.choice(victims).kill()
                kills[name] += 1


def workers(service):
    return [service.child(f"worker-{number}") for number in (1, 2)]


class Run:
    def __init__(self, service, n_jobs):
        self.service, self.n_jobs = service, n_jobs
        # Each finished job's path, with its document; None once it has been deleted.
        self.finished = {}
        self.wiped, self.recovered = threading.Event(), threading.Event()

    def insist(self, method, path, **options):
        def attempt():
            if self.wiped.is_set():
                assert self.recovered.wait(PATIENCE_SECONDS)
            was_recovered = self.recovered.is_set()
            with suppress(httpx.TransportError):
                reply = self.service.http.request(method, path, **options)
                overtaken = reply.status_code == 404 and self.wiped.is_set() and not was_recovered
                return None if reply.status_code == 503 or overtaken else reply

        return wait_until(attempt, PATIENCE_SECONDS)

    def wipe_and_recover(self):
        """Gives what `cofilter recover` said. The workers, and the kills, go on meanwhile."""

        def wipe():
            with suppress(RedisError), self.service.redis() as redis:
                return redis.flushall()

        def recover():
            command = [COFILTER, "recover", "--data-dir", self.service.data_dir]
            ended = subprocess.run(command, env=environment(), capture_output=True, text=True)
            return ended.returncode == 0 and ended.stdout

        self.wiped.set()
        wait_until(wipe)
        said = wait_until(recover)
        self.recovered.set()
        return said

    def run_job(self, number):
        """How the job went: "right", "run again", "failed", "lost" or "wrong"."""
        p_values = data.matrix(20_000, signal=0.02, seed=number)
        file = io.BytesIO()
        np.save(file, p_values)
        headers = {"Idempotency-Key": f"job-{number}", "Prefer": "respond-async"}
        reply = self.insist(
            "POST", "/v1/analyses", files={"file": file.getvalue()}, headers=headers
        )
        path = reply.raise_for_status().headers["location"]
        if number == self.n_jobs // 2:
            print(f"Redis wiped after {len(self.finished)} jobs. {self.wipe_and_recover()}", end="")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while reply.is_success and not reply.json()["finished_at"] and time.monotonic() < deadline:
            reply = self.insist("GET", path, headers={"Prefer": "wait=10"})
        job = reply.json()
        if reply.is_error or not job["finished_at"]:
            return "lost"
        if job["status"] != "succeeded":
            print(f"job {number}: {job['error']}")
            return "failed"
        table = pl.read_parquet(self.insist("GET", f"{path}/table?format=parquet").content)
        expected = cofilter(p_values)
        same = np.array_equal(table["adjusted_p"], expected.adjusted_p, equal_nan=True)
        if not same or job["results"][0]["n_discoveries"] != len(expected.discoveries):
            return "wrong"
        deleted = number % 10 == 0
        if deleted:
            self.insist("DELETE", path)
        self.finished[path] = None if deleted else job
        return "right" if job["attempts"] == 1 else "run again"

    def count_changed(self):
        """Finished jobs that have since vanished, changed or come back from deletion."""

        def current(path):
            reply = self.insist("GET", path)
            return None if reply.status_code == 404 else reply.json()

        return sum(current(path) != job for path, job in self.finished.items())

    def count_finished_twice(self):
        events = self.service.events
        ends = Counter(e["job_id"] for e in events if e["message"] == "analysis succeeded")
        return sum(count > 1 for count in ends.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    done, kills, started = threading.Event(), Counter(), time.monotonic()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(CALLERS + 1) as pool:
        service = Service(Path(folder), workers=2)
        run = Run(service, given.jobs)
        try:
            killer = pool.submit(keep_killing, service, random.Random(given.seed), done, kills)
            ends = Counter(pool.map(run.run_job, range(given.jobs)))
            done.set()
            killer.result()
            run.insist("GET", "/readyz")
            twice, changed = run.count_finished_twice(), run.count_changed()
        finally:
            done.set()
            service.stop()
    print(f"{given.jobs} jobs in {time.monotonic() - started:.0f} s; killed: {dict(kills)}")
    print(f"{ends['right'] + ends['run again']} right, of which {ends['run again']} ran again")
    print(f"{ends['lost']} lost, {ends['wrong']} wrong, {ends['failed']} failed, {twice} twice")
    print(f"{changed} results gone, changed or back from deletion at the end")
    sys.exit(bool(ends["lost"] or ends["wrong"] or ends["failed"] or twice or changed))


if __name__ == "__main__":
    main()
