"""Rebuilds the records that Redis has lost, from their copies in storage."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

from cofilter_service.errors import FormatError
from cofilter_service.jobs.chores.audit import WARNINGS, find_mismatches
from cofilter_service.jobs.state import transitions
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.storage.catalog import EXPIRY
from cofilter_service.storage.record_copies import read_copy
from cofilter_service.storage.records import JobRecord, Record, id_in_key


@dataclass
class Rebuilding:
    """What was done, and what could not be mended."""

    rebuilt: Counter[str] = field(default_factory=Counter)
    queued_again: int = 0
    renewed: int = 0
    leftovers: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    without_files: list[str] = field(default_factory=list)


def rebuild_records(backend: Backend, *, delete_leftovers: bool) -> Rebuilding:
    """Safe to repeat, and while the service runs."""
    found = find_mismatches(backend)
    report = Rebuilding(without_files=found.without_files)
    keys_by_id = defaultdict(list)
    # Datasets come first, so that a job that is queued again finds its own.
    for key in sorted(found.recoverable):
        keys_by_id[id_in_key(key)].append(key)
    for keys in keys_by_id.values():
        _rebuild_one(backend, keys, report)
    for record_id in found.without_copy:
        backend.refresh_copy(record_id)
    for key in found.leftovers:
        # A rebuilt record may account for it by now.
        if backend.catalog.accounts_for(key):
            continue
        report.leftovers.append(key)
        if delete_leftovers:
            backend.delete_files(key)
    _renew_expired(backend, report)
    backend.redis.delete(WARNINGS)
    return report


def _rebuild_one(backend: Backend, keys: list[str], report: Rebuilding) -> None:
    try:
        # Of a job's input and the results of several attempts, the last to be finished counts.
        record = max((read_copy(key, backend.storage) for key in keys), key=_finish_time)
    except (FormatError, FileNotFoundError, ValueError, KeyError, StopIteration):
        report.unreadable += keys
        return
    expired = record.expired
    transitions.renew_if_expired(record, backend.settings.retention_days)
    if isinstance(record, JobRecord):
        for task in record.tasks:
            transitions.requeue(record, task)
    if backend.ledger.restore(record):
        report.rebuilt[record.kind] += 1
        report.queued_again += isinstance(record, JobRecord) and not record.ended
        report.renewed += expired
        if expired:
            backend.refresh_copy(record.id)
    backend.discard_unneeded(record.id, keys)


def _finish_time(record: Record) -> float:
    finished_at = record.finished_at if isinstance(record, JobRecord) else None
    return finished_at.timestamp() if finished_at else 0


def _renew_expired(backend: Backend, report: Rebuilding) -> None:
    """In a backup that is older than the retention, everything would expire at the next start."""
    renew = partial(transitions.renew_if_expired, retention_days=backend.settings.retention_days)
    for record_id in backend.catalog.due(EXPIRY, most=-1):
        if backend.ledger.change(Record, record_id, renew):
            backend.refresh_copy(record_id)
            report.renewed += 1
