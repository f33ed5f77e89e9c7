"""A decision, with the few rows of the input that its result will still need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from cofilter_engine._fast.packed import Floats
from cofilter_engine.directions import Signs, sided_rows
from cofilter_engine.discoveries import Review
from cofilter_engine.hypotheses import Hypotheses, Places
from cofilter_engine.library.matrix import Matrix
from cofilter_engine.methods.base import Columns, Decision, Method

# How many features a plot shows in place of discoveries, where there are none.
N_NEAREST = 20


@dataclass(frozen=True, eq=False)
class Workings:
    method: Method
    decision: Decision
    # The discoveries, in input order.
    found: Places
    # Those, or without any the hypotheses with the least PC p-values; and their features' rows.
    kept: Places
    p_values: Floats
    signs: Signs | None

    @classmethod
    def of(cls, method: Method, hypotheses: Hypotheses, look: Any, matrix: Matrix) -> Self:
        decision = method.decide(hypotheses, look)
        kept = found = decision.found(0)
        if not found.size:
            pc_p = hypotheses.values(method.statistics[0].name, 0)
            kept = np.sort(pc_p.argpartition(min(N_NEAREST, len(pc_p)) - 1)[:N_NEAREST])
            kept = kept[~np.isnan(pc_p[kept])]
        features = kept // method.plan.n_directions
        signs = None if matrix.signs is None else matrix.signs[features]
        return cls(method, decision, found, kept, matrix.feature_rows(features), signs)

    @property
    def pc_p(self) -> Floats:
        return self.decision.hypotheses.values(self.method.statistics[0].name, 0)

    @property
    def ranked(self) -> Floats:
        return self.decision.hypotheses.ranked(self.method.statistics[0].name)

    @cached_property
    def n_tested(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.pc_p)))

    @cached_property
    def columns(self) -> Columns:
        return self.decision.columns(0)

    @cached_property
    def strongest_first(self) -> Places:
        """Positions in `kept`."""
        weakness = self.decision.weakness(0) if self.found.size else self.pc_p
        return weakness[self.kept].argsort(kind="stable")

    def review(self) -> tuple[Review, Floats]:
        """A review of the discoveries, of which there must be some, and their p-values."""
        weakest = float(self.decision.weakness(0)[self.found].max())
        review = Review(self.method.plan, self.decision, self.n_tested, len(self.found), weakest)
        if self.signs is None:
            return review, self.p_values
        return review, sided_rows(self.p_values, self.signs, self.found)
