"""Moved to `delimited`."""

from cofilter_service.results.delimited import p_value_cells as p_value_cells
