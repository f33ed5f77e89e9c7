"""Each feature's own r and τ, from a list or from a column."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cofilter_engine.values import Floats
from cofilter_engine.wording import counted, option
from cofilter_service.errors import InputError
from cofilter_service.schemas.submission import PerFeature


@dataclass(frozen=True)
class FeatureSettings:
    """`per_feature`, split by where its values are. The keys are `r` and `tau`."""

    lists: dict[str, Floats]
    columns: dict[str, str]

    @classmethod
    def of(cls, per_feature: PerFeature | None, n_studies: int) -> "FeatureSettings":
        given = dict(per_feature or ())
        lists = {key: np.array(v, np.float64) for key, v in given.items() if isinstance(v, list)}
        for key, values in lists.items():
            check_setting(key, values, n_studies, f"per_feature.{key}[{{}}]".format)
        return cls(lists, setting_columns(per_feature))

    def check_length(self, n_features: int, *, finished: bool = True) -> None:
        """Unless `finished`, more features may follow."""
        for key, values in self.lists.items():
            if len(values) < n_features or (finished and len(values) > n_features):
                raise InputError(
                    option(f"per_feature.{key}")
                    + f" has {counted(len(values), 'value')}, but there are "
                    f"{'' if finished else 'at least '}{counted(n_features, 'feature')}. "
                    "Give one value a feature, in their order."
                )

    def listed(self, start: int, stop: int) -> dict[str, Floats]:
        return {key: values[start:stop] for key, values in self.lists.items()}


def setting_columns(per_feature: PerFeature | None) -> dict[str, str]:
    return {key: name for key, name in per_feature or () if isinstance(name, str)}


def check_setting(key: str, values: Floats, n_studies: int, place: Callable[[int], str]) -> None:
    if key == "r":
        valid = (values >= 1) & (values <= n_studies) & (values == np.floor(values))
        rule = f"r must be a whole number from 1 to the number of studies, {n_studies}"
    else:
        valid = (values > 0) & (values <= 1)
        rule = "τ must be above 0 and at most 1"
    if not valid.all():
        row = int(valid.argmin())
        found = "the value is missing" if np.isnan(values[row]) else f"{values[row]:g} is not valid"
        raise InputError(f"{place(row)}: {found}. Each feature's {rule}.")
