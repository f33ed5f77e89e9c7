"""The method as written, one feature and one rank at a time. It shares no code with the engine."""

import itertools
import math
from dataclasses import dataclass

from scipy import stats

GRID = [k / 100 for k in range(1, 101)]


@dataclass
class Answer:
    pc_p: list
    adjusted_p: list
    discoveries: set
    tau: float | None = None
    n_selected: int | None = None
    pi0: float | None = None


def observed(row):
    return sorted(p for p in row if not math.isnan(p))


def pc_p_value(row, r, combine="fisher"):
    largest = observed(row)[r - 1 :]
    k = len(largest)
    if k <= 1:
        return largest[0] if largest else math.nan
    if combine == "fisher":
        return stats.chi2.sf(-2 * sum(map(math.log, largest)), 2 * k)
    if combine == "stouffer":
        return stats.norm.sf(sum(stats.norm.isf(largest)) / math.sqrt(k))
    if combine == "simes":
        return min(k * p / j for j, p in enumerate(largest, 1))
    return min(1, k * largest[0])


def pi0_of(conditional):
    return (1 + sum(p > 0.5 for p in conditional)) / (0.5 * len(conditional))


def weight_of(conditional, procedure):
    if procedure == "adaptive_bh":
        return pi0_of(conditional)
    return sum(1 / i for i in range(1, len(conditional) + 1)) if procedure == "by" else 1


def count_rejections(conditional, procedure, alpha):
    """By critical values, which is independent of the adjusted p-values below."""
    ordered, m = sorted(conditional), len(conditional)
    if not m:
        return 0
    if procedure == "bonferroni":
        return sum(p <= alpha / m for p in ordered)
    if procedure == "holm":
        return next((i for i, p in enumerate(ordered) if p > alpha / (m - i)), m)
    level = alpha / weight_of(conditional, procedure)
    return max((i for i, p in enumerate(ordered, 1) if p <= level * i / m), default=0)


def adjust(p, conditional, procedure):
    ordered, m = sorted(conditional), len(conditional)
    if procedure == "bonferroni":
        return min(1, m * p)
    if procedure == "holm":
        return min(1, max((m - i) * q for i, q in enumerate(ordered) if q <= p))
    least = min(m * q / i for i, q in enumerate(ordered, 1) if q >= p)
    return min(1, weight_of(conditional, procedure) * least)


def conditional_at(pc_p, tau):
    return [p / tau for p in pc_p if p <= tau]


def greedy(pc_p, alpha, grid):
    return max(grid, key=lambda t: (count_rejections(conditional_at(pc_p, t), "bh", alpha), t))


def sequential(pc_p, grid):
    best = math.inf
    for tau in sorted(grid, reverse=True):
        c = sum(p <= tau for p in pc_p) + 1
        if c / tau > best * (1 + 0.25 / math.sqrt(c)):
            break
        best = min(best, c / tau)
    return tau


def each(value, n):
    return list(value) if hasattr(value, "__len__") else [value] * n


def cofilter(rows, r, tau, procedure="bh", alpha=0.05, combine="fisher", grid=GRID):
    """`r` and `tau` may each be a list with a value a feature."""
    pc_p = [pc_p_value(row, s, combine) for row, s in zip(rows, each(r, len(rows)), strict=True)]
    if isinstance(tau, str):
        tau = greedy(pc_p, alpha, grid) if tau == "greedy" else sequential(pc_p, grid)
    pairs = enumerate(zip(pc_p, each(tau, len(rows)), strict=True))
    selected = {i: p / t for i, (p, t) in pairs if p <= t}
    conditional = list(selected.values())
    adjusted = [
        adjust(selected[i], conditional, procedure) if i in selected else math.nan
        for i in range(len(rows))
    ]
    found = sorted(selected, key=selected.get)[: count_rejections(conditional, procedure, alpha)]
    pi0 = pi0_of(conditional) if selected else None
    return Answer(pc_p, adjusted, set(found), tau, len(selected), pi0)


def adafilter(rows, r, procedure="bh", alpha=0.05):
    s, f = {}, []
    for i, (row, least) in enumerate(zip(rows, each(r, len(rows)), strict=True)):
        p = observed(row)
        if (k := len(p) - least + 1) >= 1:
            s[i] = k * p[least - 1]
            f.append(k * p[least - 2])
    ordered = sorted(s.values())
    bounds = [
        sum(x <= value for x in f) * value / (j if procedure == "bh" else 1)
        for j, value in enumerate(ordered, 1)
    ]
    adjusted = [
        min(1, *bounds[ordered.index(s[i]) :]) if i in s else math.nan for i in range(len(rows))
    ]
    pc_p = [min(1, s[i]) if i in s else math.nan for i in range(len(rows))]
    return Answer(pc_p, adjusted, {i for i, p in enumerate(adjusted) if p <= alpha})


def one_sided(rows, effects):
    """Each feature's up row, then its down row."""

    def side(p, agreement):
        if math.isnan(p) or math.isnan(agreement):
            return math.nan
        return p / 2 if agreement > 0 else 1 - p / 2 if agreement < 0 else 0.5

    return [
        [side(p, sign * effect) for p, effect in zip(row, row_effects, strict=True)]
        for row, row_effects in zip(rows, effects, strict=True)
        for sign in (1, -1)
    ]


def at_least(row, r, level, combine="fisher"):
    bound = r
    while pc_p_value(row, bound + 1, combine) <= level:
        bound += 1
    return bound


def decoy_posterior(row, shares, mean_shares, means):
    """The posterior probability of each set of studies with a signal, by listing them all."""

    def ratio(p):
        z = min(stats.norm.isf(p / 2), 12)
        terms = [min(math.cosh(mean * z) * math.exp(-(mean**2) / 2), 1e12) for mean in means]
        return sum(share * term for share, term in zip(mean_shares, terms, strict=True))

    ratios = [1.0 if math.isnan(p) else ratio(p) for p in row]
    joint = {
        signals: shares[sum(signals)]
        / math.comb(len(row), sum(signals))
        * math.prod(itertools.compress(ratios, signals))
        for signals in itertools.product([0, 1], repeat=len(row))
    }
    return {signals: value / sum(joint.values()) for signals, value in joint.items()}
