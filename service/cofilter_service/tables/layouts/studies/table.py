"""One results file a study, joined into a table in memory."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from cofilter_engine.values import NO_SIGN, Floats, Signs
from cofilter_service.errors import InputError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables import bounds
from cofilter_service.tables.layouts.studies.join_report import AlleleAudit, warn_of_few_matches
from cofilter_service.tables.layouts.studies.keys import (
    agree_on_key,
    keyed_rows,
    warn_of_row_numbers,
)
from cofilter_service.tables.layouts.studies.site_match import SiteMatcher
from cofilter_service.tables.layouts.studies.study_file import StudyFile
from cofilter_service.tables.layouts.studies.union import FeatureUnion
from cofilter_service.tables.messages import Findings, count, quote
from cofilter_service.tables.model import Block, Indices, SourceSummary, T
from cofilter_service.tables.values import alleles
from cofilter_service.tables.values.per_feature import FeatureSettings, check_setting
from cofilter_service.tables.values.signs import SignAudit, signs_of

# Unpacking is serial within a file, so files are read side by side; each takes memory.
_MOST_FILES_AT_ONCE = 4
# Of the progress through the table, the part that comes before its first block.
_JOINING_SHARE = 0.8


@dataclass(frozen=True)
class _Study:
    """One study's values, and their features' places in the union."""

    places: Indices
    p_values: Floats
    signs: Signs | None


class JoinedTable:
    def __init__(
        self,
        files: Sequence[StudyFile],
        names: Sequence[str],
        settings: FeatureSettings,
        *,
        need_signs: bool,
        limits: Limits,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self._progress = progress
        self._files, self.study_names, self._settings = files, names, settings
        self._need_signs, self._limits = need_signs, limits
        self._key = agree_on_key(files)
        self._findings = Findings()
        self.warnings, self.notes = self._findings.warnings, self._findings.notes
        self.sources: list[SourceSummary] = []
        self._union = FeatureUnion()
        self._per_feature: dict[str, Floats] = {}

    def consume(self, consumer: Callable[[Iterator[Block]], T]) -> T:
        return consumer(self._blocks())

    def _blocks(self) -> Iterator[Block]:
        p_values, signs = self._join()
        n_features, step = len(p_values), bounds.block_rows(len(self._files))
        labels = self._union.labels
        settings = self._complete_settings()
        for start in range(0, n_features, step):
            rows = slice(start, start + step)
            yield Block.of(
                p_values[rows],
                labels[rows] if labels.width else labels,
                None if signs is None else signs[rows],
                {key: values[rows] for key, values in settings.items()},
                1 - (1 - _JOINING_SHARE) * max(0, 1 - rows.stop / n_features),
            )

    def _join(self) -> tuple[Floats, Signs | None]:
        sites = SiteMatcher.of([file.identity for file in self._files])
        self._union, self._per_feature = FeatureUnion(sites), {}
        # A second pass must not take the progress back.
        progress, self._progress = self._progress, None
        audit = AlleleAudit(self.study_names, self._files, need_signs=self._need_signs)
        studies = []
        for index, rows in enumerate(self._read_files()):
            studies.append(self._add(rows, index, audit))
            bounds.check_feature_count(len(self._union), "The union of the studies", self._limits)
            if progress:
                progress(_JOINING_SHARE * (index + 1) / len(self._files))
        self._summarise(studies)
        if sites and sites.n_matched:
            self._findings.note(
                "matched_by_position",
                f"{count(sites.n_matched, 'row')} matched an earlier study's variant by position "
                "and alleles, though not by id. All files must be on one genome build.",
            )
        audit.report(self._findings)
        return self._assemble(studies)

    def _read_files(self) -> Iterator[pl.DataFrame]:
        def read(file: StudyFile) -> pl.DataFrame:
            rows = keyed_rows(file, file.read(len(self._files), self._limits), self._key)
            if len(self._files) > 1:
                warn_of_row_numbers(file, rows)
            return rows

        n_threads = min(_MOST_FILES_AT_ONCE, pl.thread_pool_size())
        with ThreadPoolExecutor(n_threads) as pool:
            pending: deque[Future[pl.DataFrame]] = deque()
            for file in self._files:
                pending.append(pool.submit(read, file))
                if len(pending) > n_threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def _add(self, rows: pl.DataFrame, index: int, audit: AlleleAudit) -> _Study:
        n_known = len(self._union)
        places = self._union.add(rows)
        p_values = rows["p"].to_numpy(writable=True)
        signs = signs_of(rows["effect"].to_numpy()) if "effect" in rows.columns else None
        shared = np.flatnonzero(places < n_known)
        if "effect_allele" in rows.columns and len(shared):
            alignment = alleles.align(rows, shared, self._union.labels, places[shared])
            audit.add(index, alignment)
            if len(lost := shared[alignment.factors == 0]):
                audit.add_example(index, rows[lost[:1]], self._union.labels[places[lost[:1]]])
            if signs is not None:
                # NO_SIGN is its own negative in eight bits.
                signs[shared] *= alignment.factors
                signs[lost] = NO_SIGN
            if self._need_signs:
                p_values[lost] = np.nan
        for key in self._files[index].settings:
            self._merge_setting(key, rows, places, index)
        return _Study(places, p_values, signs)

    def _merge_setting(self, key: str, rows: pl.DataFrame, places: Indices, index: int) -> None:
        merged = self._padded_setting(key)
        earlier, given = merged[places], rows[key].to_numpy()
        differs = (earlier != given) & ~np.isnan(earlier + given)
        if differs.any():
            row, file = int(differs.argmax()), self._files[index]
            raise InputError(
                f"{file.grid.place(rows['line'][row], file.settings[key])}: {given[row]:g} differs "
                f"from {earlier[row]:g} in an earlier study. Give each feature one {key}."
            )
        merged[places] = np.fmax(earlier, given)
        self._per_feature[key] = merged

    def _padded_setting(self, key: str) -> Floats:
        known = self._per_feature.get(key, np.empty(0))
        return np.pad(known, (0, len(self._union) - len(known)), constant_values=np.nan)

    def _complete_settings(self) -> dict[str, Floats]:
        def place(row: int) -> str:
            ids = self._union.labels.get_column("feature_id", default=None)
            name = row if ids is None or ids[row] is None else quote(ids[row])
            return f"per_feature, feature {name}"

        self._settings.check_length(len(self._union))
        from_columns = {key: self._padded_setting(key) for key in self._settings.columns}
        for key, values in from_columns.items():
            check_setting(key, values, len(self._files), place)
        return self._settings.lists | from_columns

    def _summarise(self, studies: Sequence[_Study]) -> None:
        n_listing = np.zeros(len(self._union), np.int32)
        for study in studies:
            np.add.at(n_listing, study.places, np.int32(1))
        self.sources.clear()
        for file, name, study in zip(self._files, self.study_names, studies, strict=True):
            self._findings.absorb(file.grid.origin.findings, name)
            n_matched = int((n_listing[study.places] > 1).sum()) if len(studies) > 1 else None
            self.sources.append(SourceSummary(file.report(), len(study.places), name, n_matched))
        if len(studies) > 1:
            places = [study.places for study in studies]
            ids = self._union.labels["feature_id"]
            warn_of_few_matches(self.study_names, places, n_listing, ids, self._findings)

    def _assemble(self, studies: Sequence[_Study]) -> tuple[Floats, Signs | None]:
        shape = (len(self._union), len(studies))
        p_values = np.full(shape, np.nan, order="F")
        for index, study in enumerate(studies):
            p_values[:, index][study.places] = study.p_values
        if all(study.signs is None for study in studies):
            return p_values, None
        signs = np.full(shape, NO_SIGN, np.int8, order="F")
        for index, study in enumerate(studies):
            if study.signs is not None:
                signs[:, index][study.places] = study.signs
        audit = SignAudit(self.study_names, need_signs=self._need_signs)
        audit.reconcile(p_values, signs)
        audit.report(self._findings)
        return p_values, signs
