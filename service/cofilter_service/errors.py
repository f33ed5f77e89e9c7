"""Every failure that a caller is told about, with its problem type."""

import difflib
import errno
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ValidationError

from cofilter_engine.wording import Text, counted, joined, option
from cofilter_service.schemas.base import Problem, from_parts, to_parts
from cofilter_service.schemas.options import options_of
from cofilter_service.schemas.service import SETTING_PREFIX, Limits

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
            + f" {SETTING_PREFIX}{limit.upper()} where the analysis runs."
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


def check_lengths(fields: Mapping[str, object], limits: Limits) -> None:
    """Call this before validation, whose cost grows with the lists."""
    bounds = {
        "r": (
            "max_r_values",
            "Give fewer (an r for each feature is " + option("per_feature.r") + ")",
        ),
        "tau_grid": ("max_tau_grid_values", "Use a coarser grid"),
        "studies": ("max_studies", "Give fewer"),
    }
    for name, (limit, remedy) in bounds.items():
        value, most = fields.get(name), getattr(limits, limit)
        if isinstance(value, list) and len(value) > most:
            raise LimitError(option(name) + f" has {len(value):,} entries", limit, most, remedy)


def check_study_names(names: Sequence[str] | None, n_files: int) -> None:
    if names and len(names) != n_files:
        raise InputError(
            f"There are {counted(len(names), 'study name')} for {counted(n_files, 'file')}. Give "
            + option("study_names")
            + " once for each study's file; a matrix names its studies in its header."
        )


def validate(
    model: type[M], fields: object, also_known: Iterable[str] = (), *, inside: str = ""
) -> M:
    """A misspelt field gets a suggestion from the model's own and `also_known`.

    `inside` names the part of the request that the model describes, if not the whole.
    """
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        steps = inside.split(".") if inside else []
        faults = [{**fault, "loc": (*steps, *fault["loc"])} for fault in error.errors()]
        known = [*options_of(model, inside and f"{inside}."), *also_known]
        raise InputError(describe_faults(faults, known)) from None


def describe_faults(faults: Sequence[Mapping[str, Any]], known: Iterable[str] = ()) -> Text:
    by_place: dict[str, list[Mapping[str, Any]]] = {}
    for fault in faults[:100]:
        by_place.setdefault(_place(fault), []).append(fault)
    # A union fails once for each of its members; the one that got furthest is the one meant.
    places = [p for p in by_place if not any(q.startswith((f"{p}[", f"{p}.")) for q in by_place)]
    return joined(" ", (_describe(place, by_place[place], list(known)) for place in places[:5]))


def _place(fault: Mapping[str, Any]) -> str:
    steps = list(fault["loc"])
    unknown = [str(steps.pop())[:80]] if fault["type"] == "extra_forbidden" else []
    # The other steps are Pydantic's labels for the members of a union.
    named = [s for s in steps if isinstance(s, int) or (s.isidentifier() and s.islower())]
    path = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in [*named, *unknown])
    return path.removeprefix(".")


def _describe(place: str, faults: Sequence[Mapping[str, Any]], known: list[str]) -> str:
    if faults[0]["type"] == "extra_forbidden":
        unknown = f"{place}: there is no such field. "
        if similar := difflib.get_close_matches(place, known, n=1):
            return unknown + "Did you mean " + option(similar[0]) + "?"
        return unknown + "Remove it; /docs lists the fields."
    name, bracket, within = place.partition("[")
    subject = option(name) + bracket + within if name else "The request"
    if faults[0]["type"] == "missing":
        return subject + " is missing. Add it."
    # A value out of bounds has the right type, so the union's other types are beside the point.
    bounds = [f for f in faults if not f["type"].endswith(("_type", "literal_error"))]
    rules = joined(", or ", dict.fromkeys(map(_rule, bounds or faults)))
    return subject + f": {_quote(faults[0]['input'])} is not accepted: " + rules + "."


def _rule(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":
        # A validator's own words, in which the options are still data.
        words: str = fault["ctx"]["error"].args[0]
        return words
    rule: str = fault["msg"].replace("Input should", "it should")
    rule = rule.partition(" or instance of ")[0].replace("valid dictionary", "JSON object")
    return rule[:1].lower() + rule[1:]


def _quote(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=repr)
    if "://" in text:  # An address may hold credentials.
        return "this value"
    return text if len(text) <= 60 else f"{text[:60]}…"
