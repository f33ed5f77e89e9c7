"""Files → a table: one matrix, or one results file a study."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.schemas.submission import PerFeature
from cofilter_service.tables import bounds
from cofilter_service.tables.columns.orientation import orient
from cofilter_service.tables.columns.profile import ColumnSet
from cofilter_service.tables.columns.studies import is_one_study
from cofilter_service.tables.formats.grid import Grid
from cofilter_service.tables.formats.opening import open_grid
from cofilter_service.tables.layouts.matrix.effects import EffectsFile
from cofilter_service.tables.layouts.matrix.plan import MatrixPlan
from cofilter_service.tables.layouts.matrix.table import MatrixTable
from cofilter_service.tables.layouts.studies.study_file import StudyFile
from cofilter_service.tables.layouts.studies.table import JoinedTable
from cofilter_service.tables.messages import listing, quote
from cofilter_service.tables.model import ORIENTATIONS, FeatureTable, Source
from cofilter_service.tables.values.per_feature import FeatureSettings

_EXTENSIONS = re.compile(
    r"(\.(gz|bgz|zst|zip|bz2|xz|tsv|csv|txt|tab|tbl|xlsx|parquet|arrow|feather|npy|vcf))+$",
    re.IGNORECASE,
)


def open_files(
    sources: Sequence[Source],
    *,
    per_study: bool,
    effects: Source | None = None,
    per_feature: PerFeature | None = None,
    need_signs: bool = False,
    limits: Limits,
    scratch: Path,
    progress: Callable[[float], None] | None = None,
) -> FeatureTable:
    """Unless `per_study`, there is one file: a matrix, or one study's results.

    `progress` is told the fraction that is read before the first block has one to give.
    """
    bounds.check_study_count(len(sources), "The request", limits)
    opened = [
        plan_columns(open_grid(source, limits, scratch), source.read, per_study, limits)
        for source in sources
    ]
    columns, read = opened[0]
    if per_study or is_study_file(columns, read):
        if effects is not None:
            raise InputError(
                "effects goes with a matrix. A study's own file gives its effects from a column: "
                "leave effects out, and if need be set read.effect_column."
            )
        return _join(sources, opened, per_feature, need_signs, limits, progress)
    plan = MatrixPlan(columns, read, per_feature, limits)
    signs = None if effects is None else _open_effects(effects, plan, limits, scratch)
    return MatrixTable(plan, read, signs, need_signs=need_signs, limits=limits, scratch=scratch)


def plan_columns(
    grid: Grid, read: ReadOptions, per_study: bool, limits: Limits
) -> tuple[ColumnSet, ReadOptions]:
    """The columns with a feature in each row, and the options that still apply to them."""
    if per_study:
        if read.orientation == ORIENTATIONS[True] or grid.is_transposed:
            raise InputError(
                f"{grid.name} is one study's results, so it cannot have a study in each row. "
                "Send a matrix alone, or leave read.orientation out."
            )
        bounds.check_width(len(grid.columns), grid.name, limits)
        return ColumnSet(grid), read
    grid = orient(grid, read, limits)
    if grid.is_transposed:
        read = read.model_copy(update={"id_column": None})
    return ColumnSet(grid), read


def is_study_file(columns: ColumnSet, read: ReadOptions) -> bool:
    return not columns.grid.is_transposed and is_one_study(columns, read)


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


def _join(
    sources: Sequence[Source],
    opened: Sequence[tuple[ColumnSet, ReadOptions]],
    per_feature: PerFeature | None,
    need_signs: bool,
    limits: Limits,
    progress: Callable[[float], None] | None,
) -> JoinedTable:
    settings = FeatureSettings.of(per_feature, len(sources))
    if settings.lists and len(sources) > 1:
        raise InputError(
            "per_feature: a list cannot be matched to the features of several files. "
            "Put the values in a column of one of the files, and give its name."
        )
    files = [StudyFile(columns, read, settings.columns, need_signs) for columns, read in opened]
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


def _open_effects(source: Source, plan: MatrixPlan, limits: Limits, scratch: Path) -> EffectsFile:
    grid, read = open_grid(source, limits, scratch), source.read
    if read.orientation is None:
        read = read.model_copy(update={"orientation": ORIENTATIONS[_is_transposed(grid, plan)]})
    columns, read = plan_columns(grid, read, False, limits)
    return EffectsFile(columns, read, plan, limits)


def _is_transposed(effects: Grid, plan: MatrixPlan) -> bool:
    """Wherever the studies' names are; failing that, the same way as the p-values."""
    if set(plan.study_names) <= set(effects.header):
        return False
    if set(plan.study_names) <= {row[0] for row in effects.sample}:
        return True
    return plan.grid.is_transposed
