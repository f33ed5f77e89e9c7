"""Whether a file is one study or a matrix, and which columns of a matrix are its studies."""

from collections.abc import Sequence
from itertools import permutations

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import option
from cofilter_service.errors import AmbiguousInputError, InputError
from cofilter_service.schemas.sources import ReadOptions, Scale
from cofilter_service.tables.columns.derived import Candidates
from cofilter_service.tables.columns.identity import is_row_numbers
from cofilter_service.tables.columns.p_column import is_numbered_copy, no_p_column
from cofilter_service.tables.columns.profile import (
    FEWEST_TO_BE_FOREIGN,
    SIGNED_ROLES,
    Column,
    ColumnSet,
    in_words,
    names_of,
)
from cofilter_service.tables.columns.vocabulary import WORDS, Role, words_in
from cofilter_service.tables.messages import shorten

_FEWEST_TO_BE_FLAGS = 20

COLUMNS_LEFT_OUT = Caution(
    "columns_left_out",
    "warning",
    "reading",
    "Some columns of a matrix could be studies, but were left out for their names or values.",
    "If one is a study, list all studies in " + option("read.p_columns") + ".",
)
ANNOTATION_COLUMNS = Caution(
    "annotation_columns",
    "note",
    "reading",
    "Some columns of a matrix describe the features, and were not read as studies.",
)


def is_one_study(columns: ColumnSet, read: ReadOptions) -> bool:
    if read.study_column is not None:
        return True
    if read.p_columns is not None:
        return len(columns.all_stated(read.p_columns, "read.p_columns")) == 1
    if read.effect_column is not None:
        return True
    named = columns.with_role(Role.P, Role.LOG_P)
    known = [column for column in named if column.is_known]
    has_statistics = bool(columns.known(*SIGNED_ROLES, Role.STANDARD_ERROR, Role.OTHER_P))
    if known:
        others = [column for column in named if not column.is_known]
        is_repeated = len({column.key for column in known}) < len(known)
        if is_repeated or any(map(is_numbered_copy, others)):
            return False
        if others and not has_statistics:
            raise _which_are_studies(named, columns)
        return True
    if len({column.meaning.qualifier for column in named}) > 1:
        return False
    unknown = [column for column in columns if column.role is None and column.could_be_p]
    if named:
        return has_statistics or not unknown
    has_z = columns.known(Role.Z) or (columns.known(Role.STANDARD_ERROR) and has_statistics)
    return bool(columns.known(*SIGNED_ROLES)) and len(unknown) < (3 if has_z else 2)


def refuse_matrix_with_effects(opened: Sequence[tuple[ColumnSet, ReadOptions]]) -> None:
    """Two files that were sent as two studies may be a matrix of p-values and its effects."""
    for (matrix, read), (other, other_read) in permutations(opened):
        if read.p_columns or other_read.p_columns or other.with_role(Role.P, Role.LOG_P):
            continue
        named = matrix.with_role(Role.P, Role.LOG_P)
        studies = named or [c for c in matrix if c.role is None and c.could_be_p]
        measures = [c for c in other if c.values and not (c.is_text or c.is_whole or c.could_be_p)]
        is_alike = all(
            any(
                set(s.meaning.qualifier or (s.key,)) <= {m.key, *words_in(m.title)}
                for m in measures
            )
            for s in studies
        )
        if len(measures) >= len(studies) > 1 and is_alike and not any(c.is_known for c in named):
            raise AmbiguousInputError(
                f"{matrix.grid.name} looks like a matrix of p-values, and {other.grid.name} like "
                f"its effects: both have a column for each of {in_words(studies)}. If so, send "
                f"{matrix.grid.name} as the only file, and the other as "
                + option("effects")
                + ". If they are two studies, name each one's p-value column in "
                + option("read.p_columns")
                + "."
            )


def find_studies(columns: ColumnSet, read: ReadOptions, taken: set[str]) -> list[Column]:
    """`taken` names the columns that have another use."""
    if read.p_columns is not None:
        stated = columns.all_stated(read.p_columns, "read.p_columns")
        if clash := [column for column in stated if column.name in taken]:
            raise InputError(
                option("read.p_columns")
                + f": {in_words(clash)} is also the id or a per-feature column of "
                f"{columns.grid.name}. Give each column one use."
            )
        return stated
    free = [column for column in columns if column.name not in taken and not _is_padding(column)]
    named = [column for column in free if column.role in (Role.P, Role.LOG_P)]
    unknown = [c for c in free if c.role is None and _is_study(c, read.scale, columns)]
    # Beside s1 and s2, s3 is a study even if it holds nothing but text.
    series = {column.series for column in unknown} - {None}
    unknown = [c for c in free if c in unknown or (c.role is None and c.series in series)]
    if len(named) == 1 and unknown:
        raise _which_are_studies([c for c in free if c in named or c in unknown], columns)
    candidates = Candidates(named or unknown, read.scale, columns)
    derived = candidates.derived
    studies = [c for c in named or unknown if c not in derived and not _is_summary(c)]
    if _names_two_tests([column for column in named if column not in derived]):
        raise _which_are_studies(named, columns)
    if not studies:
        raise _no_studies(free, columns)
    candidates.check_separate(studies)
    for column, what in derived.items():
        columns.grid.origin.decide(
            f"Did not read {shorten(column.name)} as a study, because its values are {what}."
        )
    _report_left_out([c for c in free if c not in studies and c not in derived], studies, columns)
    return studies


def _names_two_tests(named: list[Column]) -> bool:
    """As p_wald and p_lrt do, and p_liver beside p_liver_wald."""
    qualifiers = {column.meaning.qualifier for column in named}
    for own in qualifiers:
        rest = tuple(word for word in own if word not in WORDS["test"])
        if rest != own and (not rest or rest in qualifiers):
            return True
    return False


def _is_padding(column: Column) -> bool:
    return column.is_blank and not column.title and column.is_at_edge


def _is_summary(column: Column) -> bool:
    # PC alone is more likely a study's initials than a partial conjunction.
    own = (
        column.meaning.qualifier if column.key == "pc" else (column.key, *column.meaning.qualifier)
    )
    return any(word in WORDS["summary"] for word in own)


def _is_study(column: Column, scale: Scale | None, columns: ColumnSet) -> bool:
    """In doubt it is, so that a bad value is refused with its place and not passed over."""
    if column.is_text:
        return False
    values = column.values
    if column.is_whole and len(values) >= _FEWEST_TO_BE_FLAGS:
        if set(values) == {0, 1}:
            raise AmbiguousInputError(
                f"{columns.grid.name}, column {column.name} holds only 0 and 1, so it may be a "
                "flag and not a study. Set "
                + option("read.p_columns")
                + " to the studies' columns.",
                candidates=names_of([c for c in columns if c.could_be_p or c is column]),
            )
        return max(values) <= 1 and min(values) >= 0
    n_above = 0 if scale == "neg_log10" else sum(value > 1 for value in values)
    has_only_counts = column.is_whole and (n_above > 1 or is_row_numbers(column))
    is_large = n_above >= max(FEWEST_TO_BE_FOREIGN, 0.9 * len(values))
    return not (has_only_counts or column.is_signed or is_large)


def _which_are_studies(candidates: list[Column], columns: ColumnSet) -> AmbiguousInputError:
    return AmbiguousInputError(
        f"{columns.grid.name}: it is unclear which of {in_words(candidates)} are p-values of "
        "separate studies. Set " + option("read.p_columns") + " to one column for each study.",
        candidates=names_of(candidates),
    )


def _no_studies(free: list[Column], columns: ColumnSet) -> InputError:
    numeric = [c for c in free if c.role is None and c.values and not c.is_text and not c.is_whole]
    if not numeric:
        return no_p_column(columns)
    column, grid = numeric[0], columns.grid
    cell = next(
        (c for c, v in zip(column.cells, column.values, strict=False) if not 0 <= v <= 1), ""
    )
    effects = " If they are effects, send them as " + option("effects") + ", with their p-values."
    return InputError(
        f"{grid.name} has no column of p-values (0 to 1): {column.name} holds {shorten(cell)}."
        " If the values are −log10 p, use "
        + option("read.scale", "neg_log10")
        + ". Otherwise, name the columns in "
        + option("read.p_columns")
        + "."
        + (effects if column.is_signed else "")
    )


def _report_left_out(left_out: list[Column], studies: list[Column], columns: ColumnSet) -> None:
    """A warning where the column might have been a study, and a note for the rest."""
    grid, by_name = columns.grid, studies[0].role is not None
    study_words = [words_in(study.title) for study in studies]
    shared, lengths = set.intersection(*map(set, study_words)), set(map(len, study_words))

    def is_named_alike(column: Column) -> bool:
        """As p_het is beside p_wt and p_ko."""
        own = words_in(column.title)
        return bool(shared) and shared <= set(own) and len(own) in lengths

    def is_doubtful(column: Column) -> bool:
        if column.role is None:
            is_count = column.is_whole and (max(column.values) > 100 or is_row_numbers(column))
            is_count |= column.is_whole and len(column.values) >= _FEWEST_TO_BE_FLAGS
            is_measure = bool(column.values) and not column.is_text and not is_count
            has_probabilities = any(0 < value < 1 for value in column.values)
            return column.could_be_p if by_name else is_measure or has_probabilities
        is_plain = column.is_known and len(column.key) > 2 and column.key not in WORDS["everyday"]
        # Effects that all lie between 0 and 1 are odd ones.
        is_plain &= column.role in (Role.ANNOTATION, Role.OTHER_P)
        could_be_study = is_named_alike(column) or not (is_plain or by_name)
        return _is_summary(column) or (column.could_be_p and could_be_study)

    if doubtful := [column for column in left_out if is_doubtful(column)]:
        found = f"{grid.name}: not read as studies, going by their names or values: "
        grid.origin.findings.add(COLUMNS_LEFT_OUT(f"{found}{in_words(doubtful)}."))
    if plain := [column for column in left_out if column not in doubtful]:
        found = f"{grid.name}: taken as annotations: {in_words(plain)}."
        grid.origin.findings.add(ANNOTATION_COLUMNS(found))
