"""Every error leaves as RFC 9457 problem details."""

from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from cofilter_service import errors
from cofilter_service.jobs.failures import as_problem
from cofilter_service.schemas.base import Problem

MEDIA_TYPE = "application/problem+json"

_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    # The rest of the body may be endless, and is not worth reading.
    413: {"Connection": "close"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}

_EXAMPLES: list[errors.ProblemError] = [
    errors.MalformedRequestError("The body is not valid JSON: it ends early."),
    errors.UnauthorizedError("Send an API key, as the header `Authorization: Bearer KEY`."),
    errors.ForbiddenError("Requests from the origin 'https://other.example' are not allowed."),
    errors.NotFoundError("There is no analysis '5d41a7c0'."),
    errors.ConflictError("The analysis is running, so it has no results yet."),
    errors.LimitError("The request's body is too large", "max_body_bytes", 2**34),
    errors.MediaTypeError("Send application/json or multipart/form-data."),
    errors.InputError("m.tsv, line 1,204, column P: 1.3 is not a p-value (0 to 1)."),
    errors.TooManyJobsError("You have 1,000 unfinished jobs, which is the limit max_queued_jobs."),
    errors.UnavailableError("The service cannot reach Redis. Try again in a moment."),
    errors.StorageFullError(),
]


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entries for these errors."""
    return {
        problem.status: {
            "description": problem.title,
            "content": {
                MEDIA_TYPE: {
                    "schema": {"$ref": "#/components/schemas/Problem"},
                    "example": problem.model_dump(exclude_none=True),
                }
            },
        }
        for problem in (error.problem for error in _EXAMPLES)
        if problem.status in statuses
    }


def problem_response(problem: Problem) -> Response:
    body = problem.model_dump_json(exclude_none=True)
    return Response(body, problem.status, _HEADERS.get(problem.status), MEDIA_TYPE)


async def on_invalid_parameters(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    # The first step of each place says "query" or "header", and the second gives the name.
    if header := next((fault for fault in error.errors() if fault["loc"][0] == "header"), None):
        rule = header["msg"].replace("String should", "it should")
        detail = f"The header {header['loc'][1]} is not accepted: {rule}. Send another value."
    else:
        detail = errors.describe_faults([{**f, "loc": f["loc"][1:]} for f in error.errors()])
    return problem_response(errors.InputError(detail).problem)


async def on_routing_error(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    route = f"{request.method} {request.scope['path'][:200]}"
    if error.status_code == 405:
        problem = errors.MethodNotAllowedError(f"{route} is not allowed; /docs lists the routes.")
        response = problem_response(problem.problem)
        response.headers["Allow"] = _allowed_methods(request)
        return response
    missing = errors.NotFoundError(f"There is no route {route}; /docs lists the routes.")
    return problem_response(missing.problem if error.status_code < 500 else as_problem(error))


def _allowed_methods(request: Request) -> str:
    """Starlette would name only those of the first route with this path."""
    template = getattr(request.scope.get("route"), "path", None)
    methods = request.app.openapi()["paths"].get(template, ["get", "head"])
    return ", ".join(sorted(method.upper() for method in methods))
