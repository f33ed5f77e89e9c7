"""A second chance for variants whose ids differ as typed: the same position and alleles."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cofilter_service.tables.columns.identity import Identity, id_style
from cofilter_service.tables.columns.variant_ids import mostly_spell, parse_variants
from cofilter_service.tables.model import Indices
from cofilter_service.tables.values.id_index import IdIndex
from cofilter_service.tables.values.labels import position_keys


class SiteMatcher:
    """Has an entry for each feature of the union, in its order."""

    def __init__(self, *, orders_indels: bool) -> None:
        self._orders_indels = orders_indels
        self._index = IdIndex()
        self.n_matched = 0

    @classmethod
    def of(cls, identities: Sequence[Identity]) -> "SiteMatcher | None":
        """None unless some ids spell positions, and all files give positions and alleles."""
        has_such_ids = any(_ids_spell(identity, "position") for identity in identities)
        if len(identities) == 1 or not has_such_ids or not all(map(_is_located, identities)):
            return None
        return cls(orders_indels=all(_ids_spell(identity, "last") for identity in identities))

    def complete(self, rows: pl.DataFrame, places: Indices) -> None:
        """Fills in those `places` that are −1, where it can. The rest join the union next."""
        unmatched = np.flatnonzero(places < 0)
        if not len(unmatched):
            return
        keys = self._keys(rows[unmatched])
        keys = keys.set(keys.is_duplicated(), None)
        found = self._index.find(keys)
        found[np.isin(found, places)] = -1
        places[unmatched] = found
        self.n_matched += int((found >= 0).sum())
        self._index.extend(keys.filter(found < 0))

    def _keys(self, rows: pl.DataFrame) -> pl.Series:
        spelled = parse_variants(rows["feature_id"])
        site = rows if "position" in rows.columns else spelled
        pair = (
            rows.select("effect_allele", "other_allele")
            if "other_allele" in rows.columns
            else spelled.select(effect_allele="last", other_allele="first")
        )
        keys = position_keys(site.select("chromosome", "position").hstack(pair), with_alleles=True)
        if not self._orders_indels:
            return keys
        # 1:5:A:AT is an insertion and 1:5:AT:A a deletion.
        is_deletion = spelled["first"].str.len_bytes() > spelled["last"].str.len_bytes()
        return (keys + "-").zip_with(is_deletion.fill_null(False), keys)


def _ids_spell(identity: Identity, part: str) -> bool:
    return identity.id is not None and mostly_spell(identity.id.cells, part)


def _is_located(identity: Identity) -> bool:
    has_site = _ids_spell(identity, "position") or (
        identity.has_position and (identity.id is None or id_style(identity.id) == "rs")
    )
    return has_site and (identity.other_allele is not None or _ids_spell(identity, "last"))
