"""Write the tutorial's input: four simulated GWAS of one trait, each in another tool's format.

python examples/make_studies.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter
from scipy.special import ndtr

SEED = 1
CHROMOSOME_LENGTHS = np.linspace(220e6, 45e6, 22).astype(int)
SPACING = 40_000
# The correlation of neighbouring variants. It falls off by this factor with each further step.
LINKAGE = 0.6
# How many causal variants act in exactly 1, 2, 3 and 4 studies.
SIGNALS = {1: 30, 2: 15, 3: 15, 4: 20}
MEAN_Z = 4.5, 7.0
STANDARD_ERROR = 0.02
SHARE_MEASURED = 0.92
# Each file's name, its separator, and what it calls the columns that `study_table` makes.
FILES = {
    "north.glm.linear": ("\t", "#CHROM POS ID A1 OMITTED BETA SE P"),
    "south.regenie": (" ", "CHROM GENPOS ID ALLELE1 ALLELE0 BETA SE LOG10P"),
    "east.bolt.stats": ("\t", "CHR BP SNP ALLELE1 ALLELE0 BETA SE P_BOLT_LMM"),
    "west.csv": (",", "chromosome position rsid effect_allele other_allele beta se p_value"),
}


def simulate(random):
    """The variants, with the number of studies in which each is causal; and their z-scores."""
    grids = [np.arange(1, length - SPACING, SPACING) for length in CHROMOSOME_LENGTHS]
    chromosome = np.repeat(np.arange(1, 23), [len(grid) for grid in grids])
    n_variants, n_studies = len(chromosome), len(FILES)
    counts = np.zeros(n_variants, dtype=int)
    causal = random.choice(n_variants, sum(SIGNALS.values()), replace=False)
    counts[causal] = np.repeat(list(SIGNALS), list(SIGNALS.values()))

    steps = random.standard_normal((n_variants, n_studies)) * np.sqrt(1 - LINKAGE**2)
    z = lfilter([1], [1, -LINKAGE], steps, axis=0)
    for at in causal:
        mean = random.uniform(*MEAN_Z) * random.choice([-1, 1])
        linkage = LINKAGE ** np.abs(np.arange(n_variants) - at) * (chromosome == chromosome[at])
        z += np.outer(mean * linkage, random.permutation(n_studies) < counts[at])

    variants = {
        "chromosome": chromosome,
        "position": np.concatenate(grids) + random.randint(SPACING, size=n_variants),
        "id": [f"snp{number}" for number in range(1, n_variants + 1)],
        "effect_allele": random.choice(["A", "T"], n_variants),
        "other_allele": random.choice(["C", "G"], n_variants),
        "n_studies": counts,
    }
    return pl.DataFrame(variants), z


def study_table(variants, z, headings):
    p = 2 * ndtr(-np.abs(z))
    table = variants.drop("n_studies").with_columns(
        beta=(z * STANDARD_ERROR).round(5),
        se=STANDARD_ERROR,
        p=pl.Series([f"{value:.5g}" for value in (-np.log10(p) if "LOG10P" in headings else p)]),
    )
    return table.rename(dict(zip(table.columns, headings, strict=True)))


def write_studies(folder):
    # RandomState's stream is frozen, so every version of NumPy writes the same files.
    random = np.random.RandomState(SEED)
    variants, z = simulate(random)
    folder.mkdir(parents=True, exist_ok=True)
    for (name, (separator, headings)), scores in zip(FILES.items(), z.T, strict=True):
        table = study_table(variants, scores, headings.split())
        measured = table.filter(random.random_sample(len(table)) < SHARE_MEASURED)
        measured.write_csv(folder / name, separator=separator)
    truth = variants.filter(pl.col("n_studies") > 0).drop("effect_allele", "other_allele")
    truth.write_csv(folder / "truth.tsv", separator="\t")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_studies(Path(sys.argv[1]))
