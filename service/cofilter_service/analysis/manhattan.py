"""The points of a Manhattan plot: the strongest feature of each stretch of the genome."""

from concurrent.futures import Executor, Future

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cofilter_engine.values import Floats, to_neg_log10
from cofilter_service.analysis.loci.genome import genome_order
from cofilter_service.results.file_format import to_arrow
from cofilter_service.schemas.diagnostics import Manhattan
from cofilter_service.tables.model import Indices

MAX_POINTS = 4000
# A stretch this wide holds any chromosome.
WIDEST_STRETCH = 2**40
# The first cut needs a table of chromosomes × stretches, and is left out where that is larger.
_MOST_CELLS = 2**18


class ManhattanThinner:
    """Stretches double in width until few enough are occupied.

    Wider stretches are unions of narrower ones, so the points do not depend on the batches.
    """

    def __init__(self, pool: Executor) -> None:
        self._width = 1
        self._points = pl.DataFrame()
        self._pool = pool
        self._adding: Future[None] | None = None

    def add(self, features: pa.RecordBatch, pc_p: Floats, is_discovery: NDArray[np.bool_]) -> None:
        """In the background. `pc_p` and `is_discovery` hold one or two hypotheses a feature."""
        self._wait()
        self._adding = self._pool.submit(self._add, features, pc_p, is_discovery)

    def _wait(self) -> None:
        if self._adding:
            self._adding.result()

    def _add(self, features: pa.RecordBatch, pc_p: Floats, is_discovery: NDArray[np.bool_]) -> None:
        if len(pc_p) > features.num_rows:
            stronger = np.arange(0, len(pc_p), 2) + (pc_p[1::2] < pc_p[::2])
            pc_p, is_discovery = pc_p[stronger], is_discovery[stronger]
        rows = _strongest_in_stretches(features, pc_p, self._width)
        sites = features.select(["chromosome", "position"]).take(to_arrow(rows))
        points = pl.DataFrame(sites).hstack(
            pl.DataFrame({"row": rows, "pc_p": pc_p[rows], "discovery": is_discovery[rows]})
        )
        # Ids are the costly column, so they join once the batch is thinned.
        if len(points) > MAX_POINTS:
            points = self._thin(points)
        has_ids = "feature_id" in features.schema.names
        ids = features.column("feature_id").take(points["row"].to_arrow()) if has_ids else None
        points = points.with_columns(
            feature_id=pl.lit(None, pl.String) if ids is None else pl.Series(ids)
        )
        self._points = pl.concat([self._points, points])
        if len(self._points) > 2 * MAX_POINTS:
            self._points = self._thin(self._points)

    def _thin(self, points: pl.DataFrame) -> pl.DataFrame:
        self._width = max(self._width, _least_width(points))
        strongest = (
            points.with_row_index("at")
            .group_by("chromosome", pl.col("position") // self._width)
            .agg(pl.col("at").get(pl.col("pc_p").arg_min()))
        )
        points = points[np.sort(strongest["at"].to_numpy())]
        if len(points) > MAX_POINTS:
            return points.filter(pl.col("pc_p").rank("ordinal") <= MAX_POINTS)
        return points

    def points(self) -> Manhattan | None:
        self._wait()
        if self._points.is_empty():
            return None
        points = self._thin(self._points)
        order = sorted(points["chromosome"].unique(), key=genome_order)
        points = points.sort(pl.col("chromosome").cast(pl.Enum(order)), "position")
        return Manhattan(
            feature_id=points["feature_id"].to_list(),
            chromosome=points["chromosome"].to_list(),
            position=points["position"].to_list(),
            neg_log10_pc_p=to_neg_log10(points["pc_p"].to_numpy()).tolist(),
            discovery=points["discovery"].to_list(),
        )


def _least_width(points: pl.DataFrame) -> int:
    """The least power of 2 at which the points occupy few enough stretches."""
    if len(points) <= MAX_POINTS:
        return 1
    chromosomes = np.from_dlpack(pc.dictionary_encode(points["chromosome"].to_arrow()).indices)
    positions = points["position"].to_numpy()
    order = np.lexsort((positions, chromosomes))
    positions = positions[order]
    # Two neighbours share a stretch if their positions differ only in the bits below its width.
    differences = (positions[1:] ^ positions[:-1]).view(np.uint64)
    differences[np.diff(chromosomes[order]) != 0] = WIDEST_STRETCH
    must_merge = int(np.partition(differences, -MAX_POINTS)[-MAX_POINTS])
    return min(WIDEST_STRETCH, 1 << must_merge.bit_length())


def _strongest_in_stretches(features: pa.RecordBatch, pc_p: Floats, width: int) -> Indices:
    """A quick first cut of the rows that have a place and a PC p-value. Ties all stay."""
    names, positions = pc.dictionary_encode(features["chromosome"]), features["position"]
    sites = pl.DataFrame({"chromosome": names.indices, "position": positions})
    rows = np.arange(len(pc_p))
    if any(column.has_nulls() for column in sites):
        sites = sites.with_row_index("row").drop_nulls()
        rows = sites["row"].to_numpy().astype(np.int64)
        pc_p = pc_p[rows]
    if not len(rows):
        return rows
    stretches = sites["position"].to_numpy() // width
    first, n_chromosomes = int(stretches.min()), len(names.dictionary)
    n_cells = (int(stretches.max()) - first + 1) * n_chromosomes
    if n_cells > _MOST_CELLS:
        return rows[~np.isnan(pc_p)]
    cells = (stretches - first) * n_chromosomes + sites["chromosome"].to_numpy()
    least = np.full(n_cells, np.inf)
    # A NaN is passed over here, and equals nothing below.
    np.fmin.at(least, cells, pc_p)
    strongest: Indices = rows[pc_p == least.take(cells)]
    return strongest
