"""The service beside the baseline: `python -m benchmarks.service [CASE…] [--folder DIR]`.

Generated inputs are kept in the folder, so a second run reuses them. The case `huge` needs 25 GB
of disk, and runs only when named.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import data
from benchmarks.measuring import (
    Caller,
    curl,
    generated,
    job_memory,
    run_baseline,
    running_service,
    sampling,
    timed,
)
from tests.support.processes import Process, free_port, job_path

REPEATS = 7
MB = 1e6


def matrix_file(folder, times=1):
    return generated(folder / f"matrix-{times}x.tsv", data.write_tsv, times * data.N_FEATURES)


def analyse(service, paths, *fields):
    """The seconds from the start of the upload to the whole document, and its first result."""
    parts = [word for field in (*(f"file=@{p}" for p in paths), *fields) for word in ("-F", field)]
    seconds, job = timed(curl, service, *parts)
    service.http.delete(job_path(job))
    return seconds, job["results"][0]


def against_baseline(service, paths):
    _, result = analyse(service, paths)
    expected = run_baseline(paths, "--tau", str(result["tau"]))
    assert expected.items() <= result.items(), expected
    runs = [(analyse(service, paths)[0], timed(run_baseline, paths)[0]) for _ in range(REPEATS)]
    own, other = np.median(runs, axis=0)
    print(f"  {own:.2f} s against the baseline's {other:.2f} s: {own / other:.2f}× its time")
    print(f"  both find {result['n_discoveries']:,} at τ = {result['tau']}")


def upload(service, folder):
    """Upload of the 953,241 × 8 TSV, to discoveries and diagnostics"""
    against_baseline(service, [matrix_file(folder)])


def studies(service, folder):
    """Eight gzipped per-study files of 1M rows"""
    against_baseline(service, sorted(generated(folder / "studies", data.write_studies).iterdir()))


def several_r(service, folder):
    """r = [2, 3, 4] against r = 2, from upload to document"""
    paths = [matrix_file(folder)]
    runs = [[analyse(service, paths, r)[0] for r in ("r=2,3,4", "r=2")] for _ in range(REPEATS)]
    three, one = np.median(runs, axis=0)
    print(f"  {three:.2f} s against {one:.2f} s: {three / one:.2f}× the time")


def tenfold(service, folder):
    """10× the features, from upload to document"""
    small, large = ([matrix_file(folder, times)] for times in (1, 10))
    one, ten = np.median([[analyse(service, p)[0] for p in (small, large)] for _ in range(3)], 0)
    worker = service.child("worker-1")
    with sampling(lambda: job_memory(worker)) as memory:
        analyse(service, large)
    print(f"  {ten:.2f} s against {one:.2f} s: {ten / one:.1f}×; worker {max(memory) / MB:.0f} MB")


def huge(service, folder):
    """100M × 8 from Parquet, by reference"""
    path = generated(folder / "huge.parquet", data.write_parquet, 100_000_000)
    worker = service.child("worker-1")
    for options in ({}, {"tau": 1}, {"method": "decoy"}):
        body = json.dumps({"dataset": {"uri": path.as_uri()}, **options})
        with sampling(lambda: job_memory(worker), 0.02) as memory:
            seconds, job = timed(curl, service, "--json", body)
        found = job["results"][0]["n_discoveries"]
        print(f"  {options}: {seconds:.0f} s, worker {max(memory) / MB:.0f} MB, {found:,} found")
        service.http.delete(job_path(job))


def inline(service, folder):
    """1,000 × 8 inline, against a bare FastAPI route"""
    body = json.dumps({"p_values": data.matrix(1000).tolist()}).encode()
    port = free_port()
    command = ["uvicorn", "benchmarks.bare_api:app", "--port", str(port), "--no-access-log"]
    bare = Process([sys.executable, "-m", *command], folder / "bare.log")
    try:
        bare.wait_for_log("Uvicorn running")
        callers = Caller(service.url), Caller(f"http://127.0.0.1:{port}")
        runs = [
            [
                [caller.seconds_for("POST", "/v1/analyses", body) for _ in range(50)]
                for caller in callers
            ]
            for _ in range(REPEATS)
        ]
    finally:
        bare.stop()
    own, other = np.median(runs, axis=(0, 2)) * 1e3
    print(f"  {own:.1f} ms against {other:.1f} ms: {own / other:.1f}× its latency")


def write_json(path):
    path.write_text(json.dumps({"p_values": data.matrix(1_000_000).tolist()}, separators=",:"))


def responsive(service, folder):
    """/healthz and polling, while a large body arrives and is analysed"""
    polled = job_path(curl(service, "--json", json.dumps({"p_values": data.matrix(50).tolist()})))
    large, body = matrix_file(folder, 12), generated(folder / "body.json", write_json)
    loads = {
        "idle": lambda: time.sleep(10),
        f"{large.stat().st_size / MB:.0f} MB upload": lambda: curl(service, "-F", f"file=@{large}"),
        f"{body.stat().st_size / MB:.0f} MB JSON": lambda: curl(service, "--json", f"@{body}"),
    }
    caller, api = Caller(service.url), service.child("api")

    def probe():
        return [
            *(caller.seconds_for("GET", p) for p in ("/healthz", polled)),
            api.memory_info().rss,
        ]

    for name, load in loads.items():
        with sampling(probe) as samples:
            job = load()
        health, poll, _ = np.quantile(samples, 0.99, axis=0) * 1e3
        memory = np.max(samples, axis=0)[2] / MB
        print(f"  {name}: p99 {health:.1f} ms and {poll:.1f} ms; API {memory:.0f} MB")
        if job:
            service.http.delete(job_path(job))


def simulation(service, folder):
    """The paper's simulation on 2 workers against 1"""

    def simulate(on):
        return curl(on, "--json", '{"methods": ["cofilter", "adafilter"]}', route="simulations")[
            "results"
        ]

    one, expected = timed(simulate, service)
    with (
        tempfile.TemporaryDirectory(dir=folder) as own,
        running_service(Path(own), workers=2) as pair,
    ):
        two, results = timed(simulate, pair)
    assert results == expected
    print(f"  {two:.1f} s against {one:.1f} s: {one / two:.2f}× faster, with the same result")


CASES = [upload, studies, several_r, tenfold, inline, responsive, simulation, huge]


def main():
    by_name = {case.__name__: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(by_name))
    parser.add_argument("--folder", type=Path, default=Path("build/benchmarks"))
    given = parser.parse_args()
    folder = given.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=folder) as own,
        running_service(Path(own), file_roots=folder) as service,
    ):
        for name in given.cases or [name for name in by_name if name != "huge"]:
            print(f"{by_name[name].__doc__}:", flush=True)
            by_name[name](service, folder)


if __name__ == "__main__":
    main()
