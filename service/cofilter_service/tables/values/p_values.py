"""Numbers as read → packed p-values, or an error that names the cell."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from cofilter_engine.cautions import Caution
from cofilter_engine.values import (
    LN_10,
    MAX_NEG_LOG10_P,
    SMALLEST_P,
    ZERO_P_VALUES,
    Floats,
    pack_neg_log10,
)
from cofilter_engine.wording import counted
from cofilter_service.errors import InputError
from cofilter_service.tables.messages import Findings, shorten
from cofilter_service.tables.model import Indices

# Tools that compute −log10 p write values such as −1e-16 for p = 1.
_LOG_ROUNDING = 1e-9
# A sum of probabilities, or 1 minus one, can end this far outside 0 to 1.
_ROUNDING = 2e-12

ROUNDED_P_VALUES = Caution(
    "rounded_p_values",
    "note",
    "p_values",
    "Some p-values lie just outside 0 to 1, by no more than a rounding error, and were read as 0 "
    "or 1.",
)


class Cells(Protocol):
    """Where a matrix of numbers came from."""

    def place(self, row: int, column: int) -> str: ...

    def typed(self, rows: Indices, column: int) -> Sequence[str]:
        """These numbers as written, with a decimal point."""


class Packer:
    """Validates and packs the p-values of one input, and counts its exact zeros.

    `log_factor` turns the numbers into −log10 p; it is None where they are p itself.
    `use_logarithms` is the option with which the user says that they are −log10 p.
    """

    def __init__(self, log_factor: float | None, use_logarithms: str) -> None:
        self._log_factor = log_factor
        self._use_logarithms = use_logarithms
        self._n_zeros = self._n_rounded = 0
        self._first_zero = self._first_rounded = ""

    def pack(self, values: Floats, cells: Cells) -> Floats:
        """`values` is features × studies, and may be overwritten."""
        if self._log_factor is None:
            return self._pack_plain(values, cells)
        return self._pack_logarithms(values * self._log_factor, cells)

    def report(self, findings: Findings) -> None:
        if self._n_zeros:
            found = (
                f"{counted(self._n_zeros, 'p-value')} of exactly 0 (first at {self._first_zero}) "
                f"read as {SMALLEST_P}. If 0 stands for a rounded or a missing value, this "
                "overstates the evidence."
            )
            remedy = "Export more digits or −log10 p, or mark it as missing."
            findings.add(ZERO_P_VALUES(found, remedy))
        if self._n_rounded:
            found = (
                f"{counted(self._n_rounded, 'p-value')} outside 0 to 1 by a rounding error read as "
                f"0 or 1 (first at {self._first_rounded})."
            )
            findings.add(ROUNDED_P_VALUES(found))

    def _pack_plain(self, values: Floats, cells: Cells) -> Floats:
        smallest = np.fmin.reduce(values, axis=None, initial=1)
        if smallest < 0 or np.fmax.reduce(values, axis=None, initial=0) > 1:
            self._undo_rounding(values, cells)
        if smallest < SMALLEST_P:
            tiny = (values >= 0) & (values < SMALLEST_P)
            for column in np.flatnonzero(tiny.any(axis=0)).tolist():
                rows = np.flatnonzero(tiny[:, column])
                values[rows, column] = self._recover(rows, column, cells)
            self._replace_zeros(values, values == -np.inf, cells)
        return values

    def _undo_rounding(self, values: Floats, cells: Cells) -> None:
        if (is_far := (values < -_ROUNDING) | (values > 1 + _ROUNDING)).any():
            self._refuse_plain(*_first(is_far), cells)
        is_outside = (values < 0) | (values > 1)
        self._first_rounded = self._first_rounded or _describe(*_first(is_outside), cells)
        self._n_rounded += int(np.count_nonzero(is_outside))
        values[values > 1] = 1
        # The logarithm of 0, which `_recover` also gives for a zero.
        values[values < 0] = -np.inf

    def _recover(self, rows: Indices, column: int, cells: Cells) -> Floats:
        """ln p of values too small for a double, from their digits."""
        typed = cells.typed(rows, column)
        known = {text: _log_of(text) for text in set(typed)}
        logs = np.array([known[text] for text in typed])
        if np.isnan(logs).any():
            self._refuse_plain(int(rows[np.isnan(logs).argmax()]), column, cells)
        return logs

    def _pack_logarithms(self, neg_log10: Floats, cells: Cells) -> Floats:
        if np.fmin.reduce(neg_log10, axis=None, initial=0) < -_LOG_ROUNDING:
            row, column = _first(neg_log10 < -_LOG_ROUNDING)
            raise InputError(
                f"{_describe(row, column, cells)} has the wrong sign: on this logarithmic scale "
                "it is a p-value above 1. Correct it, or mark it as missing."
            )
        packed = pack_neg_log10(np.clip(neg_log10, 0, MAX_NEG_LOG10_P))
        self._replace_zeros(packed, neg_log10 == np.inf, cells)
        return packed

    def _replace_zeros(self, packed: Floats, zero: NDArray[np.bool_], cells: Cells) -> None:
        if zero.any():
            self._first_zero = self._first_zero or cells.place(*_first(zero))
            self._n_zeros += int(np.count_nonzero(zero))
            packed[zero] = SMALLEST_P

    def _refuse_plain(self, row: int, column: int, cells: Cells) -> NoReturn:
        raise InputError(
            f"{_describe(row, column, cells)} is not a p-value (0 to 1). Correct it or mark it "
            f"as missing; if these values are −log10 p, use " + self._use_logarithms + "."
        )


def _first(mask: NDArray[np.bool_]) -> tuple[int, int]:
    row = int(mask.any(axis=1).argmax())
    return row, int(mask[row].argmax())


def _describe(row: int, column: int, cells: Cells) -> str:
    return f"{cells.place(row, column)}: {shorten(cells.typed(np.array([row]), column)[0])}"


def _log_of(text: str) -> float:
    """The natural logarithm of a decimal of any size: −inf for zero, NaN if negative."""
    digits, _, exponent = text.lower().partition("e")
    mantissa = Decimal(digits)
    if mantissa <= 0:
        return math.nan if mantissa else -math.inf
    leading = "".join(map(str, mantissa.as_tuple().digits[:20]))
    log10 = math.log10(float(f"0.{leading}")) + mantissa.adjusted() + 1 + float(exponent or 0)
    return LN_10 * max(log10, -MAX_NEG_LOG10_P)
