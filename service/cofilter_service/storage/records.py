"""The small records kept in Redis. This is a stored format: change it only by adding defaults."""

from datetime import UTC, datetime
from typing import Annotated, Literal
from uuid import uuid4

from pydantic import BaseModel, Field, TypeAdapter

from cofilter_service.schemas.analyses import ResultSummary
from cofilter_service.schemas.base import Problem
from cofilter_service.schemas.jobs import ENDED, Progress, Status
from cofilter_service.schemas.simulations import SimulationParameters
from cofilter_service.schemas.submission import Parameters

ANONYMOUS = "anonymous"


def new_id() -> str:
    return uuid4().hex


def now() -> datetime:
    return datetime.now(UTC)


class Idempotency(BaseModel):
    key_sha256: str
    request_sha256: str


class Record(BaseModel):
    format_version: Literal[1] = 1
    kind: str
    id: str = Field(default_factory=new_id)
    owner: str
    created_at: datetime = Field(default_factory=now)
    expires_at: datetime | None = None
    # None until the caller has said either way.
    keep: bool | None = None
    idempotency: Idempotency | None = None

    @property
    def expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= now()

    @property
    def storage_keys(self) -> list[str]:
        """The stored files that it needs in its present state."""
        return []


class DatasetRecord(Record):
    kind: Literal["dataset"] = "dataset"
    name: str | None
    sha256: str
    size: int

    @property
    def label(self) -> str:
        return self.name or f"dataset-{self.id[:8]}"

    @property
    def key(self) -> str:
        return f"datasets/{self.id}"

    @property
    def storage_keys(self) -> list[str]:
        return [self.key]


class Task(BaseModel):
    """What one worker does in one go. It is queued until a worker's token is set."""

    token: str | None = None
    losses: int = 0
    postponements: int = 0


class Webhook(BaseModel):
    url: str
    status: Literal["pending", "delivered", "failed"] = "pending"
    attempts: int = 0


class JobRecord(Record):
    status: Status = "queued"
    name: str | None = None
    tags: list[str] = []
    request_id: str | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None
    worker_seen_at: datetime | None = None
    progress: Progress = Progress(stage="queued", fraction=0)
    attempts: int = 1
    error: Problem | None = None
    webhook: Webhook | None = None
    tasks: dict[str, Task] = {}
    result_key: str | None = None

    @property
    def ended(self) -> bool:
        return self.status in ENDED

    @property
    def work_key(self) -> str:
        """Holds an analysis's input or a simulation's parts, until the job ends."""
        return f"work/{self.id}"

    def attempt_key(self, token: str) -> str:
        """Each attempt writes its own result, so a late one cannot touch the one that counts."""
        return f"results/{self.id}-{token}"

    @property
    def storage_keys(self) -> list[str]:
        if self.ended:
            return [self.result_key] if self.result_key else []
        tokens = (task.token for task in self.tasks.values() if task.token)
        return [self.work_key, *map(self.attempt_key, tokens)]


class AnalysisRecord(JobRecord):
    kind: Literal["analysis"] = "analysis"
    # None until a worker has opened a body that was too large to open in the request.
    parameters: Parameters | None = None
    dataset_ids: list[str] = []
    results: list[ResultSummary] = []


class SimulationRecord(JobRecord):
    kind: Literal["simulation"] = "simulation"
    parameters: SimulationParameters
    n_parts: int
    parts_queued: int = 0
    parts_done: int = 0


any_record: TypeAdapter[Record] = TypeAdapter(
    Annotated[DatasetRecord | AnalysisRecord | SimulationRecord, Field(discriminator="kind")]
)
