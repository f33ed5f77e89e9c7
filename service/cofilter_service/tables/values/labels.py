"""A batch's ids, positions and alleles."""

import numpy as np
import polars as pl

from cofilter_service.tables.columns.identity import Identity
from cofilter_service.tables.columns.variant_ids import parse_variants
from cofilter_service.tables.formats.grid import Batch
from cofilter_service.tables.values.ids import read_ids


def read_labels(batch: Batch, identity: Identity) -> pl.DataFrame:
    """With a `feature_id` wherever there is an id or a position."""
    return with_derived_ids(read_given_labels(batch, identity))


def read_given_labels(batch: Batch, identity: Identity) -> pl.DataFrame:
    labels: dict[str, pl.Series] = {}
    if (ids := read_ids(batch, identity)) is not None:
        labels["feature_id"] = ids
    if identity.chromosome is not None:
        labels["chromosome"] = batch.text(identity.chromosome.name)
    if identity.position is not None:
        labels["position"] = _positions(batch, identity.position.name)
    return pl.DataFrame(labels | _alleles(batch, identity))


def with_derived_ids(labels: pl.DataFrame) -> pl.DataFrame:
    """Where a row has a position but no id, its id is chromosome:position:other:effect."""
    ids = labels.get_column("feature_id", default=None)
    if "position" not in labels.columns or (ids is not None and not ids.has_nulls()):
        return labels
    parts = [name for name in ("other_allele", "effect_allele") if name in labels.columns]
    site = pl.concat_str("chromosome", "position", separator=":")
    derived = pl.when(site.is_not_null()).then(
        pl.concat_str(site, *parts, separator=":", ignore_nulls=True)
    )
    filled = labels.with_columns(feature_id=derived if ids is None else pl.coalesce(ids, derived))
    return filled.select("feature_id", pl.exclude("feature_id"))


def with_positions_from_ids(labels: pl.DataFrame) -> pl.DataFrame:
    """For labels without positions, whose ids spell them as 14:29349599_C_T does."""
    sites = parse_variants(labels["feature_id"]).select("chromosome", "position")
    return labels.select("feature_id", *sites, pl.exclude("feature_id", *sites.columns))


def _positions(batch: Batch, column: str) -> pl.Series:
    """Null unless whole. R writes 100000 as 1e+05, so they may have to be read as floats."""
    if batch.data[column].dtype == pl.Int64:
        return batch.data[column]
    values = batch.numbers(column, strict=False)
    whole = pl.Series(np.where(values == np.floor(values), values, np.nan))
    positions = whole.cast(pl.Int64, strict=False)
    if not positions.has_nulls():
        return positions
    grouped = batch.text(column).str.extract(r"^(\d{1,3}(?:[,.' ]\d{3})+)$")
    return positions.fill_null(grouped.str.replace_all(r"\D", "").cast(pl.Int64, strict=False))


def _alleles(batch: Batch, identity: Identity) -> dict[str, pl.Series]:
    if identity.effect_allele is None:
        return {}
    effect = batch.text(identity.effect_allele.name)
    if identity.has_alleles_in_ids:
        spelled = parse_variants(effect)
        return {"effect_allele": spelled["last"], "other_allele": spelled["first"]}
    if identity.other_allele is None:
        return {"effect_allele": effect}
    other = batch.text(identity.other_allele.name)
    if identity.fallback_allele is not None:
        other = other.zip_with(other.ne_missing(effect), batch.text(identity.fallback_allele.name))
    return {"effect_allele": effect, "other_allele": other}
