"""What a cell's text stands for: a number, a missing value, or neither."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from cofilter_engine.wording import option

MISSING = frozenset(
    {"", ".", "-", "na", "n/a", "#na", "#n/a", "<na>", "nan", "-nan", "null", "none", r"\n"}
)

_NUMBER = r"[-+−]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][-+−]?\d++)?|[-+]?[iI]nf"
# Bounds, stars and the like are never read, but they mark a column of numbers, to be refused
# with their place and not passed over as an annotation.
_NUMBER_LIKE = re.compile(rf"[<>≤≥=~' ]*+({_NUMBER}) ?(?:[%*]++|[x×*·] ?10.*+)?", re.ASCII)
# R writes 100000 as 1e+05.
_INTEGER = re.compile(r"[-+]?\d++(?:[eE]\+?\d++)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_RESPELLINGS = {"−": "-", "d": "e", "D": "e"}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def has_number(cells: Iterable[str]) -> bool:
    return any(map(_NUMBER_LIKE.fullmatch, cells))


def are_integers(cells: Iterable[str]) -> bool:
    return all(map(_INTEGER.fullmatch, cells))


def is_integer(cell: str) -> bool:
    return _INTEGER.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def is_fraction(cell: str) -> bool:
    """A number written with a decimal mark or an exponent, which an id or a count is not."""
    return is_number(cell) and not is_integer(cell)


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def rough_value(cell: str) -> float | None:
    """Good enough to judge a column by; None for text."""
    if match := _NUMBER_LIKE.fullmatch(cell):
        return float(match[1].lower().replace(",", ".").replace("−", "-").replace("d", "e"))
    return None


def detect_decimal(cells: Sequence[str], default: str = ".") -> str:
    """The commoner mark, where 1,234 and 1.234 count for neither."""

    def votes(mark: str) -> int:
        return sum(is_number(c) and not _THOUSANDS.fullmatch(c) for c in cells if mark in c)

    other = "," if default == "." else "."
    n_other = votes(other)
    return other if n_other and n_other > votes(default) else default


def respell(texts: pl.Series, decimal: str) -> pl.Series:
    """Numbers in the one spelling that a parser knows. The other decimal mark is spoiled."""
    marks = {".": "?", ",": "."} if decimal == "," else {}
    return texts.str.strip_chars().str.replace_many(_RESPELLINGS | marks)


def parse_numbers(texts: pl.Series, decimal: str) -> tuple[pl.Series, int | None]:
    """The numbers, and the first row that holds neither a number nor a missing value."""
    if decimal == ".":
        numbers = texts.cast(pl.Float64, strict=False)
        if _first_unread(texts, numbers) is None:
            return numbers, None
    numbers = respell(texts, decimal).cast(pl.Float64, strict=False)
    return numbers, _first_unread(texts, numbers)


def _first_unread(texts: pl.Series, numbers: pl.Series) -> int | None:
    if numbers.null_count() == texts.null_count():
        return None
    others = texts.filter(numbers.is_null()).drop_nulls().unique(maintain_order=True)
    unread = next((text for text in others if not is_missing(text.strip())), None)
    return None if unread is None else texts.index_of(unread)


def advice_on(cell: str, decimal: str, file: str | None = None) -> str:
    """What to do about a cell that is not a number."""
    if cell.startswith(tuple("<>≤≥")):
        return "It is a bound, and the exact value is needed: export it with all its digits."
    other = "," if decimal == "." else "."
    if other in cell and is_number(cell):
        return (
            f'The decimal mark was taken to be "{decimal}". If it is "{other}", use '
            + option("read.decimal", other, file=file)
            + ". Keep to one mark throughout, with no thousands separator."
        )
    return "Write a plain number, or NA for a missing value."
