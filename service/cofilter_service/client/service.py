"""The client's methods, one for each thing that the service does."""

import hashlib
import itertools
import math
import os
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar, overload
from urllib.parse import quote

import httpx

from cofilter_engine.wording import listed
from cofilter_service.client.analysis import Analysis, ServiceLink
from cofilter_service.client.connection import Connection, Model, OnProgress, header_text
from cofilter_service.client.errors import raise_unless_sound, refused
from cofilter_service.client.options import checked, keywords_of, plain
from cofilter_service.client.submission import Body, Read, analysis_body, json_body
from cofilter_service.client.uploads import LocalFile, open_local
from cofilter_service.schemas import analyses
from cofilter_service.schemas.analyses import (
    TABLE_FORMATS,
    AnalysisPage,
    AnalysisSummary,
    DiscoveryPage,
    FeaturePage,
    FeatureQuery,
)
from cofilter_service.schemas.features import Discovery, Feature
from cofilter_service.schemas.jobs import ENDED, Job
from cofilter_service.schemas.service import ServiceInfo
from cofilter_service.schemas.simulations import (
    Simulation,
    SimulationPage,
    SimulationRequest,
    SimulationSummary,
)
from cofilter_service.schemas.sources import Dataset, DatasetPage, DatasetSummary
from cofilter_service.schemas.submission import AnalysisRequest

DEFAULT_URL = "http://127.0.0.1:8000"
HOLD_SECONDS = 30
# Servers and proxies limit the length of a URL.
IDS_PER_REQUEST = 50

# An analysis in any of its forms, or its id.
AnyAnalysis = analyses.Analysis | AnalysisSummary | str
AnyJob = AnyAnalysis | SimulationSummary
Page = TypeVar("Page", AnalysisPage, DatasetPage, DiscoveryPage, FeaturePage, SimulationPage)


class Client:
    """One CoFilter service. `url` and `api_key` default to `COFILTER_URL` and `COFILTER_API_KEY`.

    A request that fails for a passing reason is sent up to `retries` more times, and never makes a
    second job. `timeout` is the seconds of silence after which a request counts as failed.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        retries: int = 5,
        timeout: float = 120,
    ) -> None:
        url = url or os.environ.get("COFILTER_URL") or DEFAULT_URL
        api_key = api_key or os.environ.get("COFILTER_API_KEY")
        self._connection = Connection(url, api_key, retries, timeout)
        # An analysis may be used after this client is closed.
        self._link = ServiceLink(
            partial(Client, url, api_key=api_key, retries=retries, timeout=timeout)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def info(self) -> ServiceInfo:
        """The service's version, limits and reference schemes."""
        return self._connection.call(ServiceInfo, "GET", "/v1/service-info")

    @keywords_of(AnalysisRequest, without=["p_values", "dataset", "studies"])
    def submit(
        self,
        data: object,
        *,
        effects: object = None,
        read: Read | Sequence[Read] = None,
        effects_read: Read = None,
        idempotency_key: str | None = None,
        progress: OnProgress | None = None,
        **options: Any,
    ) -> Analysis:
        """Start an analysis, and return it finished or not: pass it to `wait`.

        `data` is an array, one file, or a list of files, one a study. A file is a path, a data
        frame, an address, a `Dataset`, or a dict with `uri` or `id`, `sha256` and `read`.
        `read` is for all of them, or a list with one each. `effects` is a matrix like `data`.
        `loci={"regions": …}` takes any such file. The other keywords are the API's options.
        """
        key = _idempotency_key(idempotency_key)
        upload_numbers = itertools.count()

        def upload(file: LocalFile) -> Dataset:
            own_key = hashlib.sha256(f"{next(upload_numbers)}:{key}".encode()).hexdigest()
            return self._upload(file, own_key, progress)

        with ExitStack() as stack:
            body = analysis_body(data, read, effects, effects_read, options, upload, stack)
            return self._own(self._create(Analysis, "/v1/analyses", body, key, progress))

    @keywords_of(SimulationRequest)
    def simulate(self, *, idempotency_key: str | None = None, **options: Any) -> Simulation:
        """Start a power and FDR study: pass it to `wait`."""
        body = json_body(checked(SimulationRequest, options).model_dump(exclude_unset=True))
        return self._create(Simulation, "/v1/simulations", body, _idempotency_key(idempotency_key))

    def upload(
        self,
        file: object,
        *,
        keep: bool = False,
        idempotency_key: str | None = None,
        progress: OnProgress | None = None,
    ) -> Dataset:
        """Store a file or a data frame once, to analyse it many times."""
        with ExitStack() as stack:
            key = _idempotency_key(idempotency_key)
            return self._upload(open_local(file, stack), key, progress, keep=keep)

    @overload
    def wait(
        self, job: AnyAnalysis, *, timeout: float | None = None, progress: OnProgress | None = None
    ) -> Analysis: ...

    @overload
    def wait(
        self,
        job: SimulationSummary,
        *,
        timeout: float | None = None,
        progress: OnProgress | None = None,
    ) -> Simulation: ...

    def wait(
        self, job: AnyJob, *, timeout: float | None = None, progress: OnProgress | None = None
    ) -> Analysis | Simulation:
        """The job once it has succeeded. It raises if the job fails or is canceled.

        After `timeout` seconds it raises `TimeoutError`, and the job goes on.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while True:
            asked_at = time.monotonic()
            hold = math.ceil(min(1 if progress else HOLD_SECONDS, max(deadline - asked_at, 0)))
            current = self._own(self._connection.hold(_model(job), _path(job), hold))
            assert isinstance(current, Analysis | Simulation)
            if progress:
                progress(current.progress.stage, current.progress.fraction)
            if current.status in ENDED:
                raise_unless_sound(current)
                return current
            if time.monotonic() >= deadline:
                raise TimeoutError(f"The job {current.id} is still {current.status}.")
            # Where a proxy drops the Prefer header, the reply comes at once.
            time.sleep(max(asked_at + 0.5 - time.monotonic(), 0))

    def analysis(self, analysis_id: str) -> Analysis:
        """The analysis as it is now."""
        return self._own(self._connection.call(Analysis, "GET", _path(analysis_id)))

    def simulation(self, simulation_id: str) -> Simulation:
        """The simulation as it is now."""
        return self._connection.call(Simulation, "GET", _join("simulations", simulation_id))

    def dataset(self, dataset_id: str) -> Dataset:
        """A stored file, and how it would be read."""
        return self._connection.call(Dataset, "GET", _join("datasets", dataset_id))

    def analyses(
        self, *, status: str | None = None, tag: str | None = None
    ) -> Iterator[AnalysisSummary]:
        """Your analyses, newest first."""
        for page in self._pages(AnalysisPage, "/v1/analyses", status=status, tag=tag):
            yield from page.analyses

    def simulations(
        self, *, status: str | None = None, tag: str | None = None
    ) -> Iterator[SimulationSummary]:
        """Your simulations, newest first."""
        for page in self._pages(SimulationPage, "/v1/simulations", status=status, tag=tag):
            yield from page.simulations

    def datasets(self) -> Iterator[DatasetSummary]:
        """Your stored files, newest first."""
        for page in self._pages(DatasetPage, "/v1/datasets"):
            yield from page.datasets

    def discoveries(self, analysis: AnyAnalysis, *, r: int | None = None) -> Iterator[Discovery]:
        """All discoveries, strongest first; the analysis itself holds only the first ones."""
        for page in self._pages(DiscoveryPage, f"{_path(analysis)}/discoveries", r=r):
            yield from page.discoveries

    @keywords_of(FeatureQuery, without=["id", "offset", "limit"])
    def features(
        self, analysis: AnyAnalysis, ids: str | Iterable[object] | None = None, **query: Any
    ) -> list[Feature]:
        """The table's rows for these ids, discoveries or not. An unknown id has no row.

        Without ids, `search` finds a part of an id, and `chromosome`, `start` and `end` a region.
        """
        filters = checked(FeatureQuery, query).model_dump(exclude_unset=True)
        batches: list[dict[str, Any]] = [{}]
        if ids is not None:
            names = [*dict.fromkeys(map(str, [ids] if isinstance(ids, str) else ids))]
            starts = range(0, len(names), IDS_PER_REQUEST)
            batches = [{"id": names[start : start + IDS_PER_REQUEST]} for start in starts]
        return [
            feature
            for batch in batches
            for page in self._pages(FeaturePage, f"{_path(analysis)}/features", **filters | batch)
            for feature in page.features
        ]

    def download(
        self,
        analysis: AnyAnalysis,
        path: str | os.PathLike[str],
        *,
        r: int | None = None,
        only_discoveries: bool = False,
    ) -> None:
        """Save the table of every feature, whole or not at all, in the format of its suffix."""
        table_format = TABLE_FORMATS.get(Path(path).suffix.lower())
        if table_format is None:
            raise refused(f"{path}: a table's name must end in {listed(TABLE_FORMATS, last='or')}.")
        query = _query(r=r, format=table_format, only_discoveries=only_discoveries)
        self._connection.save(f"{_path(analysis)}/table", query, Path(path))

    def download_report(self, analysis: AnyAnalysis, path: str | os.PathLike[str]) -> None:
        """Save the report, one HTML file that opens offline."""
        self._connection.save(f"{_path(analysis)}/report", {}, Path(path))

    @overload
    def cancel(self, job: AnyAnalysis) -> Analysis: ...

    @overload
    def cancel(self, job: SimulationSummary) -> Simulation: ...

    def cancel(self, job: AnyJob) -> Job:
        """Stop a job that is queued or running."""
        return self._own(self._connection.call(_model(job), "POST", f"{_path(job)}/cancel"))

    @overload
    def keep(self, item: AnyAnalysis, keep: bool = True) -> Analysis: ...

    @overload
    def keep(self, item: SimulationSummary, keep: bool = True) -> Simulation: ...

    @overload
    def keep(self, item: DatasetSummary, keep: bool = True) -> Dataset: ...

    def keep(self, item: AnyJob | DatasetSummary, keep: bool = True) -> Job | Dataset:
        """Keep a job or a dataset until it is deleted. With `keep=False` it expires again."""
        body = json_body({"keep": plain(keep)})
        if isinstance(item, DatasetSummary):
            return self._connection.call(Dataset, "PATCH", _path(item), **body)
        return self._own(self._connection.call(_model(item), "PATCH", _path(item), **body))

    def delete(self, item: AnyJob | DatasetSummary) -> None:
        """Remove a job with its files, or a dataset."""
        self._connection.delete(_path(item))

    def _own(self, job: Model) -> Model:
        if isinstance(job, Analysis):
            job._link = self._link
        return job

    def _upload(
        self, file: LocalFile, key: str, progress: OnProgress | None, *, keep: bool = False
    ) -> Dataset:
        body = {"files": {"file": file.part}, "params": _query(keep=keep or None)}
        return self._create(Dataset, "/v1/datasets", body, key, progress)

    def _create(
        self,
        model: type[Model],
        path: str,
        body: Body,
        key: str,
        progress: OnProgress | None = None,
    ) -> Model:
        headers = body.pop("headers", {}) | {"Idempotency-Key": key}
        return self._connection.call(model, "POST", path, progress, headers=headers, **body)

    def _pages(self, model: type[Page], path: str, **filters: object) -> Iterator[Page]:
        query = httpx.QueryParams(_query(**filters))
        while True:
            page = self._connection.call(model, "GET", path, params=query)
            yield page
            if page.next_page is None:
                return
            # The link is never followed, only its query taken. So the key cannot go to another
            # host, or over http where the service's URL is https.
            query = httpx.URL(page.next_page).params


def _idempotency_key(given: str | None) -> str:
    return uuid.uuid4().hex if given is None else header_text(given, "The idempotency key")


def _query(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _model(job: AnyJob) -> type[Job]:
    return Simulation if isinstance(job, SimulationSummary) else Analysis


def _path(item: AnyJob | DatasetSummary) -> str:
    if isinstance(item, DatasetSummary):
        return _join("datasets", item.id)
    if isinstance(item, SimulationSummary):
        return _join("simulations", item.id)
    return _join("analyses", item if isinstance(item, str) else item.id)


def _join(collection: str, item_id: str) -> str:
    if not item_id.strip(".") or "/" in item_id:
        raise refused(f"{item_id!r} is not an id.")
    return f"/v1/{collection}/{quote(item_id, errors='replace')}"
