"""`cofilter run` on GWAS files, beside the baseline: `python -m benchmarks.gwas [CASE…]`.

Prints a row of the table in docs/performance.md for each case. Both programs are timed as whole
processes, in turns, and must find the same. Generated inputs are kept in `--folder`; those of all
cases take 4.5 GB.
"""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from os import wait4, waitstatus_to_exitcode
from pathlib import Path
from statistics import median

MILLION = 10**6


@dataclass(frozen=True)
class Case:
    title: str
    form: str
    n_features: int = MILLION
    n_studies: int = 8


CASES = {
    "10m": Case("8 × 10 million", "studies", 10 * MILLION),
    "10m-differing": Case("8 × 10 million, each lacking 30%", "differing", 10 * MILLION),
    "10m-sorted": Case("8 × 10 million, the first sorted by p", "sorted", 10 * MILLION),
    "1m": Case("8 × 1 million", "studies"),
    "1m-differing": Case("8 × 1 million, each lacking 30%", "differing"),
    "1m-sorted": Case("8 × 1 million, the first sorted by p", "sorted"),
    "80": Case("80 × 1 million", "studies", n_studies=80),
    "80-long": Case("80 × 1 million, in one long table", "long", n_studies=80),
    "repeats": Case("A matrix of 53 million repeated rows", "repeats", 53 * MILLION, 2),
}
BASELINE_FLAGS = {"long": ["--long"], "repeats": ["--repeats"]}


def inputs(case, folder):
    # Imported here, in a process of its own: a child's peak memory starts at its parent's.
    from benchmarks import data
    from benchmarks.measuring import generated

    shape = case.n_features, case.n_studies
    name = f"{case.form}-{case.n_studies}x{case.n_features}"
    if case.form == "long":
        return [generated(folder / f"{name}.tsv.gz", data.write_long, *shape)]
    if case.form == "repeats":
        return [generated(folder / f"{name}.tsv.gz", data.write_repeats, case.n_features)]
    if case.form == "sorted":
        first, *others = inputs(Case("", "studies", *shape), folder)
        return [generated(folder / f"{name}.tsv.gz", data.write_sorted, first), *others]
    lacking = 0.3 if case.form == "differing" else 0.01
    return sorted(generated(folder / name, data.write_studies, *shape, lacking=lacking).iterdir())


def measure(*arguments):
    """What a module prints as JSON; and its seconds, its seconds of CPU and its peak bytes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", *map(str, arguments)]
    with (
        tempfile.TemporaryFile("w+") as said,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=said) as process,
    ):
        printed = process.stdout.read()
        _, status, usage = wait4(process.pid, 0)
        process.returncode = waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(f"{arguments[0]} ended with status {process.returncode}. {said.read()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds = time.perf_counter() - start
    return json.loads(printed), (seconds, usage.ru_utime + usage.ru_stime, peak)


def compare(case, paths, repeats):
    own, other = [], []
    for _ in range(repeats):
        document, cost = measure("cofilter_service.cli", "run", *paths, "--r", 2, "--json")
        own.append(cost)
        result, flags = document["results"][0], BASELINE_FLAGS.get(case.form, [])
        expected, cost = measure("benchmarks.baseline", *paths, "--tau", result["tau"], *flags)
        other.append(cost)
        assert expected.items() <= result.items(), (expected, result["n_discoveries"])
    (seconds, cpu, peak), (its_seconds, its_cpu, its_peak) = map(_typical, (own, other))
    # A machine's speed drifts, so each run is compared with the baseline's run just after it.
    ratios = sorted(cost[0] / its_cost[0] for cost, its_cost in zip(own, other, strict=True))
    return (
        f"| {case.title} | {seconds:.1f} s | {its_seconds:.1f} s "
        f"| {median(ratios):.2f} ({ratios[0]:.2f}–{ratios[-1]:.2f}) "
        f"| {cpu:.1f} s / {its_cpu:.1f} s | {peak / 1e9:.2f} GB | {its_peak / 1e9:.2f} GB |"
    )


def _typical(costs):
    seconds, cpu, peaks = zip(*costs, strict=True)
    return median(seconds), median(cpu), max(peaks)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--folder", type=Path, default=Path("build/benchmarks"))
    parser.add_argument("--repeats", type=int, help="by default 21 for 8 × 1 million, and else 3")
    given = parser.parse_args()
    if unknown := set(given.cases) - CASES.keys():
        parser.error(f"there is no case {unknown.pop()}")
    given.folder.mkdir(parents=True, exist_ok=True)
    # As pip does when it installs them, and as it has done for the baseline's libraries.
    for package in ("cofilter_engine", "service"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print("| Input | CoFilter | Baseline | Ratio | CPU time of each | Memory | Baseline's |")
    print("|---|---|---|---|---|---|---|", flush=True)
    for case in (CASES[name] for name in given.cases or CASES):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            paths = pool.submit(inputs, case, given.folder).result()
        is_quick = case.n_features * case.n_studies <= 8 * MILLION
        print(compare(case, paths, given.repeats or (21 if is_quick else 3)), flush=True)


if __name__ == "__main__":
    main()
