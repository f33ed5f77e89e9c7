"""Whether one study was given twice, perhaps rounded or with other features missing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofilter_engine._fast.packed import Floats, to_log
from cofilter_engine.checks.correlation import STRONG_P, Correlations

# Rounding to two digits moves a p-value by at most this.
ROUNDING = 0.0051
# Each match has a chance of about 1 in 100.
MIN_MATCHES = 5
MIN_AGREEMENT = 0.9
# A copy that was rescaled or coarsely rounded matches in no value, but correlates this well.
COPY_CORRELATION = 0.99
MIN_SHARED_FOR_CORRELATION = 200
MIN_DISTINCT_FOR_CORRELATION = 10
MAX_COMPARISONS = 10_000_000


@dataclass(frozen=True)
class Duplicate:
    original: int
    copy: int
    # The share of compared p-values that are equal up to rounding.
    agreement: float
    correlation: float


def find_duplicates(matrix: Floats, correlations: Correlations) -> list[Duplicate]:
    """Each later copy of a study, in studies × features of packed p-values."""
    candidates = np.triu(~(correlations.r < 0.9), 1)
    n_compared = max(20, MAX_COMPARISONS // max(1, int(candidates.sum())))
    found: list[Duplicate] = []
    is_copy = np.zeros(len(matrix), bool)
    for study in np.flatnonzero(candidates.any(axis=1)).tolist():
        others = np.flatnonzero(candidates[study] & ~is_copy)
        if not others.size:
            continue
        features = _distinct_features(matrix[study], n_compared)
        matches, agreement = _compare(matrix[study, features], matrix[np.ix_(others, features)])
        r = correlations.r[study, others]
        same = (matches >= MIN_MATCHES) & (agreement >= MIN_AGREEMENT)
        if features.size >= MIN_DISTINCT_FOR_CORRELATION:
            enough = correlations.n[study, others] >= MIN_SHARED_FOR_CORRELATION
            same |= enough & (r >= COPY_CORRELATION)
        is_copy[others[same]] = True
        found += [
            Duplicate(study, int(others[i]), float(agreement[i]), float(r[i]))
            for i in np.flatnonzero(same)
        ]
    return found


def _distinct_features(values: Floats, at_most: int) -> NDArray[np.intp]:
    """One feature for each value, since discrete tests agree on their common values by chance."""
    distinct, features = np.unique(values, return_index=True)
    features = features[~np.isnan(distinct)]
    return features[:: features.size // at_most + 1]


def _compare(study: Floats, others: Floats) -> tuple[Floats, Floats]:
    """For each other study, the number of telling matches and their share of the telling cells."""
    distance = np.abs(np.maximum(others, 0) - np.maximum(study, 0))
    # Any two small p-values are close, so these match only if their leading digits do.
    alike = (study > STRONG_P) | (np.abs(to_log(others) - to_log(study)) <= ROUNDING)
    matches = ((distance <= ROUNDING) & alike).sum(axis=1)
    mismatches = (distance > ROUNDING).sum(axis=1)
    return matches, matches / np.maximum(matches + mismatches, 1)
