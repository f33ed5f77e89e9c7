"""Ids that spell out a variant, such as 1:5, 1:5:G:A, chr1_5_G_A_b38 and 1:5_G/A_rs1."""

import re

import polars as pl

_SITE = r"(?:chr)?(?P<chromosome>\d{1,2}|XY?|Y|MT?)[:_-](?P<position>\d{1,10})"
# EPACTS puts an annotation after REF/ALT. Any other ending but a genome build may be a gene or a
# trait, which makes it another feature.
_ALLELES = r"[:_-](?P<first>[ACGT]+)(?:[:_-](?P<last>[ACGT]+)(?:_b3\d)?|/(?P<alt>[ACGT]+)(?:_.*)?)"
_VARIANT = rf"(?i)^{_SITE}(?:{_ALLELES})?$"
_LONG_POSITION = re.compile(r"\w[:_-](?:\d{4}|\d+[:_-][ACGT])|^chr", re.IGNORECASE)


def parse_variants(ids: pl.Series) -> pl.DataFrame:
    """`chromosome`, `position`, and the `first` and `last` allele; null where an id has none."""
    parts = ids.str.extract_groups(_VARIANT).struct.unnest()
    return parts.select(
        "chromosome",
        pl.col("position").cast(pl.Int64, strict=False),
        "first",
        last=pl.coalesce("last", "alt"),
    )


def mostly_spell(cells: list[str], part: str) -> bool:
    """Whether most of these ids give that column of `parse_variants`."""
    found = parse_variants(pl.Series(cells[:100], dtype=pl.String))[part]
    return 2 * found.count() > len(found)


def spell_positions(ids: list[str]) -> bool:
    """Whether these are variants' ids. A voxel's 12_40 has the same form, but a small number."""
    if not any(map(_LONG_POSITION.search, ids[:100])):
        return False
    return mostly_spell(ids, "position")
