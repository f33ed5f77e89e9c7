"""The τ of `thresholds.greedy_tau`, found without sorting every PC p-value."""

import numpy as np

from cofilter_engine._fast.packed import Floats
from cofilter_engine._fast.ranking import Ranking
from cofilter_engine.thresholds import count_rejections, count_up_to, greedy_tau, tau_curve

# The shares of the values that are sorted in turn. Where signal is sparse, the first is enough.
SORTED_SHARES = (0.025, 0.15)
SAMPLE_SIZE = 2000
# After this many counts, it is cheaper to sort more.
MAX_COUNTS = 7


def search_greedy_tau(ranking: Ranking, grid: Floats, alpha: float) -> float:
    # The sample decides how much is sorted, never the answer.
    sample = np.sort(ranking.values[:: len(ranking.values) // SAMPLE_SIZE + 1])
    for share in SORTED_SHARES:
        ceiling = float(np.nanmax([sample[int(share * len(sample))], alpha, ranking.ceiling]))
        if ceiling > ranking.ceiling or share == SORTED_SHARES[0]:
            tau = _branch_and_bound(ranking, ceiling, grid, alpha)
            if tau is not None:
                return tau
    return greedy_tau(tau_curve(ranking.head(1.0), grid, alpha))


def _branch_and_bound(ranking: Ranking, ceiling: float, grid: Floats, alpha: float) -> float | None:
    """With the values up to `ceiling` sorted; None if that takes too many counts.

    The number selected at one τ is a lower bound on the number at each larger τ, and so gives an
    upper bound on their rejections. Only a τ whose bound could still win is counted.
    """
    head = ranking.head(ceiling)
    at_least, is_exact = count_up_to(head, grid), grid <= ceiling
    for _ in range(MAX_COUNTS):
        rejections = count_rejections(head, grid, at_least, np.ones_like(grid), alpha)
        score = rejections * len(grid) + np.arange(len(grid))
        contenders = np.flatnonzero(score > score.max(where=is_exact, initial=-1))
        if not contenders.size:
            return float(grid[score.argmax()])
        # The last τ wins ties. After it, the first contender raises the most bounds.
        at = contenders[0] if is_exact[-1] else len(grid) - 1
        is_exact[at] = True
        at_least[at:] = np.maximum(at_least[at:], ranking.count(grid[at]))
    return None
