"""What the files of several studies are joined on, and one row for each feature of a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cofilter_service.errors import InputError
from cofilter_service.tables.columns.identity import id_style
from cofilter_service.tables.columns.vocabulary import Role, meaning_of
from cofilter_service.tables.layouts.studies.study_file import StudyFile
from cofilter_service.tables.messages import count, listing
from cofilter_service.tables.values import alleles, repeats
from cofilter_service.tables.values.labels import position_keys, with_derived_ids

# Filtering leaves gaps among row numbers, but far smaller ones than those among gene ids.
_MOST_ROW_NUMBERS_PER_ROW = 20


@dataclass(frozen=True)
class Key:
    """What names a feature where its row has no id."""

    # Every file has positions. Otherwise, an id built from one meets ids typed in the same way.
    by_position: bool
    with_alleles: bool


def agree_on_key(files: Sequence[StudyFile]) -> Key:
    """Also leaves each file with the id column, if any, that it is joined on."""
    by_position = all(file.identity.has_position for file in files)
    lacking = [f.grid for f in files if f.identity.id is None and not f.identity.has_position]
    if all(file.identity.id is not None for file in files):
        _prefer_common_style(files)
    elif by_position:
        for file in files:
            file.identity = replace(file.identity, id_choices=())
    elif lacking and len(files) > 1:
        raise InputError(
            f"{lacking[0].name} has no column of feature ids, nor a chromosome and position, so it "
            f"cannot be joined to the other studies. Set read.id_column to one of "
            f"{listing(lacking[0].columns)}, or add an id column.",
            candidates=lacking[0].columns,
        )
    return Key(by_position, all(file.identity.other_allele is not None for file in files))


def _prefer_common_style(files: Sequence[StudyFile]) -> None:
    """A file with both 1_5_A_G and rs1 is joined on whichever kind the other files have."""
    styles = [[id_style(column) for column in file.identity.id_choices] for file in files]
    firsts = {own[0] for own in styles}
    # Unnamed integers may be row numbers, so they are no way out where the names differ.
    usable = [
        style
        for file, own in zip(files, styles, strict=True)
        for column, style in zip(file.identity.id_choices, own, strict=True)
        if style in firsts or style != "number" or column.is_known
    ]
    common = next((style for style in usable if all(style in own for own in styles)), None)
    needs_choice = len(firsts) > 1
    for file, own in zip(files, styles, strict=True):
        column = file.identity.id_choices[own.index(common) if common and needs_choice else 0]
        file.identity = replace(file.identity, id_choices=(column,))


def warn_of_row_numbers(file: StudyFile, rows: pl.DataFrame) -> None:
    column = file.identity.id
    if column is None or column.is_known or not column.is_whole:
        return
    numbers = rows["feature_id"].cast(pl.Float64, strict=False)
    if (numbers <= _MOST_ROW_NUMBERS_PER_ROW * len(rows)).all():
        file.grid.origin.findings.warn(
            "joined_on_row_numbers",
            f"{file.grid.name}: the ids in {column.name} look like row numbers. The studies match "
            "only if they numbered the same features in the same order. If not, set "
            "read.id_column to a column that names the features.",
        )


def keyed_rows(file: StudyFile, rows: pl.DataFrame, key: Key) -> pl.DataFrame:
    """With a column `key`, whose values are null or appear once."""
    keys = rows.get_column("feature_id", default=None)
    rows = with_derived_ids(alleles.standardise(rows))
    if "feature_id" not in rows.columns:
        return rows.with_columns(key=pl.lit(None, pl.String))
    if not key.by_position:
        keys = rows["feature_id"]
    elif keys is None or keys.has_nulls():
        located = position_keys(rows, with_alleles=key.with_alleles)
        keys = located if keys is None else keys.fill_null(located)
    rows = rows.with_columns(key=keys)
    if n_unnamed := rows["key"].null_count():
        first = file.grid.locate(rows["line"].filter(rows["key"].is_null())[0])
        file.grid.origin.findings.warn(
            "missing_ids",
            f"{file.grid.name} has {count(n_unnamed, 'row')} without an id, first at {first}. "
            "They match no other study's features.",
        )
    rows = _without_repeats(file, rows)
    if rows.is_empty():
        raise InputError(f"{file.grid.name} has no features left once repeated ids are dropped.")
    return rows


def _without_repeats(file: StudyFile, rows: pl.DataFrame) -> pl.DataFrame:
    suspect = repeats.suspect_rows(rows["key"])
    if not len(suspect):
        return rows
    suspects = rows[suspect]
    suspects = suspects.with_columns(row=suspect, content=suspects.drop("line").hash_rows())
    keep = np.ones(len(rows), np.bool_)
    keep[repeats.rows_to_drop(suspects, file.policy, file.grid, _likely_cause(file))] = False
    return rows.filter(keep)


def _likely_cause(file: StudyFile) -> str:
    if tests := file.mixed_tests:
        return (
            f" The column {tests.name} lists several tests "
            f"({listing(list(dict.fromkeys(tests.cells))[:5])}): keep only the rows of one."
        )
    if any(meaning_of(name).role is Role.STUDY for name in file.grid.columns):
        return " If the rows are of several studies, send a file or a column for each instead."
    position = file.identity.position
    if file.identity.id and position and file.identity.other_allele:
        return f" If they are different variants, set read.id_column to {position.name}."
    return ""
