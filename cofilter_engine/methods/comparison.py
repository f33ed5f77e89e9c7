"""What the paper's other methods would find in the same input."""

from dataclasses import dataclass

import numpy as np

from cofilter_engine._fast.packed import Floats
from cofilter_engine.combinations import bonferroni, filter_statistic, fisher
from cofilter_engine.hypotheses import Hypotheses, InMemory
from cofilter_engine.methods.registry import make_method
from cofilter_engine.thresholds import tau_curve

# What a comparison needs: all values of the first, and of the others those up to α.
COMPARED = (fisher, bonferroni, filter_statistic)


@dataclass(frozen=True)
class Comparison:
    """Discoveries of the methods that CoFilter is measured against. adaFilter needs r ≥ 2."""

    bh: int
    adaptive_bh: int
    adafilter: int | None


def compare_methods(hypotheses: Hypotheses, alpha: float, least_r: int) -> Comparison:
    """BH and adaptive BH on Fisher's PC p-values with no selection, and adaFilter with BH."""
    unconditional = tau_curve(hypotheses.ranked(fisher.name), np.ones(1), alpha)
    adafilter, n_found = make_method("adafilter", alpha=alpha), None
    if least_r >= adafilter.least_r:
        heads = {each.name: _up_to(alpha, hypotheses, each.name) for each in adafilter.statistics}
        small = InMemory(hypotheses.r, hypotheses.n_studies, [0], heads, None)
        n_found = len(adafilter.decide(small, None).found(0))
    return Comparison(int(unconditional.bh[0]), int(unconditional.adaptive_bh[0]), n_found)


def _up_to(limit: float, hypotheses: Hypotheses, name: str) -> Floats:
    parts = (hypotheses.values(name, part) for part in hypotheses.parts)
    return np.concatenate([values.compress(values <= limit) for values in parts])
