"""A caller's arrays, checked and packed a chunk at a time so that none is copied whole."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cofilter_engine._fast.chunks import CHUNK_CELLS, EachR, compute_statistics
from cofilter_engine._fast.packed import MAX_NEG_LOG10_P, SMALLEST_P, Floats, pack_neg_log10
from cofilter_engine.cautions import Notice
from cofilter_engine.checks.sample import Sample, Sampler, sampled_rows
from cofilter_engine.choices import Direction, Scale
from cofilter_engine.combinations import Statistic
from cofilter_engine.directions import (
    ENOUGH_TO_EXPECT_BOTH_SIGNS,
    MISSING_EFFECTS,
    NO_NEGATIVE_EFFECTS,
    NO_SIGN,
    Signs,
    sided_rows,
    signs_of,
)
from cofilter_engine.errors import DataError, OptionError, check_choice
from cofilter_engine.hypotheses import EACH_R, EACH_TAU, InMemory, Places
from cofilter_engine.library.checked_input import MAX_CHECKED_STUDIES, CheckedInput
from cofilter_engine.methods.base import Method
from cofilter_engine.options import (
    check_each_r,
    check_study_count,
    check_thresholds,
    check_whole,
    given_twice,
    resolve_r,
)
from cofilter_engine.values import ZERO_P_VALUES
from cofilter_engine.wording import listed, option

# None, and the NA of pandas, which is not imported.
MISSING_TYPES = ("NoneType", "NAType")


class Matrix:
    """Features × studies, with signs where the direction matters."""

    def __init__(
        self,
        p_values: ArrayLike,
        scale: Scale,
        direction: Direction,
        effects: ArrayLike | None,
        threads: int | None,
    ) -> None:
        check_choice("scale", scale, get_args(Scale))
        if (direction == "same") != (effects is not None):
            raise OptionError("direction 'same' and effects go together. Give both or neither.")
        self.threads = None if threads is None else check_whole("threads", threads)
        self._values = _as_matrix("p_values", p_values)
        self._scale = scale
        self._given = p_values
        self._check_labels("effects", effects)
        self.signs = None if effects is None else self._signs_of(_as_matrix("effects", effects))
        self.n_features, self.n_studies = self._values.shape
        # Filled in as step 1 goes through the values.
        self._zeros_by_chunk: dict[int, int] = {}
        self._is_plain = True

    def hypotheses(
        self,
        method: Method,
        statistics: Sequence[Statistic],
        r: object,
        per_feature: Mapping[str, ArrayLike],
    ) -> list[InMemory]:
        """Step 1 for each r, on values that are checked as it reaches them."""
        check_study_count(method, self.n_studies)
        own = {name: self._per_feature(name, values) for name, values in per_feature.items()}
        if EACH_R in own and r is not None:
            raise given_twice("r")
        each_r: EachR = own[EACH_R] if EACH_R in own else resolve_r(r, method, self.n_studies)
        if isinstance(each_r, np.ndarray):
            check_each_r(each_r, method, self.n_studies)
        results = compute_statistics(
            self._values,
            each_r,
            statistics,
            signs=self.signs,
            pack=self._take,
            threads=self.threads,
        )
        own = {name: values.repeat(method.plan.n_directions) for name, values in own.items()}
        names = [statistic.name for statistic in statistics]
        return [
            InMemory(
                value,
                self.n_studies,
                [results.shape[2]],
                own | dict(zip(names, result, strict=True)),
                self._hypothesis_rows,
            )
            for value, result in zip([None] if EACH_R in own else each_r, results, strict=True)
        ]

    def feature_rows(self, features: Places) -> Floats:
        """A packed copy of these rows."""
        is_quick = self._values.flags.c_contiguous  # Otherwise `take` would copy all rows first.
        rows = self._values.take(features, axis=0) if is_quick else self._values[features]
        return rows.astype(np.float64, copy=False) if self._is_plain else self._pack(rows)[0]

    def describe(self, method: Method) -> CheckedInput:
        """Complete once step 1 has run."""
        names = [str(name) for name in _labels(self._given, "columns") or []]
        if len(set(names)) < self.n_studies:
            names = [f"column {study}" for study in range(self.n_studies)]
        ids = getattr(self._given, "index", None)
        remarks = list(self._remarks(names))
        ids = None if callable(ids) else ids
        return CheckedInput(method, self.n_features, ids, names, self._sample(), remarks)

    def _hypothesis_rows(self, places: Places) -> Floats:
        if self.signs is None:
            return self.feature_rows(places)
        return sided_rows(self.feature_rows(places // 2), self.signs[places // 2], places)

    def _sample(self) -> Sample:
        n_checked = min(self.n_studies, MAX_CHECKED_STUDIES)
        if self._is_plain:
            matrix = self.feature_rows(sampled_rows(self.n_features, n_checked)).T[:n_checked]
            return Sample(self.n_features, np.full(n_checked, self.n_features), matrix, [*matrix])
        sampler, step = Sampler(n_checked), max(1, 8 * CHUNK_CELLS // n_checked)
        # Packing keeps NaN and so what is sampled, and can wait until the sample is small.
        for start in range(0, self.n_features, step):
            sampler.add(self._values[start : start + step, :n_checked])
        return sampler.sample().packed_by(lambda values: self._pack(values)[0])

    def _remarks(self, names: Sequence[str]) -> Iterator[Notice]:
        if n_zeros := sum(self._zeros_by_chunk.values()):
            yield ZERO_P_VALUES(
                f"P-values of exactly 0 ({n_zeros:,}) were read as {SMALLEST_P:.1e}.",
                "To keep their true size, give −log10 p with " + option("scale", "neg_log10") + ".",
            )
        if self.signs is None:
            return
        is_observed = ~np.isnan(self._values)
        if unsigned := np.count_nonzero((self.signs == NO_SIGN) & is_observed):
            yield MISSING_EFFECTS(f"P-values without an effect ({unsigned:,}) count as missing.")
        n_up, n_down = (((self.signs == sign) & is_observed).sum(axis=0) for sign in (1, -1))
        one_sided = (n_up >= ENOUGH_TO_EXPECT_BOTH_SIGNS) & (n_down == 0)
        if studies := [names[study] for study in np.flatnonzero(one_sided).tolist()]:
            finding = f"No effect is negative in {listed(studies)}, so the directions may be wrong."
            yield NO_NEGATIVE_EFFECTS(finding, studies=studies)

    def _per_feature(self, name: str, given: ArrayLike) -> NDArray[Any]:
        keyword = option(f"per_feature.{name}")
        self._check_labels(keyword, given)
        values = np.asarray(given)
        if name == EACH_TAU:
            values = check_thresholds(f"per_feature.{name}", given)
        elif values.dtype.kind not in "iu":
            raise OptionError(keyword + f" holds {values.dtype} values. Give whole numbers.")
        if values.shape != (self.n_features,):
            raise OptionError(
                keyword + f" has the shape {values.shape}, but there are {self.n_features:,} "
                "features. Give one value a feature."
            )
        return values if name == EACH_TAU else values.astype(np.int64)

    def _check_labels(self, name: str, other: object) -> None:
        """Values are matched by position, so two frames must list the same things in order."""
        for axis in ("index", "columns"):
            theirs = _labels(other, axis)
            own = theirs and _labels(self._given, axis)
            # Columns may well be named apart, as p_a and beta_a.
            if own and theirs and own != theirs and (axis == "index" or {*own} == {*theirs}):
                raise DataError(
                    name + f" and p_values differ in their {axis}, and values are matched by "
                    "position. Reorder one to match the other, or pass plain arrays."
                )

    def _signs_of(self, effects: NDArray[Any]) -> Signs:
        if effects.shape != self._values.shape:
            raise DataError(
                f"effects has the shape {effects.shape} and p_values {self._values.shape}. "
                "Give one effect for each p-value."
            )
        return signs_of(effects)

    def _take(self, values: Floats, first_row: int) -> tuple[Floats, bool]:
        """Check and pack a chunk for step 1, and say whether it has no NaN and no logarithm."""
        chunk = values.astype(np.float64, copy=False)
        if self._scale == "p" and chunk.min() >= SMALLEST_P and chunk.max() <= 1:
            return chunk, True
        self._is_plain = False
        if self._scale == "neg_log10":
            _check_range(chunk, first_row, MAX_NEG_LOG10_P, "a −log10 p-value (0 or more, finite)")
        else:
            rule = "a p-value (0 to 1). If these are −log10 p, pass scale='neg_log10'"
            _check_range(chunk, first_row, 1.0, rule)
        packed, self._zeros_by_chunk[first_row] = self._pack(chunk)
        return packed, False

    def _pack(self, values: Floats) -> tuple[Floats, int]:
        """Valid values as packed p-values, and how many were exactly 0."""
        chunk = values.astype(np.float64, copy=False)
        if self._scale == "neg_log10":
            return pack_neg_log10(np.ascontiguousarray(chunk)), 0
        tiny = chunk < SMALLEST_P
        if not tiny.any():
            return chunk, 0
        packed, is_zero = chunk.copy(), chunk == 0
        packed[is_zero] = SMALLEST_P
        subnormal = tiny & ~is_zero
        packed[subnormal] = np.log(chunk[subnormal])
        return packed, int(is_zero.sum())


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
