"""One result's hypotheses, as the scan has put them aside."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import NDArray

from cofilter_engine.streaming import EACH_R, EACH_TAU, Hypotheses, Places, Ranking
from cofilter_engine.values import Floats
from cofilter_service.analysis.scan import Scan


@dataclass(eq=False)
class SpooledHypotheses(Hypotheses):
    scan: Scan
    result_index: int

    @classmethod
    def of(cls, scan: Scan, result_index: int) -> Self:
        r = None if scan.r_values is None else scan.r_values[result_index]
        sizes = [size * scan.method.plan.n_directions for size in scan.sizes]
        return cls(r, scan.n_studies, sizes, scan, result_index)

    def values(self, name: str, part: int) -> NDArray[Any]:
        key = name if name in (EACH_R, EACH_TAU) else (name, self.result_index)
        return self.scan.spool.part(key, part)

    def keep(self, name: str, values: NDArray[Any]) -> None:
        self.scan.spool.add((name, self.result_index), values)

    def p_values(self, part: int, places: Places) -> Floats:
        return self.scan.p_values(part, places)

    def _rank(self, name: str) -> Ranking:
        # Each takes 8 bytes a hypothesis, so only those that a decision holds stay in memory.
        self.rankings.clear()
        return Ranking.in_place(self.scan.spool.whole((name, self.result_index)))
