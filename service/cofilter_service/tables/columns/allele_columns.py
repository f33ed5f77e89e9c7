"""Which columns give the allele that an effect refers to, and the other one."""

import re
from collections.abc import Callable
from functools import partial
from itertools import permutations

from cofilter_service.errors import InputError
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables.columns.profile import Column, ColumnSet
from cofilter_service.tables.columns.variant_ids import mostly_spell
from cofilter_service.tables.columns.vocabulary import ALLELES, Role, words_in
from cofilter_service.tables.messages import shorten

# The effect allele, the other allele, and the other where that equals the effect allele. One
# column as both of the first two holds ids that end in the effect allele.
Alleles = tuple[Column | None, Column | None, Column | None]

_ALLELE = re.compile(r"[ACGTNacgtn]+|[0-4DIRdir*]|<.+>")
_BASES = re.compile(r"[ACGT]+|[DI]", re.IGNORECASE)
# SAIGE's effect is for Allele2, and only its other columns tell it from METAL's Allele1.
_ABOUT_ALLELE_2 = re.compile(r"(af|ac|freq|frq)(allele2|a2)|(allele2|a2)(freq|frq|af)|pvaluena")
_ABOUT_ALLELE_1 = re.compile(r"(af|ac|freq|frq)(allele|a)?1|(allele1|a1)(freq|frq|af)")


def find_alleles(columns: ColumnSet, read: ReadOptions, taken: set[str]) -> Alleles:
    """`taken` names the p-value and effect, whose suffix the alleles may share."""
    effect, other, fallback = _conventional_alleles(columns, partial(_named, columns))
    if effect is None:
        effect, other, fallback = _conventional_alleles(columns, partial(_suffixed, columns, taken))
    if effect is None:
        effect, other = _by_negation(columns)
    stated_effect = columns.optional(read.effect_allele_column, "read.effect_allele_column")
    stated_other = columns.optional(read.other_allele_column, "read.other_allele_column")
    if stated_effect is None and stated_other is None:
        return effect, other, fallback
    if stated_effect and mostly_spell(stated_effect.cells, "last"):
        if stated_other in (None, stated_effect):
            return stated_effect, stated_effect, None
        raise InputError(
            f"{columns.grid.name}: {stated_effect.name} holds both alleles. "
            "Leave " + columns.grid.origin.option("read.other_allele_column") + " out."
        )
    # Naming one allele of a pair leaves the other to be the rest of the pair.
    pair = (effect, other) if effect else unnamed_alleles(columns)[:2]
    rest = [c for c in pair if c is not None and c not in (stated_effect, stated_other)]
    effect = stated_effect or (rest[0] if rest else None)
    other = stated_other or (rest[-1] if rest else None)
    if effect is None or effect is other:
        raise InputError(
            f"{columns.grid.name}: set "
            + columns.grid.origin.option("read.effect_allele_column")
            + " to the allele that the effect "
            "refers to, and "
            + columns.grid.origin.option("read.other_allele_column")
            + " to a different column."
        )
    return effect, other, None if stated_other or fallback is effect else fallback


def ids_ending_in_effect_allele(columns: ColumnSet) -> Column | None:
    """Only a tool's own convention can tell: other ids may have their alleles in any order."""
    is_neale = columns.keyed(["ytx", "lowconfidencevariant"]) is not None
    for column in columns.known(Role.ID):
        is_epacts = column.key == "markerid" and "/" in column.cells[0]
        is_gtex = column.cells[0].endswith(("_b37", "_b38")) and columns.keyed(["slope"])
        if (is_neale or is_epacts or is_gtex) and mostly_spell(column.cells, "last"):
            return column
    return None


def unnamed_alleles(columns: ColumnSet) -> list[Column]:
    """The columns of unknown names that hold nothing but bases."""
    return [
        column
        for column in columns
        if column.role in (None, Role.ANNOTATION)
        and len(set(column.cells)) > 1
        and all(map(_BASES.fullmatch, column.cells[:100]))
        and 2 * sum(len(cell) == 1 for cell in column.cells) > len(column.cells)
    ]


def _by_negation(columns: ColumnSet) -> tuple[Column | None, Column | None]:
    """Of two columns of bases called E and NE, or Risk and NonRisk, the first is the effect's."""
    for effect, other in permutations(unnamed_alleles(columns), 2):
        is_negation = other.key in (f"n{effect.key}", f"non{effect.key}", f"not{effect.key}")
        # The reference allele is usually the one that an effect does not refer to.
        if is_negation and not effect.key.startswith("ref"):
            columns.grid.origin.decide(
                f"Took {shorten(effect.name)} as the effect allele, because it and "
                f"{shorten(other.name)} hold bases, and the second name negates the first."
            )
            return effect, other
    return None, None


def _named(columns: ColumnSet, kind: str) -> Column | None:
    named = (c for key in ALLELES[kind] for c in columns.with_role(Role.ALLELE) if c.key == key)
    return next(filter(_holds_alleles, named), None)


def _suffixed(columns: ColumnSet, taken: set[str], kind: str) -> Column | None:
    """Such as effect_allele.exposure; of several, the one with the p-value's suffix."""

    def has_stem(column: Column) -> bool:
        parts = words_in(column.title)
        return any("".join(parts[:stop]) in ALLELES[kind] for stop in range(1, len(parts)))

    found = [c for c in columns if has_stem(c) and c.is_text and _holds_alleles(c)]
    if len(found) > 1:
        suffixes = {word for name in taken for word in words_in(name)[-1:]}
        found = [column for column in found if words_in(column.title)[-1] in suffixes]
    return found[0] if len(found) == 1 else None


def _conventional_alleles(columns: ColumnSet, find: Callable[[str], Column | None]) -> Alleles:
    effect, other = find("effect"), find("other")
    reference, alternative = find("reference"), find("alternative")
    zero, one, two = map(find, ("zero", "one", "two"))
    first, second = map(find, ("a", "b"))
    if effect is None and one and two and _is_about_allele_2(columns):
        return two, one, None
    if effect is None and one:
        effect, other = one, other or zero or two
    if effect is not None and other is not None:
        return effect, other, None
    if effect is not None:
        pairs = ((reference, alternative), (zero or two, one), (first, second))
        return effect, *next((pair for pair in pairs if pair[0] is not None), (None, None))
    if alternative is not None:
        return alternative, reference or other, None
    if reference is not None and other is not None:
        # GWAMA's reference allele is the one that the effect refers to.
        return reference, other, None
    return (second, first, None) if second else (None, None, None)


def _holds_alleles(column: Column) -> bool:
    return 2 * sum(bool(_ALLELE.fullmatch(cell)) for cell in column.cells[:100]) > min(
        100, len(column.cells)
    )


def _is_about_allele_2(columns: ColumnSet) -> bool:
    keys = [column.key for column in columns]
    return any(map(_ABOUT_ALLELE_2.fullmatch, keys)) and not any(
        map(_ABOUT_ALLELE_1.fullmatch, keys)
    )
