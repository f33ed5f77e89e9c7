"""The manual's table of warnings and notes, from their declarations: `make warnings`."""

import sys
from importlib import import_module
from pathlib import Path

from cofilter_engine.cautions import CAUTIONS, gravest_first
from cofilter_engine.methods.registry import METHODS, method_class
from cofilter_engine.wording import spell

# With the methods, these import every module that declares a caution.
DECLARING = (
    "cofilter_service.analysis.run",
    "cofilter_service.tables.preview",
    "cofilter_engine.library",
)
TABLE_HEAD = "| Code | Kind | What it means | What to do |\n|---|---|---|---|\n"
KINDS = {"voids": "Warning that voids", "doubts": "Warning that casts doubt"}


def with_current_table(page: str) -> str:
    """The table is the last thing on the page."""
    for module in DECLARING:
        import_module(module)
    for name in METHODS:
        method_class(name)
    cautions = sorted(CAUTIONS.values(), key=lambda each: (each.level == "note", each.code))
    rows = [
        [
            f"`{each.code}`",
            KINDS.get(each.effect, each.level.capitalize()),
            each.meaning,
            each.remedy,
        ]
        for each in gravest_first(cautions)
    ]
    lines = (" | ".join(_cell(text) for text in row) for row in rows)
    return page.partition(TABLE_HEAD)[0] + TABLE_HEAD + "".join(f"| {line} |\n" for line in lines)


def _cell(text: str) -> str:
    return spell(text, lambda mention: f"`{mention}`").replace("|", "\\|")


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_table(path.read_text(encoding="utf-8")), encoding="utf-8")
