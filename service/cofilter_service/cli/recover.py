"""`cofilter recover`."""

from typing import Annotated

import typer

from cofilter_service.cli.console import ExitCode, say
from cofilter_service.cli.serve import DataDir, RedisUrl

_PLURALS = {"analysis": "analyses", "simulation": "simulations", "dataset": "datasets"}


def recover(
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    delete_leftovers: Annotated[
        bool,
        typer.Option("--delete-leftovers", help="Delete the stored folders that have no record."),
    ] = False,
) -> None:
    """Rebuild the service's records from its stored files, after a loss of Redis or a restore."""
    from redis import RedisError

    from cofilter_engine.wording import counted, listed
    from cofilter_service.cli.service_tree import redis_running
    from cofilter_service.errors import InputError, UnavailableError
    from cofilter_service.jobs.failures import explain
    from cofilter_service.jobs.rebuilding import rebuild_records
    from cofilter_service.jobs.state.backend import Backend
    from cofilter_service.settings import load_settings

    settings = load_settings(data_dir=data_dir, redis_url=redis_url)
    if settings.storage_url is None and not (settings.data_dir / "files").is_dir():
        raise InputError(
            f"{settings.data_dir} has no stored files. Give the service's --data-dir, "
            "or its COFILTER_STORAGE_URL."
        )
    try:
        with redis_running(settings):
            done = rebuild_records(Backend(settings), delete_leftovers=delete_leftovers)
    except RedisError as error:
        raise UnavailableError(explain(error).detail) from None

    kinds = [counted(count, kind, _PLURALS[kind]) for kind, count in sorted(done.rebuilt.items())]
    say(f"Rebuilt the records of {listed(kinds)}." if kinds else "No record was rebuilt.")
    if done.queued_again:
        say(f"Queued again: {counted(done.queued_again, 'job')} that had not finished.")
    if done.renewed:
        say(f"Past their expiry date, and given a new retention period: {done.renewed:,}.")
    fate = "Deleted" if delete_leftovers else "Left alone (--delete-leftovers deletes them)"
    _say_list(f"{fate}, with no record and no copy of one:", done.leftovers)
    _say_list("Not rebuilt, since the record's copy is damaged or too new:", done.unreadable)
    _say_list("Records whose files are missing from storage:", done.without_files)
    if done.unreadable or done.without_files:
        raise typer.Exit(ExitCode.SERVICE_FAULT)


def _say_list(heading: str, items: list[str]) -> None:
    if items:
        say(heading)
    for item in items:
        say(f"  {item}")
