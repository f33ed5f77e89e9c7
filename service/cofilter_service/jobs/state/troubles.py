"""No work in the background may fail unseen: it is logged, counted and shown in /readyz."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal, cast, get_args

from redis import Redis, RedisError, ResponseError

from cofilter_service.errors import ProblemError
from cofilter_service.jobs.failures import explain
from cofilter_service.storage.catalog import PUT_OFF_SECONDS

log = logging.getLogger(__name__)

Chore = Literal["queue", "overdue", "expiry", "deletion", "scratch", "webhooks", "audit"]
CHORES: tuple[Chore, ...] = get_args(Chore)

_COUNTS = "cofilter:chore-failures"
_LOG_AGAIN_SECONDS = 60
# A failure is shown until a little after the next attempt is due. Keyed by `vital`.
_SHOWN_SECONDS = {True: 5, False: PUT_OFF_SECONDS + 5}


def _key(chore: Chore, vital: bool) -> str:
    return f"cofilter:trouble:{chore}:{'vital' if vital else 'minor'}"


class Troubles:
    """Failures go to Redis, where every replica sees them. Since Redis may be the very cause,
    each process also remembers its own."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._lock = threading.Lock()
        self._unshared_counts: Counter[str] = Counter()
        self._shown_until: dict[str, tuple[float, str]] = {}
        self._logged_at: dict[str, float] = {}

    @contextmanager
    def watching(self, chore: Chore, *, vital: bool = True, item: str = "") -> Iterator[None]:
        """Swallow and note an exception. While a `vital` chore fails, the service is not ready."""
        try:
            yield
        except Exception as error:
            self.note(chore, error, vital=vital, item=item)
        else:
            self._share_counts()

    def note(self, chore: Chore, error: Exception, *, vital: bool, item: str = "") -> None:
        reason = f"The background chore {chore!r} failed. {explain(error).detail}"
        with self._lock:
            self._unshared_counts[chore] += 1
        if time.monotonic() >= self._logged_at.get(reason, float("-inf")) + _LOG_AGAIN_SECONDS:
            self._logged_at[reason] = time.monotonic()
            traceback = None if isinstance(error, RedisError | ProblemError) else error
            fields = {"chore": chore, "item": item or None, "reason": reason}
            log.error("chore failed", extra=fields, exc_info=traceback)
        # /readyz sees for itself that Redis is away, and must not lag once it is back.
        if isinstance(error, ResponseError) or not isinstance(error, RedisError):
            key, seconds = _key(chore, vital), _SHOWN_SECONDS[vital]
            self._shown_until[key] = time.monotonic() + seconds, reason
            with suppress(RedisError):
                self._redis.set(key, reason, ex=seconds)
            self._share_counts()

    def current(self, *, vital: bool) -> list[str]:
        keys = [_key(chore, vital) for chore in CHORES]
        shared = cast(list[bytes | None], self._redis.mget(keys))
        own = (self._shown_until.get(key, (0, "")) for key in keys)
        reasons = {reason for until, reason in own if until > time.monotonic()}
        return sorted(reasons | {reason.decode() for reason in shared if reason})

    def counts(self) -> dict[Chore, int]:
        shared = cast(dict[bytes, bytes], self._redis.hgetall(_COUNTS))
        return {c: int(shared.get(c.encode(), 0)) + self._unshared_counts[c] for c in CHORES}

    def _share_counts(self) -> None:
        for chore in CHORES:
            with self._lock:
                count = self._unshared_counts.pop(chore, 0)
            try:
                if count:
                    self._redis.hincrby(_COUNTS, chore, count)
            except RedisError:
                with self._lock:
                    self._unshared_counts[chore] += count
                return
