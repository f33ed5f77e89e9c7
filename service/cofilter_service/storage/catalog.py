"""Records in Redis, with their indexes.

Methods named `stage_…` add commands to a transaction, so that a record, its indexes and the fate
of its files change together or not at all.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar, cast

from redis import Redis
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

from cofilter_service.errors import FormatError, IdempotencyError, NotFoundError
from cofilter_service.storage.records import JobRecord, Record, id_in_key, parse_record

R = TypeVar("R", bound=Record)
T = TypeVar("T")

# Schedules: sorted sets of ids or storage keys, each with the time at which it is due.
EXPIRY = "cofilter:expiry"
GARBAGE = "cofilter:garbage"
RESERVED = "cofilter:reserved"

PUT_OFF_SECONDS = 30

# Files are stored before their record. If the record never follows, they go after this long.
_RESERVATION_SECONDS = 24 * 3600
# For this long after a removal, files that a slow worker still stores are known to be unwanted.
_TOMBSTONE_SECONDS = 24 * 3600
_SCAN_BATCH = 200


def connect(url: str) -> Redis:
    """A connection that fails at once: each caller knows better whether to wait or to say 503."""
    return Redis.from_url(
        url,
        socket_connect_timeout=1,
        socket_timeout=5,
        retry=Retry(NoBackoff(), 0),
        max_connections=1000,
    )


def record_key(record_id: str) -> str:
    return f"cofilter:record:{record_id}"


def unfinished_key(owner: str) -> str:
    return f"cofilter:unfinished:{owner}"


def idempotency_key(record: Record) -> str:
    digest = record.idempotency.key_sha256 if record.idempotency else ""
    return f"cofilter:idempotency:{record.kind}:{digest}:{record.owner}"


def _tombstone_key(record_id: str) -> str:
    return f"cofilter:removed:{record_id}"


def _index_key(kind: str, owner: str) -> str:
    return f"cofilter:index:{kind}:{owner}"


def _index_entry(record: Record) -> str:
    return f"{record.created_at:%Y%m%d%H%M%S%f}-{record.id}"


def _kind(model: type[Record]) -> str:
    return str(model.model_fields["kind"].default)


def texts(reply: Any) -> list[str]:
    return [item.decode() for item in reply]


class Catalog:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis

    def transact(self, step: Callable[[Pipeline], T], *watched: str) -> T:
        """Run `step`, again if a watched key changes meanwhile. It calls `multi()` to write."""
        return cast(T, self.redis.transaction(step, *watched, value_from_callable=True))  # type: ignore[arg-type]

    def check_writable(self) -> None:
        """A Redis that is full or read-only still answers PING."""
        self.redis.set("cofilter:probe", "", ex=1)

    def find(self, model: type[R], record_id: str) -> R | None:
        found = self._find_all(model, [record_id])
        return found[0] if found else None

    def get(self, model: type[R], record_id: str, owner: str) -> R:
        """Another caller's record is not found, exactly like one that never was."""
        record = self.find(model, record_id)
        if record is None or record.owner != owner:
            raise NotFoundError(
                f"There is no {_kind(model)} {record_id[:80]!r}. "
                "Check the id and the API key; it may also have been deleted, or have expired."
            )
        return record

    def page(
        self, model: type[R], owner: str, cursor: str | None, limit: int, shown: Callable[[R], bool]
    ) -> tuple[list[R], str | None]:
        """Up to `limit` records older than `cursor`, newest first, and the next cursor."""
        index = _index_key(_kind(model), owner)
        found: list[R] = []
        while len(found) <= limit:
            start = f"({cursor}" if cursor else "+"
            entries = texts(self.redis.zrevrangebylex(index, start, "-", 0, _SCAN_BATCH))
            if not entries:
                return found, None
            found += filter(shown, self._find_all(model, [e.partition("-")[2] for e in entries]))
            cursor = entries[-1]
        return found[:limit], _index_entry(found[limit - 1])

    def all(self) -> Iterator[Record]:
        """Every owner's records, in no order, but for those that a later version wrote."""
        cursor = None
        while cursor != 0:
            cursor, keys = self.redis.scan(cursor or 0, record_key("*"), _SCAN_BATCH)
            for stored in cast(list[bytes | None], self.redis.mget(keys) if keys else []):
                with suppress(FormatError):
                    yield from [parse_record(stored)] if stored else []

    def was_removed(self, record_id: str) -> bool:
        return bool(self.redis.exists(_tombstone_key(record_id)))

    def accounts_for(self, key: str) -> bool:
        """Whether Redis knows what a stored folder is: needed, awaited, or about to be deleted."""
        pipe = self.redis.pipeline()
        pipe.get(record_key(id_in_key(key)))
        pipe.zscore(GARBAGE, key)
        pipe.zscore(RESERVED, key)
        stored, discarded, reserved_until = pipe.execute()
        if discarded or (reserved_until or 0) > time.time():
            return True
        try:
            return bool(stored) and key in parse_record(stored).storage_keys
        except FormatError:
            return True

    def count_unfinished(self, owner: str) -> int:
        return self.redis.scard(unfinished_key(owner))

    def unfinished(self, model: type[R], owner: str) -> list[R]:
        return self._find_all(model, texts(self.redis.smembers(unfinished_key(owner))))

    def earlier(self, record: R) -> R | None:
        """What an earlier request with the same Idempotency-Key made."""
        earlier_id = record.idempotency and self.redis.get(idempotency_key(record))
        earlier = self.find(type(record), texts([earlier_id])[0]) if earlier_id else None
        if earlier and earlier.idempotency != record.idempotency:
            raise IdempotencyError(
                f"This Idempotency-Key was used for a different request ({earlier.kind} "
                f"{earlier.id}). Send that request again unchanged, or use a new key."
            )
        return earlier

    def due(self, schedule: str, until: float | None = None, most: int = 1000) -> list[str]:
        """The first members of a schedule whose time has come; all of them if `most` is −1."""
        return texts(self.redis.zrangebyscore(schedule, "-inf", until or time.time(), 0, most))

    def put_off(self, schedule: str, member: str) -> None:
        self.redis.zadd(schedule, {member: time.time() + PUT_OFF_SECONDS}, xx=True)

    def reserve(self, keys: Iterable[str]) -> None:
        self.redis.zadd(RESERVED, dict.fromkeys(keys, time.time() + _RESERVATION_SECONDS))

    def end_reservation(self, key: str) -> None:
        def step(pipe: Pipeline) -> None:
            if self.redis.zscore(RESERVED, key):
                pipe.multi()
                self.discard([key], pipe)

        self.transact(step, RESERVED)

    def discard(self, keys: Iterable[str], pipe: Pipeline | None = None) -> None:
        for key in keys:
            (self.redis if pipe is None else pipe).zadd(GARBAGE, {key: time.time()})
            (self.redis if pipe is None else pipe).zrem(RESERVED, key)

    def stage_save(self, pipe: Pipeline, before: Record | None, record: Record) -> None:
        pipe.set(record_key(record.id), record.model_dump_json())
        if before is None:
            pipe.zadd(_index_key(record.kind, record.owner), {_index_entry(record): 0})
            pipe.zrem(RESERVED, *record.storage_keys)
            if record.idempotency:
                pipe.set(idempotency_key(record), record.id)
        else:
            self.discard(set(before.storage_keys) - set(record.storage_keys), pipe)
        if record.expires_at:
            pipe.zadd(EXPIRY, {record.id: record.expires_at.timestamp()})
        elif before and before.expires_at:
            pipe.zrem(EXPIRY, record.id)
        if isinstance(record, JobRecord):
            (pipe.srem if record.ended else pipe.sadd)(unfinished_key(record.owner), record.id)

    def stage_removal(self, pipe: Pipeline, record: Record) -> None:
        pipe.delete(record_key(record.id), idempotency_key(record))
        pipe.zrem(_index_key(record.kind, record.owner), _index_entry(record))
        pipe.set(_tombstone_key(record.id), "", ex=_TOMBSTONE_SECONDS)
        pipe.zrem(EXPIRY, record.id)
        pipe.srem(unfinished_key(record.owner), record.id)
        self.discard(record.storage_keys, pipe)

    def _find_all(self, model: type[R], ids: list[str]) -> list[R]:
        stored = cast(list[bytes | None], self.redis.mget(map(record_key, ids)) if ids else [])
        records = (parse_record(item) for item in stored if item)
        return [record for record in records if isinstance(record, model)]
