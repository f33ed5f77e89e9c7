"""What the service would record of a job, for one that ran in this process."""

import uuid
from datetime import UTC, datetime
from typing import Any

from cofilter_service.schemas.jobs import JobOptions, Progress


def just_finished(options: JobOptions, started_at: datetime) -> dict[str, Any]:
    """The fields of a `Job` that has succeeded."""
    return {
        "id": uuid.uuid4().hex,
        "status": "succeeded",
        "name": options.name,
        "tags": options.tags,
        "created_at": started_at,
        "started_at": started_at,
        "finished_at": datetime.now(UTC),
        "progress": Progress(stage="done", fraction=1),
    }
