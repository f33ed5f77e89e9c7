"""Which column of one study gives its p-value, and on what scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import option
from cofilter_service.errors import AmbiguousInputError, InputError
from cofilter_service.schemas.sources import Scale
from cofilter_service.tables.columns.derived import Candidates
from cofilter_service.tables.columns.profile import (
    Column,
    ColumnSet,
    in_words,
    names_of,
)
from cofilter_service.tables.columns.vocabulary import WORDS, Role
from cofilter_service.tables.messages import shorten

NOT_A_RAW_P_VALUE = Caution(
    "not_a_raw_p_value",
    "warning",
    "p_values",
    "By its name, the column that was chosen is adjusted or tests something else.",
    "The error rate holds only for each study's raw p-value: choose that column.",
    effect="doubts",
)
CHOSEN_P_COLUMN = Caution(
    "chosen_p_column",
    "note",
    "reading",
    "A file has several p-value columns, and the tool's main one was read.",
    "To choose another, set " + option("read.p_columns") + ".",
)


@dataclass(frozen=True)
class PColumn:
    column: Column
    # Turns its values into −log10 p. None where they are p itself.
    log_factor: float | None

    @property
    def scale(self) -> Scale:
        return "p" if self.log_factor is None else "neg_log10"


def on_its_scale(column: Column, stated: Scale | None, columns: ColumnSet) -> PColumn:
    grid = columns.grid
    if column.role is Role.OTHER_P:
        found = f"{grid.name}: by its name, {column.name} is adjusted or tests something else."
        grid.origin.findings.add(NOT_A_RAW_P_VALUE(found))
    if stated == "p" or (stated is None and column.role is not Role.LOG_P):
        return PColumn(column, None)
    is_natural = "ln" in column.title.lower().replace("_", " ").split() or column.key == "lnp"
    is_falling = column.role is Role.LOG_P and max(column.values, default=1) <= 0
    if not (is_falling and column.has_negatives):
        return PColumn(column, 1 / math.log(10) if is_natural and stated is None else 1)
    # METAL's log(P) is to base 10.
    is_metal = columns.keyed(["markername"]) and columns.keyed(["direction"])
    if not is_natural and "10" not in column.key and not is_metal:
        raise AmbiguousInputError(
            f"{grid.name}, column {column.name} holds negative logarithms of unknown base. "
            "Rename it to log10_p or ln_p, whichever it is."
        )
    return PColumn(column, -1 / math.log(10) if is_natural else -1)


def choose_p(columns: ColumnSet) -> Column | None:
    """A study's p-value column. None if it has no column that is named as one."""
    named = columns.with_role(Role.P, Role.LOG_P)
    named = [column for column in named if column.cells] or named
    known = [column for column in named if column.is_known]
    if not known:
        plain = [column for column in named if column.role is Role.P]
        is_one_test = len({column.meaning.qualifier for column in named}) == 1
        return only_one(plain if plain and is_one_test else named, "read.p_columns", columns)
    best = min(known, key=_preference)
    if "nom" in best.key:
        _refuse_best_of_many(best, columns)
    rivals = [column for column in named if column is best or _rivals(column, best)]
    if others := [c for c in named if c not in rivals and c.role is best.role]:
        origin = columns.grid.origin
        found = (
            f"{origin.name}: read the p-value from {best.name}, and not from {in_words(others)}."
        )
        remedy = "To choose another, set " + origin.option("read.p_columns") + "."
        origin.findings.add(CHOSEN_P_COLUMN(found, remedy))
    return only_one(rivals, "read.p_columns", columns)


def _refuse_best_of_many(nominal: Column, columns: ColumnSet) -> None:
    if permuted := [column for key in WORDS["permutation_p"] if (column := columns.keyed([key]))]:
        origin = columns.grid.origin
        raise AmbiguousInputError(
            f"{origin.name} has p-values from permutations ({in_words(permuted)}), so "
            f"{nominal.name} is probably the smallest among each gene's variants, which is not a "
            "valid p-value. Use "
            + origin.option("read.p_columns", [permuted[0].name])
            + " to test genes, or "
            + origin.option("read.p_columns", [nominal.name])
            + " if the file lists every variant that was tested.",
            candidates=names_of([*permuted, nominal]),
        )


def _preference(column: Column) -> tuple[int, bool]:
    return column.meaning.rank or 0, column.role is Role.LOG_P


def _rivals(column: Column, best: Column) -> bool:
    if column.is_known:
        return _preference(column) == _preference(best) and column.cells != best.cells
    return is_numbered_copy(column)


def is_numbered_copy(column: Column) -> bool:
    """Such as pvalue.1 or pvalue.y, which R and pandas make of a second pvalue."""
    suffixes = column.meaning.qualifier
    return not column.is_known and all(word.isdigit() or word in ("x", "y") for word in suffixes)


def only_one(candidates: Sequence[Column], choice: str, columns: ColumnSet) -> Column | None:
    """`choice` is the option that settles a tie."""
    if len(candidates) > 1:
        raise AmbiguousInputError(
            f"{columns.grid.name} has columns that are equally plausible: {in_words(candidates)}. "
            "Set " + columns.grid.origin.option(choice) + " to the one to read.",
            candidates=names_of(candidates),
        )
    return candidates[0] if candidates else None


def find_z_source(columns: ColumnSet, effect: Column | None) -> list[Column]:
    """A z-score, or an effect and its standard error; empty if there is neither."""
    scores = [column for column in columns.known(Role.Z) if not column.is_text]
    if scores:
        return scores[:1]
    errors = columns.known(Role.STANDARD_ERROR)
    if errors and effect is not None and effect.role in (Role.EFFECT, Role.RATIO):
        return [effect, errors[0]] if effect.is_known else []
    return []


def no_p_column(columns: ColumnSet) -> InputError:
    origin = columns.grid.origin
    if unnamed := [column for column in columns if column.role is None and column.could_be_p]:
        derived = Candidates(unnamed, None, columns).derived
        likely = [column for column in unnamed if column not in derived]
        return AmbiguousInputError(
            f"{origin.name} has no column that is named as a p-value. Set "
            + origin.option("read.p_columns", [likely[0].name] if len(likely) == 1 else None)
            + (
                "."
                if len(likely) == 1
                else f" to the one that holds it: perhaps {in_words(likely, 'or')}."
            )
            + "".join(f" {shorten(column.name)} is {what}." for column, what in derived.items()),
            candidates=names_of(likely),
        )
    if others := columns.with_role(Role.OTHER_P):
        return InputError(
            f"{origin.name} has only p-values that are adjusted or test something else "
            f"({in_words(others)}), and the error rate needs raw ones. Export the raw p-value too."
        )
    return InputError(
        f"{origin.name} has no column of p-values (0 to 1) among {in_words(columns)}. Name them in "
        + origin.option("read.p_columns")
        + ". If they are −log10 p, also use "
        + origin.option("read.scale", "neg_log10")
        + ". If the columns are split wrongly, set "
        + origin.option("read.delimiter")
        + "."
    )
