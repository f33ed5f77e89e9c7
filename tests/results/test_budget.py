"""Replies are bounded in bytes, however large a row is."""

import json

import numpy as np
import pytest

from cofilter_service.results import document, pages
from cofilter_service.results.document import parse_results
from tests.results.variants import write_variants

BUDGET = 60_000
STRONG = np.random.default_rng(0).uniform(1e-12, 1e-9, (60, 20))


@pytest.fixture
def small_budget(monkeypatch):
    def apply():
        for module in (document, pages):
            monkeypatch.setattr(module, "REPLY_BYTES", BUDGET)

    return apply


def size(rows):
    return sum(len(row.model_dump_json()) for row in rows)


def test_the_results_share_the_documents_budget(analyse, small_budget):
    whole = analyse(STRONG, r=[2, 3, 4]).outcome.results
    small_budget()
    cut = analyse(STRONG, r=[2, 3, 4]).outcome.results
    assert 0.95 * BUDGET < sum(size(result.discoveries) for result in cut) <= BUDGET
    for short, long in zip(cut, whole, strict=True):
        assert 10 < len(short.discoveries) < len(long.discoveries) == short.n_discoveries
        assert short.discoveries == long.discoveries[: len(short.discoveries)]


def test_a_long_list_uses_what_short_ones_leave(analyse, small_budget):
    small_budget()
    p_values = np.ones((50, 4))
    p_values[:, :2], p_values[:3] = 1e-9, 1e-9
    results = analyse(p_values, r=[2, 3, 4]).outcome.results
    assert [len(result.discoveries) for result in results] == [50, 3, 3]
    assert size(results[0].discoveries) > BUDGET / 3


@pytest.mark.parametrize("sort", ["rank", "index"])
def test_short_pages_add_up_and_are_never_empty(analyse, small_budget, sort):
    ids = [f"{at}" + "<" * (12_000 if at % 20 == 0 else 300) for at in range(60)]
    finished = analyse(STRONG, feature_ids=ids)
    expected, listed = finished.page(sort=sort).discoveries, []
    small_budget()
    while len(listed) < 60:
        rows = finished.page(sort=sort, offset=len(listed)).discoveries
        in_a_report = size(rows) + 5 * sum(row.feature_id.count("<") for row in rows)
        assert len(rows) == 1 or 0 < in_a_report <= BUDGET
        listed += rows
    assert listed == expected


def test_a_document_of_the_first_release_is_cut_as_it_is_read(analyse, small_budget):
    results = analyse(STRONG, r=[2, 3, 4]).outcome.results
    released = [
        json.dumps(result.model_dump(exclude={"nearest", "clumps"})).encode() for result in results
    ]
    assert parse_results(released, results) == results
    small_budget()
    current = analyse(STRONG, r=[2, 3, 4]).outcome.results
    assert parse_results(released, results) == current != results
    assert (
        parse_results([result.model_dump_json().encode() for result in current], results) == current
    )


def test_a_manhattan_plot_drops_ids_that_are_too_long(analyse, small_budget, tmp_path):
    path = write_variants(tmp_path, np.full((2, 2), 0.5), ["1", "2"], [5, 6])
    path.write_text(path.read_text().replace("rs1", "rs1" + "A" * 10_000))
    small_budget()
    assert analyse(files=[path]).result.diagnostics.manhattan.feature_id == ["rs0", None]
