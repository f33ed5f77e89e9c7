"""The record of how a file was read."""

from collections.abc import Iterable

from cofilter_service.schemas.sources import ReadReport
from cofilter_service.tables.formats.grid import Grid
from cofilter_service.tables.model import ORIENTATIONS


def report_on(grid: Grid, layout: str, used: Iterable[str], **choices: object) -> ReadReport:
    used = set(used)
    ignored = [name for name in grid.columns if name not in used]
    fields = {**grid.origin.facts, "layout": layout, "ignored_columns": ignored, **choices}
    fields["decisions"] = grid.origin.decisions
    if layout == "matrix":
        fields["orientation"] = ORIENTATIONS[grid.is_transposed]
    if grid.is_transposed:
        fields["id_column"] = None
    return ReadReport.model_validate(fields)
