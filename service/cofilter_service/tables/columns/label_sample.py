"""The columns that may say what a row is about, sampled deeply enough to compare two files.

Files are often sorted by p-value, so their first thousand rows may share no feature.
"""

import re
from collections import Counter
from collections.abc import Sequence
from copy import copy
from enum import IntEnum
from functools import cached_property
from itertools import islice
from statistics import median

import polars as pl

from cofilter_service.tables.columns.identity import Identity, id_style, is_gene
from cofilter_service.tables.columns.profile import Column, ColumnSet, names_of
from cofilter_service.tables.columns.vocabulary import ID_PREFIXES, WORDS, Role, words_in
from cofilter_service.tables.formats.cells import MISSING
from cofilter_service.tables.formats.head import HeadGrid

# The sample of a request, and of any one of its files.
_MOST_ROWS, _MOST_ROWS_OF_A_FILE = 400_000, 100_000
_MOST_BATCHES = 4
_MOST_LABELS = 30
_MOST_LEVELS = 10
# Filtering leaves gaps among serial numbers, but far smaller ones than those among accessions.
_MOST_NUMBERS_PER_ROW = 20
_LEAST_COORDINATE = 100_000
_NUMBERS = re.compile(r"(?:[-+.\de]+|NA)(?:[,;](?:[-+.\de]+|NA))+")
_SPAN = re.compile(r"(?:chr)?\w{1,5}:\d+[-:_]\d+")
_KNOWN_SERIAL = re.compile(
    rf"(?:^|:)(?:{'|'.join(ID_PREFIXES['serial'])})[._-]?(?:DN)?\d", re.IGNORECASE
)
# A chromosome without its chr, or an accession without its version.
_BARE = r"^(?:chr(.+)|([a-z_]{2,}\d{5,})\.\d+)$"
_BLANKS = [*MISSING, "---"]
_PAIRED_STUDIES = 8


class Trust(IntEnum):
    """How surely a column's values mean the same thing in every file."""

    # XLOC_000001: numbers that a tool is known to hand out anew in each run.
    KNOWN_SERIAL = 0
    # 1, 2, 3 or event_7: numbers with few gaps.
    SERIAL = 1
    # 9197: numbers with wide gaps, which may be a platform's own.
    NUMBER = 2
    # The same two, in a column that is named as genes.
    SERIAL_GENE = 3
    NUMBERED_GENE = 4
    # Names, accessions and coordinates.
    NAME = 5


class LabelSample:
    def __init__(
        self,
        columns: ColumnSet,
        identity: Identity,
        values: Sequence[Column],
        *,
        n_files: int = 1,
        test: tuple[str, str] | None = None,
        study: Column | None = None,
    ) -> None:
        """`values` are the columns with another use. The first tells a copied row from a repeat."""
        self.identity, self.grid = identity, columns.grid
        self._test, self._study = test, study
        self._alleles = [column for column in identity.alleles if column]
        self._beside = [*self._alleles, *values[:1]]
        self._keys: dict[Column, pl.Series] = {}
        self._n_rows = min(_MOST_ROWS_OF_A_FILE, _MOST_ROWS // n_files)
        given = [*identity.id_parts, *identity.id_choices, identity.chromosome, identity.position]
        other_use = {*values, *identity.alleles, study}
        found = islice((c for c in columns if c not in other_use and _is_label(c)), _MOST_LABELS)
        self.labels = sorted({*filter(None, given), *found}, key=lambda column: column.index)

    @cached_property
    def rows(self) -> pl.DataFrame:
        """As text, null where missing; without the rows of other tests."""
        grid = self.grid
        if len(grid.sample) >= min(self._n_rows, grid.n_rows or self._n_rows):
            grid = HeadGrid(grid)
        columns = list(dict.fromkeys(filter(None, [*self.labels, *self._beside, self._study])))
        tests = [self._test[0]] if self._test else []
        parts: list[pl.DataFrame] = []
        for batch in islice(grid.batches([*names_of(columns), *tests], ()), _MOST_BATCHES):
            # Polars would take some names for patterns, so the columns go by their numbers.
            rows = pl.DataFrame({str(column.index): batch.text(column.name) for column in columns})
            if self._test:
                tested = batch.text(self._test[0]).alias("test").str.to_uppercase()
                rows = rows.filter(tested == self._test[1])
            parts.append(rows)
            if sum(map(len, parts)) >= self._n_rows:
                break
        return pl.DataFrame([_without_blanks(texts) for texts in pl.concat(parts)[: self._n_rows]])

    def texts(self, column: Column) -> pl.Series:
        return self.rows[str(column.index)]

    @property
    def is_whole_file(self) -> bool:
        return self.grid.n_rows is not None and self.grid.n_rows <= len(self.grid.sample)

    def by_study(self) -> list["LabelSample"]:
        """A long table's first studies, as if each were a file."""
        if self._study is None:
            return [self]
        samples = []
        for rows in self.rows.partition_by(str(self._study.index))[:_PAIRED_STUDIES]:
            samples.append(copy(self))
            samples[-1].rows, samples[-1]._keys = rows, {}
        return samples or [self]

    def keys(self, parts: Sequence[Column]) -> pl.Series:
        """Each row's id from these columns, spelled so that near matches are equal."""
        for part in set(parts) - set(self._keys):
            self._keys[part] = _comparable(self.texts(part), part)
        texts = [self._keys[part] for part in parts]
        return pl.select(pl.concat_str(texts, separator="|")).to_series() if parts[1:] else texts[0]

    def repeated_share(self, parts: Sequence[Column]) -> float:
        """Of the rows with an id, those that give an earlier row's id another p-value.

        A variant's rows that differ in their alleles are different variants, and no repeats.
        """
        alleles = self._alleles if self.identity.is_variant_by(parts) else []
        has_id = pl.select(pl.all_horizontal(self.texts(part).is_not_null() for part in parts))
        rows = self.rows.filter(has_id.to_series())
        n_ids, n_rows = (
            rows.select({str(column.index) for column in (*parts, *more)}).hash_rows().n_unique()
            for more in (alleles, self._beside)
        )
        return 1 - n_ids / n_rows if n_rows else 0

    def missing_share(self, column: Column) -> float:
        return self.texts(column).null_count() / max(1, len(self.rows))

    def n_distinct(self, column: Column) -> int:
        return self.texts(column).drop_nulls().n_unique()

    def trust(self, column: Column) -> Trust:
        patterns = Counter(re.sub(r"\d+", "#", cell) for cell in column.cells[:200])
        pattern, n_alike = patterns.most_common(1)[0] if patterns else ("", 0)
        is_numbered = "#" in pattern and n_alike >= 0.8 * patterns.total()
        if not is_numbered or is_coordinate(column) or is_accession(column):
            return Trust.NAME
        if is_known_serial(column):
            return Trust.KNOWN_SERIAL
        numbers = self.texts(column).str.extract(r"(\d+)\D*$").cast(pl.Float64).drop_nulls()
        span = numbers.to_numpy().max(initial=0) - numbers.to_numpy().min(initial=1e300)
        if span <= _MOST_NUMBERS_PER_ROW * len(numbers):
            return Trust.SERIAL_GENE if is_gene(column) else Trust.SERIAL
        return Trust.NUMBERED_GENE if is_gene(column) else Trust.NUMBER

    def namesake(self, column: Column) -> Column | None:
        """This file's label of the same name as another file's."""
        found = [own for own in self.labels if own.key == column.key]
        return next((own for own in found if own.name == column.name), found[0] if found else None)


def shared_share(one: pl.Series, other: pl.Series) -> float:
    """Of the distinct values of the column that has fewer, those that the other has too."""
    one, other = sorted((one.drop_nulls().unique(), other.drop_nulls().unique()), key=len)
    return int(one.is_in(other.implode()).sum()) / max(1, len(one))


def prefix_of(column: Column) -> str:
    """The letters that most of its values begin with."""
    prefixes = Counter(re.split(r"[^a-z]", cell.lower())[0] for cell in column.cells[:100])
    return prefixes.most_common(1)[0][0] if prefixes else ""


def is_accession(column: Column) -> bool:
    prefix = prefix_of(column)
    is_stable = prefix in ID_PREFIXES["stable"] or prefix.startswith("ens")
    return is_stable or id_style(column) == "position"


def is_known_serial(column: Column) -> bool:
    return any(map(_KNOWN_SERIAL.search, column.cells[:1]))


def is_level(column: Column) -> bool:
    """Whether it holds a few decimal numbers many times over, as a dose or a cutoff does."""
    is_decimal = not column.is_text and not column.is_whole
    return is_decimal and 1 < len(set(column.cells)) <= min(_MOST_LEVELS, len(column.cells) / 5)


def is_coordinate(column: Column) -> bool:
    if not column.is_whole:
        return 2 * sum(bool(_SPAN.match(cell)) for cell in column.cells[:20]) > len(
            column.cells[:20]
        )
    if column.role is Role.POSITION or column.key in ("end", "stop"):
        return True
    is_spread = max(column.values) - min(column.values) > _LEAST_COORDINATE
    is_unnamed = column.role is None and bool(column.title) and not is_gene(column)
    return is_unnamed and is_spread and median(column.values) > 10 * _LEAST_COORDINATE


def is_mass(column: Column) -> bool:
    """Whether it holds the masses of a spectrometer's peaks."""
    is_named = not {column.key, *words_in(column.title)}.isdisjoint(WORDS["mass"])
    is_measured = bool(column.values) and not (column.is_text or column.is_whole)
    return is_named and is_measured and min(column.values) > 1


def _comparable(texts: pl.Series, column: Column) -> pl.Series:
    if is_mass(column):
        # Two measurements of one mass differ in their last digits.
        masses = texts.str.replace(",", ".").cast(pl.Float64, strict=False)
        return masses.round(1).cast(pl.String)
    return texts.str.to_lowercase().str.replace(_BARE, "$1$2")


def _is_label(column: Column) -> bool:
    """Text, whole numbers, levels or masses, but not lists of measurements such as 96,100,104."""
    if column.role in (Role.ALLELE, Role.TEST):
        return False
    if not column.is_text:
        return column.is_whole or is_level(column) or is_mass(column)
    return not any(map(_NUMBERS.fullmatch, column.cells[:5]))


def _without_blanks(texts: pl.Series) -> pl.Series:
    return texts.set(texts.str.to_lowercase().is_in(_BLANKS).fill_null(False), None)
