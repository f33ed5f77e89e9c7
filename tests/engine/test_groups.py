"""Simes' combination of groups, against its definition."""

import numpy as np
import pytest

from cofilter_engine import groups
from cofilter_engine.values import pack_neg_log10, to_neg_log10


def literal_simes(values):
    present = sorted(values[~np.isnan(values)])
    return min((len(present) * p / i for i, p in enumerate(present, 1)), default=np.nan)


@pytest.mark.parametrize("chunk_cells", [8, 2**16])
def test_overlapping_groups_of_any_size_match_the_definitions(monkeypatch, chunk_cells):
    monkeypatch.setattr(groups, "CHUNK_CELLS", chunk_cells)
    rng = np.random.default_rng(0)
    p_values = rng.integers(1, 40, (300, 3)) / 40
    p_values[rng.random(p_values.shape) < [0, 0.3, 0.95]] = np.nan
    starts = rng.integers(0, 300, 200)
    stops = np.minimum(300, starts + rng.geometric(0.1, 200))
    members = [p_values[start:stop].T for start, stop in zip(starts, stops, strict=True)]

    expected = [[literal_simes(study) for study in group] for group in members]
    np.testing.assert_allclose(groups.simes(p_values, starts, stops), expected, rtol=1e-15)
    leads = [
        [-1 if np.isnan(study).all() else start + np.nanargmin(study) for study in group]
        for start, group in zip(starts, members, strict=True)
    ]
    assert groups.strongest(p_values, starts, stops).tolist() == leads


def test_a_group_of_one_keeps_its_p_value_to_the_bit():
    p_values = np.array([[0.1], [1.0], [-5000.0]])
    assert (groups.simes(p_values, np.arange(3), np.arange(1, 4)) == p_values).all()


def test_tiny_p_values_keep_their_size():
    p_values = pack_neg_log10(np.array([[2134.0, 900.0, 308.2]] + [[0.0, 900.0, 0.0]] * 9))
    combined = groups.simes(p_values, np.array([0]), np.array([10]))
    assert to_neg_log10(combined[0]) == pytest.approx([2133, 900, 307.2], rel=1e-14)


def test_no_groups():
    none = np.empty(0, dtype=np.int64)
    assert groups.simes(np.empty((0, 2)), none, none).shape == (0, 2)
