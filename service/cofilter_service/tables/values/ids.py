"""A batch's ids, from one column or from several."""

import polars as pl

from cofilter_engine.cautions import Caution
from cofilter_service.tables.columns.identity import Identity
from cofilter_service.tables.formats.grid import Batch

# What stands in an id column for a feature that has none. NA is not here: it can be an id.
_NO_ID = ["", ".", "---", "#NA", "#N/A"]
# Beside a position, these too are surely no variant's name.
_NO_VARIANT_ID = [*_NO_ID, "NA", "N/A", "NaN", "nan", "-", "-9"]

MISSING_IDS = Caution(
    "missing_ids",
    "warning",
    "matching",
    "Some rows have no id. They match no other study's features, and are known only by their index.",
    "Give every row an id.",
)


def read_ids(batch: Batch, identity: Identity) -> pl.Series | None:
    """Null where a row has no id; None if the file has no id column."""
    if identity.id is None:
        return None
    absent = _NO_VARIANT_ID if identity.has_position else _NO_ID
    return _null_where(batch.text(identity.id.name), absent)


def _null_where(texts: pl.Series, absent: list[str]) -> pl.Series:
    is_absent = texts.is_in(absent)
    return texts.set(is_absent.fill_null(False), None) if is_absent.any() else texts
