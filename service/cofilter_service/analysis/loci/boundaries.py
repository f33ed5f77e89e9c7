"""Where the loci lie: windows of one size, or the regions of a BED file."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from cofilter_service.analysis.loci.genome import LAST_KEY, Chromosomes, Genome, Keys
from cofilter_service.analysis.loci.store import Stretch, VariantStore
from cofilter_service.tables.layouts.regions import POSITION_LIMIT, Regions
from cofilter_service.tables.model import Indices


@dataclass(frozen=True)
class LocusBatch:
    """Loci in genome order, each with at least one variant."""

    variants: Stretch
    # A locus holds the variants from its first row up to, but not including, its stop row.
    first_rows: Indices
    stop_rows: Indices
    # `name` (null for none), `start`, `end`, and whether other regions have the same name.
    bounds: pl.DataFrame


def windows(store: VariantStore, cuts: Keys, size: int) -> Iterator[LocusBatch]:
    """`cuts` are keys near which one batch should end and the next begin."""

    def window_starts(keys: Keys) -> Keys:
        return keys - (keys % POSITION_LIMIT - 1) % size

    for low, high in pairwise([*np.unique(window_starts(cuts)).tolist(), LAST_KEY]):
        variants = store.stretch(low, high)
        keys, first_rows = np.unique(window_starts(variants.keys), return_index=True)
        bounds = pl.DataFrame({"start": keys % POSITION_LIMIT}).with_columns(
            end=pl.col("start") + (size - 1), name=pl.lit(None, pl.String), shares_name=False
        )
        stop_rows = np.append(first_rows[1:], len(variants.keys))
        yield LocusBatch(variants, first_rows, stop_rows, bounds)


class RegionBounds:
    def __init__(self, regions: Regions) -> None:
        self.chromosomes = Chromosomes()
        self._table = regions.table.with_columns(
            code=self.chromosomes.encode(regions.table["chromosome"]),
            shares_name=pl.col("name").is_duplicated(),
        ).filter(pl.col("code") >= 0)

    def batches(
        self, store: VariantStore, cuts: Keys, genome: Genome, most_loci: int
    ) -> Iterator[LocusBatch]:
        """A batch has the regions that start between two cuts, and reads as far as they reach."""
        origins = genome.numbers(self.chromosomes.codes)[self._table["code"]] * POSITION_LIMIT
        table = self._table.with_columns(
            low=pl.col("start") + pl.Series(origins), high=pl.col("end") + 1 + pl.Series(origins)
        ).sort("low", "high", maintain_order=True)
        lows, highs = table["low"].to_numpy(), table["high"].to_numpy()
        edges = {*lows.searchsorted(cuts).tolist(), *range(0, len(table), most_loci), len(table)}
        for start, stop in pairwise(sorted(edges)):
            variants = store.stretch(lows[start], highs[start:stop].max())
            first_rows = variants.keys.searchsorted(lows[start:stop])
            stop_rows = variants.keys.searchsorted(highs[start:stop])
            if (filled := first_rows < stop_rows).any():
                bounds = table[start:stop].filter(filled)
                yield LocusBatch(variants, first_rows[filled], stop_rows[filled], bounds)
