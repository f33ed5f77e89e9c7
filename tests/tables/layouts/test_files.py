"""Opening the files of a request."""

import pytest

from cofilter_service.schemas.service import Limits
from cofilter_service.tables.layouts.files import open_files
from tests.tables.reading import File, tsv


def test_progress_rises_with_each_study(tmp_path):
    sources = [File(tsv("id p / x .1"), name).source(tmp_path) for name in "abc"]
    seen = []
    table = open_files(
        sources, per_study=True, limits=Limits(), scratch=tmp_path, progress=seen.append
    )
    for _ in range(2):
        table.consume(lambda blocks: seen.extend(block.fraction for block in blocks))
    assert seen == pytest.approx([0.8 / 3, 1.6 / 3, 0.8, 1, 1])
