"""Which columns say what a feature is: its id, its position and its alleles."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cofilter_service.errors import InputError
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables.columns.allele_columns import find_alleles, ids_ending_in_effect_allele
from cofilter_service.tables.columns.profile import Column, ColumnSet, names_of
from cofilter_service.tables.columns.variant_ids import mostly_spell
from cofilter_service.tables.columns.vocabulary import IDS, WORDS, Role, words_in

_ID_STYLES = {
    "rs": re.compile(r"rs\d+$", re.IGNORECASE),
    "ensembl": re.compile(r"ENS[A-Z]*\d{6}"),
    "position": re.compile(r"(chr)?\w{1,2}[:_]\d+([:_].+)?$"),
    "number": re.compile(r"\d+$"),
}
# Keys of the names that R and pandas give to row names: X, ...1, Unnamed: 0 and so on.
_ROW_NAME_KEYS = ("", "x", "1", "v1", "unnamed0", "index", "level0")
_FLAGS = ("+", "*", "**", "***", "true", "false", "yes", "no")
_QTL_GENE_KEYS = ("phenotypeid", "pheid", "pid", "geneid")


@dataclass(frozen=True)
class Identity:
    # The columns that together are the id: usually one, and none if the features have no id.
    id_parts: tuple[Column, ...]
    chromosome: Column | None
    position: Column | None
    effect_allele: Column | None
    other_allele: Column | None
    # PLINK 2 gives REF and ALT, and the other allele is whichever A1 is not.
    fallback_allele: Column | None
    # The columns whose names suggest an id, the preferred first.
    id_choices: tuple[Column, ...] = ()
    # Whether the user named the id.
    is_stated: bool = False
    # Ids that a spreadsheet has turned into dates, each with the symbol that it was.
    restored: Mapping[str, str] = field(default_factory=dict)

    @property
    def id(self) -> Column | None:
        return self.id_parts[0] if self.id_parts else None

    @property
    def has_position(self) -> bool:
        return self.chromosome is not None and self.position is not None

    @property
    def names_variants(self) -> bool:
        """Whether position and alleles can stand in for an id."""
        return self.has_position and self.effect_allele is not None

    def is_variant_by(self, parts: Sequence[Column]) -> bool:
        """Whether an id of these columns names a variant."""
        return any(part is self.position or is_variant(part) for part in parts)

    def without_alleles(self) -> "Identity":
        return replace(self, effect_allele=None, other_allele=None, fallback_allele=None)

    @property
    def has_alleles_in_ids(self) -> bool:
        return self.effect_allele is not None and self.effect_allele is self.other_allele

    @property
    def alleles(self) -> list[Column | None]:
        return [self.other_allele, self.fallback_allele, self.effect_allele]

    @property
    def texts(self) -> list[str]:
        return names_of([*self.id_parts, self.chromosome, *self.alleles])

    @property
    def numbers(self) -> list[str]:
        return names_of([self.position])

    def report(self) -> dict[str, object]:
        columns = {
            "id_column": self.id if len(self.id_parts) == 1 else None,
            "chromosome_column": self.chromosome,
            "position_column": self.position,
            "effect_allele_column": self.effect_allele,
            "other_allele_column": self.other_allele,
        }
        report: dict[str, object] = {key: c.name for key, c in columns.items() if c is not None}
        if len(self.id_parts) > 1:
            report["id_columns"] = names_of(self.id_parts)
        if self.id is None and self.has_position:
            report["id_derived_from"] = names_of([self.chromosome, self.position, *self.alleles])
        return report


def find_identity(columns: ColumnSet, read: ReadOptions, taken: set[str]) -> Identity:
    """`taken` names the columns that the options have given another use."""
    chromosome = next(iter(columns.known(Role.CHROMOSOME)), None)
    position = next((c for c in columns.known(Role.POSITION) if not c.is_text), None)
    if chromosome is None:
        position = None
    alleles = find_alleles(columns, read, taken)
    stated = _stated_id(columns, read)
    choices = (
        [] if stated else _id_choices(columns, taken, position is not None, alleles[0] is not None)
    )
    parts = stated or choices[:1]
    if (
        len(stated) == 1
        and stated[0].role is Role.POSITION
        and chromosome
        and not stated[0].is_text
    ):
        parts, position = [], stated[0]
    is_of_variants = not parts or any(id_style(part) in ("rs", "position") for part in parts)
    if alleles[0] is None and is_of_variants and (ids := ids_ending_in_effect_allele(columns)):
        alleles = ids, ids, None
    return Identity(
        tuple(parts), chromosome, position, *alleles, tuple(choices or parts[:1]), bool(stated)
    )


def _stated_id(columns: ColumnSet, read: ReadOptions) -> list[Column]:
    if read.id_columns is None:
        return [] if read.id_column is None else [columns.stated(read.id_column, "read.id_column")]
    if read.id_column is not None:
        origin = columns.grid.origin
        raise InputError(
            f"{origin.name} has its id named twice. Leave "
            + origin.option("read.id_column")
            + " out, and list all of the id's columns in "
            + origin.option("read.id_columns")
            + "."
        )
    return list(dict.fromkeys(columns.all_stated(read.id_columns, "read.id_columns")))


def _id_choices(
    columns: ColumnSet, taken: set[str], has_position: bool, has_alleles: bool
) -> list[Column]:
    if columns.keyed(WORDS["permutation_p"]) and (gene := columns.keyed(_QTL_GENE_KEYS)):
        # Each row is a gene, shown with its best variant.
        return [gene]
    is_variants = has_position and has_alleles
    named = [column for column in columns.with_role(Role.ID) if _holds_ids(column)]
    named.sort(key=lambda column: column.meaning.rank or 0)
    # Beside variants, a gene is an annotation.
    genes = [] if is_variants else [column for column in named if column.key in IDS["gene"]]
    unknown = [c for c in columns if c.role is None and c.is_varied and c.name not in taken]
    unknown = [column for column in unknown if not _is_flag(column)]
    first = unknown[:1] if unknown and all(c.is_blank for c in _before(columns, unknown[0])) else []
    row_names = [column for column in first if column.is_text and not column.title]
    texts = [column for column in unknown if column.is_text]
    choices = [
        *(column for column in named if column.key not in IDS["gene"]),
        *row_names,
        *genes,
        *(column for column in first if column.is_text),
        *([] if has_position else _site_columns(columns)),
    ]
    if choices or is_variants:
        return list(dict.fromkeys(choices))
    numbered = [c for c in first if c.is_whole and _could_be_numbered_ids(c, columns)]
    if has_position or not numbered:
        return sorted(texts, key=lambda column: not is_gene(column))[: 1 if has_position else None]
    return _numbers_or_texts(numbered[0], texts, unknown)


def _site_columns(columns: ColumnSet) -> list[Column]:
    """Such as Chr:Position."""
    named = columns.with_role(Role.CHROMOSOME, Role.POSITION)
    return [column for column in named if column.is_text and mostly_spell(column.cells, "position")]


def _numbers_or_texts(numbers: Column, texts: list[Column], unknown: list[Column]) -> list[Column]:
    """Unnamed integers may be gene ids, or row numbers that sorting and filtering have mixed."""
    distinct = [c for c in texts if len(set(c.cells)) >= 0.9 * sum(map(bool, numbers.texts))]
    if is_row_numbers(numbers):
        former_index = [c for c in unknown[1:2] if c.key in _ROW_NAME_KEYS and c.is_whole]
        return [*distinct, *texts, *former_index, numbers][:1]
    return [*distinct[:1], numbers] if numbers.key in _ROW_NAME_KEYS else [numbers]


def _before(columns: ColumnSet, column: Column) -> list[Column]:
    return [columns[index] for index in range(column.index)]


def _is_flag(column: Column) -> bool:
    """Such as + or TRUE in some rows, and nothing in the others."""
    is_sparse = 2 * len(column.cells) < len(column.texts) and len(set(column.cells)) == 1
    return is_sparse or all(cell.lower() in _FLAGS for cell in column.cells)


def _holds_ids(column: Column) -> bool:
    """Tools fill the column with a dot or dashes when they have no ids."""
    return any(cell != "---" for cell in column.cells) or "NA" in column.texts


def _could_be_numbered_ids(column: Column, columns: ColumnSet) -> bool:
    is_unnamed_index = not column.title and any(columns.grid.header)
    return is_unnamed_index or (max(column.values) > 1 and not column.has_negatives)


def is_row_numbers(column: Column) -> bool:
    if not column.is_whole or column.is_known or len(column.values) < 2:
        return False
    size = len(column.values)
    is_run = column.values in (list(range(size)), list(range(1, size + 1)))
    return is_run and (size > 2 or not column.title)


def is_gene(column: Column) -> bool:
    """Whether it is named as genes or proteins."""
    words = {column.key, *words_in(column.title)}
    return bool(words.intersection(WORDS["gene"])) and words.isdisjoint(WORDS["description"])


def is_lead(column: Column) -> bool:
    """Whether it is named like topSNP or best_gene, which each study picks for itself."""
    return column.role is None and column.key.startswith(tuple(WORDS["lead"]))


def is_variant(column: Column) -> bool:
    """Whether it is named as variants, or its values are rs numbers or spell their alleles."""
    if column.key in IDS["variant"]:
        return True
    style = id_style(column)
    return style == "rs" or (style == "position" and mostly_spell(column.cells, "position"))


def id_style(column: Column) -> str:
    styles = Counter(
        next((style for style, pattern in _ID_STYLES.items() if pattern.match(cell)), "name")
        for cell in column.cells[:100]
    )
    return styles.most_common(1)[0][0] if styles else "name"
