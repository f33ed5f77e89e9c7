"""Made-up studies of one set of features, to be written out in any tool's columns."""

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

N_FEATURES = 120


def adjusted(p_values):
    """Benjamini and Hochberg's."""
    order = np.argsort(-p_values)
    steps = p_values[order] * len(p_values) / np.arange(len(p_values), 0, -1)
    return np.minimum.accumulate(steps)[np.argsort(order)].clip(max=1)


def table(columns, delimiter="\t"):
    """A single value fills its column."""
    n_rows = max(np.size(values) for values in columns.values())
    cells = [np.broadcast_to(values, n_rows).tolist() for values in columns.values()]
    rows = [columns, *zip(*cells, strict=True)]
    return "".join(delimiter.join(map(_cell, row)) + "\n" for row in rows)


def _cell(value):
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class Study:
    """Lacks a few of the features, and lists the others by p-value. A tenth have an effect."""

    def __init__(self, seed, n_features=N_FEATURES):
        self.rng = rng = np.random.default_rng(seed)
        features = np.flatnonzero(rng.random(n_features) > 0.08)
        z = rng.normal(size=len(features)) + 5 * (features % 10 == 0) * (-1) ** (features // 10)
        order = np.argsort(-np.abs(z))
        self.features, self.z = features[order], z[order]
        self.p = two_sided(self.z)
        self.q = adjusted(self.p)
        self.se = self.noise(0.1, 0.4)
        self.beta = self.z * self.se
        # The run's own numbering, in genome order, which each missing feature shifts.
        self.serial = np.argsort(np.argsort(self.features)) + 1
        self.position = 1_000_000 + 250_007 * self.features

    def noise(self, low=0.0, high=1.0):
        return self.rng.uniform(low, high, len(self.p))

    def counts(self, low=1, high=500):
        return self.rng.integers(low, high, len(self.p))

    def spell(self, pattern, numbers=None):
        return [pattern.format(n) for n in (self.features if numbers is None else numbers)]

    def genes(self, numbers=None):
        numbers = self.features if numbers is None else numbers
        return [f"{'ABCDEFG'[n % 7]}{'KLMNP'[n % 5]}R{n}" for n in numbers]

    def pick(self, choices, numbers):
        return [choices[n % len(choices)] for n in numbers]


def joined_rows(studies):
    """The rows that a right join gives, in a form that ignores their order."""
    rows = {}
    for at, study in enumerate(studies):
        for feature, p in zip(study.features, study.p, strict=True):
            rows.setdefault(feature, [None] * len(studies))[at] = p
    return rounded(rows.values())


def rounded(rows):
    return sorted([-1 if p is None else float(f"{p:.6g}") for p in row] for row in rows)


def signs_are_right(whole, studies):
    """Each p-value that was read must have the sign of the z-score that it came from."""
    for at, study in enumerate(studies):
        signed = zip(study.p, study.z, strict=True)
        right = {(float(f"{p:.6g}"), "-+"[int(z > 0)]) for p, z in signed}
        pairs = zip(whole.p, whole.signs, strict=True)
        if not right >= {(row[at], own[at]) for row, own in pairs if row[at] is not None}:
            return False
    return True


def two_sided(z):
    return 2 * ndtr(-np.abs(z))


# What tools write beside the p-values of several studies, which are given as studies × features.
DERIVED = {
    "least": lambda p: p.min(axis=0),
    "greatest": lambda p: p.max(axis=0),
    "Fisher": lambda p: chdtrc(2 * len(p), -2 * np.log(p).sum(axis=0)),
    "BH": lambda p: adjusted(p[0]),
    "Stouffer": lambda p: ndtr(ndtri(p).sum(axis=0) / len(p) ** 0.5),
    "F-test": lambda p: chdtrc(len(p), (ndtri(p / 2) ** 2).sum(axis=0)),
    "Bonferroni": lambda p: np.minimum(1, p[-1] * p.shape[1]),
}


def long_table(studies, study_name, feature_name):
    parts = [
        table({study_name: f"place {'abcdefgh'[at]}", feature_name: s.genes(), "p": s.p})
        for at, s in enumerate(studies)
    ]
    return parts[0] + "".join(part.partition("\n")[2] for part in parts[1:])
