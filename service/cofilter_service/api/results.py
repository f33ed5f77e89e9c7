"""A finished analysis's discoveries, features, table and report."""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from cofilter_engine.wording import listed, option
from cofilter_service.api.analyses import analysis_document
from cofilter_service.api.context import Call, Caller, Id, new_router
from cofilter_service.api.job_routes import json_reply
from cofilter_service.api.problems import documented
from cofilter_service.errors import ConflictError, InputError
from cofilter_service.jobs.state.documents import read_outcome
from cofilter_service.results.downloads import stream_table
from cofilter_service.results.file_format import OpenResultFile
from cofilter_service.results.lookup import read_features
from cofilter_service.results.pages import read_discoveries
from cofilter_service.results.report import render_report, report_policy
from cofilter_service.schemas.analyses import (
    AnalysisOutcome,
    DiscoveryPage,
    DiscoveryQuery,
    FeaturePage,
    FeatureQuery,
    Input,
    ResultSummary,
    RowQuery,
    TableQuery,
)
from cofilter_service.schemas.submission import Parameters
from cofilter_service.storage.records import AnalysisRecord

router = new_router("analyses")

_TABLE_TYPES = {
    "tsv": "text/tab-separated-values",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_FILE = {"schema": {"type": "string", "format": "binary"}}


@dataclass(frozen=True)
class _Counts:
    parameters: Parameters | None
    input: Input | None
    results: list[ResultSummary]


@router.get(
    "/v1/analyses/{id}/discoveries", response_model=DiscoveryPage, responses=documented(404, 409)
)
def list_discoveries(call: Caller, id: Id, query: Annotated[DiscoveryQuery, Query()]) -> Response:
    """Search, sort and page through all discoveries for one r."""
    page = read_discoveries(*_open_result(call, _succeeded(call, id), query.r), query)
    return _linked(call, page, query, len(page.discoveries))


@router.get(
    "/v1/analyses/{id}/features", response_model=FeaturePage, responses=documented(404, 409)
)
def list_features(call: Caller, id: Id, query: Annotated[FeatureQuery, Query()]) -> Response:
    """Look up features for one r, whether or not they are discoveries: by id, or by region."""
    page = read_features(*_open_result(call, _succeeded(call, id), query.r), query)
    return _linked(call, page, query, len(page.features))


@router.get(
    "/v1/analyses/{id}/table",
    response_class=StreamingResponse,
    responses={
        200: {"description": "The table.", "content": dict.fromkeys(_TABLE_TYPES.values(), _FILE)},
        **documented(404, 409),
    },
)
def download_table(call: Caller, id: Id, query: Annotated[TableQuery, Query()]) -> Response:
    """Every feature in input order, with `selected` and `discovery`."""
    job = _succeeded(call, id)
    open_file, outcome, index = _open_result(call, job, query.r)
    chunks = stream_table(
        open_file, outcome, index, query.format, only_discoveries=query.only_discoveries
    )
    # Drawn before the status is sent, so that missing storage still gets its 503.
    first = next(chunks, b"")
    r = outcome.results[index].r
    name = f"cofilter-{job.id[:8]}{f'-r{r}' if r else ''}.{query.format}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(chain([first], chunks), 200, headers, _TABLE_TYPES[query.format])


@router.get("/v1/analyses/{id}/report", response_class=HTMLResponse, responses=documented(404, 409))
def download_report(call: Caller, id: Id) -> Response:
    """One HTML file that opens offline, with the plots and a methods paragraph."""
    job = _succeeded(call, id)
    headers = {
        "Content-Security-Policy": report_policy(),
        "Content-Disposition": f'inline; filename="cofilter-{job.id[:8]}.html"',
    }
    return HTMLResponse(render_report(analysis_document(call, job)), headers=headers)


def _linked(
    call: Call, page: DiscoveryPage | FeaturePage, query: RowQuery, n_rows: int
) -> Response:
    """A page of large rows is shorter than `limit`, so the next one starts where it ended."""
    end = query.offset + n_rows
    next_page = call.same_url_with(offset=end) if end < page.total else None
    return json_reply(page.model_copy(update={"next_page": next_page}))


def _succeeded(call: Call, analysis_id: str) -> AnalysisRecord:
    job = call.backend.catalog.get(AnalysisRecord, analysis_id, call.owner)
    if not job.ended:
        raise ConflictError(
            f"The analysis is {job.status}, so it has no results yet. "
            "Wait for it: get it with the header `Prefer: wait=60`."
        )
    if job.status != "succeeded":
        reason = f"failed: {job.error.detail}" if job.error else "was canceled. Submit it again."
        raise ConflictError(f"The analysis has no results, because it {reason}")
    return job


def _open_result(
    call: Call, job: AnalysisRecord, r: int | None
) -> tuple[OpenResultFile, _Counts, int]:
    values = [result.r for result in job.results]
    if r not in values and not (r is None and len(values) == 1):
        if values == [None]:
            remedy = "Leave " + option("r") + " out."
        else:
            remedy = "Use " + listed((option("r", value) for value in values), last="or") + "."
        fault = "several results" if r is None else f"no result for r = {r}"
        raise InputError(f"The analysis has {fault}. " + remedy)
    storage = call.backend.storage
    head = read_outcome(AnalysisOutcome, job, storage, whole=False)
    outcome = _Counts(head.parameters, head.input, job.results)
    return partial(storage.open, str(job.result_key)), outcome, values.index(r) if r else 0
