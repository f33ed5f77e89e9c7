"""Effects → signs, and what a missing sign means for a same-direction analysis."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from cofilter_engine.cautions import Caution
from cofilter_engine.values import (
    ENOUGH_TO_EXPECT_BOTH_SIGNS,
    MISSING_EFFECTS,
    NO_SIGN,
    Floats,
    Signs,
)
from cofilter_engine.wording import listed
from cofilter_service.errors import AmbiguousInputError
from cofilter_service.schemas.sources import EffectScale
from cofilter_service.tables.formats.grid import Origin
from cofilter_service.tables.messages import Findings

DOUBTFUL_SIGNS = Caution(
    "doubtful_signs",
    "warning",
    "signs",
    "Every effect of a study points up, so the signs that are shown may be wrong.",
    "If the effects are ratios or unsigned statistics, give effects for which 0 means none, such "
    "as the logarithm of a ratio.",
)


def log_effects(values: Floats, null: float) -> Floats:
    """Effects for which 0 means none. `null` is 1 for ratios, which become their logarithms."""
    if not null:
        return values
    # A ratio of 0 is a fall without bound.
    with np.errstate(divide="ignore"):
        logarithms: Floats = np.log(np.maximum(values, 0))
    return logarithms


class SignAudit:
    """Makes p-values and signs agree on what is missing, and reports what that took."""

    def __init__(self, studies: Sequence[str], *, need_signs: bool) -> None:
        self._studies = studies
        self._need_signs = need_signs
        self._unsigned, self._up, self._down = np.zeros((3, len(studies)), np.int64)

    def reconcile(self, p_values: Floats, signs: Signs, effects: Floats | None = None) -> None:
        """Changes them in place."""
        is_missing = np.isnan(p_values)
        # Most of these have no sign already, and so need no slow assignment through a mask.
        if (is_stray := is_missing & (signs != NO_SIGN)).any():
            signs[is_stray] = NO_SIGN
        if effects is not None and (is_stray := is_missing & ~np.isnan(effects)).any():
            effects[is_stray] = np.nan
        if self._need_signs:
            unsigned = (signs == NO_SIGN) & ~is_missing
            p_values[unsigned] = np.nan
            self._unsigned += unsigned.sum(axis=0)
        self._up += [np.count_nonzero(study == 1) for study in signs.T]
        self._down += [np.count_nonzero(study == -1) for study in signs.T]

    def report(self, findings: Findings) -> None:
        if lacking := {s: n for s, n in zip(self._studies, self._unsigned, strict=True) if n}:
            found = (
                "A p-value without an effect has no direction, and was treated as missing: "
                f"{listed(f'{n:,} in {study}' for study, n in lacking.items())}."
            )
            findings.add(MISSING_EFFECTS(found, studies=lacking))

    def one_sided(self) -> list[str]:
        """The studies that have many effects, and none negative."""
        found = (self._down == 0) & (self._up >= ENOUGH_TO_EXPECT_BOTH_SIGNS)
        return [self._studies[index] for index in np.flatnonzero(found).tolist()]


def doubt_signs(where: str, origin: Origin, *, need_signs: bool) -> None:
    """For effects from a file that all point up, when their scale has not been stated."""
    found = f"{where}: every effect points up, so the signs may be wrong."
    remedy = (
        "If these are ratios, use "
        + origin.option("read.effect_scale", "ratio")
        + ", or give their logarithms. If they have no sign, give other effects. If 0 means no "
        "effect and they are truly all up, use "
        + origin.option("read.effect_scale", "signed")
        + "."
    )
    if need_signs:
        raise AmbiguousInputError(found + " " + remedy, candidates=get_args(EffectScale))
    origin.findings.add(DOUBTFUL_SIGNS(found, remedy))
