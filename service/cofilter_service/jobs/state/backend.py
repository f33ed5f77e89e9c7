"""All that an API process or a worker shares with the others: Redis and storage."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TypeVar

from cofilter_service.errors import ProblemError
from cofilter_service.jobs.state.ledger import Ledger
from cofilter_service.jobs.state.queue import TaskQueue
from cofilter_service.processes.embedded import redis_url
from cofilter_service.settings import Settings
from cofilter_service.storage.catalog import GARBAGE, Catalog, connect
from cofilter_service.storage.files import open_storage
from cofilter_service.storage.records import Record
from cofilter_service.storage.scratch import scratch_folder
from cofilter_service.storage.space import check_space

R = TypeVar("R", bound=Record)


class Backend:
    def __init__(self, settings: Settings) -> None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.settings = settings
        self.limits = settings.limits
        self.redis = connect(redis_url(settings))
        self.storage = open_storage(settings)
        self.catalog = Catalog(self.redis)
        self.queue = TaskQueue(self.redis)
        self.ledger = Ledger(self.catalog, self.queue, settings)

    def scratch(self) -> AbstractContextManager[Path]:
        check_space(self.settings.data_dir)
        return scratch_folder(self.settings.data_dir)

    def publish(self, record: R, folder: Path, key: str) -> R:
        """Store the files and then the record, so that no record ever lacks its files."""
        self.catalog.reserve(key)
        try:
            self.storage.put(folder, key)
            created = self.ledger.create(record)
        except (ProblemError, OSError):
            # Not for a failure of Redis: the record may have been written all the same.
            self.catalog.discard([key])
            raise
        if created.id != record.id:
            self.catalog.discard([key])
        return created

    def delete_files(self, key: str) -> None:
        self.storage.delete(key)
        self.redis.zrem(GARBAGE, key)
