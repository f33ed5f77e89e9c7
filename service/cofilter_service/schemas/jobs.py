"""What analyses and simulations have in common."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from cofilter_service.schemas.base import Items, Problem, Reply, Request, doc
from cofilter_service.schemas.sources import Name

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]
ENDED: tuple[Status, ...] = ("succeeded", "failed", "canceled")

JobName = Annotated[
    Name | None, doc("Your label for the job.", "Glucose, three cohorts", title="Name")
]
Keep = Annotated[
    bool,
    doc("Keep it until it is deleted, so that it never expires.", False, title="Keep for ever"),
]
Tags = Annotated[
    Items[Name], doc("Labels to filter the list by.", ["glucose"], max_length=32, title="Tags")
]
Alpha = Annotated[
    float, doc("The level of the error rate.", 0.05, gt=0, lt=1, title="Error rate (α)")
]
EngineVersion = Annotated[str | None, doc("The version that computed the result.", "0.1.0")]


class JobOptions(Request):
    name: JobName = None
    tags: Tags = []
    webhook_url: Annotated[
        str | None,
        doc("Gets a signed POST when the job ends.", "https://lims.example/hook", max_length=2000),
        Field(title="Webhook address"),
    ] = None
    keep: Keep = False


class KeepRequest(Request):
    """Whether an analysis, a simulation or a dataset is exempt from expiry."""

    keep: Annotated[bool, doc("`true` keeps it until it is deleted; `false` undoes that.", True)]


class Progress(Reply):
    stage: Annotated[str, doc("What the job is doing; `done` at its end.", "reading")]
    fraction: Annotated[float, doc("How much of the whole job is done, 0 to 1.", 0.4)]


class WebhookStatus(Reply):
    url: Annotated[str, doc("The address, without credentials.", "https://lims.example/hook")]
    status: Annotated[str, doc("`pending`, `delivered` or `failed`.", "delivered")]
    attempts: Annotated[int, doc("Deliveries tried.", 1)]


class Job(Reply):
    format_version: Annotated[int, doc("The version of this document's format.", 1)] = 1
    id: Annotated[str, doc("The job's id.", "5d41a7c0b3e94f6a8c2d7e1f0a9b3c68")]
    status: Annotated[Status, doc("The last three are final.", "succeeded")]
    name: JobName = None
    tags: Tags = []
    created_at: Annotated[datetime, doc("When it was accepted.", "2026-01-05T09:30:00Z")]
    started_at: Annotated[datetime | None, doc("When work began.", "2026-01-05T09:30:01Z")] = None
    finished_at: Annotated[datetime | None, doc("When it ended.", "2026-01-05T09:30:02Z")] = None
    expires_at: Annotated[
        datetime | None,
        doc("When it is removed. Set when it ends; null if it is kept.", "2026-02-04T09:30:02Z"),
    ] = None
    progress: Annotated[Progress, doc("How far it is.", {"stage": "done", "fraction": 1.0})]
    attempts: Annotated[int, doc("Above 1 if it ran again after losing its process.", 1)] = 1
    webhook: Annotated[WebhookStatus | None, doc("The webhook's delivery.", None)] = None
    error: Annotated[Problem | None, doc("Why it failed.", None)] = None
    keep: Keep = False
    worker_seen_at: Annotated[
        datetime | None,
        doc("While it runs, its worker's last sign of life, which comes every second.", None),
    ] = None
