"""Whether rows of two files that have the same id are about the same gene, protein or place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from cofilter_engine.wording import counted
from cofilter_service.tables.columns.identity import is_gene, is_lead, is_variant
from cofilter_service.tables.columns.label_sample import LabelSample, Trust, is_coordinate, is_mass
from cofilter_service.tables.columns.profile import Column, in_words
from cofilter_service.tables.columns.vocabulary import Role
from cofilter_service.tables.messages import quote, shorten

# The share of rows whose witness has moved to another id, at which the id is given up. Two releases
# of one annotation move a few.
_MOST_MOVED = {Trust.KNOWN_SERIAL: 0.01, Trust.SERIAL: 0.1}
_MOST_MOVED_OTHERWISE = 0.5
_FEWEST_ROWS = 2
_MOSTLY = 0.95
# A column with fewer distinct values may be a verdict, such as up, down or none.
_FEWEST_NAMES = 10

# A file, and the columns of its id.
Side = tuple[LabelSample, tuple[Column, ...]]


@dataclass(frozen=True)
class Testimony:
    """What a column that two files have, the witness, says about their ids."""

    ids: tuple[Column, ...]
    witness: Column
    is_against: bool
    has_doubts: bool
    is_more_trusted: bool
    # Whether it names each row by itself, and the files agree in it.
    confirms: bool
    finding: str


class SharedRows:
    """The rows that two files share by their ids, with each file's value of a witness."""

    def __init__(self, one: Side, other: Side, witness: Column, counterpart: Column) -> None:
        self._names = one[0].grid.name, other[0].grid.name
        self._ids, self._witness = one[1], witness
        theirs = _rows(*other, counterpart)
        rows = _rows(*one, witness).join(theirs, on="id", maintain_order="left")
        self._differing = rows.filter(pl.col("value") != pl.col("value_right"))
        self.n_rows, self.n_differing = len(rows), len(self._differing)
        # A gene that was only renamed is nowhere else in the other file.
        self.n_moved = int(self._differing["value"].is_in(theirs["value"].implode()).sum())

    def finding(self) -> str:
        if not self.n_differing:
            return ""
        example = self._differing.row(0, named=True)
        return (
            f"In {self.n_differing:,} of {counted(self.n_rows, 'row')} with the same "
            f"{in_words(self._ids)}, {' and '.join(self._names)} differ in "
            f"{shorten(self._witness.name)}: {quote(example['typed_id'])} is "
            f"{quote(example['typed'])} in one and {quote(example['typed_right'])} in the other."
        )


def testimonies(
    samples: Sequence[LabelSample], ids: Sequence[tuple[Column, ...]]
) -> list[Testimony]:
    """Of each file with the next. Empty if the ids are names, which need no witness."""
    sides = list(zip(samples, ids, strict=True))
    # A file with nothing but ids must not keep its neighbours from being compared.
    described = [(sample, own) for sample, own in sides if len(sample.labels) > len(own)]
    heard: list[Testimony] = []
    for one, other in pairwise(described):
        own = list(_hear(one, other, samples[0]))
        # A pathway with one name in both files is one pathway, whichever genes each lists for it.
        heard += [testimony for testimony in own if testimony.confirms] or own
    return heard


def _hear(one: Side, other: Side, first: LabelSample) -> Iterator[Testimony]:
    sample, ids = one
    trust = min(own.trust(part) for own, parts in (one, other) for part in parts)
    if trust is Trust.NAME:
        return
    pairs = [
        (column, theirs)
        for column in sample.labels
        if column not in ids and _could_testify(sample, column, trust)
        if (theirs := _counterpart(other[0], column)) and theirs not in other[1]
    ]
    # Positions also differ between genome builds, and a gene's ends between assemblies.
    may_shift = sample.identity.names_variants or any(map(is_variant, ids))
    may_shift |= any(is_gene(column) for column in (*ids, *(column for column, _ in pairs)))
    for column, theirs in pairs:
        found = SharedRows(one, other, column, theirs)
        if found.n_rows < _FEWEST_ROWS:
            continue
        is_firm = is_gene(column) or is_mass(column) or (is_coordinate(column) and not may_shift)
        is_foreign = trust <= Trust.SERIAL and 2 * found.n_differing > found.n_rows
        # A value that many features have, such as a genus, is always found under another id too.
        could_name = _could_name(sample, column)
        n_moved = found.n_moved if could_name else 0
        most_moved = _MOST_MOVED.get(trust, _MOST_MOVED_OTHERWISE) * found.n_rows
        is_more_trusted = could_name and sample.trust(column) > trust
        is_unique = sample.n_distinct(column) >= _MOSTLY * len(sample.rows)
        agrees = n_moved < _FEWEST_ROWS and found.n_differing <= (1 - _MOSTLY) * found.n_rows
        yield Testimony(
            ids,
            column if sample is first else first.namesake(column) or column,
            is_against=(is_foreign and is_firm) or n_moved >= max(_FEWEST_ROWS, most_moved),
            has_doubts=(is_foreign and (is_firm or column.is_text))
            or n_moved >= max(_FEWEST_ROWS, most_moved / 5),
            is_more_trusted=is_more_trusted,
            confirms=is_more_trusted and is_unique and agrees,
            finding=found.finding(),
        )


def _could_testify(sample: LabelSample, column: Column, id_trust: Trust) -> bool:
    """A flag or a count differs between studies of one feature, and another serial number may."""
    if is_lead(column) or sample.trust(column) < max(id_trust, Trust.SERIAL):
        return False
    is_class = _is_plain_text(column) and sample.n_distinct(column) >= _FEWEST_NAMES
    describes = id_trust <= Trust.SERIAL and (is_class or is_mass(column))
    return describes or _could_name(sample, column)


def _could_name(sample: LabelSample, column: Column) -> bool:
    n_rows = len(sample.rows)
    is_varied = sample.n_distinct(column) >= max(n_rows / 5, min(_FEWEST_NAMES, n_rows))
    return is_gene(column) or is_coordinate(column) or (_is_plain_text(column) and is_varied)


def _is_plain_text(column: Column) -> bool:
    return column.is_text and column.role in (None, Role.ID)


def _counterpart(sample: LabelSample, column: Column) -> Column | None:
    genes = [own for own in sample.labels if is_gene(own) and own.is_whole == column.is_whole]
    return sample.namesake(column) or (genes[0] if genes and is_gene(column) else None)


def _rows(sample: LabelSample, ids: Sequence[Column], witness: Column) -> pl.DataFrame:
    rows = pl.DataFrame(
        {
            "id": sample.keys(ids),
            "value": sample.keys([witness]),
            "typed_id": sample.texts(ids[0]),
            "typed": sample.texts(witness),
        }
    )
    return rows.drop_nulls().filter(pl.col("id").is_unique())
