"""Values as cells of a TSV or CSV file."""

import math

import numpy as np
import polars as pl

from cofilter_engine.values import LN_10, Floats

# Spreadsheets also skip leading spaces, and take the full-width forms. A sign alone, such as the
# allele `-`, is text to them. Apostrophes in front count too, so that the change can be undone.
FORMULA = r"(?s)^'*(\s*[=+\-@＝＋－＠].|[\t\r\n])"
# Of a double's digits, those that the exponent leaves to the mantissa are right.
RELIABLE_DIGITS = 14


def neutralise(text: pl.Series) -> pl.Series:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    if text.null_count() == len(text):
        return text
    is_formula = text.str.contains(FORMULA).fill_null(False)
    return ("'" + text).zip_with(is_formula, text).alias(text.name) if is_formula.any() else text


def p_value_cells(name: str, packed: Floats) -> pl.Series:
    """P-values with null for NaN, and at full size where a double cannot hold them."""
    cells = pl.Series(name, packed, nan_to_null=True)
    tiny = np.flatnonzero(packed < 0)
    if not tiny.size:
        return cells
    return cells.cast(pl.String).scatter(tiny, [_spell(log_p) for log_p in packed[tiny].tolist()])


def _spell(log_p: float) -> str:
    log10_p = log_p / LN_10
    exponent = math.floor(log10_p)
    digits = max(1, RELIABLE_DIGITS - len(str(-exponent)))
    mantissa = f"{10 ** (log10_p - exponent):.{digits}g}"
    return f"1e{exponent + 1}" if float(mantissa) == 10 else f"{mantissa}e{exponent}"
