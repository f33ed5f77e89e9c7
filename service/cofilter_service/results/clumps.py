"""Discovered variants, grouped by distance around the strongest. A description, not a test.

The strongest discovery leads the first clump, which takes every discovery within `DISTANCE` of
it. The strongest of the rest leads the next, and so on. Only the leads are kept: a discovery
belongs to the strongest lead within reach, which can be looked up at any time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from cofilter_service.results.files import to_batch, to_numpy
from cofilter_service.tables.values.labels import _plain_chromosome as plain_chromosome

Integers = NDArray[np.int64]

DISTANCE = 500_000
# A human genome has room for about 6,000. Beyond this many, the discoveries are left unclumped.
MAX_CLUMPS = 100_000
# A site is one number for a chromosome and a position: the chromosomes lie end to end, this far
# apart. No real position comes near half of that.
CHROMOSOME_LENGTH = 2**41
NOWHERE = -1
# What clumping reads of a discovery.
CLUMPING_COLUMNS = ("hypothesis", "feature_id", "chromosome", "position")
_LEAD_TYPES = {
    "rank": pl.Int64,
    "hypothesis": pl.Int64,
    "clump_lead": pl.String,
    "chromosome": pl.String,
    "position": pl.Int64,
}


class _Genome:
    """The leads' sites. A lead's number is its place in the order of strength."""

    def __init__(self) -> None:
        self._chromosomes: dict[str, int] = {}
        self.lead_sites: Integers = np.empty(0, np.int64)

    def sites(self, variants: pl.DataFrame) -> Integers:
        known = self._chromosomes
        starts = {
            name: known.setdefault(plain_chromosome(name), len(known) * CHROMOSOME_LENGTH)
            for name in variants["chromosome"].drop_nulls().unique()
        }
        start = pl.col("chromosome").replace_strict(starts, default=None, return_dtype=pl.Int64)
        is_real = pl.col("position").is_between(0, CHROMOSOME_LENGTH // 2)
        site = pl.when(is_real).then(start + pl.col("position")).fill_null(NOWHERE)
        return variants.select(site).to_series().to_numpy()

    def lead_of(self, sites: Integers) -> Integers:
        """The number of the strongest lead within reach of each site, or NOWHERE."""
        n_leads = len(self.lead_sites)
        strongest = np.full(len(sites), n_leads)
        if n_leads:
            by_site = self.lead_sites.argsort()
            after = self.lead_sites[by_site].searchsorted(sites)
            # Leads are out of each other's reach, so only the two neighbours can be within it.
            for lead in by_site.take([after - 1, after], mode="clip"):
                is_near = (abs(self.lead_sites[lead] - sites) <= DISTANCE) & (sites != NOWHERE)
                np.minimum(strongest, lead, out=strongest, where=is_near)
        return np.where(strongest < n_leads, strongest, NOWHERE)

    def add_leads(self, sites: Integers) -> Integers:
        """Take the next strongest sites, and say which of them lead a new clump."""
        unclaimed = np.flatnonzero((self.lead_of(sites) == NOWHERE) & (sites != NOWHERE))
        # A stretch of DISTANCE holds at most one lead, and only those beside it are within reach.
        lead_in: dict[int, int] = {}
        rows = []
        for row, site in zip(unclaimed.tolist(), sites[unclaimed].tolist(), strict=True):
            stretch = site // DISTANCE
            nearby = (lead_in[at] for at in (stretch, stretch - 1, stretch + 1) if at in lead_in)
            if all(abs(lead - site) > DISTANCE for lead in nearby):
                lead_in[stretch] = site
                rows.append(row)
        self.lead_sites = np.append(self.lead_sites, sites[rows])
        return np.array(rows, np.int64)


@dataclass(frozen=True)
class Leads:
    """One row for each clump, strongest first: the columns of `_LEAD_TYPES`, and `clump_size`."""

    frame: pl.DataFrame

    @classmethod
    def none(cls) -> Self:
        return cls(pl.DataFrame(schema={**_LEAD_TYPES, "clump_size": pl.Int64}))

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> Self:
        return cls(pl.DataFrame(batch))

    def to_batch(self) -> pa.RecordBatch:
        return to_batch({column.name: column.rechunk().to_arrow() for column in self.frame})

    def of(self, discoveries: pa.RecordBatch) -> pl.DataFrame:
        """`clump_lead` and `clump_size` for each row."""
        clumps = self.frame.select("clump_lead", "clump_size")
        if clumps.is_empty():
            return clumps.clear(discoveries.num_rows)
        genome = _Genome()
        genome.lead_sites = genome.sites(self.frame)
        sites = genome.sites(pl.DataFrame(discoveries.select(["chromosome", "position"])))
        leads = pl.Series(genome.lead_of(sites)).replace(NOWHERE, None)
        return clumps.select(pl.all().gather(leads))


def find_leads(discoveries: Iterable[pa.RecordBatch], n_features: int, n_directions: int) -> Leads:
    """`discoveries` come strongest first."""
    genome, leads, sizes = _Genome(), [pl.DataFrame(schema=_LEAD_TYPES)], np.zeros(0, np.int64)
    # A variant that is found in both directions counts once.
    is_counted = np.zeros(n_features if n_directions > 1 else 0, bool)
    first_rank = 0
    for batch in discoveries:
        variants = pl.DataFrame(batch).with_columns(rank=np.arange(len(batch)) + first_rank)
        first_rank += len(batch)
        if n_directions > 1:
            features = to_numpy(batch, "hypothesis") // n_directions
            is_new = pl.Series(features).is_first_distinct() & pl.Series(~is_counted[features])
            variants = variants.filter(is_new)
            is_counted[features] = True
        sites = genome.sites(variants)
        leads.append(_named(variants[genome.add_leads(sites)]))
        if len(genome.lead_sites) > MAX_CLUMPS:
            return Leads.none()
        added = np.bincount(
            genome.lead_of(sites[sites != NOWHERE]), minlength=len(genome.lead_sites)
        )
        added[: len(sizes)] += sizes
        sizes = added
    return Leads(pl.concat(leads).with_columns(clump_size=sizes))


def _named(leads: pl.DataFrame) -> pl.DataFrame:
    site = pl.concat_str("chromosome", "position", separator=":")
    name = pl.coalesce("feature_id", site) if "feature_id" in leads.columns else site
    return leads.with_columns(clump_lead=name).select(*_LEAD_TYPES)
