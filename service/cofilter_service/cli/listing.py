"""What a service holds, as a table: when each thing was made, and when it goes."""

import json
from collections.abc import Iterator
from datetime import datetime
from itertools import islice

from cofilter_service.cli.console import say, say_json, say_table
from cofilter_service.results.overview import as_table
from cofilter_service.schemas.analyses import AnalysisSummary
from cofilter_service.schemas.jobs import ENDED, Job
from cofilter_service.schemas.sources import DatasetSummary


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def show_list(
    kind: str, items: Iterator[Job | DatasetSummary], limit: int, *, as_json: bool
) -> None:
    shown = list(islice(items, limit or None))
    if as_json:
        documents = [item.model_dump(mode="json") for item in shown]
        say_json(json.dumps({kind: documents}, indent=2, ensure_ascii=False))
    elif shown:
        say_table(*as_table([_row(item) for item in shown]))
    else:
        say(f"There are no such {kind}.", stderr=True)
    if next(items, None):
        say(f"There are more: `cofilter list {kind} --limit 0` lists all.", stderr=True)


def _row(item: Job | DatasetSummary) -> dict[str, str]:
    results = item.results if isinstance(item, AnalysisSummary) else []
    return {
        "id": item.id,
        "status": item.status if isinstance(item, Job) else "",
        "bytes": "" if isinstance(item, Job) else f"{item.size:,}",
        "created": local_time(item.created_at),
        "expires": _expiry(item),
        "discoveries": "/".join(str(result.n_discoveries) for result in results),
        "name": item.name or "",
    }


def _expiry(item: Job | DatasetSummary) -> str:
    if item.expires_at:
        return local_time(item.expires_at)
    # A job's time starts to count when it ends.
    return "" if isinstance(item, Job) and item.status not in ENDED and not item.keep else "never"
