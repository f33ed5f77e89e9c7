"""Whether a file is one study or a matrix, and which columns of a matrix are its studies."""

from cofilter_service.errors import AmbiguousInputError, InputError
from cofilter_service.schemas.sources import ReadOptions, Scale
from cofilter_service.tables.columns.evidence_columns import is_numbered_copy, no_p_column
from cofilter_service.tables.columns.identity import is_row_numbers
from cofilter_service.tables.columns.profile import (
    FEWEST_TO_BE_FOREIGN,
    SIGNED_ROLES,
    Column,
    ColumnSet,
    names_of,
)
from cofilter_service.tables.columns.vocabulary import EVERYDAY_WORDS, Role, words_in, words_of
from cofilter_service.tables.messages import listing

# Words that tell apart two tests of the same data, which are not two studies.
_TEST_WORDS = frozenset(
    words_of(
        "neg pos low high up down left right lower upper greater less one two sided onesided "
        "twosided tailed wald lrt score exact perm permutation emp empirical nominal raw spa firth "
        "gc add dom rec gen frequentist burden skat skato acat cond conditional fixed random fe re "
        "interaction marginal joint"
    )
)
# Words that mark a combination of the studies, which would count their evidence twice.
_SUMMARY_WORDS = frozenset(words_of("meta combined pooled overall fisher stouffer min max pc"))
_FEWEST_TO_BE_FLAGS = 20


def is_one_study(columns: ColumnSet, read: ReadOptions) -> bool:
    if read.p_columns is not None:
        return len(read.p_columns) == 1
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


def find_studies(columns: ColumnSet, read: ReadOptions, taken: set[str]) -> list[Column]:
    """`taken` names the columns that have another use."""
    if read.p_columns is not None:
        stated = [columns.stated(name, "read.p_columns") for name in read.p_columns]
        if clash := [column.name for column in stated if column.name in taken]:
            raise InputError(
                f"read.p_columns: {listing(clash)} is also the id or a per-feature column of "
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
    if any(_TEST_WORDS.issuperset(c.meaning.qualifier or "-") for c in named):
        raise _which_are_studies(named, columns)
    studies = [column for column in named or unknown if not _is_summary(column)]
    if not studies:
        raise _no_studies(free, columns)
    _report_left_out([column for column in free if column not in studies], studies, columns)
    return studies


def _is_padding(column: Column) -> bool:
    return column.is_blank and not column.title and column.is_at_edge


def _is_summary(column: Column) -> bool:
    return column.key in _SUMMARY_WORDS - {"pc"} or bool(
        _SUMMARY_WORDS.intersection(column.meaning.qualifier)
    )


def _is_study(column: Column, scale: Scale | None, columns: ColumnSet) -> bool:
    """In doubt it is, so that a bad value is refused with its place and not passed over."""
    if column.is_text:
        return False
    values = column.values
    if column.is_whole and len(values) >= _FEWEST_TO_BE_FLAGS:
        if set(values) == {0, 1}:
            raise AmbiguousInputError(
                f"{columns.grid.name}, column {column.name} holds only 0 and 1, so it may be a "
                "flag and not a study. Set read.p_columns to the studies' columns.",
                candidates=names_of([c for c in columns if c.could_be_p or c is column]),
            )
        return max(values) <= 1 and min(values) >= 0
    n_above = 0 if scale == "neg_log10" else sum(value > 1 for value in values)
    has_only_counts = column.is_whole and (n_above > 1 or is_row_numbers(column))
    is_large = n_above >= max(FEWEST_TO_BE_FOREIGN, 0.9 * len(values))
    return not (has_only_counts or column.is_signed or is_large)


def _which_are_studies(candidates: list[Column], columns: ColumnSet) -> AmbiguousInputError:
    names = names_of(candidates)
    return AmbiguousInputError(
        f"{columns.grid.name}: it is unclear which of {listing(names)} are p-values of separate "
        "studies. Set read.p_columns to one column for each study.",
        candidates=names,
    )


def _no_studies(free: list[Column], columns: ColumnSet) -> InputError:
    numeric = [c for c in free if c.role is None and c.values and not c.is_text and not c.is_whole]
    if not numeric:
        return no_p_column(columns)
    column, grid = numeric[0], columns.grid
    cell = next(
        (c for c, v in zip(column.cells, column.values, strict=False) if not 0 <= v <= 1), ""
    )
    return InputError(
        f"{grid.name} has no column of p-values (0 to 1): {column.name} holds {cell[:60]}. If the "
        "values are −log10 p, set read.scale to neg_log10; else name the columns in read.p_columns."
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
        is_plain = column.is_known and len(column.key) > 2 and column.key not in EVERYDAY_WORDS
        # Effects that all lie between 0 and 1 are odd ones.
        is_plain &= column.role in (Role.ANNOTATION, Role.OTHER_P)
        could_be_study = is_named_alike(column) or not (is_plain or by_name)
        return _is_summary(column) or (column.could_be_p and could_be_study)

    if doubtful := names_of([column for column in left_out if is_doubtful(column)]):
        grid.origin.findings.warn(
            "columns_left_out",
            f"{grid.name}: not read as studies, going by their names or values: "
            f"{listing(doubtful)}. If one is a study, list all studies in read.p_columns.",
        )
    if plain := [column.name for column in left_out if column.name not in doubtful]:
        grid.origin.findings.note(
            "annotation_columns", f"{grid.name}: taken as annotations: {listing(plain)}."
        )
