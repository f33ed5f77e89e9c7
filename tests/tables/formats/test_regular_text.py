import pytest

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.columns.vocabulary import KNOWN_NAMES
from cofilter_service.tables.formats.opening import open_grid
from cofilter_service.tables.formats.regular_text import Chunk, RegularParser
from tests.tables.reading import File, join, tsv

HEADER = "SNP CHR POS P N"


def rows(n_rows=10_000):
    """More than the sample, which is read line by line."""
    return [f"rs{at} 1 {at + 1} 0.5 100" for at in range(n_rows)]


def text_of(lines):
    return tsv(" / ".join([HEADER, *lines]))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("header", ["SNP CHR POS P BETA", "SNP CHR POS P N", "SNP CHR INFO P N"])
@pytest.mark.parametrize(
    ("first", "second", "n_fields"),
    [
        ("rs_a 1 7 0.5", "rs_b 1 8 0.5 0.5 100", 4),
        ("rs_a 1 7 0.5 0.5 100", "rs_b 1 8 0.5", 6),
        ("", "rs_b 1 8 0.5 100 1 9 0.5 100", 9),
    ],
)
def test_a_short_and_a_long_row_do_not_cancel_out(first, second, n_fields, header, newline):
    """Polars notices a long row only if it reads every column."""
    text = tsv(" / ".join([header, *rows(), first, second])).replace("\n", newline)
    with pytest.raises(InputError, match=f"line 10,00{2 if first else 3} has {n_fields} fields"):
        join(text)


def test_an_empty_last_field_is_no_missing_field(tiny_blocks):
    text = text_of(rows(1500)).replace("\t1400\t0.5\t100\n", "\t1400\t0.25\t\n")
    assert join(text).p == [[0.25 if at == 1399 else 0.5] for at in range(1500)]


@pytest.mark.parametrize(
    ("typed", "position"), [("1e+05", 100_000), ("7000.0", 7000), ("7000.5", None), ("NA", None)]
)
def test_whole_numbers_may_be_spelled_otherwise_far_down(typed, position, tiny_blocks):
    lines = rows(6000)
    lines[5000] = f"rs5000 1 {typed} 0.5 100"
    expected = [*range(1, 5001), position, *range(5002, 6001)]
    assert join(text_of(lines)).labels["position"].to_list() == expected


def test_p_values_that_begin_as_whole_numbers_keep_their_later_fractions(tiny_blocks):
    lines = [f"rs{at} 1 {at + 1} 1 100" for at in range(6000)]
    table = join(text_of([*lines, "rs_a 2 5 0.75 100"]))
    assert table.p == [[1.0]] * 6000 + [[0.75]]


def test_of_several_faults_the_first_is_reported_however_far_the_reader_is_ahead(tiny_blocks):
    lines = rows()
    lines[9000], lines[9100], lines[9200] = "rs_a 1 7 1.5 100", "rs_b 1", "rs_c 1 7 0.5 \0"
    with pytest.raises(InputError, match=r"line 9,002, column P: 1\.5 is not a p-value"):
        join(text_of(lines))


def test_a_column_with_decimal_commas_takes_no_points_whichever_chunk_is_parsed_first(tmp_path):
    lines = [f"g{at} 0.25 0.5 0,125" for at in range(3)]
    source = File(tsv(" / ".join(["id a b c", *lines]))).source(tmp_path)
    grid = open_grid(source, Limits(), tmp_path, KNOWN_NAMES, None)
    parser = RegularParser(grid, "\t", {"c": 3}, frozenset("c"))
    batch = parser.parse(Chunk(b"g9\t0.25\t0.5\t0.125\n", 9, 1, 1.0))
    with pytest.raises(InputError, match=r'line 9, column c: "0\.125" is not a number'):
        batch.numbers("c")
