"""A preview from parts of a file is that of the whole file."""

import io

import numpy as np
import polars as pl
import pytest

from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables.formats import excerpt
from cofilter_service.tables.model import Source
from cofilter_service.tables.preview import preview
from tests.tables.formats.test_opening import zipped

VALUES = np.random.default_rng(0).random((60_000, 2))
WRITERS = {
    "text": lambda to: pl.DataFrame(VALUES).write_csv(to),
    "zip": lambda to: to.write(zipped(pl.DataFrame(VALUES).write_csv().encode())),
    "parquet": lambda to: pl.DataFrame(VALUES).write_parquet(to, row_group_size=20_000),
    "npy": lambda to: np.save(to, VALUES),
    "npy by study": lambda to: np.save(to, np.asfortranarray(VALUES)),
}


@pytest.mark.parametrize("form", WRITERS)
def test_the_preview_is_the_same(form, tmp_path, monkeypatch):
    for name, size in {
        "MOST_UNPACKED_BYTES": 0,
        "_HEAD_BYTES": 250_000,
        "_TAIL_BYTES": 100_000,
    }.items():
        monkeypatch.setattr(excerpt, name, size)
    WRITERS[form](content := io.BytesIO())
    (whole := tmp_path / "whole").write_bytes(content.getvalue())
    part = excerpt.copy_excerpt(content, ReadOptions(), tmp_path / "part")
    shown = [preview(Source(p, "m"), limits=Limits(), scratch=tmp_path) for p in (whole, part)]
    assert (shown[1], shown[1].error) == (shown[0], None)
    assert (part.read_bytes() == content.getvalue()) == (form == "npy by study")
