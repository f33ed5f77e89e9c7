"""Whether a matrix file has a feature or a study in each row."""

import re
from collections.abc import Sequence

from cofilter_engine.wording import counted
from cofilter_service.errors import AmbiguousInputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables.bounds import check_width
from cofilter_service.tables.columns.vocabulary import Role, meaning_of
from cofilter_service.tables.formats.cells import is_missing, rough_value
from cofilter_service.tables.formats.grid import Grid
from cofilter_service.tables.formats.transposed import TransposedGrid, must_be_transposed
from cofilter_service.tables.model import ORIENTATIONS

_FEATURE = re.compile(r"rs\d|ENS[A-Z]*\d|cg\d|(chr)?\w{1,2}:\d|(gene|snp|feature)\W?_?\d", re.I)
_STUDY = re.compile(r"study|cohort|G[SD][ES]\d", re.IGNORECASE)
# A table with a named id column and no more columns than this is read as it stands.
_FEW_STUDIES = 12
_JUDGED = 100


def orient(grid: Grid, read: ReadOptions, limits: Limits) -> Grid:
    """The grid with a feature in each row."""
    if grid.is_transposed:
        return grid
    if read.orientation is not None:
        is_transposed = read.orientation == ORIENTATIONS[True]
    else:
        is_transposed = not (
            read.p_columns or read.id_columns or read.study_column
        ) and _has_studies_in_rows(grid, limits)
    if is_transposed:
        return TransposedGrid(grid, read.id_column, limits)
    check_width(len(grid.columns), grid.name, limits)
    return grid


def _has_studies_in_rows(grid: Grid, limits: Limits) -> bool:
    titles = grid.header[1:_JUDGED]
    labels = [row[0] for row in grid.sample[:_JUDGED]]
    meanings = [meaning_of(title) for title in grid.header[:_JUDGED]]
    if _mostly(_FEATURE, labels) or _mostly(_STUDY, titles):
        return False
    n_statistics = sum(meaning.role not in (None, Role.ID, Role.STUDY) for meaning in meanings)
    if meanings[0].role is Role.STUDY or _mostly(_FEATURE, titles) or _mostly(_STUDY, labels):
        return len(set(labels)) == len(labels) and not any(m.role is Role.P for m in meanings[:4])
    if 4 * n_statistics > len(titles) + 1:
        return False
    n_columns = _count_numeric(grid)
    if n_columns <= (grid.n_rows or limits.max_studies):
        return False
    if meanings[0].role is Role.ID and n_columns <= _FEW_STUDIES:
        return False
    if must_be_transposed(len(grid.sample), n_columns, grid.origin, limits):
        return True
    if grid.n_rows is None:
        return False
    raise AmbiguousInputError(
        f"{grid.name} has {counted(grid.n_rows, 'row')} of {n_columns:,} values, so its rows "
        "may be studies. Use "
        + grid.origin.option("read.orientation", ORIENTATIONS[False])
        + " if each row is a feature, or "
        + grid.origin.option("read.orientation", ORIENTATIONS[True])
        + " if each row is a study.",
        candidates=ORIENTATIONS,
    )


def _mostly(pattern: re.Pattern[str], names: Sequence[str]) -> bool:
    return 2 * sum(bool(pattern.match(name)) for name in names) > len(names)


def _count_numeric(grid: Grid) -> int:
    """Columns that are not labels, which stand at the left if anywhere."""

    def is_label(cell: str) -> bool:
        value = rough_value(cell)
        return not is_missing(cell) if value is None else value > 1 and value.is_integer()

    columns = zip(*(row[:_JUDGED] for row in grid.sample[:_JUDGED]), strict=True)
    are_labels = [any(map(is_label, cells)) or not any(cells) for cells in columns]
    are_labels[0] |= not grid.header[0] and any(grid.header)
    return len(grid.columns) - sum(are_labels)
