from operator import attrgetter

import numpy as np
import pytest

from tests.engine.matrices import screen

P = np.tile(screen(1, 100, signal=0.5, missing=0.2), (2, 1))
IDS = [f"{'Gène' if at % 3 else 'rs.'}{at * 37 % 200}" for at in range(len(P))]


@pytest.fixture
def finished(analyse, shrink):
    shrink()
    return analyse(P, feature_ids=IDS, r=[2, 4, 1])


@pytest.mark.parametrize("result_index", [0, 1, 2])
def test_pages_add_up_to_all_discoveries(finished, result_index):
    result = finished.outcome.results[result_index]
    offsets = range(0, result.n_discoveries + 20, 11)
    pages = [finished.page(result_index, offset=offset, limit=11) for offset in offsets]
    assert [found for page in pages for found in page.discoveries] == result.discoveries
    assert {page.total for page in pages} == {len(result.discoveries)}


@pytest.mark.parametrize("sort", ["pc_p", "adjusted_p", "feature_id", "index", "n_studies"])
@pytest.mark.parametrize("order", ["asc", "desc"])
@pytest.mark.parametrize("search", [None, "gÈNE1", "."])
def test_sorting_and_searching(finished, sort, order, search):
    strongest_first = finished.outcome.results[2].discoveries
    matches = [d for d in strongest_first if (search or "").lower() in d.feature_id.lower()]
    expected = sorted(matches, key=attrgetter(sort), reverse=order == "desc")
    page = finished.page(2, sort=sort, order=order, search=search, offset=3, limit=9)
    assert len(page.discoveries) == 9
    assert (page.discoveries, page.total) == (expected[3:12], len(matches))


def test_an_offset_beyond_the_end(finished):
    assert finished.page(offset=10**12, sort="index").discoveries == []
    assert finished.page(offset=10**12).discoveries == []


def test_without_ids_nothing_matches_and_the_order_stays(analyse):
    finished = analyse(P)
    assert finished.page(search="1").total == 0
    assert finished.page(sort="feature_id").discoveries == finished.result.discoveries


def test_no_discoveries(analyse):
    page = analyse([[0.5, 0.6]]).page(sort="index", search="x")
    assert (page.discoveries, page.total) == ([], 0)


def test_the_document_holds_the_strongest_thousand(analyse):
    finished = analyse(np.linspace(1e-3, 1e-4, 1200)[:, None], r=1)
    assert [d.index for d in finished.result.discoveries] == list(range(1199, 199, -1))
    assert [d.index for d in finished.page(offset=1000).discoveries] == list(range(199, -1, -1))
