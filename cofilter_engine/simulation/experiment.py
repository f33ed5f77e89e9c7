"""Run the methods on repeated data sets, and add up what each finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cofilter_engine._fast.chunks import compute_statistics
from cofilter_engine._fast.packed import Floats
from cofilter_engine._fast.ranking import Ranking
from cofilter_engine.checks.zscores import two_sided_p
from cofilter_engine.combinations import fisher
from cofilter_engine.hypotheses import InMemory
from cofilter_engine.methods.base import Method
from cofilter_engine.methods.registry import DEFAULT_METHOD, METHODS, make_method, method_class
from cofilter_engine.options import check_r, check_study_count
from cofilter_engine.simulation.generator import DataSet, Design, generate
from cofilter_engine.simulation.tally import Tally
from cofilter_engine.thresholds import count_up_to, tau_curve


@dataclass(frozen=True, eq=False)
class Experiment:
    """A design, and the names of the methods that analyse its data. `tau_grid` rises strictly."""

    design: Design
    methods: Sequence[str]
    seed: int
    alpha: float
    tau: float
    tau_grid: Floats

    @classmethod
    def of(
        cls,
        design: Design,
        methods: Sequence[str],
        seed: int,
        alpha: float,
        tau: float,
        tau_grid: Sequence[float] | None,
    ) -> Self:
        plan = make_method(DEFAULT_METHOD, alpha=alpha, tau=tau, tau_grid=tau_grid).plan
        return cls(design, methods, seed, plan.alpha, tau, plan.grid)

    def check(self) -> None:
        """Refuse it if none of its methods can take the design, with the first one's reason."""
        if not self.entries:
            first = make_method(self.methods[0], alpha=self.alpha)
            check_r(self.design.r, first)
            check_study_count(first, self.design.n_studies)

    @cached_property
    def entries(self) -> dict[str, Method]:
        """Each way to run one of the methods that can take the design."""
        kinds = {name: method_class(name) for name in METHODS if name in self.methods}
        return {
            entry: make_method(name, alpha=self.alpha, **variant.options)
            for name, kind in kinds.items()
            if kind.least_r <= self.design.r
            and kind.least_alpha <= self.alpha
            and self.design.n_studies <= (kind.max_studies or self.design.n_studies)
            for entry, variant in kind.variants(name, self.tau, self.tau_grid).items()
        }

    @property
    def choosing_tau(self) -> list[str]:
        """The entries that choose τ from the data."""
        return [name for name, method in self.entries.items() if isinstance(method.plan.tau, str)]

    def run(self, repetitions: range) -> Tally:
        """The columns of the tally are `entries`, BH at each τ of the grid, then adaptive BH."""
        n_grid = len(self.tau_grid)
        tally = Tally.empty(len(self.entries) + 2 * n_grid, n_grid, len(self.choosing_tau))
        for repetition in repetitions:
            self._analyse(generate(self.design, self.seed, repetition), tally)
        return tally

    def _analyse(self, data: DataSet, tally: Tally) -> None:
        hypotheses = self._hypotheses(data)
        ranking = hypotheses.ranking(fisher.name)
        found, chosen = [], []
        for name, method in self.entries.items():
            decision = method.decide(hypotheses, method.first_look(hypotheses.all_p_values()))
            found.append(data.is_true[decision.found(0)])
            if name in self.choosing_tau and decision.selection:
                chosen.append(decision.selection.tau)
        ranked = ranking.head(1.0)
        curve = tau_curve(ranked, self.tau_grid, self.alpha)
        on_curve = np.concatenate([curve.bh, curve.adaptive_bh])
        # BH discovers the smallest PC p-values, so a count says which they are.
        ranked_true = np.sort(hypotheses.values(fisher.name, 0)[data.is_true])
        true_on_curve = np.where(on_curve, count_up_to(ranked_true, ranked[on_curve - 1]), 0)
        tally.record(
            found=np.array([*map(len, found), *on_curve]),
            true=np.array([*map(np.count_nonzero, found), *true_on_curve]),
            n_signals=len(ranked_true),
            n_selected=curve.n_selected,
            n_selected_at_tau=ranking.count(self.tau),
            chosen=self.tau_grid.searchsorted(np.array(chosen)),
        )

    def _hypotheses(self, data: DataSet) -> InMemory:
        wanted = (each for method in self.entries.values() for each in method.statistics)
        statistics, r = list(dict.fromkeys([fisher, *wanted])), self.design.r
        # The z-scores become p-values chunk by chunk, in the cache.
        values = compute_statistics(
            data.z, [r], statistics, pack=lambda z, _: (two_sided_p(z), False), threads=1
        )[0]
        arrays = {each.name: row for each, row in zip(statistics, values, strict=True)}
        return InMemory(
            r,
            self.design.n_studies,
            [len(data.z)],
            arrays,
            lambda places: two_sided_p(data.z[places]),
            rankings={fisher.name: Ranking.in_place(values[0].copy())},
        )
