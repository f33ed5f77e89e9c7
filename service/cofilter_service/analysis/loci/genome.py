"""A place in the genome as one integer, its key: the chromosome's number, then the position."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cofilter_service.errors import InputError
from cofilter_service.tables.layouts.regions import POSITION_LIMIT
from cofilter_service.tables.values.chromosomes import HUMAN_NUMBERS, bare_chromosome

Keys = NDArray[np.int64]

LAST_KEY = 2**63 - 1
_LETTERED = ("X", "Y", "XY", "MT")


def genome_order(chromosome: str) -> tuple[int, int, str]:
    """Numbered chromosomes (also 2L and 2R), then X, Y and the mitochondrion, then the rest."""
    name = bare_chromosome(chromosome)
    if number := re.match(r"[0-9]{1,9}", name):
        return 0, int(number[0]), name
    if name in _LETTERED:
        return 1, _LETTERED.index(name), name
    return 2, 0, name


class Chromosomes:
    """Gives each chromosome a code as it turns up."""

    def __init__(self) -> None:
        # By bare name, in the order of the codes.
        self.codes: dict[str, int] = {}
        self.spellings: list[str] = []

    def encode(self, names: pl.Series) -> Keys:
        """Each name's code, or −1 where the chromosome is not known."""
        spelled = names.drop_nulls().unique(maintain_order=True)
        codes = pl.Series([self._code(name) for name in spelled], dtype=pl.Int64)
        return names.replace_strict(spelled, codes, default=-1, return_dtype=pl.Int64).to_numpy()

    def _code(self, name: str) -> int:
        bare = bare_chromosome(name)
        if bare in ("", "NA", "."):
            return -1
        if bare not in self.codes:
            if len(self.codes) == LAST_KEY // POSITION_LIMIT:
                raise InputError("The input names millions of chromosomes. Check that column.")
            self.codes[bare] = len(self.codes)
            self.spellings.append(name)
        return self.codes[bare]


class Genome:
    """The chromosomes of the variants and of the regions, numbered in order from 0."""

    def __init__(self, variants: Chromosomes, regions: Chromosomes) -> None:
        names = {*variants.codes, *regions.codes}
        is_human = not (
            _has_more_autosomes(variants.codes)
            or _has_more_autosomes(regions.codes)
            or {"X", "23"} <= regions.codes.keys()
        )
        # The letters that are taken to be the same chromosome as a number.
        self.merged = {
            letter: number
            for letter, number in HUMAN_NUMBERS.items()
            if is_human and {letter, number} <= names
        }
        ordered = sorted(names - self.merged.keys(), key=genome_order)
        self._numbers = {name: number for number, name in enumerate(ordered)}
        spellings = dict(
            zip(self.numbers(variants.codes)[::-1], variants.spellings[::-1], strict=True)
        )
        self._spellings = pl.Series(
            [spellings.get(n) for n in range(len(ordered))], dtype=pl.String
        )

    def numbers(self, bare_names: Iterable[str]) -> Keys:
        numbers = [self._numbers[self.merged.get(name, name)] for name in bare_names]
        return np.array(numbers, dtype=np.int64)

    def chromosomes_of(self, keys: Keys) -> pl.Series:
        """As the variants' files spell them."""
        return self._spellings.gather(keys // POSITION_LIMIT)


def _has_more_autosomes(names: Collection[str]) -> bool:
    """Cattle and sheep have a chromosome 23 that is not X."""
    numbers = {int(name) for name in names if re.fullmatch("[0-9]{2}", name)}
    return max(numbers, default=0) > 26 or ("X" in names and {23, 24, 25} <= numbers)
