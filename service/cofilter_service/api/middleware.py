"""What surrounds every request: its id, its log line, its metrics, and its errors."""

import asyncio
import logging
import re
import time

from prometheus_client import CollectorRegistry, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cofilter_service.api.access import check_host_and_origin
from cofilter_service.api.problems import problem_response
from cofilter_service.errors import ForbiddenError
from cofilter_service.jobs.failures import as_problem
from cofilter_service.logs import request_id
from cofilter_service.settings import Settings
from cofilter_service.storage.records import new_id

log = logging.getLogger(__name__)

_USABLE_REQUEST_ID = re.compile(r"[\w.:=+/-]{1,128}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")
_METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE", "OPTIONS")


class Observe:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._durations = Histogram(
            "cofilter_http_request_duration_seconds",
            "Requests answered by this API process.",
            ["method", "route", "status"],
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        offered = Headers(scope=scope).get("x-request-id", "")
        identifier = offered if _USABLE_REQUEST_ID.fullmatch(offered) else new_id()
        request_id.set(identifier)
        started, status = time.perf_counter(), 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = identifier
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._durations.labels(method, route, status).observe(seconds)
        # Neither headers nor the query are logged: a caller may have put a key there.
        fields = {"method": method, "path": scope["path"][:200], "status": status}
        fields |= {"ms": round(seconds * 1000, 1), "caller": scope.get("caller")}
        log.log(logging.DEBUG if route in _PROBES else logging.INFO, "request", extra=fields)


class Cors(CORSMiddleware):
    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        super().__init__(
            app,
            allow_origins=origins,
            allow_methods=["GET", "POST", "PATCH", "DELETE"],
            allow_headers=["Authorization", "Idempotency-Key", "Prefer", "X-Request-ID"],
            expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-ID"],
        )

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code < 400:
            return response
        reason = bytes(response.body).decode()
        error = ForbiddenError(f"{reason}. The origins allowed are in COFILTER_CORS_ORIGINS.")
        return problem_response(error.problem)


class Guard:
    """Sits inside the CORS middleware, so that a browser may read its errors too."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        prefix = scope["root_path"] = self._settings.root_path
        # A proxy may strip the prefix or keep it; routing expects it kept.
        if not f"{scope['path']}/".startswith(f"{prefix}/"):
            scope["path"] = prefix + scope["path"]
        # The page's links are relative, so its address has to end in a slash.
        app = RedirectResponse(f"{prefix}/") if scope["path"] == prefix else self._app
        replying = False

        async def watched_send(message: Message) -> None:
            nonlocal replying
            replying = True
            await send(message)

        try:
            check_host_and_origin(Headers(scope=scope), self._settings)
            await app(scope, receive, watched_send)
        except (Exception, asyncio.CancelledError) as error:
            if replying:
                raise  # Breaks the connection, so that half a download never looks whole.
            await problem_response(as_problem(error))(scope, receive, send)
