"""Every failure that a caller is told about, with its problem type."""

import difflib
import errno
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ValidationError

from cofilter_service.schemas.base import Problem, from_parts, to_parts

M = TypeVar("M", bound=BaseModel)

PROBLEM_PREFIX = "urn:cofilter:problem:"


class ProblemError(Exception):
    """A failure whose text gives the place, the value, the rule and the remedy."""

    code: ClassVar[str] = "internal-error"
    status: ClassVar[int] = 500

    def __init__(self, detail: str, *, candidates: Sequence[str] | None = None) -> None:
        super().__init__(detail)
        # Unlike `str(error)`, this keeps the options that it names as data.
        self.text = detail
        self.candidates = candidates

    @property
    def problem(self) -> Problem:
        parts = to_parts(self.text)
        return Problem(
            type=PROBLEM_PREFIX + self.code,
            title=self.code.replace("-", " ").capitalize(),
            status=self.status,
            detail=str(from_parts(parts)),
            fault="input" if self.status < 500 else "service",
            candidates=None if self.candidates is None else list(self.candidates),
            parts=None if all(isinstance(part, str) for part in parts) else parts,
        )


class InputError(ProblemError):
    code, status = "invalid-input", 422


class AmbiguousInputError(InputError):
    """The input can be read in several ways, and the caller has to choose."""

    code = "ambiguous-input"


class LimitError(InputError):
    code, status = "limit-exceeded", 413

    def __init__(self, what: str, limit: str, value: float, remedy: str = "") -> None:
        """`what` is the excess ("m.tsv, line 7 is too long"); `limit` a field of `Limits`."""
        way_round = remedy + ", or raise" if remedy else "Raise"
        super().__init__(
            what
            + f": the limit {limit} is {value:,}. "
            + way_round
            + f" COFILTER_{limit.upper()} where the analysis runs."
        )


class ReferenceRefusedError(InputError):
    code = "reference-not-allowed"


class ReferenceFailedError(InputError):
    code = "reference-failed"


class ChecksumError(InputError):
    code = "checksum-mismatch"


class IdempotencyError(InputError):
    code = "idempotency-key-reused"


class MalformedRequestError(InputError):
    code, status = "malformed-request", 400


class UnauthorizedError(ProblemError):
    code, status = "unauthorized", 401


class ForbiddenError(ProblemError):
    code, status = "forbidden", 403


class NotFoundError(ProblemError):
    code, status = "not-found", 404


class MethodNotAllowedError(ProblemError):
    code, status = "method-not-allowed", 405


class ConflictError(ProblemError):
    code, status = "conflict", 409


class MediaTypeError(ProblemError):
    code, status = "unsupported-media-type", 415


class TooManyJobsError(ProblemError):
    code, status = "too-many-jobs", 429


class JobLostError(ProblemError):
    code = "job-lost"


class UnavailableError(ProblemError):
    code, status = "unavailable", 503


class StorageError(UnavailableError):
    code = "storage-unavailable"


class StorageFullError(StorageError):
    code, status = "storage-full", 507

    def __init__(self) -> None:
        super().__init__(
            "The service's disk is full, so nothing was stored. "
            "Delete analyses or datasets, or free space on the server, and submit again."
        )


class FormatError(UnavailableError):
    def __init__(self, version: object) -> None:
        super().__init__(
            f"This version of CoFilter cannot read what was stored in format {version}. "
            "Run the version that wrote it, or a later one."
        )


def from_os_error(error: OSError) -> StorageError:
    """Say what failed on disk, without the server's paths."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    # Native libraries give the reason as text alone.
    if full or "No space left" in str(error):
        return StorageFullError()
    if isinstance(error, FileNotFoundError):
        return StorageError(
            "A stored file is missing. The service's operator should check that every API and "
            "worker has the same COFILTER_STORAGE_URL, and that no file was removed by hand."
        )
    return StorageError(
        f"The service cannot use its storage ({error.strerror or type(error).__name__}). "
        "Try again; if it persists, its operator should check the data folder."
    )


def validate(model: type[M], fields: Mapping[str, object], also_known: Iterable[str] = ()) -> M:
    """A misspelt field gets a suggestion from the model's own and `also_known`."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise from_validation(error, [*model.model_fields, *also_known]) from None


def from_validation(error: ValidationError, known: Iterable[str] = ()) -> InputError:
    return InputError(describe_faults(error.errors(), known))


def describe_faults(faults: Sequence[Mapping[str, Any]], known: Iterable[str] = ()) -> str:
    by_place: dict[str, list[Mapping[str, Any]]] = {}
    for fault in faults[:100]:
        by_place.setdefault(_place(fault), []).append(fault)
    # A union fails once for each of its members; the one that got furthest is the one meant.
    places = [p for p in by_place if not any(q.startswith((f"{p}[", f"{p}.")) for q in by_place)]
    return " ".join(_describe(place, by_place[place], list(known)) for place in places[:5])


def _place(fault: Mapping[str, Any]) -> str:
    steps = list(fault["loc"])
    unknown = [str(steps.pop())[:80]] if fault["type"] == "extra_forbidden" else []
    # The other steps are Pydantic's labels for the members of a union.
    named = [s for s in steps if isinstance(s, int) or (s.isidentifier() and s.islower())]
    path = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in [*named, *unknown])
    return path.removeprefix(".") or "The request"


def _describe(place: str, faults: Sequence[Mapping[str, Any]], known: list[str]) -> str:
    if faults[0]["type"] == "extra_forbidden":
        similar = difflib.get_close_matches(place, known, n=1)
        remedy = f"Did you mean {similar[0]}?" if similar else "Remove it; /docs lists the fields."
        return f"{place}: there is no such field. {remedy}"
    if faults[0]["type"] == "missing":
        return f"{place} is missing. Add it."
    # A value out of bounds has the right type, so the union's other types are beside the point.
    bounds = [f for f in faults if not f["type"].endswith(("_type", "literal_error"))]
    rules = dict.fromkeys(_rule(fault["msg"]) for fault in bounds or faults)
    return f"{place}: {_quote(faults[0]['input'])} is not accepted: {', or '.join(rules)}."


def _rule(message: str) -> str:
    rule = message.removeprefix("Value error, ").replace("Input should", "it should")
    rule = rule.partition(" or instance of ")[0].replace("valid dictionary", "JSON object")
    return rule[:1].lower() + rule[1:]


def _quote(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=repr)
    if "://" in text:  # An address may hold credentials.
        return "this value"
    return text if len(text) <= 60 else f"{text[:60]}…"
