"""How a file will be read, judged from its first rows."""

from pathlib import Path

from cofilter_service.errors import InputError
from cofilter_service.schemas.base import Message
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.schemas.sources import Preview, ReadReport
from cofilter_service.tables.columns.long_table import with_study_column
from cofilter_service.tables.columns.vocabulary import KNOWN_NAMES
from cofilter_service.tables.formats.decoding import LongLineError
from cofilter_service.tables.formats.grid import Grid
from cofilter_service.tables.formats.head import HeadGrid
from cofilter_service.tables.formats.opening import format_of, open_grid
from cofilter_service.tables.formats.unpacking import Unpacked
from cofilter_service.tables.layouts.files import is_study_file, plan_columns
from cofilter_service.tables.layouts.matrix.plan import MatrixPlan
from cofilter_service.tables.layouts.matrix.table import MatrixTable
from cofilter_service.tables.layouts.studies.opening import open_studies
from cofilter_service.tables.messages import shorten
from cofilter_service.tables.model import Source
from cofilter_service.tables.size import is_small

_ROWS_SHOWN = 10
_COLUMNS_SHOWN = 2000
# Some files give nothing until all of them is unpacked. Beyond this size they are not previewed.
_MOST_UNPACKED_BYTES = 32 * MIB
_LONGEST_LINE_BYTES = MIB
_TOO_LARGE = Message(
    code="no_preview",
    message="The file is too large to preview in this format. It will be checked when analysed.",
)


def preview(source: Source, *, per_study: bool = False, limits: Limits, scratch: Path) -> Preview:
    """A fault of the input is returned in `error`, beside whatever is known by then."""
    shown: dict[str, object] = {}
    longest = min(limits.max_line_bytes, _LONGEST_LINE_BYTES)
    narrowed = limits.model_copy(update={"max_line_bytes": longest})
    try:
        if _needs_unpacking(source, limits) and not is_small(source.path, _MOST_UNPACKED_BYTES):
            return Preview(warnings=[_TOO_LARGE])
        grid = HeadGrid(open_grid(source, narrowed, scratch, KNOWN_NAMES))
        shown = _first_rows(grid)
        read, names = _judge(grid, source, per_study, limits, scratch)
    except InputError as error:
        if isinstance(error, LongLineError) and longest < limits.max_line_bytes:
            return Preview(warnings=[_TOO_LARGE])
        return Preview.model_validate({**shown, "error": error.problem})
    warnings = grid.origin.findings.warnings
    return Preview.model_validate(
        {**shown, "read": read, "study_names": names, "warnings": warnings}
    )


def _needs_unpacking(source: Source, limits: Limits) -> bool:
    with Unpacked(source, limits) as content:
        kind = format_of(content.start)
        return kind in ("xlsx", "arrow") or (kind != "text" and content.compression is not None)


def _first_rows(grid: Grid) -> dict[str, object]:
    rows = [row[:_COLUMNS_SHOWN] for row in grid.sample if any(row)][:_ROWS_SHOWN]
    return {
        "columns": [name[:1000] for name in grid.columns[:_COLUMNS_SHOWN]],
        "rows": [[shorten(cell) or None for cell in row] for row in rows],
    }


def _judge(
    grid: Grid, source: Source, per_study: bool, limits: Limits, scratch: Path
) -> tuple[ReadReport, list[str]]:
    """Plans the reading, and tries it on the first rows."""
    columns, read = plan_columns(grid, source.read, per_study, limits)
    if per_study or is_study_file(columns, read):
        read = read if per_study else with_study_column(columns, read)
        table = open_studies([source], [(columns, read)], None, False, limits, None, scratch)
        table.consume(list)
        return table.sources[0].read, list(table.study_names)
    plan = MatrixPlan(columns, read, None, limits)
    MatrixTable(plan, read, None, need_signs=False, limits=limits, scratch=scratch).consume(list)
    return plan.report(), plan.study_names
