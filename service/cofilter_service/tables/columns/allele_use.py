"""Alleles decide a sign only where the feature is the variant, and there they must be known."""

from collections.abc import Sequence

import polars as pl

from cofilter_service.errors import AmbiguousInputError
from cofilter_service.tables.columns.allele_columns import unnamed_alleles
from cofilter_service.tables.columns.identity import is_gene, is_lead, is_variant
from cofilter_service.tables.columns.label_sample import LabelSample
from cofilter_service.tables.columns.profile import Column, in_words, names_of
from cofilter_service.tables.columns.study_plan import StudyPlan
from cofilter_service.tables.columns.witnesses import SharedRows, Side


def set_aside_foreign_alleles(files: Sequence[StudyPlan], samples: Sequence[LabelSample]) -> None:
    """A gene's row may give the alleles of its best variant, which its effect does not refer to."""
    sides = [(sample, file.identity.id_parts) for file, sample in zip(files, samples, strict=True)]
    for at, file in enumerate(files):
        identity, read = file.identity, file.read
        is_stated = read.effect_allele_column or read.other_allele_column
        if identity.id is None or identity.effect_allele is None or is_stated:
            continue
        if identity.is_variant_by(identity.id_parts):
            continue
        variants = list(filter(is_variant, samples[at].labels))
        if is_gene(identity.id) or any(
            _only_stands_in(c, sides[at], sides[at - 1]) for c in variants
        ):
            file.identity = identity.without_alleles()
            alleles = in_words(dict.fromkeys(filter(None, reversed(identity.alleles))))
            file.grid.origin.decide(
                f"Did not align the signs by {alleles}, because the features are named by "
                f"{in_words(identity.id_parts)} and are not variants."
            )


def _only_stands_in(variants: Column, own: Side, other: Side) -> bool:
    """It is named like topSNP, or another file has another variant for the same feature."""
    if is_lead(variants):
        return True
    if own is other or not other[1] or (theirs := other[0].namesake(variants)) is None:
        return False
    found = SharedRows(own, other, variants, theirs)
    # A few rs numbers change with each release of dbSNP.
    return 5 * found.n_differing > found.n_rows


def ask_about_unnamed_alleles(files: Sequence[StudyPlan], samples: Sequence[LabelSample]) -> None:
    unnamed = [
        [column for column in unnamed_alleles(file.columns) if column in sample.labels]
        if file.is_of_variants and file.identity.effect_allele is None
        else []
        for file, sample in zip(files, samples, strict=True)
    ]
    if any(unnamed) and not _same_alleles(samples, unnamed):
        file, columns = next(pair for pair in zip(files, unnamed, strict=True) if pair[1])
        origin = file.grid.origin
        raise AmbiguousInputError(
            f"{origin.name} has alleles in {in_words(columns)}, and nothing shows which one its "
            "effects refer to. Name that column in "
            + origin.option("read.effect_allele_column")
            + ".",
            candidates=names_of(columns),
        )


def _same_alleles(samples: Sequence[LabelSample], alleles: Sequence[Sequence[Column]]) -> bool:
    """Whether all files give each variant's alleles under the same names and in the same order."""
    if len({tuple(names_of(own)) for own in alleles}) > 1 or not all(
        s.identity.id for s in samples
    ):
        return False
    rows = pl.concat(
        pl.DataFrame({"id": sample.keys(sample.identity.id_parts), "alleles": sample.keys(own)})
        for sample, own in zip(samples, alleles, strict=True)
    ).drop_nulls()
    return rows.n_unique() == rows["id"].n_unique() < len(rows)
