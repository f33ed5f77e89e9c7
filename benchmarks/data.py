"""Generated inputs: `python -m benchmarks.data tsv|parquet|studies|long PATH [--features N]`.

Every form holds the same matrix for the same arguments, made a block at a time.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
from isal import igzip
from scipy import special

N_FEATURES = 953_241
N_STUDIES = 8
# The fraction of features with a signal in some studies. At DENSE, the greedy τ is 1.
SPARSE = 0.004
DENSE = 0.5
BLOCK_CELLS = 2**22


def blocks(n_features=N_FEATURES, n_studies=N_STUDIES, *, signal=SPARSE, seed=1):
    """Yield each block's first index and its two-sided p-values, C-ordered."""
    rng, block_rows = np.random.default_rng(seed), BLOCK_CELLS // n_studies
    for start in range(0, n_features, block_rows):
        p_values = 1 - rng.random((min(block_rows, n_features - start), n_studies))
        rows = np.flatnonzero(rng.random(len(p_values)) < signal)
        shape = (len(rows), n_studies)
        share = rng.random((len(rows), 1))
        if signal >= DENSE:
            # The others get a signal in one study, so that at r = 2 no null is conservative.
            share = 1
            p_values[np.arange(len(p_values)), rng.integers(n_studies, size=len(p_values))] *= 1e-6
        z = rng.standard_normal(shape) + rng.choice([3, 4], shape) * (rng.random(shape) < share)
        p_values[rows] = 2 * special.ndtr(-np.abs(z))
        yield start, p_values


def matrix(n_features=N_FEATURES, n_studies=N_STUDIES, **options):
    return np.concatenate([block for _, block in blocks(n_features, n_studies, **options)])


def _frames(*shape, **options):
    for start, block in blocks(*shape, **options):
        ids = "rs" + pl.int_range(start + 1, start + 1 + len(block), eager=True).cast(pl.String)
        studies = {f"study{at + 1}": values for at, values in enumerate(block.T)}
        yield pl.DataFrame({"id": ids, **studies})


def _as_typed(column):
    """Seven significant digits, about as many as tools write."""
    return pl.col(column).round_sig_figs(7)


def write_tsv(path, n_features=N_FEATURES, n_studies=N_STUDIES, **options):
    """A matrix with ids: about 85 MB at the default size."""
    with Path(path).open("wb") as file:
        for at, frame in enumerate(_frames(n_features, n_studies, **options)):
            typed = frame.with_columns(_as_typed(frame.columns[1:]))
            typed.write_csv(file, separator="\t", include_header=at == 0)
    return Path(path)


def write_parquet(path, n_features=N_FEATURES, n_studies=N_STUDIES, **options):
    """A matrix with ids, in bounded memory: about 7 GB for 100 million features."""
    tables = (frame.to_arrow() for frame in _frames(n_features, n_studies, **options))
    first = next(tables)
    with pq.ParquetWriter(path, first.schema, use_dictionary=False) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    return Path(path)


def _studies(n_features, n_studies, lacking=0.01, **options):
    """Yield each study's name and GWAS results. Each lacks a different share of the variants."""
    frame, rng = pl.concat(_frames(n_features, n_studies, **options)), np.random.default_rng(2)
    place, alleles = np.arange(n_features), pl.Series(["A", "C", "G", "T"])
    first_allele = rng.integers(4, size=n_features)
    variants = {
        "CHR": 1 + place * 22 // n_features,
        "POS": 10_000 + 2500 * (place * 22 % n_features) // 22,
        "SNP": frame["id"],
        "A1": alleles.gather(first_allele),
        "A2": alleles.gather((first_allele + 2) % 4),
    }
    for name in frame.columns[1:]:
        z = special.ndtri(frame[name].to_numpy() / 2) * rng.choice([-1, 1], n_features)
        study = pl.DataFrame({**variants, "BETA": (0.02 * z).round(5), "P": frame[name]})
        yield name, study.with_columns(_as_typed("P")).filter(rng.random(n_features) >= lacking)


def _write_gzip(path, frames):
    with igzip.open(path, "wb") as file:
        for at, frame in enumerate(frames):
            file.write(frame.write_csv(separator="\t", include_header=at == 0).encode())
    return Path(path)


def write_studies(folder, n_features=1_000_000, n_studies=N_STUDIES, **options):
    """One gzipped GWAS results file a study."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    return [
        _write_gzip(Path(folder) / f"{name}.tsv.gz", [study])
        for name, study in _studies(n_features, n_studies, **options)
    ]


def write_sorted(path, study_path):
    """A study's file with its strongest variants first."""
    return _write_gzip(path, [pl.read_csv(study_path, separator="\t").sort("P")])


def write_long(path, n_features=1_000_000, n_studies=N_STUDIES, **options):
    """The same studies in one gzipped table, one after another."""
    studies = _studies(n_features, n_studies, **options)
    return _write_gzip(path, (rows.select(pl.lit(n).alias("study"), "*") for n, rows in studies))


def write_repeats(path, n_rows):
    """A gzipped matrix that gives the same thousand features over and over."""
    frame = next(_frames(1000, 2, signal=0.05)).with_columns(_as_typed(["study1", "study2"]))
    return _write_gzip(path, [pl.concat([frame] * 1000)] * (n_rows // 10**6))


def main():
    writers = {
        "tsv": write_tsv,
        "parquet": write_parquet,
        "studies": write_studies,
        "long": write_long,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("form", choices=writers)
    parser.add_argument("path", type=Path)
    parser.add_argument("--features", type=int, default=N_FEATURES)
    parser.add_argument("--studies", type=int, default=N_STUDIES)
    parser.add_argument("--dense", action="store_true", help="signal in half of the features")
    given = parser.parse_args()
    signal = DENSE if given.dense else SPARSE
    writers[given.form](given.path, given.features, given.studies, signal=signal)


if __name__ == "__main__":
    main()
