"""The work of `cofilter run`: the worker's computation, with a temporary folder for storage."""

import hashlib
import os
import uuid
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cofilter_service.analysis.inputs import FileInput, InputFile
from cofilter_service.analysis.parameters import resolve_parameters
from cofilter_service.analysis.run import run_analysis
from cofilter_service.atomic import atomic_write
from cofilter_service.cli.console import fail, progress_bar
from cofilter_service.cli.files import is_address, rereadable, temporary_folder
from cofilter_service.cli.options import AnalysisFlags, InputFlags, OutputFlags, ReadFlags
from cofilter_service.cli.results import TABLE_FORMATS, check_outputs, deliver
from cofilter_service.results.report import render_report
from cofilter_service.results.table import stream_table
from cofilter_service.schemas.analyses import Analysis
from cofilter_service.schemas.jobs import Progress
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.schemas.submission import AnalysisRequest
from cofilter_service.settings import Settings, load_settings
from cofilter_service.storage.references import Fetched, fetch, redact
from cofilter_service.storage.references.transfer import fingerprint
from cofilter_service.tables.model import Source


def run(inputs: InputFlags, options: AnalysisFlags, read: ReadFlags, output: OutputFlags) -> None:
    check_outputs(output, inputs)
    request = AnalysisRequest(**options.as_request(), study_names=inputs.study_names)
    with temporary_folder() as scratch, temporary_folder() as folder:
        analysis = _analyse(inputs, read, request, folder, scratch)

        def save_table(index: int, path: Path) -> None:
            chunks = stream_table(
                lambda name: (folder / name).open("rb"),
                analysis,
                index,
                TABLE_FORMATS[path.suffix.lower()],
                only_discoveries=output.only_discoveries,
            )
            with atomic_write(path) as file:
                file.writelines(chunks)

        def save_report(path: Path) -> None:
            with atomic_write(path) as file:
                file.write(render_report(analysis).encode())

        deliver(analysis, output, save_table=save_table, save_report=save_report, inputs=inputs)


def _analyse(
    inputs: InputFlags,
    read: ReadFlags,
    request: AnalysisRequest,
    folder: Path,
    scratch: Path,
) -> Analysis:
    settings = load_settings()
    parameters = resolve_parameters(request, settings.limits)
    names = _study_names(inputs)
    *reads, effects_read = [ReadOptions(**each) for each in read.for_each(inputs)]
    started_at = datetime.now(UTC)
    with ExitStack() as checks, progress_bar() as progress:

        def open_input(file: str, **source: Any) -> InputFile:
            fetched = _fetch(file, settings, scratch)
            checks.callback(fetched.check_unchanged)
            return InputFile(
                Source(fetched.path, fetched.name, **source),
                fetched.sha256,
                fetched.size,
                uri=redact(file) if is_address(file) else None,
            )

        given = FileInput(
            files=[
                open_input(file, study=name, read=own)
                for file, name, own in zip(inputs.files, names, reads, strict=True)
            ],
            per_study=len(inputs.files) > 1 or inputs.study_names is not None,
            effects=None
            if inputs.effects is None
            else open_input(inputs.effects, read=effects_read),
            per_feature=request.per_feature,
        )
        outcome = run_analysis(
            given,
            parameters,
            limits=settings.limits,
            folder=folder,
            scratch=scratch,
            progress=progress,
        )
    return Analysis(
        **dict(outcome),
        id=uuid.uuid4().hex,
        status="succeeded",
        name=request.name,
        tags=request.tags,
        created_at=started_at,
        started_at=started_at,
        finished_at=datetime.now(UTC),
        progress=Progress(stage="done", fraction=1),
    )


def _study_names(inputs: InputFlags) -> list[str | None]:
    if inputs.study_names is None:
        return [None] * len(inputs.files)
    if len(inputs.study_names) != len(inputs.files):
        fail(
            f"There are {len(inputs.study_names)} study names for {len(inputs.files)} files. "
            "Give --study-name once for each study's file; a matrix names its studies itself."
        )
    return [*inputs.study_names]


def _fetch(file: str, settings: Settings, scratch: Path) -> Fetched:
    if is_address(file):
        return fetch(file, settings=settings, scratch=scratch, sha256=None)
    path = rereadable(file, scratch)
    with path.open("rb") as content:
        status = os.fstat(content.fileno())
        sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    name = path.name.encode(errors="replace").decode()
    return Fetched(path, name, sha256, status.st_size, fingerprint(status))
