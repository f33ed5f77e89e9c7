"""One study's results file: what will be read from it, and reading it."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_engine.values import (
    ENOUGH_TO_EXPECT_BOTH_SIGNS,
    MAX_NEG_LOG10_P,
    SMALLEST_P,
    Floats,
    pack_neg_log10,
)
from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions, ReadReport
from cofilter_service.tables import bounds
from cofilter_service.tables.columns import evidence_columns as statistics
from cofilter_service.tables.columns.evidence_columns import EffectColumn, PColumn
from cofilter_service.tables.columns.identity import find_identity, id_style
from cofilter_service.tables.columns.profile import Column, ColumnSet, names_of
from cofilter_service.tables.columns.variant_ids import mostly_spell
from cofilter_service.tables.columns.vocabulary import Role
from cofilter_service.tables.formats.grid import Batch, BatchCells
from cofilter_service.tables.layouts.read_report import report_on
from cofilter_service.tables.messages import count, listing, shorten
from cofilter_service.tables.values.labels import read_given_labels
from cofilter_service.tables.values.p_values import Packer
from cofilter_service.tables.values.per_feature import check_setting
from cofilter_service.tables.values.signs import doubt_signs

# The other rows of a regression's output are its covariates.
_GENETIC_TESTS = ("DOM", "REC", "HET", "HOM")
# Ratios lie around 1, and the betas of a whole scan near 0.
_LARGEST_TYPICAL_BETA = 0.5


class StudyFile:
    def __init__(
        self, columns: ColumnSet, read: ReadOptions, settings: Mapping[str, str], need_signs: bool
    ) -> None:
        """`settings` names the per-feature columns, which need not be in every study's file."""
        self.grid, self.policy, self._need_signs = columns.grid, read.duplicates, need_signs
        self.settings = {key: name for key, name in settings.items() if name in self.grid.columns}
        p_column = _p_column(columns, read)
        effect = _effect_column(columns, read, p_column, need_signs)
        self._p_names, self._effect_names = names_of([p_column]), names_of([effect])
        self._effect = statistics.as_effect(effect, read.effect_scale, columns) if effect else None
        self._p = statistics.on_its_scale(p_column, read.scale, columns) if p_column else None
        self._z_source = [] if self._p else _z_source(columns, read, self._effect)
        self._log_p = None if read.p_columns else _logarithm_beside(self._p, columns)
        taken = {*self.settings.values(), *self._p_names, *self._effect_names}
        self.identity = find_identity(columns, read, taken)
        if p_column and self.identity.id is p_column:
            raise InputError(f"{self.grid.name}: the id and the p-value cannot be the same column.")
        self._test = _test_to_keep(columns)
        tests = [] if self._test else columns.known(Role.TEST)
        self.mixed_tests = next((c for c in tests if len(set(c.cells)) > 1), None)
        if self.identity.has_alleles_in_ids and effect and read.effect_allele_column is None:
            self.grid.origin.findings.note(
                "alleles_from_ids",
                f"{self.grid.name} has no allele columns. Its effects were taken to refer to the "
                "last allele of each id (ALT), as in files from EPACTS, GTEx and the Neale lab.",
            )

    @property
    def has_signs(self) -> bool:
        return self._effect is not None

    @property
    def is_of_variants(self) -> bool:
        ids = self.identity.id
        return self.identity.effect_allele is not None or (
            ids is not None and (id_style(ids) == "rs" or mostly_spell(ids.cells, "last"))
        )

    def report(self) -> ReadReport:
        return report_on(
            self.grid,
            "study",
            [*self._texts, *self._numbers],
            scale=self._p and self._p.scale,
            p_columns=self._p_names,
            p_derived_from=names_of(self._z_source) or None,
            effect_column=self._effect and self._effect.column.name,
            effect_scale=self._effect and self._effect.scale,
            **self.identity.report(),
        )

    @property
    def _texts(self) -> list[str]:
        return [*self.identity.texts, *([self._test[0]] if self._test else [])]

    @property
    def _numbers(self) -> list[str]:
        statistic = [*names_of([*self._z_source, self._log_p]), *self._effect_names, *self._p_names]
        return [*self.identity.numbers, *self.settings.values(), *statistic]

    def read(self, n_studies: int, limits: Limits) -> pl.DataFrame:
        """The labels, `line`, packed `p`, and any `effect` (0 is none), `r` and `tau`."""
        packer = Packer(self._p.log_factor if self._p else 1)
        frames, n_rows, n_other_tests = [], 0, 0
        for whole in self.grid.batches(self._texts, self._numbers):
            batch = whole.filter(self._is_wanted(whole)) if self._test else whole
            n_other_tests += len(whole) - len(batch)
            bounds.check_feature_count(n_rows := n_rows + len(batch), self.grid.name, limits)
            frames.append(self._read_batch(batch, packer, n_studies))
        packer.report(self.grid.origin.findings)
        if self._test and n_other_tests:
            self.grid.origin.findings.note(
                "other_tests_skipped",
                f"{self.grid.name}: read the rows with {' = '.join(self._test)}, and skipped "
                f"{count(n_other_tests, 'row')} of covariates or other tests.",
            )
        rows = pl.concat(frames, rechunk=True)
        if self._effect and not self._effect.is_stated:
            self._check_both_signs(self._effect, rows["effect"].to_numpy())
        return rows

    def _check_both_signs(self, effect: EffectColumn, values: Floats) -> None:
        """Before alleles are aligned, which would hide that the file has only one sign."""
        if (values < 0).any() or (values > 0).sum() < ENOUGH_TO_EXPECT_BOTH_SIGNS:
            return
        where, findings = (
            f"{self.grid.name}, column {effect.column.name}",
            self.grid.origin.findings,
        )
        if self.identity.effect_allele and np.nanmedian(values) < _LARGEST_TYPICAL_BETA:
            findings.warn(
                "only_increasing_alleles",
                f"{where}: every effect points up, so the file was taken to give each variant's "
                "increasing allele as its effect allele. If the values are unsigned, the signs "
                "are wrong.",
            )
        else:
            doubt_signs(where, findings, need_signs=self._need_signs)

    def _is_wanted(self, batch: Batch) -> NDArray[np.bool_]:
        column, wanted = self._test or ("", "")
        tests = batch.text(column)
        spellings = [test for test in tests.drop_nulls().unique() if test.upper() == wanted]
        return tests.is_in(spellings).fill_null(True).to_numpy()

    def _read_batch(self, batch: Batch, packer: Packer, n_studies: int) -> pl.DataFrame:
        values = {"line": batch.lines, "p": self._p_values(batch, packer)}
        if self._effect:
            effects = batch.numbers(self._effect.column.name, strict=self._need_signs)
            values["effect"] = effects - self._effect.null
        for key, column in self.settings.items():
            values[key] = batch.numbers(column)
            # A gap here may be filled by another study's file.
            given = np.nan_to_num(values[key], nan=1)
            check_setting(key, given, n_studies, batch.placer(column))
        frame = pl.DataFrame(values).hstack(read_given_labels(batch, self.identity))
        names = [name for name in ("feature_id", "position") if name in frame.columns]
        if names and all(frame[name].has_nulls() for name in names):
            is_named = pl.any_horizontal(pl.col(names).is_not_null())
            return frame.filter(is_named | pl.col("p").is_not_nan())
        return frame

    def _p_values(self, batch: Batch, packer: Packer) -> Floats:
        if self._p is None:
            cells = BatchCells(batch, [self._z_source[0].name])
            return packer.pack(self._derive_neg_log10_p(batch)[:, None], cells)[:, 0]
        names = self._p_names
        values = batch.matrix(names)
        recovered = self._recover_underflow(batch, values[:, 0])
        packed = packer.pack(values, BatchCells(batch, names))[:, 0]
        return packed if recovered is None else np.where(np.isnan(recovered), packed, recovered)

    def _recover_underflow(self, batch: Batch, p_values: Floats) -> Floats | None:
        """Where p was written as 0 and −log10 p is beside it: its ln p; that p becomes missing."""
        is_tiny = (p_values >= 0) & (p_values < SMALLEST_P)
        if self._log_p is None or not is_tiny.any():
            return None
        neg_log10 = np.abs(batch.numbers(self._log_p.name, strict=False))
        is_known = is_tiny & (neg_log10 > 0) & np.isfinite(neg_log10)
        p_values[is_known] = np.nan
        return pack_neg_log10(np.where(is_known, np.minimum(neg_log10, MAX_NEG_LOG10_P), np.nan))

    def _derive_neg_log10_p(self, batch: Batch) -> Floats:
        # SciPy takes a while to import, and most files have a p-value.
        from scipy.special import log_ndtr

        z = batch.numbers(self._z_source[0].name)
        with np.errstate(all="ignore"):
            if len(self._z_source) == 2:
                effect, error = self._z_source
                if self._effect and self._effect.null:
                    z = np.log(_positive(batch, effect))
                z = z / _positive(batch, error)
            neg_log10: Floats = (log_ndtr(-np.abs(z)) + math.log(2)) / -math.log(10)
        return neg_log10


def _positive(batch: Batch, column: Column) -> Floats:
    values = batch.numbers(column.name)
    if (values <= 0).any():
        row = int((values <= 0).argmax())
        raise InputError(
            f"{batch.place(row, column.name)}: {shorten(batch.text(column.name)[row])} is not "
            "above 0, so no p-value can be computed from it. Correct it, or mark it as missing."
        )
    return values


def _p_column(columns: ColumnSet, read: ReadOptions) -> Column | None:
    if read.p_columns is None:
        return statistics.choose_p(columns)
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
        candidates = statistics.effect_candidates(columns, p_column)
        if need_signs or len(candidates) == 1:
            column = statistics.only_one(candidates, "read.effect_column", columns)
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
    source = statistics.find_z_source(columns, effect.column if effect else None)
    if not source or read.scale is not None:
        raise statistics.no_p_column(columns)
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
