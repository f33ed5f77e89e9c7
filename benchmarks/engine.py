"""The engine beside the baseline, in one process: `python -m benchmarks.engine`.

Each time is the least of several runs, taken in turn with the time that it is compared with.
"""

import argparse
import time
from functools import partial

import numpy as np

from benchmarks import data
from benchmarks.baseline import baseline
from cofilter_engine import cofilter, decoy
from cofilter_engine._fast.threads import allowed_cpus


def least_times(calls, repeats):
    times = np.empty((repeats, len(calls)))
    for repeat, at in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[at]()
        times[repeat, at] = time.perf_counter() - start
    return times.min(axis=0)


def check_agreement(p_values, r):
    """The baseline, at the τ that the greedy rule picks, must find the same features."""
    result = cofilter(p_values, r)
    pc_p, found = baseline(p_values, r, result.tau)
    np.testing.assert_allclose(result.pc_p, pc_p, rtol=1e-11, atol=1e-300)
    np.testing.assert_array_equal(np.sort(result.discoveries), found)
    return f"r = {r}: τ = {result.tau:g}, {len(found):,} discoveries"


def cases():
    """Each case's name, its call, and the name and call that it is measured against."""
    paper = data.matrix()
    for r in (2, 3, 4):
        print("Agrees with the baseline,", check_agreement(paper, r))
    greedy, plain = partial(cofilter, paper, 2), partial(baseline, paper, 2)
    yield "953,241 × 8, greedy", greedy, "baseline", plain
    yield "the same on one thread", partial(greedy, threads=1), "baseline", plain
    yield "the same with all adjusted p", lambda: greedy().adjusted_p, "baseline", plain
    yield "the same with the checks", lambda: greedy().guarantee, "baseline", plain
    yield "decoy", partial(decoy, paper, 2), "baseline", plain
    yield "r = [2, 3, 4]", partial(cofilter, paper, [2, 3, 4]), "r = 2", greedy
    tenfold = partial(cofilter, data.matrix(10 * data.N_FEATURES), 2)
    yield "10× the features", tenfold, "1×", greedy
    for name, p_values, r in (
        ("dense signal", data.matrix(signal=data.DENSE), 2),
        ("100,000 × 100, r = 50", data.matrix(100_000, 100), 50),
    ):
        print("Agrees with the baseline,", check_agreement(p_values, r))
        yield name, partial(cofilter, p_values, r), "baseline", partial(baseline, p_values, r)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9)
    repeats = parser.parse_args().repeats
    print(f"CPUs allowed: {allowed_cpus()}")
    for name, call, other_name, other_call in cases():
        own, other = least_times([call, other_call], repeats)
        ratio = f"{other / own:.1f}× faster" if own < other else f"{own / other:.2f}× the time"
        print(f"{name:32}{own * 1e3:7.1f} ms   {other_name:9}{other * 1e3:7.1f} ms   {ratio}")


if __name__ == "__main__":
    main()
