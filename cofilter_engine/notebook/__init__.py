"""A result in a notebook: a data frame, a short HTML view and a figure.

All three take plain data, so that the library's results and the service's look alike. pandas and
Matplotlib are imported only when they are used.
"""

from cofilter_engine.notebook.extras import require
from cofilter_engine.notebook.figure import Evidence, Peaks, plot
from cofilter_engine.notebook.frame import to_frame
from cofilter_engine.notebook.view import SHOWN_ROWS, summary_html

__all__ = ["SHOWN_ROWS", "Evidence", "Peaks", "plot", "require", "summary_html", "to_frame"]
