"""What routes ask for: the backend, the caller and the headers that steer a request."""

import hashlib
import re
from dataclasses import dataclass
from typing import Annotated, cast

from fastapi import APIRouter, Depends, Header, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import URL

from cofilter_service.api.access import identify
from cofilter_service.api.problems import documented
from cofilter_service.errors import InputError
from cofilter_service.jobs.state.backend import Backend
from cofilter_service.settings import Settings
from cofilter_service.storage.records import Idempotency

MAX_WAIT_SECONDS = 60

_bearer = HTTPBearer(
    scheme_name="ApiKey", description="Needed where the service has keys.", auto_error=False
)

Id = Annotated[str, Path(description="From the reply that created it.")]


def backend_of(request: Request) -> Backend:
    return cast(Backend, request.app.state.backend)


def as_public(url: URL, settings: Settings) -> URL:
    """An address of this service as callers know it, which a proxy may have changed on the way."""
    if settings.public_url is None:
        return url
    public = URL(settings.public_url)
    return url.replace(scheme=public.scheme, netloc=public.netloc)


@dataclass(frozen=True)
class Call:
    """An authenticated request."""

    request: Request
    backend: Backend
    owner: str

    def path_to(self, path: str) -> str:
        return self.backend.settings.root_path + path

    def url_to(self, path: str) -> str:
        url = self.request.url.replace(path=self.path_to(path), query="")
        return str(as_public(url, self.backend.settings))

    def same_url_with(self, **query: object) -> str:
        return str(as_public(self.request.url.include_query_params(**query), self.backend.settings))


async def _authenticate(
    request: Request, key: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Call:
    backend = backend_of(request)
    owner = identify(key.credentials if key else None, backend.settings)
    request.scope["caller"] = owner
    if request.scope["query_string"]:
        _refuse_stray_parameters(request)
    return Call(request, backend, owner)


Caller = Annotated[Call, Depends(_authenticate)]


def _refuse_stray_parameters(request: Request) -> None:
    """`POST /v1/analyses?r=3` must not quietly run with r = 2."""
    operation = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
    known = {p["name"]: p["schema"] for p in operation.get("parameters", []) if p["in"] == "query"}
    for name in request.query_params:
        if name not in known:
            remedy = f"It takes {', '.join(known)}." if known else "Options go in the body."
            raise InputError(f"This route has no query parameter {name[:80]!r}. {remedy}")
        if len(request.query_params.getlist(name)) > 1 and known[name].get("type") != "array":
            raise InputError(f"The query parameter {name} is repeated. Give it once.")


def new_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], responses=documented(401, 403, 422, 503))


@dataclass(frozen=True)
class Preferences:
    wait: float
    respond_async: bool


async def _preferences(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            alias="Prefer",
            description=f"`wait=N` holds the reply until the job ends, for up to N ≤ "
            f"{MAX_WAIT_SECONDS} seconds. `respond-async` queues even a small analysis.",
            examples=["wait=30"],
        ),
    ] = None,
) -> Preferences:
    # RFC 7240: the header may be repeated, and what is not understood is no error.
    text = ",".join(request.headers.getlist("prefer")).lower()
    wait = re.search(r'\bwait\s*=\s*"?([0-9]+)', text)
    return Preferences(
        min(float(wait[1]), MAX_WAIT_SECONDS) if wait else 0, "respond-async" in text
    )


Prefer = Annotated[Preferences, Depends(_preferences)]

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="Repeating a request with its key returns what the first one made.",
        examples=["nightly-2026-01-05"],
        min_length=1,
        max_length=255,
    ),
]


def idempotency(key: str | None, request_summary: str) -> Idempotency | None:
    if key is None:
        return None
    key_digest, request_digest = (
        hashlib.sha256(text.encode()).hexdigest() for text in (key, request_summary)
    )
    return Idempotency(key_sha256=key_digest, request_sha256=request_digest)
