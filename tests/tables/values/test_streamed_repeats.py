"""Repeated rows in a matrix that is read block by block."""

import pytest

from cofilter_service.errors import InputError
from tests.tables.reading import read, tsv

ROWS = [f"g{at} .1 .2" for at in range(300)]


@pytest.mark.parametrize("rows", [ROWS * 3, [row for row in ROWS for _ in range(3)]])
def test_copies_are_dropped_whether_they_show_early_or_late(rows, tiny_blocks):
    table = read(tsv(" / ".join(["id a b", *rows])))
    assert table.ids == [f"g{at}" for at in range(300)]
    assert "dropped 600 rows" in table.warnings["repeated_rows"]


def test_a_conflict_long_after_a_copy(tiny_blocks):
    text = tsv(" / ".join(["id a b", ROWS[7], *ROWS, ROWS[8], "g7 .1 .3"]))
    with pytest.raises(InputError, match=r'1 id repeated .* "g7" at line 2 and line 304'):
        read(text)
    table = read(text, duplicates="drop")
    assert table.ids == [f"g{at}" for at in range(300) if at != 7]
    assert (
        'dropped 1 row with the id and values of an earlier row, first "g8"'
        in table.warnings["repeated_rows"]
    )
