"""A caller's arrays, checked and packed a chunk at a time so that none is copied whole."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cofilter_engine._fast.packed import MAX_NEG_LOG10_P, SMALLEST_P, Floats, pack_neg_log10
from cofilter_engine.combinations import Statistic
from cofilter_engine.directions import ENOUGH_TO_EXPECT_BOTH_SIGNS, NO_SIGN, Signs
from cofilter_engine.errors import DataError, OptionError
from cofilter_engine.options import Direction, Method, Scale, check_choice, check_each_r, check_r
from cofilter_engine.statistics import Integers, compute_statistics

# None, and the NA of pandas, which is not imported.
MISSING_TYPES = ("NoneType", "NAType")


class Matrix:
    """Features × studies, with signs where the direction matters."""

    def __init__(
        self, p_values: ArrayLike, scale: Scale, direction: Direction, effects: ArrayLike | None
    ) -> None:
        check_choice("scale", scale, get_args(Scale))
        if (direction == "same") != (effects is not None):
            raise OptionError("direction 'same' and effects go together. Give both or neither.")
        self._values = _as_matrix("p_values", p_values)
        self._scale = scale
        self._given = p_values
        self.check_labels("effects", effects)
        self._signs = None if effects is None else self._signs_of(_as_matrix("effects", effects))
        self._zeros_by_chunk: dict[int, int] = {}
        self.n_features, self.n_studies = self._values.shape

    def compute(
        self,
        r: Sequence[int] | Integers,
        method: Method,
        statistics: Sequence[Statistic],
        threads: int | None,
    ) -> Floats:
        """`compute_statistics`, on values that are checked as it reaches them."""
        if threads is not None and (type(threads) is not int or threads < 1):
            raise OptionError(f"threads is {threads!r}. Use a whole number from 1, or None.")
        if isinstance(r, np.ndarray):
            check_each_r(r, method, self.n_studies)
        else:
            check_r(max(r), method, self.n_studies)
        return compute_statistics(
            self._values, r, statistics, signs=self._signs, pack=self._pack, threads=threads
        )

    def check_labels(self, name: str, other: object) -> None:
        """Values are matched by position, so two frames must list the same things in order."""
        for axis in ("index", "columns"):
            theirs = _labels(other, axis)
            own = theirs and _labels(self._given, axis)
            # Columns may well be named apart, as p_a and beta_a.
            if own and theirs and own != theirs and (axis == "index" or {*own} == {*theirs}):
                raise DataError(
                    f"{name} and p_values differ in their {axis}, and values are matched by "
                    "position. Reorder one to match the other, or pass plain arrays."
                )

    def check_length(self, name: str, values: NDArray[Any]) -> None:
        if values.shape != (self.n_features,):
            raise OptionError(
                f"{name} has the shape {values.shape}, but there are {self.n_features:,} "
                "features. Give one value a feature."
            )

    def warnings(self) -> tuple[str, ...]:
        """What was not taken at face value. Complete after `compute`."""
        found = []
        if n_zeros := sum(self._zeros_by_chunk.values()):
            found.append(
                f"P-values of exactly 0 ({n_zeros:,}) were read as {SMALLEST_P:.1e}. "
                "To keep their true size, give −log10 p with scale='neg_log10'."
            )
        if self._signs is not None:
            unsigned = np.count_nonzero((self._signs == NO_SIGN) & ~np.isnan(self._values))
            if unsigned:
                found.append(f"P-values without an effect ({unsigned:,}) count as missing.")
            n_up, n_down = ((self._signs == sign).sum(axis=0) for sign in (1, -1))
            one_sided = (n_up >= ENOUGH_TO_EXPECT_BOTH_SIGNS) & (n_down == 0)
            if studies := np.flatnonzero(one_sided).tolist():
                found.append(
                    f"No effect is negative in the columns {studies}. If they are ratios, such as "
                    "odds ratios, the directions are wrong: give their logarithms."
                )
        return tuple(found)

    def _signs_of(self, effects: NDArray[Any]) -> Signs:
        if effects.shape != self._values.shape:
            raise DataError(
                f"effects has the shape {effects.shape} and p_values {self._values.shape}. "
                "Give one effect for each p-value."
            )
        signs: Signs = (effects > 0).astype(np.int8) - (effects < 0)
        signs[np.isnan(effects)] = NO_SIGN
        return signs

    def _pack(self, values: Floats, first_row: int) -> tuple[Floats, bool]:
        chunk = values.astype(np.float64, copy=False)
        if self._scale == "neg_log10":
            _check_range(chunk, first_row, MAX_NEG_LOG10_P, "a −log10 p-value (0 or more, finite)")
            return pack_neg_log10(np.ascontiguousarray(chunk)), False
        if chunk.min() >= SMALLEST_P and chunk.max() <= 1:
            return chunk, True
        rule = "a p-value (0 to 1). If these are −log10 p, pass scale='neg_log10'"
        _check_range(chunk, first_row, 1.0, rule)
        tiny = chunk < SMALLEST_P
        if not tiny.any():
            return chunk, False
        packed, is_zero = chunk.copy(), chunk == 0
        self._zeros_by_chunk[first_row] = int(is_zero.sum())
        packed[is_zero] = SMALLEST_P
        subnormal = tiny & ~is_zero
        packed[subnormal] = np.log(chunk[subnormal])
        return packed, False


def _labels(frame: object, axis: str) -> list[object] | None:
    labels = getattr(frame, axis, None)
    return None if labels is None or callable(labels) else list(labels)


def _check_range(chunk: Floats, first_row: int, highest: float, rule: str) -> None:
    outside = (chunk < 0) | (chunk > highest)
    if outside.any():
        row, column = np.argwhere(outside)[0]
        raise DataError(
            f"p_values[{first_row + row}, {column}]: {chunk[row, column]} is not {rule}."
        )


def _as_matrix(name: str, given: ArrayLike) -> NDArray[Any]:
    try:
        values = np.asarray(given)
    except ValueError:
        raise DataError(f"The rows of {name} differ in length. Use NaN for missing.") from None
    if values.ndim != 2 or not values.size:
        raise DataError(
            f"{name} has the shape {values.shape}. Give a matrix with one row a feature and one "
            "column a study, and at least one of each."
        )
    # NumPy would turn a list's True into 1.0 without a word.
    if values.dtype.kind not in "fiu" or isinstance(given, list | tuple):
        values = _from_objects(name, np.asarray(given, dtype=object))
    if isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.nan, values)
    return values


def _from_objects(name: str, cells: NDArray[np.object_]) -> Floats:
    kinds = set(map(type, cells.flat))
    missing = {kind for kind in kinds if kind.__name__ in MISSING_TYPES}
    refused = {kind for kind in kinds - missing if kind is bool or not issubclass(kind, Real)}
    if refused:
        row, column = next(at for at, cell in np.ndenumerate(cells) if type(cell) in refused)
        raise DataError(
            f"{name}[{row}, {column}]: {cells[row, column]!r} is not a number. "
            "Leave out columns of ids, and use NaN for missing."
        )
    if missing:
        is_missing = np.vectorize(lambda cell: type(cell) in missing)(cells)
        return np.where(is_missing, np.nan, cells).astype(np.float64)
    return cells.astype(np.float64)
