"""Checks that Redis is set up to keep its records, and that they agree with the stored files."""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

from redis import Redis, ResponseError

from cofilter_engine.wording import counted
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.settings import Settings
from cofilter_service.storage.records import COPY_FILE, JobRecord, Record, id_in_key

log = logging.getLogger(__name__)

# Holds the last audit's warnings. Once it is gone, as after a loss of data, an audit is due.
WARNINGS = "cofilter:audit"
_AGAIN_AFTER_MISMATCH_SECONDS = 300
_AGAIN_SECONDS = 3600


@dataclass
class Mismatches:
    # Keys of folders that no record accounts for, with a copy of their record and without one.
    recoverable: list[str] = field(default_factory=list)
    leftovers: list[str] = field(default_factory=list)
    # Ids of records whose folder is missing, and of those whose folder lacks the copy.
    without_files: list[str] = field(default_factory=list)
    without_copy: list[str] = field(default_factory=list)


def audit(backend: Backend) -> None:
    # Should Redis be emptied during the audit, the key stays gone and another audit follows.
    backend.redis.set(WARNINGS, "[]", ex=_AGAIN_SECONDS, nx=True)
    found = find_mismatches(backend)
    # Format 1 had no copies. One that fails must not hold up the others.
    for record_id in found.without_copy:
        with backend.troubles.watching("audit", vital=False, item=record_id):
            backend.refresh_copy(record_id)
    warnings = [*_describe(found), *_unsafe_redis(backend.redis), *_weak_secret(backend.settings)]
    seconds = _AGAIN_AFTER_MISMATCH_SECONDS if _describe(found) else _AGAIN_SECONDS
    backend.redis.set(WARNINGS, json.dumps(warnings), ex=seconds, xx=True)
    for warning in warnings:
        log.warning(warning)


def audit_warnings(redis: Redis) -> list[str]:
    return list(json.loads(cast(bytes | None, redis.get(WARNINGS)) or "[]"))


def find_mismatches(backend: Backend) -> Mismatches:
    """Safe while jobs come and go: what looks amiss is looked at a second time."""
    catalog, found = backend.catalog, Mismatches()
    homes = {record.home_key: record.id for record in catalog.all() if record.home_key}
    folders = backend.storage.list_folders()
    for key, record_id in homes.items():
        if key in folders and COPY_FILE not in folders[key]:
            found.without_copy.append(record_id)
        elif key not in folders:
            record = catalog.find(Record, record_id)
            if record is None or record.home_key != key:
                continue
            if isinstance(record, JobRecord) and not record.ended:
                # If its result is there, it finished after the backup that Redis comes from.
                attempts = record.storage_keys
                found.recoverable += [at for at in attempts if COPY_FILE in folders.get(at, ())]
            else:
                found.without_files.append(record_id)
    strays = [key for key in folders if key not in homes and not catalog.accounts_for(key)]
    folders = backend.storage.list_folders() if strays else {}
    for key in filter(folders.__contains__, strays):
        # Only a queued simulation has nothing to store beside its record.
        whole = COPY_FILE in folders[key] and (len(folders[key]) > 1 or key.startswith("work/"))
        (found.recoverable if whole else found.leftovers).append(key)
    return found


def _describe(found: Mismatches) -> list[str]:
    warnings = []
    if count := len(set(map(id_in_key, found.recoverable))):
        warnings.append(
            f"Storage holds {counted(count, 'job or dataset', 'jobs or datasets')} that Redis has "
            "no record of, so callers get 404. If COFILTER_REDIS_URL is right, Redis has lost "
            "data: run `cofilter recover` to rebuild the records."
        )
    if found.leftovers:
        warnings.append(
            f"Storage holds {counted(len(found.leftovers), 'folder')} with no record in Redis and "
            "no copy of one. Run `cofilter recover` for the list."
        )
    if found.without_files:
        warnings.append(
            f"The files of {counted(len(found.without_files), 'record')} are missing from storage. "
            "Check COFILTER_STORAGE_URL, or restore them. Run `cofilter recover` for the list."
        )
    return warnings


def _weak_secret(settings: Settings) -> list[str]:
    size = len(settings.webhook_key)
    if not settings.webhook_hosts or 24 <= size <= 64:
        return []
    return [
        "COFILTER_WEBHOOK_SECRET is not of the 24 to 64 bytes that Standard Webhooks asks for. "
        "Use whsec_ followed by the output of `openssl rand -base64 32`."
    ]


def _unsafe_redis(redis: Redis) -> list[str]:
    config = _redis_config(redis)
    warnings = []
    if config.get("maxmemory-policy", "noeviction") != "noeviction":
        warnings.append(
            f"Redis has the eviction policy {config['maxmemory-policy']}, so it may drop records "
            "when its memory is full. Set maxmemory-policy to noeviction."
        )
    if config.get("appendonly") == "no":
        warnings.append(
            "Redis runs without append-only persistence, so it loses recent records, or all of "
            "them, when it stops. Set appendonly to yes, and appendfsync to always."
        )
    return warnings


def _redis_config(redis: Redis) -> dict[str, str]:
    """As much as the server tells. Hosted ones often deny CONFIG, and some INFO too."""
    with suppress(ResponseError):
        return cast(dict[str, str], redis.config_get("*"))
    with suppress(ResponseError):
        info = redis.info()
        return {
            "maxmemory-policy": info.get("maxmemory_policy", "noeviction"),
            "appendonly": "yes" if info.get("aof_enabled", True) else "no",
        }
    return {}
