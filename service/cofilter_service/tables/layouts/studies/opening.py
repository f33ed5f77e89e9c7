"""The files of several studies → their joined table."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.schemas.submission import PerFeature
from cofilter_service.tables import bounds
from cofilter_service.tables.columns.join_plan import plan_join
from cofilter_service.tables.columns.profile import ColumnSet
from cofilter_service.tables.layouts.studies.study_file import StudyFile
from cofilter_service.tables.layouts.studies.table import JoinedTable
from cofilter_service.tables.messages import listing, quote
from cofilter_service.tables.model import Source
from cofilter_service.tables.values.per_feature import FeatureSettings

_EXTENSIONS = re.compile(
    r"(\.(gz|bgz|zst|zip|bz2|xz|tsv|csv|txt|tab|tbl|xlsx|parquet|arrow|feather|npy|vcf))+$",
    re.IGNORECASE,
)


def open_studies(
    sources: Sequence[Source],
    opened: Sequence[tuple[ColumnSet, ReadOptions]],
    per_feature: PerFeature | None,
    need_signs: bool,
    limits: Limits,
    progress: Callable[[float], None] | None,
    scratch: Path | None = None,
) -> JoinedTable:
    settings = FeatureSettings.of(per_feature, len(sources))
    if settings.lists and len(sources) > 1:
        raise InputError(
            "per_feature: a list cannot be matched to the features of several files. "
            "Put the values in a column of one of the files, and give its name."
        )
    plan = plan_join(opened, settings.columns, need_signs)
    files = [StudyFile(file) for file in plan.files]
    for key, name in settings.columns.items():
        if not any(key in file.settings for file in files):
            raise InputError(
                f"per_feature.{key}: no file has a column {quote(name)}. "
                f"{files[0].grid.name} has {listing(files[0].grid.columns)}."
            )
    return JoinedTable(
        files,
        study_names(sources),
        settings,
        need_signs=need_signs,
        limits=limits,
        progress=progress,
    )


def study_names(sources: Sequence[Source]) -> list[str]:
    """Names that were given must differ; those taken from files are numbered where they don't."""
    names = [source.study or _stem(source.name) for source in sources]
    names = [
        name if source.study or names.count(name) == 1 else _tell_apart(source, name, number)
        for number, (source, name) in enumerate(zip(sources, names, strict=True), 1)
    ]
    bounds.check_distinct_studies(names, "studies")
    return names


def _stem(file_name: str) -> str:
    return _EXTENSIONS.sub("", file_name.rpartition("/")[2][-200:]) or "study"


def _tell_apart(source: Source, stem: str, number: int) -> str:
    return f"{stem}_{source.read.sheet or number}"
