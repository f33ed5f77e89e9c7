"""Making every study's sign refer to the same allele."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_service.tables.model import Indices

PAIR = ("effect_allele", "other_allele")

_NO_ALLELE = ["", ".", "0", "?", "N", "NA", "#NA", "NAN"]
_BASES = {"1": "A", "2": "C", "3": "G", "4": "T"}
_COMPLEMENTS = {"A": "T", "C": "G", "G": "C", "T": "A"}
_N_PAIRS = len(_COMPLEMENTS) ** 2
_STRING_VIEW = np.dtype({"names": ["length", "first"], "formats": ["i4", "u1"], "itemsize": 16})


def standardise(frame: pl.DataFrame) -> pl.DataFrame:
    """Alleles in capitals, null where unknown, and as letters where 1 to 4 stand for ACGT."""
    names = [name for name in PAIR if name in frame.columns]
    unusual = (frame[name].filter(_base_codes(frame[name]) == _N_PAIRS) for name in names)
    spellings = {text for texts in unusual for text in texts.drop_nulls().unique()}
    # With only 1 and 2, they are a PLINK coding of any two alleles.
    codes = _BASES if spellings & {"3", "4"} else {}
    standard = {
        text: None if text.upper() in _NO_ALLELE else codes.get(text, text.upper())
        for text in spellings
    }
    changed = {text: allele for text, allele in standard.items() if allele != text}
    return frame.with_columns(pl.col(names).replace(changed)) if changed else frame


@dataclass(frozen=True)
class Alignment:
    """For each variant."""

    # 1 to keep the sign, −1 to flip it, 0 if the alleles cannot be reconciled.
    factors: NDArray[np.int8]
    is_other_strand: NDArray[np.bool_]
    # A/T and C/G variants, whose alleles cannot show the strand.
    is_ambiguous: NDArray[np.bool_]


def align(
    study: pl.DataFrame, rows: Indices, reference: pl.DataFrame, places: Indices
) -> Alignment:
    """The study's `rows` against the reference's `places`. An unknown allele is taken to agree."""
    study, reference = _pairs(study), _pairs(reference)
    own, wanted = _pair_codes(study)[rows], _pair_codes(reference)[places]
    cases = (own * np.uint8(_N_PAIRS) + wanted).astype(np.intp)
    # Nearly all variants are single bases, whose few cases are worked out once.
    outcomes = [outcome.take(cases) for outcome in _single_base_outcomes()]
    if len(rest := np.flatnonzero((own | wanted) >= _N_PAIRS)):
        others = _align_texts(study[rows[rest]], reference[places[rest]])
        for outcome, other in zip(outcomes, others, strict=True):
            outcome[rest] = other
    return Alignment(*outcomes)


def _pairs(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(n if n in frame.columns else pl.lit(None, pl.String).alias(n) for n in PAIR)


def _base_codes(alleles: pl.Series) -> NDArray[np.uint8]:
    """0 to 3 for a single base; `_N_PAIRS` for anything else."""
    codes = np.full(256, _N_PAIRS, np.uint8)
    codes[list(map(ord, _COMPLEMENTS))] = range(len(_COMPLEMENTS))
    return codes.take(_only_bytes(alleles))


def _only_bytes(texts: pl.Series) -> NDArray[np.uint8]:
    """The byte of each one-byte text, else 0. Several times faster than any Polars expression."""
    if texts.is_empty():
        return np.empty(0, np.uint8)
    # Arrow's string view is 16 bytes: the length as 32 bits, and then a short text itself.
    array = texts.fill_null("").rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
    views = np.frombuffer(array.buffers()[1], _STRING_VIEW, len(array), 16 * array.offset)
    only: NDArray[np.uint8] = views["first"] * (views["length"] == 1)
    return only


def _pair_codes(pairs: pl.DataFrame) -> NDArray[np.uint8]:
    """The place among all pairs of single bases; `_N_PAIRS` or more for any other pair."""
    effect, other = map(_base_codes, pairs)
    codes: NDArray[np.uint8] = effect * np.uint8(len(_COMPLEMENTS)) + other
    return codes


@cache
def _single_base_outcomes() -> tuple[NDArray[Any], ...]:
    cases = list(product(_COMPLEMENTS, repeat=4))
    study, reference = (
        pl.DataFrame([case[half] for case in cases], PAIR, orient="row")
        for half in (slice(2), slice(2, 4))
    )
    return _align_texts(study, reference)


def _align_texts(study: pl.DataFrame, reference: pl.DataFrame) -> tuple[NDArray[Any], ...]:
    """The fields of an `Alignment`, row by row."""
    (effect, other), (wanted_effect, wanted_other) = study, reference
    factors = _orientation(effect, other, *reference)
    flipped = _orientation(_other_strand(effect), _other_strand(other), *reference)
    is_other_strand = (factors == 0) & (flipped != 0)
    factors[is_other_strand] = flipped[is_other_strand]
    # Two indels that are both spelled out, and differ, are different variants.
    is_coded = (effect.is_in(["I", "D"]) | wanted_effect.is_in(["I", "D"])).fill_null(False)
    if (is_indel := (factors == 0) & is_coded.to_numpy()).any():
        factors[is_indel] = _orientation(*_as_indel(*study), *_as_indel(*reference))[is_indel]
    is_ambiguous = _is_own_complement(wanted_effect, wanted_other.fill_null(effect))
    return factors, is_other_strand, is_ambiguous & (factors != 0) & effect.is_not_null().to_numpy()


def _orientation(
    effect: pl.Series, other: pl.Series, wanted_effect: pl.Series, wanted_other: pl.Series
) -> NDArray[np.int8]:
    def agree(one: pl.Series, another: pl.Series) -> pl.Series:
        return (one == another).fill_null(True)

    is_same = (agree(effect, wanted_effect) & agree(other, wanted_other)).to_numpy()
    is_swapped = (agree(effect, wanted_other) & agree(other, wanted_effect)).to_numpy()
    factors: NDArray[np.int8] = is_same.astype(np.int8) - (is_swapped & ~is_same)
    return factors


def _other_strand(alleles: pl.Series) -> pl.Series:
    return alleles.str.replace_many(_COMPLEMENTS).str.reverse()


def _as_indel(effect: pl.Series, other: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Sequences of unequal length as I and D, which is how many older files give them."""
    excess = effect.str.len_bytes().cast(pl.Int64) - other.str.len_bytes().cast(pl.Int64)
    frame = pl.DataFrame({"effect": effect, "other": other, "excess": excess})
    is_longer, is_shorter = pl.col("excess") > 0, pl.col("excess") < 0
    coded = frame.select(
        pl.when(is_longer).then(pl.lit(a)).when(is_shorter).then(pl.lit(b)).otherwise(n).alias(n)
        for n, a, b in (("effect", "I", "D"), ("other", "D", "I"))
    )
    return coded["effect"], coded["other"]


def _is_own_complement(effect: pl.Series, other: pl.Series) -> NDArray[np.bool_]:
    found = pl.repeat(False, len(effect), eager=True)
    for base, complement in _COMPLEMENTS.items():
        found = found | ((effect == base) & (other == complement))
    return found.fill_null(False).to_numpy()
