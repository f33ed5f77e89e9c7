"""Deliver a finished analysis as the output options ask, wherever it was computed."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from cofilter_engine.wording import listed
from cofilter_service.atomic import atomic_write
from cofilter_service.cli.console import fail, say, say_json
from cofilter_service.cli.options import OutputFlags
from cofilter_service.cli.summary import show_findings, show_reading, show_summary
from cofilter_service.schemas.analyses import TABLE_FORMATS, Analysis


def check_outputs(
    output: OutputFlags, inputs: Sequence[str] = (), only_r: int | None = None
) -> None:
    """Refuse before the work what would fail after it."""
    suffixes = [*TABLE_FORMATS, ".json"]
    for path in output.outputs or []:
        if path.suffix.lower() not in suffixes:
            fail(f"-o {path}: the name must end in {listed(suffixes, last='or')}.")
    if output.report and output.report.suffix.lower() not in (".html", ".htm"):
        fail(f"--report {output.report}: the name must end in .html.")
    if (output.only_discoveries or only_r is not None) and not _tables(output):
        option = "--only-discoveries" if output.only_discoveries else "--r"
        fail(f"{option} applies to a table. Add -o OUT.tsv.")
    for path in filter(None, [*(output.outputs or []), output.report]):
        check_target(path, inputs)


def deliver(
    analysis: Analysis,
    output: OutputFlags,
    *,
    save_table: Callable[[int, Path], None],
    save_report: Callable[[Path], None],
    inputs: Sequence[str] = (),
    only_r: int | None = None,
) -> None:
    """`save_table` takes the index of a result and a path."""
    tables = [pair for path in _tables(output) for pair in _by_result(analysis, path, only_r)]
    for _, path in tables:
        check_target(path, inputs)
    documents = [path for path in output.outputs or [] if path.suffix.lower() == ".json"]
    saved = [*(path for _, path in tables), *documents, *filter(None, [output.report])]
    for index, path in tables:
        save_table(index, path)
    for path in documents:
        with atomic_write(path) as file:
            file.write(analysis.model_dump_json(indent=2).encode() + b"\n")
    if output.report:
        save_report(output.report)

    if output.json:
        say_json(analysis.model_dump_json(indent=2))
    if output.json or output.outputs:
        show_findings(analysis, stderr=True)
        show_reading(analysis, stderr=True)
    else:
        show_summary(analysis)
    if (output.json or documents) and not tables and _has_more_discoveries(analysis):
        say(
            "Note: the document lists only the strongest discoveries. -o OUT.tsv saves them all.",
            stderr=True,
        )
    for path in saved:
        say(f"Saved {path}", stderr=True)


def _tables(output: OutputFlags) -> list[Path]:
    return [path for path in output.outputs or [] if path.suffix.lower() in TABLE_FORMATS]


def _by_result(analysis: Analysis, path: Path, only_r: int | None) -> list[tuple[int, Path]]:
    r_values = [result.r for result in analysis.results]
    if only_r is not None:
        if only_r not in r_values:
            held = ", ".join(str(r or "per feature") for r in r_values)
            fail(f"--r {only_r}: this analysis has r = {held}.")
        return [(r_values.index(only_r), path)]
    if len(r_values) == 1:
        return [(0, path)]
    return [(index, path.with_stem(f"{path.stem}.r{r}")) for index, r in enumerate(r_values)]


def check_target(path: Path, inputs: Sequence[str] = ()) -> None:
    if path.is_dir():
        fail(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        fail(f"{path} cannot be written: there is no folder {path.parent}.")
    if not os.access(path.resolve().parent, os.W_OK):
        fail(f"{path} cannot be written: its folder is read-only.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in map(Path, inputs)):
        fail(f"{path} is one of the input files. Save under another name.")


def _has_more_discoveries(analysis: Analysis) -> bool:
    return any(result.n_discoveries > len(result.discoveries) for result in analysis.results)
