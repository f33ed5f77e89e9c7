import pytest

from cofilter_engine.values import SMALLEST_P
from cofilter_service.errors import InputError
from tests.tables.reading import read, read_body, tsv


def test_a_rounding_error_outside_the_range_is_the_bound():
    from_file = read(tsv("id a b / x .5 1.0000000000000002 / y -1e-16 .5"))
    for table in (from_file, read_body({"p_values": [[0.5, 1 + 1e-12], [-1e-12, 0.5]]})):
        assert table.p == [[0.5, 1], [SMALLEST_P, 0.5]]
        assert table.notes["rounded_p_values"].startswith("2 p-values")
        assert "zero_p_values" in table.warnings


@pytest.mark.parametrize("cell", ["1.0000001", "-1e-9"])
def test_anything_further_out_is_refused(cell):
    with pytest.raises(InputError, match="is not a p-value"):
        read(tsv(f"id a b / x .5 {cell} / y .5 .5"))
