"""What will be read from one study's results file, or from a long table of several."""

from collections.abc import Mapping

from cofilter_service.errors import InputError
from cofilter_service.schemas.sources import ReadOptions, ReadReport
from cofilter_service.tables.columns import evidence_columns as evidence
from cofilter_service.tables.columns.evidence_columns import EffectColumn, PColumn
from cofilter_service.tables.columns.identity import find_identity, id_style
from cofilter_service.tables.columns.profile import Column, ColumnSet, names_of
from cofilter_service.tables.columns.read_report import report_on
from cofilter_service.tables.columns.variant_ids import mostly_spell
from cofilter_service.tables.columns.vocabulary import Role
from cofilter_service.tables.messages import listing

# The other rows of a regression's output are its covariates.
_GENETIC_TESTS = ("DOM", "REC", "HET", "HOM")


class StudyPlan:
    def __init__(
        self, columns: ColumnSet, read: ReadOptions, settings: Mapping[str, str], need_signs: bool
    ) -> None:
        """`settings` names the per-feature columns, which need not be in every study's file."""
        self.columns, self.grid, self.read = columns, columns.grid, read
        self.need_signs = need_signs
        self.settings = {key: name for key, name in settings.items() if name in self.grid.columns}
        # In a long table, the column that names each row's study.
        self.study = columns.optional(read.study_column, "read.study_column")
        p_column = _p_column(columns, read)
        effect = _effect_column(columns, read, p_column, need_signs)
        self.effect = evidence.as_effect(effect, read.effect_scale, columns) if effect else None
        self.p = evidence.on_its_scale(p_column, read.scale, columns) if p_column else None
        # Without a p-value: a z-score, or an effect and its standard error.
        self.z_source = [] if self.p else _z_source(columns, read, self.effect)
        # −log10 p, for the rows whose p-value was written as 0.
        self.log_p = None if read.p_columns else _logarithm_beside(self.p, columns)
        taken = {*self.settings.values(), *names_of([p_column, effect, self.study])}
        self.identity = find_identity(columns, read, taken)
        if p_column and self.identity.id is p_column:
            raise InputError(f"{self.grid.name}: the id and the p-value cannot be the same column.")
        # The name of a column of tests, and the test whose rows are read.
        self.test = _test_to_keep(columns)
        if self.identity.has_alleles_in_ids and effect and read.effect_allele_column is None:
            self.grid.origin.findings.note(
                "alleles_from_ids",
                f"{self.grid.name} has no allele columns. Its effects were taken to refer to the "
                "last allele of each id (ALT), as in files from EPACTS, GTEx and the Neale lab.",
            )

    @property
    def is_of_variants(self) -> bool:
        ids = self.identity.id
        return self.identity.effect_allele is not None or (
            ids is not None and (id_style(ids) == "rs" or mostly_spell(ids.cells, "last"))
        )

    @property
    def texts(self) -> list[str]:
        """The columns to read as text."""
        tests = [self.test[0]] if self.test else []
        return [*self.identity.texts, *tests, *names_of([self.study])]

    @property
    def numbers(self) -> list[str]:
        """The columns to read as numbers."""
        effect, p = (chosen.column if chosen else None for chosen in (self.effect, self.p))
        statistics = names_of([*self.z_source, self.log_p, effect, p])
        return [*self.identity.numbers, *self.settings.values(), *statistics]

    @property
    def advice_on_repeats(self) -> str:
        """Sentences to end the error for a repeated id with, each after a space; may be empty."""
        tests = [] if self.test else self.columns.known(Role.TEST)
        if mixed := next((column for column in tests if len(set(column.cells)) > 1), None):
            return (
                f" The column {mixed.name} lists several tests "
                f"({listing(list(dict.fromkeys(mixed.cells))[:5])}): keep only the rows of one."
            )
        if self.columns.with_role(Role.STUDY):
            return " If the rows are of several studies, send a file or a column for each instead."
        position = self.identity.position
        if self.identity.id and position and self.identity.other_allele:
            return f" If they are different variants, set read.id_column to {position.name}."
        return ""

    def report(self) -> ReadReport:
        return report_on(
            self.grid,
            "long" if self.study else "study",
            [*self.texts, *self.numbers],
            study_column=self.study and self.study.name,
            scale=self.p and self.p.scale,
            p_columns=[self.p.column.name] if self.p else [],
            p_derived_from=names_of(self.z_source) or None,
            effect_column=self.effect and self.effect.column.name,
            effect_scale=self.effect and self.effect.scale,
            **self.identity.report(),
        )


def _p_column(columns: ColumnSet, read: ReadOptions) -> Column | None:
    if read.p_columns is None:
        return evidence.choose_p(columns)
    if len(read.p_columns) > 1:
        raise InputError(
            f"read.p_columns names {len(read.p_columns)} columns, but {columns.grid.name} is one "
            "study. Name one, or send the file alone, as a matrix."
        )
    return columns.stated(read.p_columns[0], "read.p_columns")


def _effect_column(
    columns: ColumnSet, read: ReadOptions, p_column: Column | None, need_signs: bool
) -> Column | None:
    column = columns.optional(read.effect_column, "read.effect_column")
    if column is None:
        candidates = evidence.effect_candidates(columns, p_column)
        if need_signs or len(candidates) == 1:
            column = evidence.only_one(candidates, "read.effect_column", columns)
    if column is None and (need_signs or read.effect_scale):
        asker = 'direction "same"' if need_signs else "read.effect_scale"
        raise InputError(
            f"{asker} needs signs, and {columns.grid.name} has no column that is known as "
            "a beta, log fold change, z-score or odds ratio. Name it in read.effect_column; its "
            f"columns are {listing(columns.grid.columns)}.",
            candidates=names_of([c for c in columns if c.values and not c.is_text]),
        )
    return column


def _z_source(columns: ColumnSet, read: ReadOptions, effect: EffectColumn | None) -> list[Column]:
    source = evidence.find_z_source(columns, effect.column if effect else None)
    if not source or read.scale is not None:
        raise evidence.no_p_column(columns)
    ratio = " (as the error of the ratio's logarithm)" * bool(source[1:] and effect and effect.null)
    columns.grid.origin.findings.warn(
        "derived_p_values",
        f"{columns.grid.name} has no p-value column. Two-sided p-values were derived from "
        f"{' and '.join(names_of(source))}{ratio} by the normal distribution, which overstates "
        "the evidence of a small sample.",
    )
    return source


def _logarithm_beside(p: PColumn | None, columns: ColumnSet) -> Column | None:
    if p is None or p.log_factor is not None or p.column.meaning.rank != 0:
        return None
    return next((column for column in columns.known(Role.LOG_P) if column.meaning.rank == 0), None)


def _test_to_keep(columns: ColumnSet) -> tuple[str, str] | None:
    for column in columns.known(Role.TEST):
        tests = {cell.upper() for cell in column.cells}
        genetic = ["ADD"] if "ADD" in tests else [test for test in _GENETIC_TESTS if test in tests]
        if len(genetic) == 1:
            return column.name, genetic[0]
    return None
