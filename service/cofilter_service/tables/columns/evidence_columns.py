"""Which columns of one study give its p-value and its sign, and on what scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cofilter_service.errors import AmbiguousInputError, InputError
from cofilter_service.schemas.sources import EffectScale, Scale
from cofilter_service.tables.columns.profile import SIGNED_ROLES, Column, ColumnSet, names_of
from cofilter_service.tables.columns.vocabulary import PERMUTATION_P, Role, meaning_of
from cofilter_service.tables.messages import listing


@dataclass(frozen=True)
class PColumn:
    column: Column
    # Turns its values into −log10 p. None where they are p itself.
    log_factor: float | None

    @property
    def scale(self) -> Scale:
        return "p" if self.log_factor is None else "neg_log10"


@dataclass(frozen=True)
class EffectColumn:
    column: Column
    # The value that means no effect: 1 for a ratio.
    null: float
    # Whether read.effect_scale gave that, as opposed to the column's name.
    is_stated: bool = False

    @property
    def scale(self) -> EffectScale:
        return "ratio" if self.null else "signed"


def on_its_scale(column: Column, stated: Scale | None, columns: ColumnSet) -> PColumn:
    grid = columns.grid
    if column.role is Role.OTHER_P:
        grid.origin.findings.warn(
            "not_a_raw_p_value",
            f"{grid.name}: by its name, {column.name} is adjusted or tests something else. The "
            "error rate holds only for each study's raw p-value.",
        )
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
    if others := [c.name for c in named if c not in rivals and c.role is best.role]:
        columns.grid.origin.findings.note(
            "chosen_p_column",
            f"{columns.grid.name}: read the p-value from {best.name}, and not from "
            f"{listing(others)}. To choose another, set read.p_columns.",
        )
    return only_one(rivals, "read.p_columns", columns)


def _refuse_best_of_many(nominal: Column, columns: ColumnSet) -> None:
    if permuted := names_of([columns.keyed([key]) for key in PERMUTATION_P]):
        raise AmbiguousInputError(
            f"{columns.grid.name} has p-values from permutations ({listing(permuted)}), so "
            f"{nominal.name} is probably the smallest among each gene's variants, which is not a "
            f"valid p-value. Set read.p_columns to {permuted[0]} to test genes, or to "
            f"{nominal.name} if the file lists every variant that was tested.",
            candidates=[*permuted, nominal.name],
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


def only_one(candidates: Sequence[Column], option: str, columns: ColumnSet) -> Column | None:
    if len(candidates) > 1:
        names = names_of(candidates)
        raise AmbiguousInputError(
            f"{columns.grid.name} has columns that are equally plausible: {listing(names)}. "
            f"Set {option} to the one to read.",
            candidates=names,
        )
    return candidates[0] if candidates else None


def effect_candidates(columns: ColumnSet, p_column: Column | None) -> list[Column]:
    """The best columns for the sign of this p-value's effect; more than one is a tie."""
    words = p_column.meaning.qualifier if p_column else ()
    # A p-value may be named after its effect, as in Abundance Ratio P-Value.
    qualifier = {w for w in words if len(w) < 4 or meaning_of(w).role not in SIGNED_ROLES}
    # The harmonised hm_beta refers to other alleles than the columns beside it.
    partly_known = [
        column
        for column in columns.with_role(*SIGNED_ROLES)
        if not column.is_known
        and column.values
        and qualifier <= set(column.meaning.qualifier)
        and "hm" not in column.meaning.qualifier
    ]
    known = [column for column in columns.known(*SIGNED_ROLES) if _is_signed(column, columns)]
    if known and not (qualifier and partly_known):
        return [column for column in known if column.key == known[0].key]
    closeness = {c: (len(c.meaning.qualifier), SIGNED_ROLES.index(c.role)) for c in partly_known}
    return [column for column in partly_known if closeness[column] == min(closeness.values())]


def _is_signed(column: Column, columns: ColumnSet) -> bool:
    if column.key == "b":
        # limma's B is the log-odds of any effect.
        return columns.keyed(["t", "aveexpr", "logfc"]) is None and not column.is_text
    return column.has_negatives if column.role is Role.STATISTIC else not column.is_text


def as_effect(column: Column, stated: EffectScale | None, columns: ColumnSet) -> EffectColumn:
    if stated == "ratio" and column.has_negatives:
        raise InputError(
            f"read.effect_scale is ratio, but {columns.grid.name}, column {column.name} holds "
            f"{min(column.values):g}, and a ratio is never negative. Leave the option out."
        )
    if stated is not None:
        return EffectColumn(column, 1 if stated == "ratio" else 0, is_stated=True)
    is_ratio = column.role is Role.RATIO and not {"log", "log2", "ln"} & {*column.meaning.qualifier}
    if is_ratio and column.has_negatives:
        # A fold change may be written as −2 for a half; any other negative ratio is a logarithm.
        columns.grid.origin.findings.note(
            "signed_ratio",
            f"{columns.grid.name}: {column.name} is named as a ratio but has negative values, so "
            "its own sign was used.",
        )
        is_ratio = False
    return EffectColumn(column, 1 if is_ratio else 0)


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
    name = columns.grid.name
    if unnamed := names_of([c for c in columns if c.role is None and c.could_be_p]):
        return AmbiguousInputError(
            f"{name} has no column that is named as a p-value. Set read.p_columns to the one "
            f"that holds it: perhaps {listing(unnamed)}.",
            candidates=unnamed,
        )
    if others := names_of(columns.with_role(Role.OTHER_P)):
        return InputError(
            f"{name} has only p-values that are adjusted or test something else "
            f"({listing(others)}), and the error rate needs raw ones. Export the raw p-value too."
        )
    return InputError(
        f"{name} has no column of p-values (0 to 1) among {listing(columns.grid.columns)}. Name "
        "them in read.p_columns; set read.scale to neg_log10 if they are −log10 p, or "
        "read.delimiter if the columns are split wrongly."
    )
