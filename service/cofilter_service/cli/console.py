"""What every command shows on a terminal: text, progress, errors and exit codes."""

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

import typer

# Control characters, and those that reorder the text around them.
_UNPRINTABLE_IN_LINE = "\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff"
_UNPRINTABLE = re.compile(f"[\n{_UNPRINTABLE_IN_LINE}]")
_NUMBER = re.compile(r"-?|missing|[-+<]?[0-9][-+0-9.,/e%]*")
_LONGEST_LINE = 100


class ExitCode(IntEnum):
    """Beside these, 0 is success, 1 a bug in CoFilter and 130 Ctrl-C."""

    BAD_INPUT = 2
    SERVICE_FAULT = 3
    CANCELED = 4


def printable(text: str) -> str:
    """One line of text that cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str = "", *, stderr: bool = False) -> None:
    print(printable(text), file=sys.stderr if stderr else sys.stdout)


def say_paragraph(text: str, *, indent: int = 0, stderr: bool = False) -> None:
    """Break the lines between words on a terminal. In a file, one line is easier to search."""
    margin = " " * indent
    lines = [margin + text]
    if (sys.stderr if stderr else sys.stdout).isatty():
        lines = textwrap.wrap(
            printable(text),
            min(shutil.get_terminal_size().columns, _LONGEST_LINE),
            initial_indent=margin,
            subsequent_indent=margin + "  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    for line in lines:
        say(line, stderr=stderr)


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns: numbers to the right, and the first column and text to the left."""
    columns: list[list[str]] = []
    for cells in zip(header, *rows, strict=True):
        texts = [printable(cell) for cell in cells]
        is_numeric = bool(columns) and all(map(_NUMBER.fullmatch, texts[1:]))
        width = max(map(len, texts))
        columns.append([text.rjust(width) if is_numeric else text.ljust(width) for text in texts])
    for line in zip(*columns, strict=True):
        say("  ".join(line).rstrip())


def say_json(text: str) -> None:
    """Print a JSON document, which is UTF-8 whatever the locale."""
    escaped = re.sub(f"[{_UNPRINTABLE_IN_LINE}]", lambda match: f"\\u{ord(match[0]):04x}", text)
    typer.echo(escaped.encode())


def fail(message: str, code: ExitCode = ExitCode.BAD_INPUT) -> NoReturn:
    say(f"Error: {message}", stderr=True)
    raise typer.Exit(code)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield a function of a stage and a fraction. It draws on a terminal, and never in a log."""
    if not sys.stderr.isatty():
        yield lambda stage, fraction: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("starting", total=1)
        # A bar that reaches its total stops its clock, but another stage may follow.
        yield lambda stage, fraction: bar.update(
            task, description=printable(stage), completed=min(fraction, 0.999)
        )
