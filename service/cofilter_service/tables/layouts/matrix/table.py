"""A matrix file as a table that is streamed in blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_engine.values import Signs, signs_of
from cofilter_engine.wording import counted, listed, option
from cofilter_service.errors import InputError
from cofilter_service.schemas.base import Message
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables import bounds
from cofilter_service.tables.formats.grid import Batch, BatchCells
from cofilter_service.tables.layouts.matrix.effects import EffectsFile
from cofilter_service.tables.layouts.matrix.plan import MatrixPlan
from cofilter_service.tables.messages import Findings, shorten
from cofilter_service.tables.model import Block, Indices, SourceSummary, T
from cofilter_service.tables.values import repeats
from cofilter_service.tables.values.ids import MISSING_IDS
from cofilter_service.tables.values.labels import read_labels
from cofilter_service.tables.values.p_values import Packer
from cofilter_service.tables.values.per_feature import check_setting
from cofilter_service.tables.values.signs import SignAudit, doubt_signs


class _RowsRepeatError(Exception):
    """The blocks already handed over held rows that have to go."""


@dataclass(frozen=True)
class _Part:
    """A block, with its rows' places among the file's features and among its lines."""

    block: Block
    rows: Indices
    lines: Indices

    def filter(self, keep: NDArray[np.bool_]) -> "_Part":
        if keep.all():
            return self
        return _Part(self.block.filter(keep), self.rows[keep], self.lines[keep])


class MatrixTable:
    def __init__(
        self,
        plan: MatrixPlan,
        read: ReadOptions,
        effects: EffectsFile | None,
        *,
        need_signs: bool,
        limits: Limits,
        scratch: Path,
    ) -> None:
        self._plan, self._grid, self._effects = plan, plan.grid, effects
        self._policy, self._need_signs = read.duplicates, need_signs
        self._limits, self._scratch = limits, scratch
        self.study_names = plan.study_names
        # Unknown until the whole file has been read once.
        self._dropped: Indices | None = None
        self._n_features = 0
        if read.effect_scale is not None and (effects is not None or not plan.effects):
            raise InputError(
                option("read.effect_scale")
                + f" does not apply to {self._grid.name}, from which no effects "
                "are read. Leave it out"
                + (
                    ", and use " + option("read.effect_scale", read.effect_scale, file="effects")
                    if effects
                    else ""
                )
                + "."
            )
        if need_signs and effects is None and not plan.effects:
            raise InputError(
                option("direction", "same")
                + f" needs signs, and {self._grid.name} has none. Add "
                + option("effects")
                + ", a "
                "matrix file with the same ids and study names, or send one results file a study."
            )

    @property
    def sources(self) -> Sequence[SourceSummary]:
        own = SourceSummary(self._plan.report(), self._n_features)
        return [own] if self._effects is None else [own, self._effects.summary()]

    @property
    def warnings(self) -> Sequence[Message]:
        return self._findings().warnings

    @property
    def notes(self) -> Sequence[Message]:
        return self._findings().notes

    def _findings(self) -> Findings:
        findings = Findings()
        for grid in (self._grid, *([self._effects.grid] if self._effects else [])):
            findings.absorb(grid.origin.findings)
        return findings

    def consume(self, consumer: Callable[[Iterator[Block]], T]) -> T:
        try:
            return consumer(self._blocks())
        except _RowsRepeatError:
            pass
        return consumer(self._blocks())

    def _blocks(self) -> Iterator[Block]:
        packer = Packer(self._plan.log_factor, self._grid.origin.option("read.scale", "neg_log10"))
        audit = SignAudit(self.study_names, need_signs=self._need_signs)
        ledger = repeats.HashLedger(self._scratch)
        self._n_features = n_unnamed = 0
        if self._effects:
            self._effects.rewind()
        for part in self._parts(packer):
            block = self._with_effects(part.block, part.rows)
            if block.signs is not None:
                audit.reconcile(block.p_values, block.signs)
            if self._plan.has_ids:
                n_unnamed += block.labels["feature_id"].null_count()
                if self._dropped is None:
                    ledger.add(block.labels["feature_id"])
            self._n_features += len(block.p_values)
            yield block
        self._settle_repeats(ledger)
        self._finish(packer, audit, n_unnamed)

    def _with_effects(self, block: Block, rows: Indices) -> Block:
        if self._effects is None:
            return block
        return replace(block, signs=self._effects.signs_for(block.labels, rows))

    def _parts(self, packer: Packer) -> Iterator[_Part]:
        plan, n_rows = self._plan, 0
        for batch in self._grid.batches(plan.identity.texts, plan.numbers):
            labels = read_labels(batch, plan.identity)
            p_values = packer.pack(batch.matrix(plan.p_names), BatchCells(batch, plan.p_names))
            if plan.has_ids and labels["feature_id"].has_nulls():
                # Without ids, an empty row keeps its place, for that is all that names a feature.
                keep = labels["feature_id"].is_not_null().to_numpy() | ~np.isnan(p_values).all(1)
                batch, labels, p_values = batch.filter(keep), labels.filter(keep), p_values[keep]
            start, n_rows = n_rows, n_rows + len(batch)
            bounds.check_feature_count(n_rows, self._grid.name, self._limits)
            plan.settings.check_length(n_rows, finished=False)
            settings = plan.settings.listed(start, n_rows) | self._read_settings(batch)
            block = Block.of(p_values, labels, self._read_signs(batch), settings, batch.fraction)
            part = _Part(block, np.arange(start, n_rows), batch.lines)
            if self._dropped is not None and len(self._dropped):
                part = part.filter(~repeats.is_among(part.rows, self._dropped))
            if len(part.rows):
                yield part
        plan.settings.check_length(n_rows)

    def _read_settings(self, batch: Batch) -> dict[str, NDArray[np.float64]]:
        settings = {}
        for key, column in self._plan.settings.columns.items():
            settings[key] = batch.numbers(column)
            check_setting(key, settings[key], len(self.study_names), batch.placer(column))
        return settings

    def _read_signs(self, batch: Batch) -> Signs | None:
        if not self._plan.effects or self._effects:
            return None
        effects = [
            batch.numbers(effect.column.name, strict=self._need_signs) - effect.null
            for effect in self._plan.effects
        ]
        return signs_of(np.array(effects).T)

    def _settle_repeats(self, ledger: repeats.HashLedger) -> None:
        if self._dropped is not None:
            return
        repeated = ledger.repeated()
        self._dropped = np.empty(0, np.int64)
        if len(repeated):
            parts = self._parts(Packer(self._plan.log_factor))
            suspects = pl.concat([_suspects(part, repeated) for part in parts])
            self._dropped = repeats.rows_to_drop(suspects, self._policy, self._grid)
        if len(self._dropped):
            raise _RowsRepeatError

    def _finish(self, packer: Packer, audit: SignAudit, n_unnamed: int) -> None:
        findings = self._grid.origin.findings
        if not self._n_features:
            raise InputError(
                f"{self._grid.name} has no features left once repeated ids are dropped."
            )
        packer.report(findings)
        audit.report(findings)
        if self._effects:
            self._effects.finish()
        source = self._effects or self._plan
        if (studies := audit.one_sided()) and not source.effects[0].is_stated:
            where = f"{source.grid.name}, {listed(map(shorten, studies))}"
            doubt_signs(where, source.grid.origin, need_signs=self._need_signs)
        if n_unnamed:
            found = (
                f"{self._grid.name} has {counted(n_unnamed, 'row')} without an id. They were "
                "analysed, and are known only by their index."
            )
            findings.add(MISSING_IDS(found))


def _suspects(part: _Part, repeated: repeats.Hashes) -> pl.DataFrame:
    part = part.filter(
        repeats.is_among(repeats.hashes_of(part.block.labels["feature_id"]), repeated)
    )
    block = part.block
    arrays = [a for a in (block.p_values, block.signs, block.r, block.tau) if a is not None]
    values = pl.DataFrame(np.column_stack(arrays), orient="row")
    ids = block.labels["feature_id"]
    content = values.hstack(block.labels).hash_rows()
    return pl.DataFrame(
        {"key": ids, "feature_id": ids, "row": part.rows, "line": part.lines, "content": content}
    )
