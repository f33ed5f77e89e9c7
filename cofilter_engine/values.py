"""The values that a block of features is made of: packed p-values, and signs."""

from cofilter_engine._fast.packed import (
    LN_10,
    MAX_NEG_LOG10_P,
    SMALLEST_P,
    Floats,
    pack_log,
    pack_neg_log10,
    times,
    to_log,
    to_neg_log10,
    to_p,
)
from cofilter_engine._fast.threads import allowed_cpus
from cofilter_engine.cautions import Caution
from cofilter_engine.checks.zscores import absolute_z, two_sided_p
from cofilter_engine.directions import (
    ENOUGH_TO_EXPECT_BOTH_SIGNS,
    MISSING_EFFECTS,
    NO_NEGATIVE_EFFECTS,
    NO_SIGN,
    Signs,
    one_sided,
    signs_of,
)

ZERO_P_VALUES = Caution(
    "zero_p_values",
    "warning",
    "p_values",
    f"Some p-values are exactly 0, and were read as {SMALLEST_P:.1e}.",
    "To keep their true size, give −log10 p.",
)

__all__ = [
    "ENOUGH_TO_EXPECT_BOTH_SIGNS",
    "LN_10",
    "MAX_NEG_LOG10_P",
    "MISSING_EFFECTS",
    "NO_NEGATIVE_EFFECTS",
    "NO_SIGN",
    "SMALLEST_P",
    "ZERO_P_VALUES",
    "Floats",
    "Signs",
    "absolute_z",
    "allowed_cpus",
    "one_sided",
    "pack_log",
    "pack_neg_log10",
    "signs_of",
    "times",
    "to_log",
    "to_neg_log10",
    "to_p",
    "two_sided_p",
]
