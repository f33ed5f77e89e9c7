"""Clumps, against a slow and literal definition."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

from cofilter_service.results import clumps, document
from cofilter_service.schemas.base import from_parts
from tests.engine.matrices import screen
from tests.results.variants import write_variants


def leads_by_definition(discoveries):
    leads, lead_of = [], []
    for found in discoveries:
        near = (
            lead
            for lead in leads
            if lead.chromosome == found.chromosome
            and abs(lead.position - found.position) <= 500_000
        )
        lead = next(near, found)
        leads += [found] if lead is found else []
        lead_of.append(lead.feature_id)
    return lead_of


@pytest.fixture
def finished(analyse, shrink, tmp_path):
    rng, p_values = np.random.default_rng(0), screen(0, 400, signal=0.5)
    # A coarse grid, so that many variants lie exactly at the edge of a clump.
    positions = 1 + 125_000 * rng.integers(60, size=400)
    path = write_variants(tmp_path, p_values, rng.choice(["1", "2", "X"], 400), positions)
    shrink()
    return analyse(files=[path], r=[2, 3])


@pytest.mark.parametrize("at", [0, 1])
def test_clumps_match_their_definition(finished, at):
    result = finished.outcome.results[at]
    expected = leads_by_definition(result.discoveries)
    sizes = Counter(expected)
    assert 10 < len(sizes) < len(expected) == result.n_discoveries
    assert [(d.clump_lead, d.clump_size) for d in result.discoveries] == [
        (lead, sizes[lead]) for lead in expected
    ]
    assert result.clumps.sentence == f"{len(expected)} variants in {len(sizes)} clumps."
    assert [lead.feature_id for lead in result.clumps.leads] == list(sizes)
    assert "loci.window=500000" in from_parts(result.clumps.caveat)
    table = finished.table(at)
    assert table["clump_lead"].is_not_null().equals(table["discovery"])


def test_the_leads_and_one_clump_can_be_listed(finished):
    result = finished.outcome.results[1]
    leads = finished.page(1, only_leads=True)
    assert (leads.discoveries, leads.total) == (result.clumps.leads, result.clumps.n_clumps)
    lead = max(leads.discoveries, key=lambda lead: lead.clump_size)
    members = finished.page(1, clump=lead.feature_id)
    assert members.discoveries == [d for d in result.discoveries if d.clump_lead == lead.feature_id]
    assert members.total == lead.clump_size > 1


def test_the_counts_cover_discoveries_beyond_the_document(analyse, tmp_path, monkeypatch):
    monkeypatch.setattr(document, "DISCOVERIES_IN_DOCUMENT", 2)
    p_values = np.linspace(1e-9, 1e-8, 5).repeat(2).reshape(5, 2)
    chromosomes, positions = ["1", "chr1", "2", "2", "2"], [9, 500_009, 9, 500_010, None]
    result = analyse(files=[write_variants(tmp_path, p_values, chromosomes, positions)]).result
    assert (len(result.discoveries), result.n_discoveries) == (2, 5)
    assert result.clumps.sentence == "4 variants in 3 clumps."


@pytest.mark.parametrize(
    ("chromosomes", "positions", "n_clumps"),
    [(["X", "23"], [5, 6], 2), (["0", "0"], [5, 6], None), (["1", "1"], [0, 0], None)],
)
def test_variants_that_only_seem_close_share_no_clump(
    analyse, tmp_path, chromosomes, positions, n_clumps
):
    path = write_variants(tmp_path, np.full((2, 2), 1e-9), chromosomes, positions)
    found = analyse(files=[path]).result.clumps
    assert (found and found.n_clumps) == n_clumps


def test_a_variant_found_in_both_directions_counts_once(analyse, tmp_path):
    files = []
    for study, effect in enumerate([1, 1, -1, -1]):
        files.append(tmp_path / f"{study}.tsv")
        rows = {"SNP": ["rs1", "rs2"], "CHR": 1, "BP": [5, 9], "BETA": [effect, -1], "P": 1e-9}
        pl.DataFrame(rows).write_csv(files[-1], separator="\t")
    result = analyse(files=files, direction="same").result
    assert (result.n_discoveries, result.clumps.sentence) == (3, "2 variants in 1 clump.")
    assert 'loci.window=500000 and direction="any"' in from_parts(result.clumps.caveat)


def test_too_many_clumps_are_not_given_in_part(analyse, tmp_path, monkeypatch):
    monkeypatch.setattr(clumps, "MAX_CLUMPS", 2)
    path = write_variants(tmp_path, np.full((3, 2), 1e-9), ["1", "2", "3"], [5, 6, 7])
    result = analyse(files=[path]).result
    assert result.clumps is None
    assert [found.clump_lead for found in result.discoveries] == [None] * 3


def test_no_positions_no_clumps(analyse):
    finished = analyse(screen(0))
    assert finished.result.n_discoveries
    assert finished.result.clumps is None
    assert finished.page(only_leads=True).total == finished.page(clump="a").total == 0
