"""What will be read from a matrix file."""

from dataclasses import replace

from cofilter_service.errors import AmbiguousInputError, InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions, ReadReport
from cofilter_service.schemas.submission import PerFeature
from cofilter_service.tables import bounds
from cofilter_service.tables.columns.evidence_columns import EffectColumn, as_effect, on_its_scale
from cofilter_service.tables.columns.identity import find_identity
from cofilter_service.tables.columns.profile import SIGNED_ROLES, Column, ColumnSet, names_of
from cofilter_service.tables.columns.read_report import report_on
from cofilter_service.tables.columns.studies import find_studies
from cofilter_service.tables.messages import listing
from cofilter_service.tables.values.per_feature import FeatureSettings, setting_columns


class MatrixPlan:
    def __init__(
        self, columns: ColumnSet, read: ReadOptions, per_feature: PerFeature | None, limits: Limits
    ) -> None:
        self.grid = columns.grid
        if read.effect_column is not None:
            raise InputError(
                f"read.effect_column applies to one study's file, and {self.grid.name} is a "
                "matrix. Give its effects as a second matrix file, in effects."
            )
        named = {
            key: columns.stated(name, f"per_feature.{key}").name
            for key, name in setting_columns(per_feature).items()
        }
        self.identity = find_identity(columns, read, {*named.values(), *(read.p_columns or ())})
        taken = {*named.values(), *self.identity.texts, *self.identity.numbers}
        self.studies = find_studies(columns, read, taken)
        bounds.check_study_count(len(self.studies), self.grid.name, limits)
        self.p_names = [column.name for column in self.studies]
        self.study_names = _study_names(self.studies, read, self.grid.name)
        self.log_factor = _common_factor(self.studies, read, columns)
        self.effects = _paired_effects(self.studies, read, columns)
        self.settings = replace(FeatureSettings.of(per_feature, len(self.studies)), columns=named)

    @property
    def has_ids(self) -> bool:
        return self.identity.id is not None or self.identity.has_position

    @property
    def numbers(self) -> list[str]:
        effects = names_of([effect.column for effect in self.effects])
        return [*self.identity.numbers, *effects, *self.settings.columns.values(), *self.p_names]

    def report(self) -> ReadReport:
        return report_on(
            self.grid,
            "matrix",
            [*self.identity.texts, *self.numbers],
            scale="p" if self.log_factor is None else "neg_log10",
            p_columns=self.p_names,
            **self.identity.report(),
        )


def _study_names(studies: list[Column], read: ReadOptions, where: str) -> list[str]:
    numbered = bounds.numbered_studies(len(studies))
    names = [
        (column.name if read.p_columns else column.title) if column.title else fallback
        for column, fallback in zip(studies, numbered, strict=True)
    ]
    bounds.check_distinct_studies(names, where)
    bounds.check_name_lengths(names, where)
    return names


def _common_factor(studies: list[Column], read: ReadOptions, columns: ColumnSet) -> float | None:
    scaled = [on_its_scale(column, read.scale, columns) for column in studies]
    factors = {p.log_factor for p in scaled if p.column.values} or {scaled[0].log_factor}
    if len(factors) > 1:
        names = names_of(studies)
        raise AmbiguousInputError(
            f"{columns.grid.name}: going by their names, {listing(names)} are not all on one "
            "scale. Set read.p_columns to columns that are all p or all −log10 p.",
            candidates=names,
        )
    return factors.pop()


def _paired_effects(
    studies: list[Column], read: ReadOptions, columns: ColumnSet
) -> list[EffectColumn]:
    """As beta_EUR goes with p_EUR. Empty unless every study has one."""
    signed = [column for role in SIGNED_ROLES for column in columns.with_role(role)]
    by_study: dict[tuple[str, ...], Column] = {}
    for column in signed:
        if not column.is_text:
            by_study.setdefault(column.meaning.qualifier, column)
    qualifiers = [study.meaning.qualifier if study.role else (study.key,) for study in studies]
    if len(set(qualifiers)) < len(qualifiers) or not by_study.keys() >= set(qualifiers):
        return []
    return [as_effect(by_study[qualifier], read.effect_scale, columns) for qualifier in qualifiers]
