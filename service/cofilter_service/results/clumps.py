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

from cofilter_service.results.file_format import concatenate, to_arrow, to_numpy
from cofilter_service.tables.values.chromosomes import bare_chromosome

Integers = NDArray[np.int64]

# Stored leads are matched to their clumps by this, so it is part of the stored format.
DISTANCE = 500_000
# A human genome has room for about 6,000. Beyond this many, the discoveries are left unclumped.
MAX_CLUMPS = 100_000
# A site is one number for a chromosome and a position: the chromosomes lie end to end, this far
# apart. No real position comes near half of that.
CHROMOSOME_LENGTH = 2**41
NOWHERE = -1
# What clumping reads of a discovery.
CLUMPING_COLUMNS = ("hypothesis", "feature_id", "chromosome", "position")
_LEADS = pa.schema(
    {
        "rank": pa.int64(),
        "hypothesis": pa.int64(),
        "chromosome": pa.large_string(),
        "position": pa.int64(),
        "clump_lead": pa.large_string(),
        "clump_size": pa.int64(),
    }
)


class _Genome:
    """The leads' sites. A lead's number is its place in the order of strength."""

    def __init__(self) -> None:
        self._chromosomes: dict[str, int] = {}
        self.lead_sites: Integers = np.empty(0, np.int64)

    def sites(self, batch: pa.RecordBatch) -> Integers:
        variants = pl.DataFrame(batch.select(["chromosome", "position"]))
        known = self._chromosomes
        starts = {
            name: known.setdefault(bare, len(known) * CHROMOSOME_LENGTH)
            for name in variants["chromosome"].drop_nulls().unique()
            if (bare := bare_chromosome(name)) not in ("", "NA", ".")
        }
        start = pl.col("chromosome").replace_strict(starts, default=None, return_dtype=pl.Int64)
        # Tools write 0 or −9 for a position that is not known.
        is_real = pl.col("position").is_between(1, CHROMOSOME_LENGTH // 2)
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
    """One row for each clump, strongest first, with the columns of `_LEADS`."""

    batch: pa.RecordBatch

    @classmethod
    def none(cls) -> Self:
        return cls(pa.record_batch([pa.nulls(0, field.type) for field in _LEADS], schema=_LEADS))

    def numbers_for(self, discoveries: pa.RecordBatch) -> Integers:
        """Which of these leads each discovery falls under, or NOWHERE."""
        if not self.batch.num_rows:
            return np.full(discoveries.num_rows, NOWHERE)
        genome = _Genome()
        genome.lead_sites = genome.sites(self.batch)
        return genome.lead_of(genome.sites(discoveries))


def find_leads(discoveries: Iterable[pa.RecordBatch], n_features: int, n_directions: int) -> Leads:
    """`discoveries` come strongest first."""
    genome, leads, sizes, first_rank = _Genome(), [], np.zeros(MAX_CLUMPS, np.int64), 0
    # A variant that is found in both directions counts once.
    is_counted = np.zeros(n_features if n_directions > 1 else 0, bool)
    for batch in discoveries:
        sites = genome.sites(batch)
        if n_directions > 1:
            features = to_numpy(batch, "hypothesis") // n_directions
            is_new = pl.Series(features).is_first_distinct().to_numpy() & ~is_counted[features]
            sites, is_counted[features] = np.where(is_new, sites, NOWHERE), True
        rows = genome.add_leads(sites)
        if len(genome.lead_sites) > MAX_CLUMPS:
            return Leads.none()
        leads.append(pl.DataFrame(batch.take(to_arrow(rows))).with_columns(rank=first_rank + rows))
        np.add.at(sizes, genome.lead_of(sites[sites != NOWHERE]), 1)
        first_rank += batch.num_rows
    if not len(genome.lead_sites):
        return Leads.none()
    frame, site = pl.concat(leads), pl.concat_str("chromosome", "position", separator=":")
    name = pl.coalesce("feature_id", site) if "feature_id" in frame.columns else site
    frame = frame.with_columns(clump_lead=name, clump_size=sizes[: len(frame)])
    return Leads(concatenate(frame.select(_LEADS.names).to_arrow().cast(_LEADS).to_batches()))
