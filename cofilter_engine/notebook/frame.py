"""Arrays with a value for each feature → a pandas frame."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cofilter_engine.notebook.extras import require

if TYPE_CHECKING:
    import pandas


def to_frame(
    columns: Mapping[str, NDArray[Any] | None], labels: Any = None, *, by_direction: bool = False
) -> "pandas.DataFrame":
    """A row for each feature, indexed by `labels` (anything that pandas takes as an index).

    A column that is None is left out. With `by_direction`, each array has an up and a down column,
    and each feature gets two rows. `at_least` is missing where it is 0, as in the service's table.
    """
    pd = require("pandas")
    arrays = {name: np.ravel(values) for name, values in columns.items() if values is not None}
    frame = pd.DataFrame(arrays)
    if "at_least" in frame:
        frame["at_least"] = frame["at_least"].astype("Int64").mask(frame["at_least"] == 0)
    n_features = len(frame) // 2 if by_direction else len(frame)
    index = pd.RangeIndex(n_features) if labels is None else labels
    if not isinstance(index, pd.Index):
        index = pd.Index(index)
    if by_direction:
        frame.insert(0, "direction", np.tile(["up", "down"], n_features))
        index = index.repeat(2)
    return frame.set_axis(index)
