"""Which delimiter a text file uses."""

import re
from collections import Counter
from collections.abc import Sequence

from cofilter_engine.wording import option
from cofilter_service.errors import InputError
from cofilter_service.tables.formats.cells import is_fraction, is_integer, is_missing
from cofilter_service.tables.formats.scanning import squeeze_blanks
from cofilter_service.tables.formats.text_rows import WHITESPACE, split_rows
from cofilter_service.tables.messages import quote

# In order of preference: a tab is rarely anything else, and a space often is.
_CANDIDATES = ("\t", ";", ",", "|", WHITESPACE)
_NAMES = {"tab": "\t", r"\t": "\t", WHITESPACE: WHITESPACE}
_LINES_JUDGED = 40
_CHARACTERS_JUDGED = 20_000
_DECIMAL_COMMA = re.compile(r"0,\d{2,}|\d,\d+[eE]-\d+")


def choose_delimiter(lines: Sequence[str], stated: str | None) -> str:
    if stated is not None:
        return _stated_delimiter(stated)
    content = [line for line in lines if line.strip(" \t\r,;")]
    content = [line for line in content if not line.startswith("#")] or content
    # The last lines are surely below any title.
    judged = [line[:_CHARACTERS_JUDGED] for line in content[-_LINES_JUDGED:]]
    text = "".join(judged)
    present = [d for d in _CANDIDATES if (" " if d == WHITESPACE else d) in text]
    scores = {delimiter: _score(judged, delimiter) for delimiter in present}
    best = max(scores.values(), default=0)
    if best == 0 or _is_one_column(judged):
        return "\t"
    chosen = next(delimiter for delimiter, score in scores.items() if 2 * score > best)
    if chosen == WHITESPACE and _has_single_spaces(content):
        return " "
    if chosen == "\t" and _has_spaced_header(content):
        return WHITESPACE
    return chosen


def most_fields(line: str, stated: str | None) -> int:
    """How many fields any delimiter could make of a line, without splitting it."""

    def occurrences(delimiter: str) -> int:
        if delimiter == WHITESPACE and "  " in line:
            return squeeze_blanks(f"{line}\n".encode()).count(b" ")
        return line.count(" " if delimiter == WHITESPACE else delimiter)

    return 1 + max(map(occurrences, _CANDIDATES if stated is None else [_stated_delimiter(stated)]))


def _stated_delimiter(stated: str) -> str:
    delimiter = _NAMES.get(stated, stated)
    is_character = len(delimiter) == 1 and delimiter.isascii() and not delimiter.isalnum()
    if delimiter != WHITESPACE and (not is_character or delimiter in '"\r\n\0.'):
        raise InputError(
            option("read.delimiter") + f": {quote(stated)} cannot separate fields. "
            "Give one punctuation character, tab or whitespace."
        )
    return delimiter


def _score(lines: Sequence[str], delimiter: str) -> float:
    """The right delimiter frees the most numbers. A wrong one cuts decimals into integers."""
    rows = [record.cells for record in split_rows(lines, delimiter)]
    widths = Counter(map(len, rows))
    # Lines that were cut for judging are of no common width.
    is_cut = any(len(line) == _CHARACTERS_JUDGED for line in lines)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    cells = [c for row in rows if len(row) > 1 and (is_cut or len(row) == usual) for c in row]
    return sum(
        1 if is_fraction(cell) else 0.01 if is_integer(cell) or is_missing(cell) else 1e-6
        for cell in cells
    )


def _is_one_column(lines: Sequence[str]) -> bool:
    """A list of numbers with decimal commas is not two columns of integers."""
    decimals = sum(bool(_DECIMAL_COMMA.fullmatch(line.strip())) for line in lines)
    return 2 * decimals >= len(lines) and ("," not in lines[0] or is_fraction(lines[0].strip()))


def _has_single_spaces(lines: Sequence[str]) -> bool:
    """Whether two spaces in a row are an empty field, as opposed to alignment."""
    rows = [line.rstrip("\r") for line in lines]
    if any("\t" in row for row in rows) or "" in rows[0].split(" ")[1:]:
        return False
    has_empty_fields = any("  " in row or row.endswith(" ") for row in rows)
    widths = {len(record.cells) for record in split_rows(rows, " ")}
    return len(widths) == 1 and (has_empty_fields or rows[0].startswith(" "))


def _has_spaced_header(lines: Sequence[str]) -> bool:
    """Whether a header typed with spaces stands above rows with tabs."""
    if len(lines) < 2 or "\t" in lines[0] or not any(map(is_fraction, lines[1].split())):
        return False
    return len({len(line.split()) for line in lines}) == 1
