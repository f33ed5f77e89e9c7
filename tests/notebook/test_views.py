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

from cofilter_engine import analyse, notebook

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
    assert len(html) < 5000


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


@pytest.fixture(scope="module")
def frames():
    """P-values and effects in which g7 is down in all three studies, and g3 up in two."""
    rng = np.random.default_rng(0)
    index = pd.Index([f"g{row}" for row in range(300)], name="gene")
    p_values = pd.DataFrame(rng.random((300, 3)), index, ["a", "b", "c"])
    effects = pd.DataFrame(rng.normal(size=(300, 3)), index, p_values.columns)
    p_values.loc["g7"], effects.loc["g7"] = [1e-20, 1e-30, 1e-10], -1
    p_values.loc["g3"], effects.loc["g3"] = [1e-9, np.nan, 1e-8], [1, np.nan, 2]
    return p_values, effects


@pytest.mark.parametrize("method", ["cofilter", "adafilter", "decoy"])
@pytest.mark.parametrize("direction", ["any", "same"])
def test_a_result_keeps_its_labels_in_all_three_views(frames, method, direction):
    p_values, effects = frames
    effects = effects if direction == "same" else None
    result = analyse(p_values, method=method, alpha=0.01, direction=direction, effects=effects)

    table = result.to_frame()
    found = table[table["discovery"]]
    assert table.index.unique().equals(p_values.index)
    assert table.index.name == "gene"
    assert found["at_least"].to_dict() == {"g3": 2, "g7": 3}
    assert ("score" in table) == ("signal_probabilities.a" in table) == (method == "decoy")
    heat = result.plot().axes[0]
    assert [label.get_text() for label in heat.get_yticklabels()] == ["g7", "g3"]
    cells = heat.images[0].get_array().round(9).tolist()
    if direction == "same":
        assert found["direction"].to_dict() == {"g3": "up", "g7": "down"}
        assert cells == [[-20, -30, -10], [9, None, 8]]
        assert "<td>g7</td><td>down</td><td>3</td>" in result._repr_html_()
    else:
        assert cells == [[20, 30, 10], [9, None, 8]]
        assert "<td>g7</td><td>3</td>" in result._repr_html_()


def test_a_result_without_labels_or_discoveries_has_all_three_views():
    result = analyse([[0.5, 0.9], [0.3, 0.2], [0.1, None]])
    assert result.to_frame()["pc_p"].dropna().to_dict() == {0: 0.9, 1: 0.3}
    assert "<table>" not in result._repr_html_()
    assert [label.get_text() for label in result.plot().axes[0].get_yticklabels()] == ["1", "0"]
    assert not analyse([[0.5, None]]).plot().axes[0].images
