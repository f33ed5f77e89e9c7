"""The features of all studies so far, in the order in which they first appeared."""

import numpy as np
import polars as pl

from cofilter_service.tables.layouts.studies.site_match import SiteMatcher
from cofilter_service.tables.model import Indices
from cofilter_service.tables.values.alleles import PAIR
from cofilter_service.tables.values.id_index import IdIndex

_LABELS = ("feature_id", "chromosome", "position", *PAIR)


class FeatureUnion:
    def __init__(self, sites: SiteMatcher | None = None) -> None:
        self._index, self._sites = IdIndex(), sites
        # A column for each label that any study has.
        self.labels = pl.DataFrame()

    def __len__(self) -> int:
        return len(self._index.ids)

    def add(self, rows: pl.DataFrame) -> Indices:
        """The place of each row's feature. A label is that of the first study to have one."""
        places = self._index.find(rows["key"])
        if self._sites:
            self._sites.complete(rows, places)
        new = np.flatnonzero(places < 0)
        places[new] = np.arange(len(self), len(self) + len(new))
        if len(new):
            self._index.extend(rows["key"].gather(new))
        if names := [name for name in _LABELS if name in rows.columns]:
            own = rows.select(names)
            parts = [self.labels, own[new]] if self.labels.width else [own]
            self.labels = pl.concat(parts, how="diagonal")
            if len(new) < len(rows):
                self._fill_gaps(own, places)
        return places

    def _fill_gaps(self, own: pl.DataFrame, places: Indices) -> None:
        gaps = [name for name in own.columns if self.labels[name].has_nulls()]
        if not gaps:
            return
        own_rows = np.full(len(self), -1)
        own_rows[places] = np.arange(len(places))
        spread = own.select(pl.all().gather(pl.Series(own_rows).replace(-1, None)))
        plain = [name for name in gaps if name != "other_allele"]
        self.labels = self.labels.with_columns(self.labels[n].fill_null(spread[n]) for n in plain)
        if "other_allele" in gaps:
            # Where only the effect allele was known: the rest of this study's pair, if it fits.
            effect, (first, second) = pl.col("effect_allele"), (spread[name] for name in PAIR)
            rest = pl.when(effect == first).then(second).when(effect == second).then(first)
            self.labels = self.labels.with_columns(pl.col("other_allele").fill_null(rest))
