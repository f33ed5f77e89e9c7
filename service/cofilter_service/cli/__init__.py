"""The `cofilter` command. Commands import what they need when they run, so help is quick."""

import io
import sys
from typing import Annotated

import typer

from cofilter_service.cli.analyses import download, features, run, submit
from cofilter_service.cli.assembly import command_line
from cofilter_service.cli.jobs import cancel, delete, keep, list_, status
from cofilter_service.cli.recover import recover
from cofilter_service.cli.serve import serve, worker
from cofilter_service.cli.simulate import simulate

app = command_line(
    *(run, simulate, serve, worker, recover),
    *(submit, status, download, features, list_, keep, cancel, delete),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"cofilter {version('cofilter')}")
        raise typer.Exit


@app.callback()
def _cofilter(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find the features with a signal in at least r of n studies, at a controlled error rate."""


def main() -> None:
    # Help and results hold letters such as τ, which not every terminal's encoding has.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app()
