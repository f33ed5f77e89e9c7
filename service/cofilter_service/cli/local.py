"""The work of `cofilter run`: the worker's computation, with a temporary folder for storage."""

import hashlib
import os
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from itertools import starmap, zip_longest
from pathlib import Path

from cofilter_engine.values import allowed_cpus
from cofilter_service.analysis.inputs import FileInput, InputFile
from cofilter_service.analysis.parameters import resolve_parameters
from cofilter_service.analysis.run import run_analysis
from cofilter_service.atomic import atomic_write
from cofilter_service.cli.console import progress_bar
from cofilter_service.cli.input_flags import Inputs
from cofilter_service.cli.options import Fields, OutputFlags
from cofilter_service.cli.paths import is_address, rereadable, temporary_folder
from cofilter_service.cli.results import check_outputs, deliver
from cofilter_service.errors import check_lengths, validate
from cofilter_service.results.downloads import stream_table
from cofilter_service.results.report import render_report
from cofilter_service.schemas.analyses import TABLE_FORMATS, Analysis
from cofilter_service.schemas.jobs import Progress
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.schemas.submission import AnalysisOptions
from cofilter_service.settings import Settings, load_settings
from cofilter_service.storage.fetched import Fetched, fingerprint
from cofilter_service.tables.model import Source


def run(inputs: Inputs, fields: Fields, output: OutputFlags) -> None:
    check_outputs(output, inputs.names)
    settings = load_settings()
    check_lengths(fields, settings.limits)
    if inputs.regions is not None:
        fields = fields | {"loci": fields["loci"] | {"regions": {"uri": inputs.regions}}}
    options = validate(AnalysisOptions, fields)
    with temporary_folder() as scratch, temporary_folder() as folder:
        analysis = _analyse(inputs, options, settings, folder, scratch)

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

        deliver(
            analysis, output, save_table=save_table, save_report=save_report, inputs=inputs.names
        )


def _analyse(
    inputs: Inputs, options: AnalysisOptions, settings: Settings, folder: Path, scratch: Path
) -> Analysis:
    parameters = resolve_parameters(options)
    started_at = datetime.now(UTC)
    with ExitStack() as checks, progress_bar() as progress:
        at_hand = _open_all(inputs.names, settings, scratch, partial(progress, "fetching"))

        def open_input(file: str, read: ReadOptions, study: str | None = None) -> InputFile:
            fetched, uri = at_hand[file]
            checks.callback(fetched.check_unchanged)
            source = Source(fetched.path, fetched.name, study, read)
            return InputFile(source, fetched.sha256, fetched.size, uri=uri)

        def beside(file: str | None, read: ReadOptions) -> InputFile | None:
            return None if file is None else open_input(file, read)

        studies = zip_longest(inputs.files, inputs.reads, inputs.study_names or [])
        given = FileInput(
            files=list(starmap(open_input, studies)),
            per_study=len(inputs.files) > 1 or inputs.study_names is not None,
            effects=beside(inputs.effects, inputs.effects_read),
            per_feature=options.per_feature,
            regions=beside(inputs.regions, ReadOptions()),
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
        name=options.name,
        tags=options.tags,
        created_at=started_at,
        started_at=started_at,
        finished_at=datetime.now(UTC),
        progress=Progress(stage="done", fraction=1),
    )


def _open_all(
    files: list[str], settings: Settings, scratch: Path, progress: Callable[[float], None]
) -> dict[str, tuple[Fetched, str | None]]:
    """Each file on this machine, with its address if it has one."""
    names = list(dict.fromkeys(files))
    paths = {file: rereadable(file, scratch) for file in names if not is_address(file)}
    with ThreadPoolExecutor(allowed_cpus()) as pool:
        local = zip(paths, pool.map(_checksummed, paths.values()), strict=True)
        opened: dict[str, tuple[Fetched, str | None]] = {file: (it, None) for file, it in local}
    for address in filter(is_address, names):
        # Its libraries take long to import, and most runs have no address.
        from cofilter_service.storage.references import fetch, redact

        fetched = fetch(address, settings=settings, scratch=scratch, sha256=None, progress=progress)
        opened[address] = fetched, redact(address)
    return opened


def _checksummed(path: Path) -> Fetched:
    with path.open("rb") as content:
        status = os.fstat(content.fileno())
        sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    name = path.name.encode(errors="replace").decode()
    return Fetched(path, name, sha256, status.st_size, fingerprint(status))
