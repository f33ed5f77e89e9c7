"""Effects → signs, and what a missing sign means for a same-direction analysis."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from cofilter_engine.values import ENOUGH_TO_EXPECT_BOTH_SIGNS, NO_SIGN, Floats, Signs
from cofilter_service.errors import AmbiguousInputError
from cofilter_service.schemas.sources import EffectScale
from cofilter_service.tables.messages import Findings, listing


def signs_of(effects: Floats) -> Signs:
    signs: Signs = (effects > 0).astype(np.int8) - (effects < 0)
    signs[np.isnan(effects)] = NO_SIGN
    return signs


class SignAudit:
    """Makes p-values and signs agree on what is missing, and reports what that took."""

    def __init__(self, studies: Sequence[str], *, need_signs: bool) -> None:
        self._studies = studies
        self._need_signs = need_signs
        self._unsigned, self._up, self._down = np.zeros((3, len(studies)), np.int64)

    def reconcile(self, p_values: Floats, signs: Signs) -> None:
        """Changes both in place."""
        signs[np.isnan(p_values)] = NO_SIGN
        if self._need_signs:
            unsigned = (signs == NO_SIGN) & ~np.isnan(p_values)
            p_values[unsigned] = np.nan
            self._unsigned += unsigned.sum(axis=0)
        self._up += (signs == 1).sum(axis=0)
        self._down += (signs == -1).sum(axis=0)

    def report(self, findings: Findings) -> None:
        if lacking := {s: n for s, n in zip(self._studies, self._unsigned, strict=True) if n}:
            findings.warn(
                "missing_effects",
                "A p-value without an effect has no direction, and was treated as missing: "
                f"{listing([f'{n:,} in {study}' for study, n in lacking.items()])}.",
                list(lacking),
            )

    def one_sided(self) -> list[str]:
        """The studies that have many effects, and none negative."""
        found = (self._down == 0) & (self._up >= ENOUGH_TO_EXPECT_BOTH_SIGNS)
        return [self._studies[index] for index in np.flatnonzero(found).tolist()]


def doubt_signs(where: str, findings: Findings, *, need_signs: bool) -> None:
    """For effects from a file that all point up, when read.effect_scale has not been set."""
    text = (
        f"{where}: every effect points up, so the signs may be wrong. If these are ratios, set "
        "read.effect_scale to ratio, or give their logarithms. If they are unsigned, give other "
        "effects. If they are truly all up, set it to signed (0 is no effect) or ratio (1 is)."
    )
    if need_signs:
        raise AmbiguousInputError(text, candidates=get_args(EffectScale))
    findings.warn("doubtful_signs", text)
