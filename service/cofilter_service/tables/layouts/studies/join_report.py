"""What the user is told about matching the studies' features and alleles."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_service.tables.layouts.studies.study_file import StudyFile
from cofilter_service.tables.messages import Findings, listing, quote
from cofilter_service.tables.model import Indices
from cofilter_service.tables.values.alleles import PAIR, Alignment


def warn_of_few_matches(
    names: Sequence[str],
    places: Sequence[Indices],
    n_listing: NDArray[np.int32],
    ids: pl.Series,
    findings: Findings,
) -> None:
    """Few is under half of what could match: a small study cannot match much of a large one.

    Studies may also fall into groups that match only each other, which the largest one shows.
    """
    largest = max(range(len(places)), key=lambda index: len(places[index]))
    in_largest = _mask(places[largest], len(ids))
    for name, own in zip(names, places, strict=True):
        is_matched = n_listing[own] > 1
        n_could_match = min(len(own), len(ids) - len(own) + int(is_matched.sum()))
        if 2 * is_matched.sum() < n_could_match:
            where, is_foreign = "another study", ~_mask(own, len(ids))
        elif 10 * (is_matched := in_largest[own]).sum() < len(own):
            where, is_foreign = names[largest], in_largest & ~_mask(own, len(ids))
        else:
            continue
        foreign = int(is_foreign.argmax())
        other = next(n for n, listed in zip(names, places, strict=True) if foreign in listed)
        examples = (ids[int(own[is_matched.argmin()])] or "", ids[foreign] or "")
        findings.warn(
            "few_matches",
            f"Only {is_matched.sum():,} of the {len(own):,} features of {name} are in {where}. It "
            f"has ids such as {quote(examples[0])}, and {other} such as {quote(examples[1])}. Use "
            "the same kind of id and genome build in all files, or set read.id_column: to the "
            "position column, to join variants on position and alleles.",
            [name],
        )


def _mask(places: Indices, size: int) -> NDArray[np.bool_]:
    mask = np.zeros(size, np.bool_)
    mask[places] = True
    return mask


class AlleleAudit:
    """Counts, for each study, what aligning it with the studies before it took."""

    def __init__(self, names: Sequence[str], files: Sequence[StudyFile], need_signs: bool) -> None:
        self._names, self._files, self._need_signs = names, files, need_signs
        self._counts = {
            kind: np.zeros(len(names), np.int64)
            for kind in ("swapped", "strand", "ambiguous", "lost")
        }
        self._first_lost = ""

    def add(self, index: int, alignment: Alignment) -> None:
        marks = {"lost": alignment.factors == 0}
        if self._files[index].has_signs:
            marks["swapped"] = alignment.factors < 0
            marks["strand"], marks["ambiguous"] = alignment.is_other_strand, alignment.is_ambiguous
        for kind, marked in marks.items():
            self._counts[kind][index] = np.count_nonzero(marked)

    def add_example(self, index: int, variant: pl.DataFrame, reference: pl.DataFrame) -> None:
        """One row of each, whose alleles cannot be reconciled."""
        own, wanted = (
            "/".join(frame.row(0, named=True).get(name) or "?" for name in PAIR)
            for frame in (variant, reference)
        )
        self._first_lost = self._first_lost or (
            f"{quote(variant['feature_id'][0])} is {quote(own)} in {self._names[index]} but "
            f"{quote(wanted)} before"
        )

    def report(self, findings: Findings) -> None:
        # Without a same-direction test, signs are only shown.
        tell = findings.warn if self._need_signs else findings.note
        if studies := self._having("lost"):
            done = (
                "They were treated as missing there."
                if self._need_signs
                else "They may be different variants; their p-values were kept, without a sign."
            )
            findings.warn(
                "allele_mismatch",
                f"Variants whose alleles fit neither order nor strand: {self._tally('lost')}. For "
                f"example, {self._first_lost}. {done}",
                studies,
            )
        if studies := self._having("ambiguous"):
            tell(
                "ambiguous_strand",
                "The alleles of A/T and C/G variants cannot show the strand, and were taken as "
                f"given: {self._tally('ambiguous')}. Their signs are wrong if the strands differ.",
                studies,
            )
        for kind, code, text in (
            ("swapped", "alleles_swapped", "Signs flipped to refer to the same allele"),
            ("strand", "other_strand", "Variants given on the other strand, and aligned"),
        ):
            if studies := self._having(kind):
                findings.note(code, f"{text}: {self._tally(kind)}.", studies)
        if studies := self._unaligned():
            tell(
                "unaligned_signs",
                f"No effect allele is known for {listing(studies)}, so the signs were taken as "
                "given. If the file has one, name it in read.effect_allele_column; name the "
                "id column there if ids such as 1:5:G:A end in the effect allele.",
                studies,
            )

    def _having(self, kind: str) -> list[str]:
        return [self._names[index] for index in np.flatnonzero(self._counts[kind]).tolist()]

    def _tally(self, kind: str) -> str:
        pairs = zip(self._counts[kind], self._names, strict=True)
        return listing([f"{number:,} in {name}" for number, name in pairs if number])

    def _unaligned(self) -> list[str]:
        if len(self._files) == 1 or not any(file.is_of_variants for file in self._files):
            return []
        pairs = zip(self._names, self._files, strict=True)
        return [name for name, f in pairs if f.has_signs and f.identity.effect_allele is None]
