"""The mixture model that scores features. The guarantee does not need it to be right.

A share π[k] of the features has a signal in k studies, any k alike, and a signal's z-score has
one of `MEANS` with the chances θ. With each study's likelihood ratio L, and w[k] = π[k] / C(n, k),
a feature's likelihood is Σ w[k] e[k], where e[k] is the coefficient of xᵏ in Π (1 + L x).

Arrays here have a study in each row and a feature in each column.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cofilter_engine._fast.packed import Floats

MEANS = (1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 11)
MAX_Z = 12
MAX_RATIO = 1e12
EM_ROUNDS = 40
INITIAL_NULL_SHARE = 0.9
# Beyond this, one of the two sums in a score could underflow. It is reached by about 18 studies
# more than r with p-values below 1e-13.
MAX_SCORE = 500.0

# L is tabulated at 64 p-values in each halving, from the p-value of MAX_Z up to 1. The leading
# bits of a double then say where it lies in the table, and no logarithm has to be taken.
LEAST_P = 2.0**-108
FRACTION_BITS = 46
FIRST_NODE = (1023 - 108) * 64
N_NODES = 108 * 64 + 1
# The table's last entry stands for a missing p-value.
MISSING = N_NODES
# Coefficients at a time, which keeps them in the cache.
CHUNK_COEFFICIENTS = 2**17


@cache
def _node_ratios() -> Floats:
    """The likelihood ratio of each mean (rows) at each p-value of the table (columns)."""
    p = ((np.arange(N_NODES) + FIRST_NODE) << FRACTION_BITS).view(np.float64)
    z, means = np.minimum(-special.ndtri(p / 2), MAX_Z), np.array(MEANS)[:, np.newaxis]
    ratios: Floats = np.minimum(np.cosh(means * z) * np.exp(-(means**2) / 2), MAX_RATIO)
    return ratios


def _locate(p_values: Floats) -> tuple[NDArray[np.int64], Floats]:
    """For packed features × studies: each value's node, and how far it is towards the next."""
    bits = np.maximum(np.ascontiguousarray(p_values.T), LEAST_P).view(np.int64)
    nodes = (bits >> FRACTION_BITS) - FIRST_NODE
    nodes[np.isnan(p_values.T)] = MISSING
    return nodes, (bits & (2**FRACTION_BITS - 1)) * 2.0**-FRACTION_BITS


@dataclass(frozen=True, eq=False)
class Model:
    # π and θ.
    shares: Floats
    mean_shares: Floats

    def score(self, p_values: Floats, r: int) -> Floats:
        """The log odds of a signal in at least r of the observed studies, for features × studies.

        It is symmetric in the studies, and never falls when a p-value shrinks.
        """
        # Sorted, so that not even the rounding depends on the order of the studies.
        ordered = np.sort(p_values, axis=1)
        terms = _coefficients(self._ratios(ordered))[-1]
        terms *= self._weights_for(ordered)
        with np.errstate(divide="ignore", over="ignore"):
            scores: Floats = np.log(_add_rows(terms[r:]) / _add_rows(terms[:r]))
        return np.clip(scores, -MAX_SCORE, MAX_SCORE)

    def signal_probabilities(self, p_values: Floats) -> Floats:
        """Each study's posterior probability of a signal, shaped like `p_values`."""
        found = np.empty(p_values.shape)
        for rows in _chunks(*p_values.shape):
            chunk = p_values[rows]
            found[rows] = _posterior(self._ratios(chunk), self._weights_for(chunk))[0].T
        return np.where(np.isnan(p_values), np.nan, np.minimum(found, 1.0))

    @cached_property
    def table(self) -> Floats:
        """L at each node. It is 0 for a missing study, which then drops out of the product."""
        return np.append(np.einsum("g,gn->n", self.mean_shares, _node_ratios()), 0.0)

    @cached_property
    def weights(self) -> Floats:
        """Column j holds the w of a feature that is observed in j studies."""
        n = len(self.shares) - 1
        weights = np.zeros((n + 1, n + 1))
        weights[:, n] = self.shares / special.comb(n, np.arange(n + 1))
        for j in range(n - 1, -1, -1):
            weights[: j + 1, j] = weights[: j + 1, j + 1] + weights[1 : j + 2, j + 1]
        return weights

    @cached_property
    def _slopes(self) -> Floats:
        return np.append(np.diff(self.table[:MISSING]), [0.0, 0.0])

    def _ratios(self, p_values: Floats) -> Floats:
        nodes, fractions = _locate(p_values)
        ratios: Floats = self.table[nodes] + fractions * self._slopes[nodes]
        return ratios

    def _weights_for(self, p_values: Floats) -> Floats:
        is_missing = np.isnan(p_values)
        if not is_missing.any():
            return self.weights[:, -1:]
        weights: Floats = self.weights.take(p_values.shape[1] - is_missing.sum(axis=1), axis=1)
        return weights


def fit(p_values: Floats, stands_for: Floats) -> Model:
    """Fit π and θ by EM. Each of the features × studies `stands_for` that many features."""
    n_studies = p_values.shape[1]
    nodes, fractions = _locate(np.sort(p_values, axis=1))
    # The nearest node is close enough for a fit.
    nodes += (fractions > 0.5) & (nodes < MISSING - 1)
    chunks = [(nodes[:, rows].copy(), stands_for[rows]) for rows in _chunks(*p_values.shape)]
    shares = np.append(INITIAL_NULL_SHARE, np.full(n_studies, (1 - INITIAL_NULL_SHARE) / n_studies))
    model = Model(shares, np.full(len(MEANS), 1 / len(MEANS)))
    for _ in range(EM_ROUNDS):
        model = _improve(model, chunks)
    return model


def _improve(model: Model, chunks: list[tuple[NDArray[np.int64], Floats]]) -> Model:
    """One round of EM. Every expected count gets 1 more, so that no share reaches 0."""
    # Here a missing study has L = 1, so that its possible signal counts towards k.
    table = np.append(model.table[:MISSING], 1.0)
    by_k, by_node = np.ones(len(model.shares)), np.zeros(len(table))
    for nodes, stands_for in chunks:
        has_signal, has_k = _posterior(table[nodes], model.weights[:, -1:])
        by_k += np.einsum("km,m->k", has_k, stands_for)
        by_node += np.bincount(nodes.ravel(), (has_signal * stands_for).ravel(), len(table))
    per_ratio = (by_node / table)[:MISSING]
    by_mean = 1 + model.mean_shares * np.einsum("gn,n->g", _node_ratios(), per_ratio)
    return Model(by_k / by_k.sum(), by_mean / by_mean.sum())


def _coefficients(ratios: Floats, *, each_step: bool = False) -> list[Floats]:
    """Multiply out Π (1 + L x) / (1 + L), whose coefficients cannot overflow.

    The last entry is the product; with `each_step`, entry j is that of the first j studies.
    """
    without = 1 / (1 + ratios)
    with_signal = ratios * without
    steps = [np.ones((1, ratios.shape[1]))]
    for study in range(len(ratios)):
        before = steps[-1] if each_step else steps.pop()
        after = np.empty((study + 2, ratios.shape[1]))
        np.multiply(before, without[study], out=after[:-1])
        after[-1] = 0.0
        after[1:] += before * with_signal[study]
        steps.append(after)
    return steps


def _posterior(ratios: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The probability of a signal in each study, and of signals in exactly k studies.

    The forward pass gives the studies before each one, and the backward pass those after it.
    """
    *before, product = _coefficients(ratios, each_step=True)
    without = 1 / (1 + ratios)
    with_signal = ratios * without
    has_signal, after = np.empty_like(ratios), weights
    for study in range(len(ratios) - 1, -1, -1):
        shifted = after[1:] * with_signal[study]
        has_signal[study] = _add_rows(before[study] * shifted)
        shifted += after[:-1] * without[study]
        after = shifted
    return has_signal / after, product * weights / after


def _add_rows(rows: Floats) -> Floats:
    """In order. NumPy adds up a single column in another way, which would change the last bit."""
    total: Floats = rows.cumsum(axis=0)[-1] if rows.shape[1] == 1 else rows.sum(axis=0)
    return total


def _chunks(n_features: int, n_studies: int) -> Iterator[slice]:
    step = max(128, 2 * CHUNK_COEFFICIENTS // (n_studies + 1) ** 2)
    return (slice(start, start + step) for start in range(0, n_features, step))
