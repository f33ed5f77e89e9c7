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
from cofilter_engine.checks.zscores import absolute_z, two_sided_p
from cofilter_engine.directions import (
    ENOUGH_TO_EXPECT_BOTH_SIGNS,
    NO_NEGATIVE_EFFECTS,
    NO_SIGN,
    Signs,
    one_sided,
    signs_of,
)

__all__ = [
    "ENOUGH_TO_EXPECT_BOTH_SIGNS",
    "LN_10",
    "MAX_NEG_LOG10_P",
    "NO_NEGATIVE_EFFECTS",
    "NO_SIGN",
    "SMALLEST_P",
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
