"""Reading the rows of one study's results file, as its plan says."""

import math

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
from cofilter_service.tables import bounds
from cofilter_service.tables.columns.evidence_columns import EffectColumn
from cofilter_service.tables.columns.profile import Column
from cofilter_service.tables.columns.study_plan import StudyPlan
from cofilter_service.tables.columns.vocabulary import Role
from cofilter_service.tables.formats.grid import Batch, BatchCells
from cofilter_service.tables.messages import count, shorten
from cofilter_service.tables.values.labels import read_given_labels
from cofilter_service.tables.values.p_values import Packer
from cofilter_service.tables.values.per_feature import check_setting
from cofilter_service.tables.values.signs import doubt_signs

# Ratios lie around 1, and the betas of a whole scan near 0.
_LARGEST_TYPICAL_BETA = 0.5


class StudyFile:
    def __init__(self, plan: StudyPlan) -> None:
        self.plan, self.grid, self.identity = plan, plan.grid, plan.identity
        self.settings, self.policy = plan.settings, plan.read.duplicates
        self.has_signs, self.is_of_variants = plan.effect is not None, plan.is_of_variants
        self.report = plan.report
        tests = [] if plan.test else plan.columns.known(Role.TEST)
        self.mixed_tests = next((c for c in tests if len(set(c.cells)) > 1), None)

    def read(self, n_studies: int, limits: Limits) -> pl.DataFrame:
        """The labels, `line`, packed `p`, and any `effect` (0 is none), `r` and `tau`."""
        packer = Packer(self.plan.p.log_factor if self.plan.p else 1)
        frames, n_rows, n_other_tests = [], 0, 0
        for whole in self.grid.batches(self.plan.texts, self.plan.numbers):
            batch = whole.filter(self._is_wanted(whole)) if self.plan.test else whole
            n_other_tests += len(whole) - len(batch)
            bounds.check_feature_count(n_rows := n_rows + len(batch), self.grid.name, limits)
            frames.append(self._read_batch(batch, packer, n_studies))
        packer.report(self.grid.origin.findings)
        if self.plan.test and n_other_tests:
            self.grid.origin.findings.note(
                "other_tests_skipped",
                f"{self.grid.name}: read the rows with {' = '.join(self.plan.test)}, and skipped "
                f"{count(n_other_tests, 'row')} of covariates or other tests.",
            )
        rows = pl.concat(frames, rechunk=True)
        if self.plan.effect and not self.plan.effect.is_stated:
            self._check_both_signs(self.plan.effect, rows["effect"].to_numpy())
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
            doubt_signs(where, findings, need_signs=self.plan.need_signs)

    def _is_wanted(self, batch: Batch) -> NDArray[np.bool_]:
        column, wanted = self.plan.test or ("", "")
        tests = batch.text(column)
        spellings = [test for test in tests.drop_nulls().unique() if test.upper() == wanted]
        return tests.is_in(spellings).fill_null(True).to_numpy()

    def _read_batch(self, batch: Batch, packer: Packer, n_studies: int) -> pl.DataFrame:
        values = {"line": batch.lines, "p": self._p_values(batch, packer)}
        if self.plan.effect:
            effects = batch.numbers(self.plan.effect.column.name, strict=self.plan.need_signs)
            values["effect"] = effects - self.plan.effect.null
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
        if self.plan.p is None:
            cells = BatchCells(batch, [self.plan.z_source[0].name])
            return packer.pack(self._derive_neg_log10_p(batch)[:, None], cells)[:, 0]
        names = [self.plan.p.column.name]
        values = batch.matrix(names)
        recovered = self._recover_underflow(batch, values[:, 0])
        packed = packer.pack(values, BatchCells(batch, names))[:, 0]
        return packed if recovered is None else np.where(np.isnan(recovered), packed, recovered)

    def _recover_underflow(self, batch: Batch, p_values: Floats) -> Floats | None:
        """Where p was written as 0 and −log10 p is beside it: its ln p; that p becomes missing."""
        is_tiny = (p_values >= 0) & (p_values < SMALLEST_P)
        if self.plan.log_p is None or not is_tiny.any():
            return None
        neg_log10 = np.abs(batch.numbers(self.plan.log_p.name, strict=False))
        is_known = is_tiny & (neg_log10 > 0) & np.isfinite(neg_log10)
        p_values[is_known] = np.nan
        return pack_neg_log10(np.where(is_known, np.minimum(neg_log10, MAX_NEG_LOG10_P), np.nan))

    def _derive_neg_log10_p(self, batch: Batch) -> Floats:
        # SciPy takes a while to import, and most files have a p-value.
        from scipy.special import log_ndtr

        z = batch.numbers(self.plan.z_source[0].name)
        with np.errstate(all="ignore"):
            if len(self.plan.z_source) == 2:
                effect, error = self.plan.z_source
                if self.plan.effect and self.plan.effect.null:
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
