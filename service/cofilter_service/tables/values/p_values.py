"""Numbers as read → packed p-values, or an error that names the cell."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from cofilter_engine.values import LN_10, MAX_NEG_LOG10_P, SMALLEST_P, Floats, pack_neg_log10
from cofilter_service.errors import InputError
from cofilter_service.tables.messages import Findings, count, shorten
from cofilter_service.tables.model import Indices

# Tools that compute −log10 p write values such as −1e-16 for p = 1.
_ROUNDING = 1e-9


class Cells(Protocol):
    """Where a matrix of numbers came from."""

    def place(self, row: int, column: int) -> str: ...

    def typed(self, rows: Indices, column: int) -> Sequence[str]:
        """These numbers as written, with a decimal point."""


class Packer:
    """Validates and packs the p-values of one input, and counts its exact zeros.

    `log_factor` turns the numbers into −log10 p; it is None where they are p itself.
    `scale_option` is what the user sets to say so.
    """

    def __init__(self, log_factor: float | None, scale_option: str = "read.scale") -> None:
        self._log_factor = log_factor
        self._scale_option = scale_option
        self._n_zeros = 0
        self._first_zero = ""

    def pack(self, values: Floats, cells: Cells) -> Floats:
        """`values` is features × studies, and may be overwritten."""
        if self._log_factor is None:
            return self._pack_plain(values, cells)
        return self._pack_logarithms(values * self._log_factor, cells)

    def report(self, findings: Findings) -> None:
        if self._n_zeros:
            findings.warn(
                "zero_p_values",
                f"{count(self._n_zeros, 'p-value')} of exactly 0 (first at {self._first_zero}) "
                f"read as {SMALLEST_P}. If 0 stands for a rounded or a missing value, this "
                "overstates the evidence: export more digits or −log10 p, or mark it as missing.",
            )

    def _pack_plain(self, values: Floats, cells: Cells) -> Floats:
        smallest = np.fmin.reduce(values, axis=None, initial=1)
        if smallest < 0 or np.fmax.reduce(values, axis=None, initial=0) > 1:
            self._refuse_plain(*_first((values < 0) | (values > 1)), cells)
        if smallest < SMALLEST_P:
            tiny = values < SMALLEST_P
            for column in np.flatnonzero(tiny.any(axis=0)).tolist():
                rows = np.flatnonzero(tiny[:, column])
                values[rows, column] = self._recover(rows, column, cells)
            self._replace_zeros(values, values == -np.inf, cells)
        return values

    def _recover(self, rows: Indices, column: int, cells: Cells) -> Floats:
        """ln p of values too small for a double, from their digits."""
        typed = cells.typed(rows, column)
        known = {text: _log_of(text) for text in set(typed)}
        logs = np.array([known[text] for text in typed])
        if np.isnan(logs).any():
            self._refuse_plain(int(rows[np.isnan(logs).argmax()]), column, cells)
        return logs

    def _pack_logarithms(self, neg_log10: Floats, cells: Cells) -> Floats:
        if np.fmin.reduce(neg_log10, axis=None, initial=0) < -_ROUNDING:
            row, column = _first(neg_log10 < -_ROUNDING)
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
            f"as missing; if these values are −log10 p, set {self._scale_option} to neg_log10."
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
