"""Store files once, to analyse them many times."""

from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool

from cofilter_service.api import bodies, job_routes
from cofilter_service.api.context import Call, Caller, Id, IdempotencyKey, idempotency, new_router
from cofilter_service.api.job_routes import json_reply
from cofilter_service.api.multipart import file_name, read_form
from cofilter_service.api.problems import documented
from cofilter_service.api.request_docs import DATASET_BODY, PREVIEW_BODY
from cofilter_service.errors import InputError
from cofilter_service.jobs.intake.submission import DATASET_FILE, Upload
from cofilter_service.jobs.state.documents import shown_fields
from cofilter_service.schemas.listing import PageQuery
from cofilter_service.schemas.sources import (
    Dataset,
    DatasetPage,
    DatasetSummary,
    Preview,
    ReadOptions,
)
from cofilter_service.storage.json_lines import read_lines, write_lines
from cofilter_service.storage.records import DatasetRecord, new_id
from cofilter_service.storage.scratch import subfolder
from cofilter_service.tables.formats.excerpt import copy_excerpt
from cofilter_service.tables.model import Source
from cofilter_service.tables.preview import preview

router = new_router("datasets")

_PREVIEW_FILE = "preview.jsonl"
_MOST_BESIDE = 3


@router.post(
    "/v1/datasets",
    status_code=201,
    response_model=Dataset,
    responses=documented(400, 413, 507),
    openapi_extra=DATASET_BODY,
)
async def create_dataset(
    call: Caller,
    name: Annotated[str | None, Query(description="The file's name.", max_length=255)] = None,
    keep: Annotated[bool, Query(description="Keep it until it is deleted.")] = False,
    key: IdempotencyKey = None,
) -> Response:
    """Store a file, sent as the raw body or as the part `file` of a form."""
    store = partial(_store, call, name, keep, key)
    return await bodies.with_body(call.request, call.backend.limits, store)


def _store(
    call: Call, name: str | None, keep: bool, key: str | None, chunks: bodies.Chunks
) -> Response:
    backend = call.backend
    backend.catalog.check_writable()  # Refuse before a long upload.
    with backend.scratch() as scratch:
        folder = subfolder(scratch, "dataset")
        upload = _receive(call, chunks, folder)
        name = file_name(name) if name else upload.name
        record = DatasetRecord(
            owner=call.owner,
            name=name,
            sha256=upload.sha256,
            size=upload.size,
            keep=keep,
            idempotency=idempotency(key, f"{upload.sha256} {name!a}{' keep' if keep else ''}"),
        )
        source = Source(folder / DATASET_FILE, record.label)
        found = preview(source, limits=backend.limits, scratch=scratch)
        write_lines(folder / _PREVIEW_FILE, found)
        record = backend.publish(record, folder)
    return json_reply(_document(call, record), 201, call.path_to(f"/v1/datasets/{record.id}"))


def _receive(call: Call, chunks: bodies.Chunks, folder: Path) -> Upload:
    if bodies.media_type(call.request) == bodies.MULTIPART:
        most = call.backend.limits.max_studies
        form = read_form(call.request.headers["content-type"], chunks, folder, most)
        if len(form.files) != 1 or form.fields or form.beside:
            raise InputError(
                "A dataset's form has exactly one part, named `file`. "
                "Store each file by itself, and give `read` options when you analyse it."
            )
        upload = form.files[0]
        (folder / upload.stored_as).rename(folder / DATASET_FILE)
    else:
        upload = bodies.save(chunks, folder / DATASET_FILE)
    if upload.size == 0:
        raise InputError("The file is empty. With curl, send it as -F file=@FILE.")
    return upload


@router.get("/v1/datasets", response_model=DatasetPage)
def list_datasets(call: Caller, query: Annotated[PageQuery, Query()]) -> Response:
    """Your datasets, newest first."""
    records, cursor = call.backend.catalog.page(
        DatasetRecord, call.owner, query.cursor, query.limit, shown=lambda record: True
    )
    next_page = cursor and call.same_url_with(cursor=cursor)
    return json_reply(DatasetPage(datasets=[*map(_summary, records)], next_page=next_page))


@router.get("/v1/datasets/{id}", response_model=Dataset, responses=documented(404))
def get_dataset(call: Caller, id: Id) -> Response:
    """The dataset, and how it is read with no options."""
    return json_reply(_document(call, call.backend.catalog.get(DatasetRecord, id, call.owner)))


@router.patch("/v1/datasets/{id}", response_model=Dataset, **job_routes.KEEP_ROUTE)
async def update_dataset(call: Caller, id: Id) -> Response:
    """Keep the dataset until it is deleted, or let it expire again."""
    record = await job_routes.change_keep(call, DatasetRecord, id)
    return await run_in_threadpool(lambda: json_reply(_document(call, record)))


@router.post(
    "/v1/datasets/{id}/preview",
    response_model=Preview,
    responses=documented(400, 404, 413, 415, 507),
    openapi_extra=PREVIEW_BODY,
)
async def preview_dataset(
    call: Caller,
    id: Id,
    *,
    per_study: Annotated[bool, Query(description="Read it as one study's results.")] = False,
    beside: Annotated[
        list[str],
        Query(
            default_factory=list,
            description="With `per_study`: other studies' datasets, with which the id is chosen.",
            max_length=_MOST_BESIDE,
        ),
    ],
) -> Response:
    """Try `read` options on the first rows."""
    backend = call.backend
    if beside and not per_study:
        raise InputError("beside names other studies. Add per_study=true, or leave it out.")
    read = await bodies.read_options(call.request, backend.limits, ReadOptions)

    def look() -> Response:
        with backend.scratch() as scratch:
            found = preview(
                _first_rows(call, id, read, scratch),
                per_study=per_study,
                beside=[_first_rows(call, other, ReadOptions(), scratch) for other in beside],
                limits=backend.limits,
                scratch=scratch,
            )
        return json_reply(found)

    return await run_in_threadpool(look)


def _first_rows(call: Call, dataset_id: str, read: ReadOptions, scratch: Path) -> Source:
    """The dataset as a file on this machine, with at least what a preview reads."""
    record = call.backend.catalog.get(DatasetRecord, dataset_id, call.owner)
    storage = call.backend.storage
    if storage.is_remote:
        with storage.open(record.key, DATASET_FILE) as stream:
            path = copy_excerpt(stream, read, scratch / new_id())
    else:
        path = storage.local_path(record.key, DATASET_FILE, scratch)
    return Source(path, record.label, read=read)


@router.delete("/v1/datasets/{id}", status_code=204, responses=documented(404, 409))
def delete_dataset(call: Caller, id: Id) -> Response:
    """Remove a dataset that no unfinished analysis needs. Finished ones keep their results."""
    return job_routes.delete(call, DatasetRecord, id)


def _summary(record: DatasetRecord) -> DatasetSummary:
    return DatasetSummary(**shown_fields(record, DatasetSummary))


def _document(call: Call, record: DatasetRecord) -> Dataset:
    with call.backend.storage.open(record.key, _PREVIEW_FILE) as file:
        found = Preview.model_validate_json(next(read_lines(file)))
    return Dataset(**dict(_summary(record)), preview=found)
