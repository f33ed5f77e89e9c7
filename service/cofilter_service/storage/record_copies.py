"""Each stored folder holds a copy of its record, from which a lost Redis can be rebuilt.

A copy vouches for its folder: it is the last file to be stored, and the first to be deleted.
"""

from pathlib import Path

from cofilter_service.storage.interface import Storage
from cofilter_service.storage.json_lines import read_lines, to_lines
from cofilter_service.storage.records import COPY_FILE, JobRecord, Record, parse_record
from cofilter_service.storage.references import redact


def add_copy(record: Record, folder: Path) -> None:
    """For a folder that is about to be stored."""
    (folder / COPY_FILE).write_bytes(_content(record))


def replace_copy(record: Record, key: str, storage: Storage) -> None:
    storage.put_file(key, COPY_FILE, _content(record))


def read_copy(key: str, storage: Storage) -> Record:
    with storage.open(key, COPY_FILE) as file:
        return parse_record(next(read_lines(file)))


def copy_is_outdated(copied: Record, current: Record) -> bool:
    """Whether they differ in something that a rebuilt record must have right."""
    lasting = {"keep", "expires_at", "webhook", "result_key", "finished_at"}
    return copied.model_dump(include=lasting) != current.model_dump(include=lasting)


def _content(record: Record) -> bytes:
    if isinstance(record, JobRecord) and record.webhook and record.webhook.status != "pending":
        # Any credentials in the address have served their purpose.
        webhook = record.webhook.model_copy(update={"url": redact(record.webhook.url)})
        record = record.model_copy(update={"webhook": webhook})
    return to_lines(record)
