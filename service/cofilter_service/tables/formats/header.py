"""Where the table begins in a text file, and what its columns are called."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from cofilter_engine.wording import counted
from cofilter_service.errors import InputError
from cofilter_service.tables.formats.cells import has_number, is_fraction, is_number, is_text
from cofilter_service.tables.formats.grid import KnownNames, Origin
from cofilter_service.tables.formats.stacked_header import find_stacked
from cofilter_service.tables.formats.text_rows import TextRow

_ROWS_JUDGED = 50
_COLUMNS_JUDGED = 200


@dataclass(frozen=True)
class Heading:
    # One for each field of a row; "" where a column has no name.
    names: list[str]
    # The header as it stands in the file.
    record: TextRow | None
    first_data_line: int
    # The lines above that are neither comments nor empty.
    titles: list[TextRow]


def find_heading(
    records: Sequence[TextRow], has_header: bool | None, origin: Origin, unit: str
) -> Heading:
    """`unit` is the format's word for a line."""
    records = [record for record in records if any(record.cells)]
    shape = _Shape(records, origin.known_names)
    stacked = find_stacked(shape.above_data(), shape.width, origin.known_names)
    if has_header is not False and stacked:
        return _stacked_heading(records, *stacked)
    header = None if has_header is False else shape.find_header(insist=bool(has_header))
    first = header or next(filter(shape.is_row, records), records[0])
    titles = [r for r in records if r.line < first.line and not r.is_marked]
    for title in titles:
        # It may be the header or the first row, with a field too few or too many.
        is_suspect = header is None and has_header is None and sum(map(bool, title.cells)) > 1
        if is_suspect or (header is None and any(map(is_fraction, title.cells))):
            raise _mismatch(title, first, origin, unit)
    if header is None:
        return Heading([""] * shape.width, None, first.line, titles)
    below = next((record for record in records if record.line > header.line), None)
    return Heading(
        shape.names(header, origin, unit), header, (below or header).line + (not below), titles
    )


def _stacked_heading(
    records: Sequence[TextRow], names: list[str], upper: TextRow, lower: TextRow
) -> Heading:
    titles = [record for record in records if record.line < upper.line and not record.is_marked]
    last = lower
    below = next((record for record in records if record.line > lower.line), None)
    if below and not names[0] and not any(below.cells[1:]):
        # Pandas gives the name of its index a third row.
        names, last = [below.cells[0], *names[1:]], below
    return Heading(names, lower, last.line + 1, titles)


def _mismatch(upper: TextRow, lower: TextRow, origin: Origin, unit: str) -> InputError:
    return InputError(
        f"{origin.name}, {unit} {upper.line:,} has {counted(len(upper.cells), 'field')}, but "
        f"{unit} {lower.line:,} has {len(lower.cells):,}. Give the header and "
        "every row the same number of fields, and begin a title with #. If the fields are "
        "split wrongly, set " + origin.option("read.delimiter") + "."
    )


class _Shape:
    """The width of the rows and which of their columns hold numbers."""

    def __init__(self, records: Sequence[TextRow], names: KnownNames) -> None:
        self._records, self._names = records, names
        numbered = [r for r in records if has_number(r.cells[:_COLUMNS_JUDGED])]
        body = [record for record in numbered if not record.is_marked] or numbered or records
        widths = Counter(len(record.cells) for record in body)
        all_widths = Counter(len(record.cells) for record in records if not record.is_marked)
        self.width = max(widths, key=lambda width: (widths[width], all_widths[width], width))
        self._body = [record for record in body if len(record.cells) == self.width]
        rows = [record.cells[:_COLUMNS_JUDGED] for record in self._body[-_ROWS_JUDGED:]]
        self._columns = list(zip(*rows, strict=True))
        self._numeric = [
            index
            for index, cells in enumerate(self._columns)
            if sum(map(is_number, cells)) >= max(1, sum(map(is_text, cells)))
        ]
        self._n_used = sum(map(any, self._columns))

    def is_row(self, record: TextRow) -> bool:
        return len(record.cells) == self.width and not record.is_marked

    def above_data(self) -> list[TextRow]:
        return list(takewhile(lambda record: not self._is_surely_data(record), self._records))

    def find_header(self, *, insist: bool) -> TextRow | None:
        above = self.above_data()
        if named := [r for r in above if not r.is_marked and self._has_names(r)]:
            return max(named, key=self._merit)
        first = next((r for r in self._records if not r.is_marked and self._fits(r)), None)
        if first and self._has_numbers_as_names(first):
            return first
        marked = [r for r in above if r.is_marked and (first is None or r.line < first.line)]
        unmarked = [_unmarked(record) for record in marked]
        if named := [record for record in unmarked if self._has_names(record)]:
            known = [record for record in named if any(map(self._names.is_known, record.cells))]
            if known or (named[-1] is unmarked[-1] and not marked[-1].cells[0].startswith("##")):
                return (known or named)[-1]
        return first if insist else None

    def names(self, header: TextRow, origin: Origin, unit: str) -> list[str]:
        names = header.cells
        if len(names) >= self.width:
            return names[: self.width]
        if not any(record.cells[-1] for record in self._body if record is not header):
            return [*names, ""]
        # R leaves out the name of its row names. Any other gap would shift names onto wrong values.
        has_id_first = self._names.is_id(names[0])
        first, second = (any(map(is_fraction, cells)) for cells in self._columns[:2])
        if (first and 0 in self._numeric) or (has_id_first and second):
            raise _mismatch(
                header, next(r for r in self._body if r.line > header.line), origin, unit
            )
        return ["", *names]

    def _fits(self, record: TextRow) -> bool:
        """As wide as the rows, give or take R's missing name or a trailing delimiter."""
        cells = record.cells
        if len(cells) < self.width - 1 or any(cells[self.width :]):
            return False
        return 2 * self._n_filled(record) >= self._n_used and any(cells)

    def _n_filled(self, record: TextRow) -> int:
        cells = record.cells[:_COLUMNS_JUDGED]
        return sum(map(bool, cells)) + (cells[0] == "")

    def _over_numbers(self, record: TextRow) -> list[str]:
        is_shifted = len(record.cells) < self.width and self._columns[-1][-1] != ""
        cells = [*[""] * is_shifted, *record.cells, ""]
        return [cells[index] for index in self._numeric]

    def _is_surely_data(self, record: TextRow) -> bool:
        is_padded_title = self._n_used > 2 >= sum(map(bool, record.cells))
        return (
            self.is_row(record)
            and not is_padded_title
            and any(map(is_fraction, self._over_numbers(record)))
        )

    def _has_names(self, record: TextRow) -> bool:
        if not self._fits(record):
            return False
        over_numbers = self._over_numbers(record)
        if any(map(is_fraction, over_numbers)):
            return False
        return not self._numeric or any(map(is_text, over_numbers))

    def _merit(self, record: TextRow) -> tuple[bool, int]:
        """Of two lines of words, the header has known names, or more; else it is the first."""
        names = record.cells[:_COLUMNS_JUDGED]
        n_filled = self._n_filled(record)
        return n_filled >= self._n_used - 1 and 2 * sum(
            map(self._names.is_known, names)
        ) > 2, n_filled

    def _has_numbers_as_names(self, record: TextRow) -> bool:
        """As with years, or with the 0, 1, 2 that pandas writes."""
        if self._names.is_id(record.cells[0]) or self._names.is_study(record.cells[0]):
            return True
        names = [cell for cell in self._over_numbers(record) if cell]
        if not names or not all(name.isdecimal() and len(name) < 19 for name in names):
            return False
        numbers = list(map(int, names))
        if len(set(numbers)) < len(numbers) or not any(map(is_fraction, self._body[-1].cells)):
            return False
        if record.cells[0] == "" or len(record.cells) < self.width:
            return True
        is_run = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        return is_run and (numbers[-1] > 1 or len(numbers) == self.width)


def _unmarked(record: TextRow) -> TextRow:
    first = record.cells[0].lstrip("# ")
    keeps_place = first or len(record.cells) == 1
    return TextRow(record.line, [first, *record.cells[1:]] if keeps_place else record.cells[1:])
