"""What will be read from a matrix file."""

from dataclasses import replace
from functools import cached_property

from cofilter_engine.wording import option
from cofilter_service.errors import AmbiguousInputError, InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions, ReadReport
from cofilter_service.schemas.submission import PerFeature
from cofilter_service.tables import bounds
from cofilter_service.tables.columns.dates import restore_symbols
from cofilter_service.tables.columns.derived import check_no_meta_analysis
from cofilter_service.tables.columns.effect_column import paired_effects
from cofilter_service.tables.columns.feature_id import choose_ids
from cofilter_service.tables.columns.identity import find_identity
from cofilter_service.tables.columns.label_sample import LabelSample
from cofilter_service.tables.columns.p_column import on_its_scale
from cofilter_service.tables.columns.profile import (
    Column,
    ColumnSet,
    in_words,
    names_of,
)
from cofilter_service.tables.columns.read_report import report_on
from cofilter_service.tables.columns.studies import find_studies
from cofilter_service.tables.columns.variant_ids import spell_positions
from cofilter_service.tables.formats.code_pages import check_legible
from cofilter_service.tables.values.per_feature import FeatureSettings, setting_columns


class MatrixPlan:
    def __init__(
        self, columns: ColumnSet, read: ReadOptions, per_feature: PerFeature | None, limits: Limits
    ) -> None:
        self.grid, self.combines = columns.grid, read.duplicates == "simes"
        if read.effect_column is not None:
            raise InputError(
                option("read.effect_column")
                + f" applies to one study's file, and {self.grid.name} is a "
                "matrix. Leave it out, and give the effects as a second matrix file, in "
                + option("effects")
                + "."
            )
        if read.exact_ids is not None:
            raise InputError(
                option("read.exact_ids")
                + f" applies to joining studies, and {self.grid.name} is a matrix. Leave it out."
            )
        named = {
            key: columns.stated(name, f"per_feature.{key}").name
            for key, name in setting_columns(per_feature).items()
        }
        stated = columns.all_stated(read.p_columns or (), "read.p_columns")
        proposed = find_identity(columns, read, {*named.values(), *names_of(stated)})
        values = [
            *(stated or (c for c in columns if c.could_be_p)),
            *(c for c in columns if c.name in named.values()),
        ]
        sample = LabelSample(columns, proposed, values)
        self.identity = choose_ids([sample], read.duplicates)[0]
        if len(self.identity.id_parts) == 1 and not self.grid.is_transposed:
            restore_symbols([sample], self.identity.id_parts)
        taken = {*named.values(), *self.identity.texts, *self.identity.numbers}
        self.studies = find_studies(columns, read, taken)
        bounds.check_study_count(len(self.studies), self.grid.name, limits)
        self.p_names = [column.name for column in self.studies]
        self.study_names = _study_names(self.studies, read, self.grid.name)
        check_legible(self.study_names, self.grid.origin)
        self.log_factor = _common_factor(self.studies, read, columns)
        self.effects = paired_effects(self.studies, read.scale, read.effect_scale, columns)
        if read.p_columns is None:
            check_no_meta_analysis(self.studies, self.effects, read.scale, columns)
        self.settings = replace(FeatureSettings.of(per_feature, len(self.studies)), columns=named)

    @property
    def has_ids(self) -> bool:
        return self.identity.id is not None or self.identity.has_position

    @cached_property
    def has_positions_in_ids(self) -> bool:
        parts = self.identity.id_parts
        is_one_id = len(parts) == 1 and not self.identity.has_position
        return is_one_id and spell_positions(parts[0].cells)

    @property
    def advice_on_repeats(self) -> str:
        """Sentences to end the error for a repeated id with, each after a space."""
        if len(self.studies) == 1:
            return (
                " If a column names each row's study, name it in "
                + option("read.study_column")
                + "."
            )
        return (
            " If a second column tells them apart, name both in " + option("read.id_columns") + "."
        )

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
        raise AmbiguousInputError(
            f"{columns.grid.name}: going by their names, {in_words(studies)} are not all on one "
            "scale. Set "
            + option("read.p_columns")
            + " to columns that are all p or all −log10 p.",
            candidates=names_of(studies),
        )
    return factors.pop()
