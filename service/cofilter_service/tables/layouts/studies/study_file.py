"""Reading the rows of one study's results file, or of a long table, as its plan says."""

import math
from collections.abc import Generator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_engine.cautions import Caution
from cofilter_engine.values import MAX_NEG_LOG10_P, SMALLEST_P, Floats, pack_neg_log10
from cofilter_engine.wording import counted
from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables import bounds
from cofilter_service.tables.columns.profile import Column
from cofilter_service.tables.columns.study_plan import StudyPlan
from cofilter_service.tables.formats.grid import Batch, BatchCells
from cofilter_service.tables.messages import shorten
from cofilter_service.tables.values.combining import ProbeTally
from cofilter_service.tables.values.labels import read_given_labels
from cofilter_service.tables.values.p_values import Packer
from cofilter_service.tables.values.signs import log_effects

OTHER_TESTS_SKIPPED = Caution(
    "other_tests_skipped",
    "note",
    "reading",
    "A file has several rows for each variant, one for each term of a regression. Only the "
    "variant's own test was read.",
)

# So many frames may wait for the join, while another thread reads on. With fewer, that
# thread stands still whenever a study is being aligned and put aside.
FRAMES_AHEAD = 6


def read_frames(
    file: StudyPlan, limits: Limits
) -> Generator[tuple[pl.DataFrame, float], None, None]:
    """Some rows at a time, and the share of the file that has been read.

    A frame has the labels, `line` and the packed `p`; and if the file gives them, `effect` (with
    ratios as logarithms), `study`, `r` and `tau`.
    """
    grid = file.grid
    packer = Packer(
        file.p.log_factor if file.p else 1, grid.origin.option("read.scale", "neg_log10")
    )
    probes, n_rows, n_other_tests = ProbeTally(), 0, 0
    for whole in grid.batches(file.texts, file.numbers):
        batch = whole.filter(_is_wanted(whole, *file.test)) if file.test else whole
        n_other_tests += len(whole) - len(batch)
        if file.study is None:
            bounds.check_feature_count(n_rows := n_rows + len(batch), grid.name, limits)
        frame = _read_batch(file, batch, packer, limits)
        if file.read.duplicates == "simes" and "feature_id" in frame.columns:
            frame = frame.filter(probes.have_gene(frame["feature_id"]))
        if len(frame):
            yield frame, batch.fraction
    packer.report(grid.origin.findings)
    probes.report(grid.origin)
    if file.test and n_other_tests:
        found = (
            f"{grid.name}: read the rows with {' = '.join(file.test)}, and skipped "
            f"{counted(n_other_tests, 'row')} of covariates or other tests."
        )
        grid.origin.findings.add(OTHER_TESTS_SKIPPED(found))


def _is_wanted(batch: Batch, column: str, wanted: str) -> NDArray[np.bool_]:
    tests = batch.text(column)
    spellings = [test for test in tests.drop_nulls().unique() if test.upper() == wanted]
    return tests.is_in(spellings).fill_null(True).to_numpy()


def _read_batch(file: StudyPlan, batch: Batch, packer: Packer, limits: Limits) -> pl.DataFrame:
    values = {"line": batch.lines, "p": _p_values(file, batch, packer)}
    if file.effect:
        effects = batch.numbers(file.effect.column.name, strict=file.need_signs)
        values["effect"] = log_effects(effects, file.effect.null)
    values |= {key: batch.numbers(column) for key, column in file.settings.items()}
    labels = read_given_labels(batch, file.identity)
    bounds.check_id_lengths(labels, batch.locate, limits)
    frame = pl.DataFrame(values).hstack(labels)
    if file.study:
        frame = frame.with_columns(study=batch.text(file.study.name))
    names = [name for name in ("feature_id", "position") if name in frame.columns]
    if names and all(frame[name].has_nulls() for name in names):
        is_named = pl.any_horizontal(pl.col(names).is_not_null())
        return frame.filter(is_named | pl.col("p").is_not_nan())
    return frame


def _p_values(file: StudyPlan, batch: Batch, packer: Packer) -> Floats:
    if file.p is None:
        cells = BatchCells(batch, [file.z_source[0].name])
        return packer.pack(_derive_neg_log10_p(file, batch)[:, None], cells)[:, 0]
    names = [file.p.column.name]
    values = batch.matrix(names)
    recovered = _recover_underflow(file, batch, values[:, 0])
    packed = packer.pack(values, BatchCells(batch, names))[:, 0]
    return packed if recovered is None else np.where(np.isnan(recovered), packed, recovered)


def _recover_underflow(file: StudyPlan, batch: Batch, p_values: Floats) -> Floats | None:
    """Where p was written as 0 and −log10 p is beside it: its ln p; that p becomes missing."""
    is_tiny = (p_values >= 0) & (p_values < SMALLEST_P)
    if file.log_p is None or not is_tiny.any():
        return None
    neg_log10 = np.abs(batch.numbers(file.log_p.name, strict=False))
    is_known = is_tiny & (neg_log10 > 0) & np.isfinite(neg_log10)
    p_values[is_known] = np.nan
    return pack_neg_log10(np.where(is_known, np.minimum(neg_log10, MAX_NEG_LOG10_P), np.nan))


def _derive_neg_log10_p(file: StudyPlan, batch: Batch) -> Floats:
    # SciPy takes a while to import, and most files have a p-value.
    from scipy.special import log_ndtr

    z = batch.numbers(file.z_source[0].name)
    with np.errstate(all="ignore"):
        if len(file.z_source) == 2:
            effect, error = file.z_source
            if file.effect and file.effect.null:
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
