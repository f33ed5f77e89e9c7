"""Steps 2 and 3 without sorting every PC p-value, which would cost a third of step 1 for each r.

Only the smallest values can be discoveries. Of the others it is enough to know how many lie
below a few thresholds, and a count is twenty times cheaper than a sort.
"""

from dataclasses import dataclass, replace

import numpy as np

from cofilter_engine._fast.packed import Floats, over
from cofilter_engine.decision import Family, decide_adafilter, weight_of
from cofilter_engine.options import Plan
from cofilter_engine.thresholds import (
    Counts,
    count_rejections,
    count_up_to,
    greedy_tau,
    pi0_from,
    rank,
    tau_curve,
)

# Where signal is sparse, the greedy τ mostly selects less than this share.
SORTED_SHARE = 0.15
SAMPLE_SIZE = 2000
# After this many counts, the sort would have been cheaper.
MAX_COUNTS = 7


@dataclass(frozen=True, eq=False)
class Findings:
    # The places of the discoveries, in input order.
    found: Counts
    n_selected: int | None = None
    pi0: float | None = None


def find_greedy(pc_p: Floats, plan: Plan) -> tuple[float, Findings]:
    # The sample decides how much is sorted, never the answer.
    sample = np.sort(pc_p[:: len(pc_p) // SAMPLE_SIZE + 1])
    ceiling = float(np.fmax(sample[int(SORTED_SHARE * len(sample))], plan.alpha))
    places = np.flatnonzero(pc_p <= ceiling)
    small = pc_p[places]
    tau = _search_greedy_tau(pc_p, np.sort(small), ceiling, plan)
    if tau > ceiling:
        return tau, find_cofilter(pc_p, tau, plan)
    among_small = find_cofilter(small, tau, plan)
    return tau, replace(among_small, found=places[among_small.found])


def _search_greedy_tau(pc_p: Floats, head: Floats, ceiling: float, plan: Plan) -> float:
    """The τ of `greedy_tau`, by branch and bound. `head` is sorted, and ends at `ceiling`.

    A count at one τ is a lower bound on the counts above it, and so gives an upper bound on their
    rejections. Only a τ whose bound could still win is counted.
    """
    grid, alpha = plan.tau_grid, plan.alpha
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
        at_least[at:] = np.maximum(at_least[at:], np.count_nonzero(pc_p <= grid[at]))
    return greedy_tau(tau_curve(rank(pc_p.copy()), grid, alpha))


def find_cofilter(pc_p: Floats, tau: float, plan: Plan) -> Findings:
    n_selected = int(np.count_nonzero(pc_p <= tau))
    if not n_selected:
        return Findings(np.empty(0, np.intp), 0)
    pi0 = float(pi0_from(n_selected, int(np.count_nonzero(pc_p <= tau / 2))))
    weight = weight_of(plan.procedure, n_selected, pi0)
    near = np.flatnonzero(pc_p <= Family.reach(plan.alpha, tau, weight))
    family = Family(np.sort(pc_p[near]), n_selected, tau, plan.procedure, weight)
    found = near[over(pc_p[near], tau) <= family.discovery_limit(plan.alpha)]
    return Findings(found, n_selected, pi0)


def find_adafilter(s: Floats, f: Floats, plan: Plan) -> Findings:
    heads = sorted_head(s, plan.alpha), sorted_head(f, plan.alpha)
    limit = decide_adafilter(*heads, plan.procedure).family.discovery_limit(plan.alpha)
    return Findings(np.flatnonzero(s <= limit))


def sorted_head(values: Floats, limit: float) -> Floats:
    return rank(values.compress(values <= limit))
