"""P-values of any size in one float64 array.

A double cannot hold 1e-2134, and a logarithm cannot hold a typed 0.1 to the bit. A *packed*
p-value is p itself from `SMALLEST_P` to 1, and ln p (below −708) for anything smaller. NaN is
missing. Packing keeps the order, so sorting and comparing need no unpacking.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SMALLEST_P = 2.2250738585072014e-308
LN_10 = math.log(10)
# Far below any real result, and small enough that a sum over studies stays finite.
MAX_NEG_LOG10_P = 1e300


def pack_log(log_p: Floats) -> Floats:
    """Pack natural logarithms of p-values."""
    with np.errstate(under="ignore"):
        p = np.exp(log_p)
    return np.where(p < SMALLEST_P, log_p, p)


def pack_neg_log10(neg_log10_p: Floats) -> Floats:
    """Pack −log10 p-values.

    >>> pack_neg_log10(np.array([1.0, 400.0])).round(2).tolist()
    [0.1, -921.03]
    """
    with np.errstate(under="ignore"):
        p = np.power(10.0, -neg_log10_p)
    return np.where(p < SMALLEST_P, -LN_10 * neg_log10_p, p)


def to_p(packed: Floats) -> Floats:
    """The nearest doubles, which is 0 below 5e-324."""
    with np.errstate(under="ignore"):
        return np.exp(packed, out=np.array(packed), where=packed < 0)


def to_log(packed: Floats) -> Floats:
    """Natural logarithms, at full size."""
    return np.log(packed, out=np.array(packed), where=packed > 0)


def to_neg_log10(packed: Floats) -> Floats:
    """−log10 p, at full size.

    >>> to_neg_log10(pack_neg_log10(np.array([7.3, 900.0]))).tolist()
    [7.3, 900.0]
    """
    log10_p: Floats = np.log10(packed, out=packed / LN_10, where=packed > 0)
    if (tiny := packed < 0).any():
        # Where a short number packs to the same value, it is the one that was typed.
        with np.errstate(over="ignore"):
            short = log10_p[tiny].round(9)
        log10_p[tiny] = np.where(short * LN_10 == packed[tiny], short, log10_p[tiny])
    return 0.0 - log10_p  # Negating would turn p = 1 into −0.


def times(packed: Floats, factor: Floats | float) -> Floats:
    """Multiply by positive factors. The product is not capped at 1.

    >>> to_neg_log10(times(pack_neg_log10(np.array([2.0, 400.0])), 10.0)).round(9).tolist()
    [1.0, 399.0]
    """
    return _scale(packed, factor, np.multiply, np.add)


def over(packed: Floats, divisor: Floats | float) -> Floats:
    """Divide by positive numbers."""
    return _scale(packed, divisor, np.divide, np.subtract)


def _scale(packed: Floats, by: Floats | float, plain: np.ufunc, on_logs: np.ufunc) -> Floats:
    with np.errstate(under="ignore", over="ignore"):
        scaled: Floats = plain(packed, by)
    tiny = scaled < SMALLEST_P
    if tiny.any():
        log_by = np.log(np.broadcast_to(by, tiny.shape)[tiny])
        scaled[tiny] = pack_log(on_logs(to_log(packed[tiny]), log_by))
    return scaled
