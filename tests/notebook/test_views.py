"""The frame, the HTML view and the figure, on plain data."""

import io
import subprocess
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from cofilter_engine import notebook

ECDF = [0, 1], [0, 1]


@pytest.fixture(autouse=True)
def _no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def test_a_frame_keeps_the_index_and_gives_each_direction_a_row():
    index = pd.MultiIndex.from_tuples([("TP53", 1), ("TP53", 2)], names=["gene", "cluster"])
    columns = {"at_least": np.array([[0, 3], [0, 0]]), "score": None}
    frame = notebook.to_frame(columns, index, by_direction=True)
    assert list(frame.columns) == ["direction", "at_least"]
    assert frame.index.names == ["gene", "cluster"]
    assert frame.dropna().to_dict("index") == {("TP53", 1): {"direction": "down", "at_least": 3}}


def test_the_view_is_short_and_keeps_text_as_text():
    rows = [["<script>" + "x" * 5000, 1.234567e-9, 1234.6, np.nan, None]] * 500
    html = notebook.summary_html("<b>", ["<i>"] * 9, ["<u>"], rows, 2000)
    assert not any(tag in html for tag in ("<script>", "<b>", "<i>", "<u>"))
    assert html.count("<td>1.23e-09</td><td>1235</td><td></td><td></td>") == 10
    assert "4 more warnings" in html
    assert "The first 10 of 2,000." in html
    assert len(html) < 3000


def test_the_figure_shows_signed_evidence_and_marks_discoveries_on_the_genome():
    evidence = notebook.Evidence(
        [r"$\nonsense$", "b"], ["s1", "s2"], [[3, 400], [None, 2]], [[-0.2, 5], [None, -1]]
    )
    peaks = SimpleNamespace(
        chromosome=["1", "1", "X"],
        position=[10, 900, 5],
        neg_log10_pc_p=[1, 9, 2],
        discovery=[False, True, False],
    )
    figure = notebook.plot("title", evidence, ECDF, 0.3, peaks)
    figure.savefig(io.BytesIO(), format="svg")

    heat, _, genome = figure.axes[:3]
    assert heat.images[0].get_array().tolist() == [[-3, 400], [None, -2]]
    assert [label.get_text() for label in heat.get_yticklabels()] == [r"$\nonsense$", "b"]
    others, found = (points.get_offsets() for points in genome.collections)
    assert found[:, 1].tolist() == [9]
    assert others[0, 0] < found[0, 0] < others[1, 0]


def test_the_figure_does_not_pass_off_the_nearest_features_as_discoveries():
    nearest = notebook.Evidence(["a"], ["s1"], [[1.0]], are_discoveries=False)
    assert "none is a discovery" in notebook.plot("", nearest, ECDF).axes[0].get_title()
    assert not notebook.plot("", notebook.Evidence([], ["s1"], []), ([], [])).axes[0].images


def test_a_missing_package_is_named_with_its_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match=r'needs pandas.*pip install ".\[notebook\]"'):
        notebook.to_frame({})


def test_neither_package_is_imported_before_it_is_used():
    code = "import sys, cofilter_engine.notebook; print({'pandas', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
