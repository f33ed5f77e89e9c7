"""A grid's columns, each with the meaning of its name and the kind of its first values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from cofilter_engine.values import Floats
from cofilter_engine.wording import listed
from cofilter_service.errors import InputError
from cofilter_service.schemas.sources import Scale
from cofilter_service.tables.columns.vocabulary import Meaning, Role, key_of, meaning_of
from cofilter_service.tables.formats.cells import MISSING, are_integers, rough_value
from cofilter_service.tables.formats.grid import Grid
from cofilter_service.tables.messages import quote, shorten

_CELLS_JUDGED = 50_000
_FEWEST_ROWS_JUDGED = 50
_MOST_CANDIDATES = 1000
# Fewer values than this that are out of range are mistakes, not a different quantity.
FEWEST_TO_BE_FOREIGN = 3
# Roles that no column of p-values can have.
_NOT_FRACTIONS = (Role.STUDY, Role.CHROMOSOME, Role.POSITION, Role.ALLELE, Role.TEST)
SIGNED_ROLES = (Role.EFFECT, Role.RATIO, Role.Z, Role.STATISTIC)


class Column:
    def __init__(self, grid: Grid, index: int, n_rows: int) -> None:
        self._rows, self.index = grid.sample[:n_rows], index
        self.name = grid.columns[index]
        self.title = grid.header[index]
        self.key = key_of(self.title)
        self.meaning = meaning_of(self.title)

    @property
    def role(self) -> Role | None:
        return self.meaning.role

    @property
    def is_known(self) -> bool:
        """Whether its whole name is in the vocabulary."""
        return self.meaning.rank is not None

    @cached_property
    def series(self) -> str | None:
        """What R1 and R2 have in common; None for a name without a number."""
        pattern, n_numbers = re.subn(r"\d+", "#", self.key)
        return pattern if n_numbers else None

    @cached_property
    def texts(self) -> list[str]:
        return [row[self.index] for row in self._rows]

    @property
    def is_blank(self) -> bool:
        return not any(self.texts)

    @property
    def is_at_edge(self) -> bool:
        """Whether all is blank between it and the left or right end of the rows."""
        sides = (slice(self.index), slice(self.index, None))
        return any(not any(any(row[side]) for row in self._rows) for side in sides)

    @cached_property
    def cells(self) -> list[str]:
        """Those that are not missing."""
        return [text for text in self.texts if text.lower() not in MISSING]

    @cached_property
    def values(self) -> list[float]:
        if "_" not in "".join(self.cells):
            with suppress(ValueError):
                return list(map(float, self.cells))
        value_of = {cell: rough_value(cell) for cell in set(self.cells)}
        return [value for value in map(value_of.get, self.cells) if value is not None]

    @cached_property
    def numbers(self) -> Floats:
        """One for each row; NaN where it has none, or an infinite one."""
        is_complete = len(self.values) == len(self.texts)
        values = np.array(self.values if is_complete else list(map(rough_value, self.texts)), float)
        return np.where(np.isfinite(values), values, np.nan)

    def strengths(self, scale: Scale | None) -> Floats:
        """As p-values on the stated scale, or else on that of its name: each row's −log10 p."""
        if scale == "neg_log10" or (scale is None and self.role is Role.LOG_P):
            return np.abs(self.numbers)
        p_values = np.where((self.numbers >= 0) & (self.numbers <= 1), self.numbers, np.nan)
        strengths: Floats = -np.log10(np.maximum(p_values, 1e-320))
        return strengths

    @property
    def has_negatives(self) -> bool:
        return min(self.values, default=0) < 0

    @cached_property
    def is_signed(self) -> bool:
        """Too many negative values for them to be mistakes, or a code such as −9."""
        negatives = [value for value in self.values if value < 0]
        is_code = len(set(negatives)) == 1 and negatives[0].is_integer()
        return len(negatives) >= max(FEWEST_TO_BE_FOREIGN, len(self.values) / 4) and not is_code

    @cached_property
    def is_whole(self) -> bool:
        return bool(self.cells) and are_integers(self.cells)

    @cached_property
    def is_text(self) -> bool:
        """A few bad cells do not make a column text, nor do many if it also holds p-values."""
        if len(self.values) == len(self.cells):
            return False
        n_probabilities = sum(0 < value < 1 for value in self.values)
        has_fractions = any(not value.is_integer() for value in self.values)
        is_mostly_text = 2 * len(self.values) < len(self.cells)
        return (is_mostly_text and 20 * n_probabilities < len(self.cells)) or (
            not has_fractions and max(self.values, default=0) > 1
        )

    @cached_property
    def could_be_p(self) -> bool:
        """Mostly from 0 to 1, and not all 0 or 1."""
        n_inside = sum(0 <= value <= 1 for value in self.values)
        is_mostly_inside = n_inside >= 0.8 * len(self.values)
        return is_mostly_inside and not self.is_text and any(0 < v < 1 for v in self.values)

    @property
    def is_varied(self) -> bool:
        """Enough distinct values to be ids, even with every row repeated a few times."""
        return bool(self.cells) and 5 * len(set(self.cells)) >= len(self.cells)


class ColumnSet:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        n_rows = max(_FEWEST_ROWS_JUDGED, _CELLS_JUDGED // len(grid.columns))
        self._all = [Column(grid, index, n_rows) for index in range(len(grid.columns))]
        self._forget_coincidences()

    def __iter__(self) -> Iterator[Column]:
        return iter(self._all)

    def __getitem__(self, index: int) -> Column:
        return self._all[index]

    @property
    def n_with_fractions(self) -> int:
        return sum(bool(c.values) and not c.is_text and not c.is_whole for c in self._all)

    def with_role(self, *roles: Role) -> list[Column]:
        return [column for column in self._all if column.role in roles]

    def known(self, *roles: Role) -> list[Column]:
        """Columns that have values and a known name, the preferred first."""
        found = [column for column in self.with_role(*roles) if column.is_known and column.cells]
        return sorted(found, key=lambda c: (roles.index(c.role), c.meaning.rank))

    def keyed(self, keys: Sequence[str]) -> Column | None:
        return next((column for key in keys for column in self._all if column.key == key), None)

    def stated(self, name: str, choice: str) -> Column:
        """The column that an option names: exactly, or else ignoring case and a leading #."""
        for match in (str, lambda text: text.casefold().lstrip("#")):
            found = [c for c in self._all if match(name) in (match(c.name), match(c.title))]
            if exact := [column for column in found if column.name == name]:
                return exact[0]
            if len(found) == 1:
                return found[0]
        raise InputError(
            self.grid.origin.option(choice) + f": {self.grid.name} has no column {quote(name)}. "
            f"Its columns are {in_words(self)}.",
            candidates=self.grid.columns[:_MOST_CANDIDATES],
        )

    def all_stated(self, names: Sequence[str], choice: str) -> list[Column]:
        """Several may also come as one name with commas, if no column has that name."""
        folded = {column.name.casefold() for column in self._all}
        found = []
        for name in names:
            parts = [part.strip() for part in name.split(",")]
            is_list = name.casefold() not in folded and folded.issuperset(map(str.casefold, parts))
            found += [self.stated(part, choice) for part in (parts if is_list else [name])]
        return found

    def optional(self, name: str | None, choice: str) -> Column | None:
        return None if name is None else self.stated(name, choice)

    def _forget_coincidences(self) -> None:
        """A study may be called RS, ER_pos or R2 beside R1. Its values or neighbours show it."""
        unknown = [column for column in self._all if column.role is None]
        series = {column.series for column in unknown} - {None}
        keys = {column.key for column in self._all}
        has_statistics = bool(self.with_role(Role.P, Role.LOG_P, Role.STANDARD_ERROR))
        letters = [column for column in self.with_role(*SIGNED_ROLES) if len(column.key) == 1]
        plain = [*letters, *unknown] if len(letters) > 1 else unknown
        for column in self.with_role(*Role):
            if len(column.key) == 1 and {"a", chr(ord(column.key) - 1)} <= keys:
                is_coincidence = not column.is_signed
            elif column.role is Role.ID:
                has_fractions = not column.is_text and any(0 < v < 1 for v in column.values)
                is_coincidence = column.could_be_p or (has_fractions and column.index > 0)
            elif column.key == "index":
                # What pandas calls the row names, once they are reset.
                is_coincidence = column.is_text or (column.is_whole and max(column.values) > 1)
            elif column.key == "score":
                # Only beside its variance is it a score test's, and only ALT is surely its allele.
                is_coincidence = not {"var", "alt"} <= keys
            elif column.series in series:
                is_coincidence = column.could_be_p
            elif column.role in _NOT_FRACTIONS:
                is_coincidence = any(0 < value < 1 for value in column.values)
            elif column.role in SIGNED_ROLES and not has_statistics:
                is_weak = not column.is_known or len(column.key) <= 3
                is_like_matrix = any(other.could_be_p for other in plain)
                could_be_study = is_like_matrix or (column.could_be_p and not column.is_known)
                is_coincidence = is_weak and could_be_study and not column.is_signed
            else:
                continue
            if is_coincidence:
                column.meaning = Meaning()


def names_of(columns: Sequence[Column | None]) -> list[str]:
    return list(dict.fromkeys(column.name for column in columns if column is not None))


def in_words(columns: Iterable[Column], last: str = "and") -> str:
    return listed((shorten(column.name) for column in columns), last=last)
