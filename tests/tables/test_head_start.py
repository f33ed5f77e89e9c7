"""A head start changes when a file is unpacked, and nothing else."""

import bz2
import gzip
from dataclasses import replace

import numpy as np
import psutil
import pytest

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables import head_start
from cofilter_service.tables.formats import text
from cofilter_service.tables.head_start import HeadStart
from cofilter_service.tables.layouts.files import open_files
from cofilter_service.tables.model import Source
from tests.tables.reading import Whole

PIECE = 5000
N_ROWS = 6000


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(head_start, "LEAST_FILE_BYTES", 100)
    for module in (head_start, text):
        monkeypatch.setattr(module, "CHUNK_BYTES", PIECE)


def study(seed):
    rng = np.random.default_rng(seed)
    rows = zip(rng.permutation(N_ROWS), rng.random(N_ROWS), strict=True)
    return ("SNP\tP\n" + "".join(f"rs{number}\t{p:.6f}\n" for number, p in rows)).encode()


def written(folder, *contents):
    sources = [Source(folder / f"s{at}", f"s{at}") for at in range(len(contents))]
    for source, content in zip(sources, contents, strict=True):
        source.path.write_bytes(content)
    return sources


def finished_start(sources, limits):
    started = HeadStart([(source.path, source.name) for source in sources], limits)
    started.work.result()
    return started


def outcome(sources, limits, scratch):
    """The table and each step of the progress; or the error."""
    steps = []
    try:
        table = Whole(
            open_files(
                sources, per_study=True, limits=limits, scratch=scratch, progress=steps.append
            )
        )
    except InputError as error:
        return str(error)
    return table.ids, table.p, table.sources, table.notes, steps


def both_outcomes(sources, limits, scratch):
    with finished_start(sources, limits) as started:
        early = [replace(source, head_start=started) for source in sources]
        return outcome(early, limits, scratch), outcome(sources, limits, scratch)


@pytest.mark.parametrize("room", [0, 3 * PIECE, len(study(0)), len(study(0)) + 1, 10**7])
def test_the_table_and_the_progress_are_the_same_wherever_it_ends(room, tmp_path, monkeypatch):
    monkeypatch.setattr(head_start, "MOST_BYTES", room)
    sources = written(tmp_path, gzip.compress(study(0)), study(1), bz2.compress(study(2)))
    early, plain = both_outcomes(sources, Limits(), tmp_path)
    assert len(early[0]) == N_ROWS
    assert early == plain


@pytest.mark.parametrize(
    ("cut", "limits", "message"),
    [
        (slice(-30), Limits(), "s1 is a truncated or damaged gzip file"),
        (slice(None), Limits(max_decompressed_bytes=len(study(0)) + 1), "s1 is too large"),
    ],
)
def test_a_fault_is_left_for_the_reader_to_report(cut, limits, message, tmp_path):
    faulty = gzip.compress(study(1) + b"rs9999\t0.5\n")[cut]
    early, plain = both_outcomes(
        written(tmp_path, gzip.compress(study(0)), faulty), limits, tmp_path
    )
    assert message in early
    assert early == plain


def test_a_reader_gets_what_was_unpacked_before_and_only_the_first_does(tmp_path):
    [source] = written(tmp_path, gzip.compress(study(0)))
    with finished_start([source], Limits()) as started:
        source = replace(source, head_start=started)
        source.path.write_bytes(gzip.compress(study(1)))
        for expected in (study(0), study(1)):
            with source.open_whole(Limits()) as content:
                assert content.read(PIECE) == expected[:PIECE]


def test_only_packed_files_within_the_room_stay_open_and_only_to_the_end(tmp_path, monkeypatch):
    def open_names():
        paths = {file.path for file in psutil.Process().open_files()}
        return [source.name for source in sources if str(source.path.resolve()) in paths]

    monkeypatch.setattr(head_start, "MOST_BYTES", len(study(0)) + PIECE)
    tiny, packed = gzip.compress(b"SNP\tP\nrs1\t0.5\n"), gzip.compress(study(0))
    sources = written(tmp_path, tiny, study(0), packed, packed, packed)
    with finished_start(sources, Limits()):
        assert open_names() == ["s2", "s3"]
    assert open_names() == []
