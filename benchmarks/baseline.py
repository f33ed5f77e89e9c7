"""The fastest script that a user could write instead: BH at one fixed τ, and nothing else.

`python -m benchmarks.baseline MATRIX.tsv` or `… STUDY.tsv.gz STUDY.tsv.gz …` prints its counts
as JSON. It reads the files of `benchmarks.data`.
"""

import argparse
import json

import numpy as np
import polars as pl
from scipy import stats

TAU = 0.1


def baseline(p_values, r=2, tau=TAU, alpha=0.05, *, missing=False):
    """The PC p-values, and the indices of the discoveries."""
    largest = np.sort(p_values, axis=1)[:, r - 1 :]
    if missing:
        k = np.count_nonzero(~np.isnan(largest), axis=1)
        pc_p = stats.chi2.sf(-2 * np.nansum(np.log(largest), axis=1), 2 * k)
    else:
        pc_p = stats.chi2.sf(-2 * np.log(largest).sum(axis=1), 2 * largest.shape[1])
    selected = np.flatnonzero(pc_p <= tau)
    return pc_p, selected[stats.false_discovery_control(pc_p[selected] / tau) <= alpha]


def read_matrix(path, *, has_repeats=False):
    frame = pl.read_csv(path, separator="\t")
    return (frame.unique("id") if has_repeats else frame).drop("id").to_numpy()


def read_long(path):
    rows = pl.read_csv(path, separator="\t", columns=["study", "SNP", "P"])
    return rows.pivot("study", index="SNP", values="P").drop("SNP").to_numpy()


def join_studies(paths):
    studies = [
        pl.read_csv(path, separator="\t", columns=["SNP", "P"]).rename({"P": f"P{at}"})
        for at, path in enumerate(paths)
    ]
    joined = studies[0]
    for study in studies[1:]:
        joined = joined.join(study, on="SNP", how="full", coalesce=True)
    return joined.drop("SNP").to_numpy()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--r", type=int, default=2)
    parser.add_argument("--tau", type=float, default=TAU)
    parser.add_argument("--long", action="store_true", help="the file is a long table")
    parser.add_argument("--repeats", action="store_true", help="the matrix repeats its rows")
    given = parser.parse_args()
    per_study = len(given.files) > 1 or given.long
    if per_study:
        p_values = read_long(given.files[0]) if given.long else join_studies(given.files)
    else:
        p_values = read_matrix(given.files[0], has_repeats=given.repeats)
    pc_p, found = baseline(p_values, given.r, given.tau, missing=per_study)
    n_selected = int(np.sum(pc_p <= given.tau))
    print(json.dumps({"tau": given.tau, "n_selected": n_selected, "n_discoveries": len(found)}))


if __name__ == "__main__":
    main()
