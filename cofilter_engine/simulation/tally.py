"""Sums over repetitions. All are whole numbers, so no split or order changes their total."""

import json
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cofilter_engine.thresholds import Counts

# Python integers, which cannot overflow.
Sums = NDArray[Any]

FORMAT_VERSION = 1
# A false discovery proportion is counted in these parts of 1.
FDP_UNIT = 2**48


@dataclass(frozen=True)
class Estimate:
    """The standard error is None after one repetition."""

    mean: float
    standard_error: float | None


@dataclass(eq=False)
class Tally:
    # For each column (a method, or a procedure at one τ): the sum, then the sum of squares.
    true: Sums
    fdp: Sums
    # For each τ of the grid: the number selected, and how often each rule for τ chose it.
    n_selected: Sums
    chosen: Sums
    n_signals: int
    # One for each repetition.
    n_selected_at_tau: list[int]

    @classmethod
    def empty(cls, n_columns: int, n_grid: int, n_rules: int) -> Self:
        shapes = [(2, n_columns), (2, n_columns), (n_grid,), (n_rules, n_grid)]
        true, fdp, n_selected, chosen = (np.zeros(shape, object) for shape in shapes)
        return cls(true, fdp, n_selected, chosen, 0, [])

    @property
    def repetitions(self) -> int:
        return len(self.n_selected_at_tau)

    def record(
        self,
        *,
        found: Counts,
        true: Counts,
        n_signals: int,
        n_selected: Counts,
        n_selected_at_tau: int,
        chosen: Counts,
    ) -> None:
        """Add one repetition."""
        fdp = np.rint((found - true) / np.maximum(found, 1) * FDP_UNIT).astype(np.int64)
        for sums, values in ((self.true, true.astype(object)), (self.fdp, fdp.astype(object))):
            sums[0] += values
            sums[1] += values * values
        self.n_selected += n_selected
        self.chosen[np.arange(len(chosen)), chosen] += 1
        self.n_signals += n_signals
        self.n_selected_at_tau.append(n_selected_at_tau)

    def add(self, other: Self) -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    def true_discoveries(self, column: int) -> Estimate:
        return self._estimate(self.true[:, column], 1)

    def fdr(self, column: int) -> Estimate:
        return self._estimate(self.fdp[:, column], FDP_UNIT)

    def _estimate(self, sums: Sums, unit: int) -> Estimate:
        n, (total, squares) = self.repetitions, sums
        error = math.sqrt((n * squares - total**2) / (n * n * (n - 1))) / unit if n > 1 else None
        return Estimate(total / (n * unit), error)

    def to_bytes(self) -> bytes:
        fields = {"format_version": FORMAT_VERSION, **vars(self)}
        return json.dumps(fields, default=np.ndarray.tolist, separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        fields = json.loads(data)
        if (version := fields.pop("format_version")) != FORMAT_VERSION:
            raise ValueError(f"A tally has format version {version}, not {FORMAT_VERSION}.")
        for name in ("true", "fdp", "n_selected", "chosen"):
            fields[name] = np.array(fields[name], object)
        fields["chosen"] = fields["chosen"].reshape(-1, len(fields["n_selected"]))
        return cls(**fields)
