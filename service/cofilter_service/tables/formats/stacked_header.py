"""A header of two rows, with each study's name above its Beta, P and so on."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from cofilter_service.tables.formats.grid import KnownNames
from cofilter_service.tables.formats.text_rows import TextRow

_MOST_COLUMNS = 20_000


def find_stacked(
    above: Sequence[TextRow], width: int, known: KnownNames
) -> tuple[list[str], TextRow, TextRow] | None:
    """Names such as P_a and Beta_a, and the two rows, from among the records above the data."""
    if width > _MOST_COLUMNS:
        return None
    for upper, lower in pairwise(above[-10:]):
        if len(upper.cells) <= len(lower.cells) == width and (names := _names(upper, lower, known)):
            return names, upper, lower
    return None


def _own_or_left(left: str, own: str) -> str:
    return own or left


def _names(upper: TextRow, lower: TextRow, known: KnownNames) -> list[str] | None:
    repeated = {name for name, times in Counter(lower.cells).items() if name and times > 1}
    if not any(map(known.is_p, repeated)):
        return None
    tops = [*upper.cells, *[""] * (len(lower.cells) - len(upper.cells))]
    # A merged cell has its text in its first column.
    studies = list(accumulate(tops, _own_or_left))
    pairs = [pair for pair in zip(lower.cells, studies, strict=True) if pair[0] in repeated]
    if len(set(pairs)) < len(pairs) or not all(study for _, study in pairs):
        return None
    return [
        f"{name}_{study}" if name in repeated else name or top
        for name, study, top in zip(lower.cells, studies, tops, strict=True)
    ]
