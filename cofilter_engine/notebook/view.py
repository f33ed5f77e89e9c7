"""What a notebook shows of a result: the verdict, the warnings and the first few discoveries."""

import math
from collections.abc import Sequence
from html import escape

from cofilter_engine.wording import counted

SHOWN_ROWS = 10
_SHOWN_WARNINGS = 5
# Room for a whole verdict.
_LONGEST_CELL = 300


def summary_html(
    verdict: str,
    warnings: Sequence[str],
    header: Sequence[str],
    rows: Sequence[Sequence[object]],
    n_rows: int = 0,
) -> str:
    """All text is escaped. `rows` are the first of `n_rows`, and `SHOWN_ROWS` of them are shown."""
    parts = [_tag("p", _tag("strong", escape(verdict)))]
    items = [f"Warning: {escape(warning)}" for warning in warnings[:_SHOWN_WARNINGS]]
    if len(warnings) > _SHOWN_WARNINGS:
        items.append(f"See .warnings for {counted(len(warnings) - len(items), 'more warning')}.")
    if items:
        parts.append(_tag("ul", *(_tag("li", item) for item in items)))
    if shown := rows[:SHOWN_ROWS]:
        body = _tag("tbody", *(_row("td", row) for row in shown))
        parts.append(_tag("table", _tag("thead", _row("th", header)), body))
    if (total := max(n_rows, len(rows))) > len(shown):
        parts.append(_tag("p", f"The first {len(shown)} of {total:,}. Use .to_frame() for all."))
    # These classes keep Jupyter from reading the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def _row(tag: str, cells: Sequence[object]) -> str:
    return _tag("tr", *(_tag(tag, escape(_cell(cell))) for cell in cells))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else format(value, ".0f" if abs(value) >= 100 else ".3g")
    return "" if value is None else shortened(str(value), _LONGEST_CELL)


def _tag(name: str, *content: str) -> str:
    return f"<{name}>{''.join(content)}</{name}>"
