"""docs/results.md against the schemas."""

import re
from pathlib import Path

import pytest

from cofilter_service.schemas import analyses, base, diagnostics
from cofilter_service.schemas.features import COLUMNS

MANUAL = (Path(__file__).parents[2] / "docs" / "results.md").read_text()


def column_table():
    rows = [
        f"| `{name}` | {column.title} | {column.meaning} | {column.null_where or ''} |"
        for name, column in COLUMNS.items()
    ]
    return "\n".join(
        ["| Column | On the page | Meaning | Null where |", "|---|---|---|---|", *rows]
    )


def test_the_table_of_columns_is_the_declared_one():
    assert f"\n\n{column_table()}\n\n" in MANUAL, f"Copy this into the manual:\n{column_table()}"


@pytest.mark.parametrize(
    ("heading", "models"),
    [
        ("The fields of a result", [analyses.Result, analyses.Verdict]),
        ("The guarantee", [analyses.Guarantee]),
        ("Clumps", [analyses.Clumps]),
        (
            "Diagnostics",
            [
                diagnostics.Diagnostics,
                diagnostics.Ecdf,
                diagnostics.TauPoint,
                diagnostics.Comparison,
                diagnostics.Manhattan,
                diagnostics.ScoreHistogram,
            ],
        ),
        ("The fields of an analysis", [analyses.AnalysisOutcome, analyses.Input, base.Message]),
        ("The checks of each study", [diagnostics.StudyDiagnostics, diagnostics.QQ]),
    ],
)
def test_every_field_is_explained(heading, models):
    section = MANUAL.split(f"# {heading}\n")[1].split("\n#")[0]
    fields = {name for model in models for name in model.model_fields}
    assert fields - set(re.findall(r"`(\w+)`", section)) == set()
