"""Lines → fields, one at a time. This is the reference for what the fast reader may accept."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cofilter_service.tables.formats.cells import has_number
from cofilter_service.tables.formats.decoding import MOST_LINES_IN_FIELD

WHITESPACE = "whitespace"
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?=[ \t\r]|$)|([^ \t\r]++)')


class TextRow(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_marked(self) -> bool:
        return self.cells[0].startswith("#")

    def is_comment(self, width: int) -> bool:
        """Below the header, a full row with numbers is a feature whose id begins with #."""
        return self.is_marked and not (
            len(self.cells) == width and has_number(self.cells[1:] or self.cells)
        )


def split_rows(lines: Sequence[str], delimiter: str, first_line: int = 1) -> Iterator[TextRow]:
    """Fields are trimmed and unquoted. Blank lines are left out."""
    index = 0
    while index < len(lines):
        line, n_lines = lines[index], 1
        if line.strip() or (delimiter != " " and delimiter in line):
            if delimiter == WHITESPACE:
                cells = _split_words(line)
            elif '"' in line:
                cells, n_lines = _split_quoted(
                    lines[index : index + MOST_LINES_IN_FIELD], delimiter
                )
            else:
                cells = line.split(delimiter)
            yield TextRow(first_line + index, list(map(str.strip, cells)))
        index += n_lines


def _split_words(line: str) -> list[str]:
    if '"' not in line and line.isascii():
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def _split_quoted(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The first record and its number of lines. A quote that encloses no field is kept as text."""
    reader = csv.reader(
        (line.rstrip("\r") + "\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=delimiter != " ",
        strict=True,
    )
    try:
        cells = next(reader)
    except csv.Error:
        return [_unquote(cell.strip()) for cell in lines[0].split(delimiter)], 1
    n_lines = reader.line_num
    # Two stray quotes would otherwise swallow the rows between them.
    if n_lines > 1 and all(line.count(delimiter) >= len(cells) - 1 for line in lines[:n_lines]):
        return lines[0].split(delimiter), 1
    return cells, n_lines


def _unquote(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
