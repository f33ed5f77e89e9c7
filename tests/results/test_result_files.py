"""The stored format: what one release wrote, every later one must read."""

import io
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cofilter_service.errors import UnavailableError
from cofilter_service.results import files as result_files
from cofilter_service.results.pages import read_discoveries
from cofilter_service.results.table import stream_table
from cofilter_service.schemas.analyses import AnalysisOutcome, DiscoveryQuery
from tests.engine.matrices import screen

# Written by release 0.1.0. Never regenerate these; a new format gets a new folder.
FORMAT_1 = Path(__file__).parents[1] / "analysis" / "format_1"


def test_format_1_is_still_read():
    def open_file(name):
        return (FORMAT_1 / name).open("rb")

    outcome = AnalysisOutcome.model_validate_json((FORMAT_1 / "outcome.json").read_bytes())
    page = read_discoveries(open_file, outcome, 1, DiscoveryQuery())
    assert [(d.feature_id, d.direction, d.adjusted_p) for d in page.discoveries] == [
        ("rs1", "up", 0),
        ("rs2", "down", 0.002),
    ]
    table, expected = (
        pl.read_csv(source, separator="\t")
        for source in (b"".join(stream_table(open_file, outcome, 1, "tsv")), FORMAT_1 / "table.tsv")
    )
    # Logarithms are taken on reading, and their last bit depends on the processor.
    assert_frame_equal(table.select(expected.columns), expected, rel_tol=1e-14, abs_tol=0)


def test_a_newer_format_is_refused(analyse, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(result_files, "FORMAT_VERSION", 3)
        finished = analyse(screen(0))
    with pytest.raises(UnavailableError, match="format version 3"):
        finished.page()


def test_files_are_read_a_batch_at_a_time(analyse, shrink):
    shrink()
    finished, sizes = analyse(screen(0, 3000, signal=0.9)), []

    class Watched(io.BytesIO):
        def read(self, size=-1):
            data = super().read(size)
            sizes.append(len(data))
            return data

    finished.open_file = lambda name: Watched((finished.folder / name).read_bytes())
    stored = (finished.folder / result_files.DISCOVERIES).stat().st_size
    finished.page(offset=500, limit=10)
    assert 0 < sum(sizes) < stored / 10
    finished.download("tsv")
    assert max(sizes) < stored / 10
