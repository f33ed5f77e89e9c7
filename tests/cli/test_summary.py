"""What a person reads in a terminal."""

from pathlib import Path

import pytest

from cofilter_engine.wording import option
from cofilter_service.cli.summary import show_findings, show_summary
from cofilter_service.schemas.analyses import Analysis, AnalysisOutcome
from cofilter_service.schemas.base import Message, to_parts
from tests.support.command import EXAMPLE, cofilter
from tests.support.example import expected_ids


def run(*arguments):
    """The summary's lines, each with single spaces, and the document."""
    lines = [" ".join(line.split()) for line in cofilter("run", *arguments).stdout.splitlines()]
    return lines, Analysis.model_validate_json(cofilter("run", *arguments, "--json").stdout)


def below(lines, start, count=1):
    at = next(number for number, line in enumerate(lines) if line.startswith(start))
    return [line.split() for line in lines[at + 1 : at + 1 + count]]


def warning(code, cause, effect, step):
    words = {"message": code, "finding": [f"Found {code}."], "next_step": to_parts(step)}
    return Message(code=code, cause=cause, effect=effect, **words)


def test_warnings_follow_the_verdict_by_cause_and_the_gravest_first(capsys):
    _, analysis = run(EXAMPLE)
    warnings = [
        warning("a", "reading", "none", "Look."),
        warning("b", "p_values", "doubts", "Use " + option("genomic_control", True) + "."),
        warning("c", "selected_features", "doubts", "List all."),
        warning("d", "selected_features", "voids", "List all."),
    ]
    show_findings(analysis.model_copy(update={"warnings": warnings, "notes": []}), stderr=False)
    assert [line.strip() for line in capsys.readouterr().out.splitlines() if line] == [
        analysis.results[0].verdict.sentence,
        "About the selected features. This voids the guarantee.",
        "Warning (d): Found d.",
        "Warning (c): Found c.",
        "Next step: List all.",
        "About the p-values. This puts the guarantee in doubt.",
        "Warning (b): Found b.",
        "Next step: Use --genomic-control.",
        "About the reading.",
        "Warning (a): Found a.",
        "Next step: Look.",
    ]


def test_an_analysis_of_the_first_release_is_shown_too(capsys):
    stored = Path(__file__).parents[1] / "analysis/format_1/outcome.json"
    _, new = run(EXAMPLE)
    old = new.model_copy(update=dict(AnalysisOutcome.model_validate_json(stored.read_bytes())))
    show_summary(old)
    shown = capsys.readouterr().out
    assert f"of {old.input.n_studies} studies, at FDR" in shown.splitlines()[0]
    assert all(message.message in shown for message in [*old.warnings, *old.notes])


def test_replication_stands_beside_measurement_and_a_score_where_there_is_one():
    lines, analysis = run(EXAMPLE, "--method", "decoy")
    first = analysis.results[0].discoveries[0]
    [row] = below(lines, "Feature Replicates in at least Measured in PC p Adjusted p Score")
    assert row[:3] == [first.feature_id, str(first.at_least), "5"]
    assert float(row[-1]) == pytest.approx(first.score, abs=0.05)


def test_the_counts_of_each_r():
    lines, _ = run(EXAMPLE, "--r", "all")
    counts = [(row[0], row[4]) for row in below(lines, "r Tested", 4)]
    assert counts == [(str(r), str(len(expected_ids(r)))) for r in (2, 3, 4, 5)]


def test_with_no_discovery_the_nearest_features_are_shown():
    lines, analysis = run(EXAMPLE, "--r", 5)
    _, *rows = below(lines, "These came nearest at r = 5, and are not discoveries", 11)
    assert [row[0] for row in rows] == [row.feature_id for row in analysis.results[0].nearest]


@pytest.fixture
def variants():
    rows = [f"1:{position}_A_C,1e-{9 + position % 7},1e-20" for position in (100, 200, 9_000_000)]
    Path("v.csv").write_text("\n".join(["id,a,b", *rows, "2:5_A_C,0.5,0.6\n"]))
    return "v.csv"


def test_variants_are_folded_into_clumps_that_point_to_loci(variants):
    lines, _ = run(variants)
    [sentence] = [line for line in lines if line.startswith("3 variants in 2 clumps.")]
    assert "--loci-window" in sentence
    rows = below(lines, "Feature Variants in clump", 2)
    assert [row[:2] for row in rows] == [["1:200_A_C", "2"], ["1:9000000_A_C", "1"]]


def test_loci_are_shown_with_their_lead_variants(variants):
    lines, _ = run(variants, "--loci-window", 1000)
    rows = below(lines, "Locus Lead variant Variants", 2)
    assert [row[1:3] for row in rows] == [["1:200_A_C", "2"], ["1:9000000_A_C", "1"]]


def test_each_decision_of_the_reader_is_said():
    for name, order in (("a.csv", "xyz"), ("b.csv", "zxy")):
        rows = [f"XLOC_00000{n},{gene},0.0{n}" for n, gene in enumerate(order, start=1)]
        Path(name).write_text("\n".join(["test_id,gene,p_value", *rows, ""]))
    lines, analysis = run("a.csv", "b.csv")
    decisions = [d for source in analysis.input.sources for d in source.read.decisions]
    assert decisions
    assert decisions[0] in cofilter("run", "a.csv", "b.csv", "-o", "t.tsv").stderr
    assert all(any(line.endswith(decision) for line in lines) for decision in decisions)
