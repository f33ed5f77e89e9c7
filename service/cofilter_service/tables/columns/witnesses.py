"""Whether rows of two files that have the same id are about the same gene, protein or place."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from cofilter_engine.wording import counted
from cofilter_service.tables.columns.identity import is_gene, is_variant
from cofilter_service.tables.columns.label_sample import LabelSample, Trust, is_coordinate
from cofilter_service.tables.columns.profile import Column, in_words
from cofilter_service.tables.columns.vocabulary import Role
from cofilter_service.tables.messages import quote, shorten

# The share of rows whose witness has moved to another id, at which the id is given up. Two releases
# of one annotation move a few.
_MOST_MOVED = {Trust.KNOWN_SERIAL: 0.01, Trust.SERIAL: 0.1}
_MOST_MOVED_OTHERWISE = 0.5
_FEWEST_ROWS = 2


@dataclass(frozen=True)
class Testimony:
    """What a column that both files have, the witness, says about their ids."""

    ids: tuple[Column, ...]
    witness: Column
    is_against: bool
    has_doubts: bool
    is_more_trusted: bool
    finding: str


def testimonies(
    samples: Sequence[LabelSample], ids: Sequence[tuple[Column, ...]]
) -> list[Testimony]:
    """Of each file with the next. Empty if the ids are names, which need no witness."""
    heard = []
    for at in range(len(samples) - 1):
        one, other = samples[at : at + 2]
        trust = min(one.trust(ids[at][0]), other.trust(ids[at + 1][0]))
        if trust is Trust.NAME:
            continue
        pairs = [
            (column, theirs)
            for column in one.labels
            if column not in ids[at] and _could_testify(one, column, trust)
            if (theirs := _counterpart(other, column)) and theirs not in ids[at + 1]
        ]
        has_genes = any(is_gene(column) for column, _ in pairs)
        for column, theirs in pairs:
            rows = _rows(one, ids[at], column).join(
                their_rows := _rows(other, ids[at + 1], theirs), on="id", maintain_order="left"
            )
            if len(rows) < _FEWEST_ROWS:
                continue
            differing = rows.filter(pl.col("value") != pl.col("value_right"))
            n_moved = int(differing["value"].is_in(their_rows["value"].implode()).sum())
            most_moved = _MOST_MOVED.get(trust, _MOST_MOVED_OTHERWISE) * len(rows)
            # Positions also differ between genome builds, and a gene's ends between assemblies.
            is_firm = is_gene(column) or not (
                has_genes or is_variant(ids[at][0]) or one.identity.names_variants
            )
            is_foreign = trust <= Trust.SERIAL and is_firm and 2 * len(differing) > len(rows)
            is_foreign &= is_gene(column) or is_coordinate(column)
            finding = ""
            if len(differing):
                example = differing.row(0, named=True)
                finding = (
                    f"In {len(differing):,} of {counted(len(rows), 'row')} with the same "
                    f"{in_words(ids[at])}, {one.grid.name} and {other.grid.name} differ in "
                    f"{shorten(column.name)}: {quote(example['typed_id'])} is "
                    f"{quote(example['typed'])} in one and {quote(example['typed_right'])} in the "
                    "other."
                )
            heard.append(
                Testimony(
                    ids[at],
                    samples[0].namesake(column) or column,
                    is_against=is_foreign or n_moved >= max(_FEWEST_ROWS, most_moved),
                    has_doubts=n_moved >= max(_FEWEST_ROWS, most_moved / 5),
                    is_more_trusted=one.trust(column) > trust,
                    finding=finding,
                )
            )
    return heard


def _could_testify(sample: LabelSample, column: Column, id_trust: Trust) -> bool:
    """A flag or a count differs between studies of one feature, and another serial number may."""
    if is_gene(column) or is_coordinate(column):
        return sample.trust(column) >= max(id_trust, Trust.SERIAL)
    is_varied = 2 * sample.n_distinct(column) > len(sample.rows)
    is_name = column.is_text and column.role in (None, Role.ID) and is_varied
    return is_name and sample.trust(column) >= max(id_trust, Trust.SERIAL)


def _counterpart(sample: LabelSample, column: Column) -> Column | None:
    genes = [own for own in sample.labels if is_gene(own) and own.is_whole == column.is_whole]
    return sample.namesake(column) or (genes[0] if genes and is_gene(column) else None)


def _rows(sample: LabelSample, ids: Sequence[Column], witness: Column) -> pl.DataFrame:
    rows = pl.DataFrame(
        {
            "id": sample.keys(ids),
            "value": sample.keys([witness]),
            "typed_id": sample.rows[ids[0].name],
            "typed": sample.rows[witness.name],
        }
    )
    return rows.drop_nulls().filter(pl.col("id").is_unique())
