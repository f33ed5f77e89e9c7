"""Any exception, as the problem that a caller is told."""

import asyncio
import logging
import re

from redis import RedisError
from redis import exceptions as redis_errors

from cofilter_service.errors import (
    JobLostError,
    ProblemError,
    UnavailableError,
    from_os_error,
)
from cofilter_service.schemas.base import Problem

log = logging.getLogger(__name__)


def as_problem(error: BaseException) -> Problem:
    """Also logs what the operator has to know of it."""
    problem = explain(error)
    if isinstance(error, RedisError):
        log.warning("Redis failed", extra={"reason": problem.detail})
    elif not isinstance(error, ProblemError | asyncio.CancelledError):
        log.error("unexpected failure", exc_info=error)
    return problem


def explain(error: BaseException) -> Problem:
    if isinstance(error, ProblemError):
        return error.problem
    if isinstance(error, RedisError):
        return UnavailableError(f"{_redis_cause(error)} Accepted jobs are kept.").problem
    if isinstance(error, asyncio.CancelledError):
        return UnavailableError("The service is shutting down. Send the request again.").problem
    if isinstance(error, OSError):
        return from_os_error(error).problem
    if isinstance(error, MemoryError):
        return JobLostError(
            "The machine ran out of memory. Use a worker with more memory, or a smaller input."
        ).problem
    return ProblemError(
        f"The service failed with an internal error ({type(error).__name__}); the input is not "
        "at fault. Its log has the details under this job's or request's id."
    ).problem


def _redis_cause(error: RedisError) -> str:
    # What comes before these words quotes the command, and so perhaps a caller's record.
    reply = str(error).rpartition("caused error: ")[2]
    if isinstance(error, redis_errors.AuthenticationError):
        return "Redis refuses the user or password. The operator should check COFILTER_REDIS_URL."
    if isinstance(error, redis_errors.BusyLoadingError):
        return "Redis is still loading its data. Try again in a moment."
    if not isinstance(error, redis_errors.ResponseError):
        return "The service cannot reach Redis, which holds its jobs. Try again in a moment."
    if "maxmemory" in reply:
        return (
            "Redis is out of memory: it has reached its maxmemory, and refuses to store more. "
            "The operator should raise that setting."
        )
    if isinstance(error, redis_errors.NoPermissionError) or "NOPERM" in reply:
        command = re.search(r"'([\w|]+)' command", reply)
        denied = f"the command {command[1].upper()}" if command else "one of its keys"
        return (
            f"Redis denies the service {denied}. The operator should give its Redis user "
            "the permissions `~cofilter:* ~rq:* +@all -@dangerous`."
        )
    if "read only" in reply:
        return "Redis is a read-only replica. COFILTER_REDIS_URL should name the primary."
    if "MISCONF" in reply:
        return "Redis cannot write to its disk. The operator should free space there."
    return f"Redis refused a command ({reply[:100]}). The operator should check its log."
