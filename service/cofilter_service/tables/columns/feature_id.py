"""Which columns name a feature, chosen for all files together from the values that they hold.

An id is unique in each file, and means the same in all of them. A column's name only proposes it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import polars as pl

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import listed, option
from cofilter_service.errors import AmbiguousInputError
from cofilter_service.tables.columns.identity import Identity, is_gene, is_variant
from cofilter_service.tables.columns.label_sample import (
    LabelSample,
    Trust,
    is_accession,
    is_coordinate,
    is_known_serial,
    is_level,
    prefix_of,
    shared_share,
)
from cofilter_service.tables.columns.profile import Column, in_words, names_of
from cofilter_service.tables.columns.vocabulary import Role
from cofilter_service.tables.columns.witnesses import Testimony, testimonies
from cofilter_service.tables.messages import shorten

# The columns of an id, for each file.
Choice = list[tuple[Column, ...]]

# Shares of a file's rows. With fewer repeats than this, they are strays and not a second dimension.
MANY_REPEATS, FEW_REPEATS = 0.1, 0.01
_MANY_MISSING = 0.1
# The share of their values that two files must have in common to be joined on them.
_ENOUGH_SHARED = 0.2
_MOST_PARTNERS = 10

DOUBTFUL_IDS = Caution(
    "doubtful_ids",
    "warning",
    "matching",
    "The ids are serial numbers, which may stand for different features in each file.",
    "If they do, name a column of genes or coordinates in " + option("read.id_column") + ".",
    effect="doubts",
)


def choose_ids(samples: Sequence[LabelSample], duplicates: str | None) -> list[Identity]:
    """`duplicates` is the user's rule for repeated ids. With one, repeats are taken as meant."""
    chooser = _Chooser(samples, accepts_repeats=duplicates not in (None, "error"))
    if all(chooser.ids):
        if duplicates == "simes":
            chooser.prefer_genes()
        chooser.pass_over_annotations()
        chooser.prefer_shared()
        # The column that completes an id, such as an exon's number, may be a serial number too.
        for _ in range(2):
            chooser.pass_over_serial_numbers()
            chooser.complete()
    elif all(sample.identity.has_position for sample in samples):
        chooser.complete_positions()
    return chooser.identities()


class _Chooser:
    """Begins with the ids that the names propose. Each step may replace them, and says why."""

    def __init__(self, samples: Sequence[LabelSample], *, accepts_repeats: bool) -> None:
        self._samples, self._first = samples, samples[0]
        self.ids: Choice = [sample.identity.id_parts for sample in samples]
        self._is_stated = any(sample.identity.is_stated for sample in samples)
        self._is_open = not self._is_stated and any(len(s.labels) > 1 for s in samples)
        self._needs_unique = self._is_open and not accepts_repeats
        self._reasons: list[str] = []
        self._given_up: set[Column] = set()
        self._heard: dict[tuple[Column, ...], list[Testimony]] = {}

    def identities(self) -> list[Identity]:
        """Also records each file's decision."""
        if len(self._samples) > 1 and all(self.ids) and not self._is_stated:
            self._warn_of_serial_numbers()
        verb = "Joined on" if len(self._samples) > 1 else "Named the features by"
        identities = []
        for sample, parts in zip(self._samples, self.ids, strict=True):
            if parts != sample.identity.id_parts:
                what = _called(parts) if parts else "position and alleles"
                sample.grid.origin.decide(f"{verb} {what}, because {', and '.join(self._reasons)}.")
            identities.append(replace(sample.identity, id_parts=parts))
        return identities

    def prefer_genes(self) -> None:
        """Rows can be combined only under an id that several of them share."""
        first = self.ids[0][0]
        is_gene_already = is_gene(first) or (prefix_of(first).endswith("g") and is_accession(first))
        if self._is_open and not (is_gene_already or is_variant(first) or self._repeats(self.ids)):
            genes = self._in_all_files(filter(is_gene, self._first.labels))
            if best := self._best(genes):
                self._adopt(best, "the rows of each gene are to be combined")

    def pass_over_annotations(self) -> None:
        """A column with gaps or repeats gives way to a later candidate that has neither."""
        if not self._needs_unique or all(len(s.identity.id_choices) < 2 for s in self._samples):
            return
        if all(sample.identity.names_variants for sample in self._samples):
            return
        if self._repeats(self.ids) or self._missing(self.ids) > _MANY_MISSING:
            for choice in self._in_all_files(self._first.identity.id_choices):
                is_clean = not (self._repeats(choice) or self._missing(choice))
                is_serial = (
                    self._first.trust(choice[0][0]) <= Trust.SERIAL and choice[0][0].is_whole
                )
                if (
                    is_clean
                    and not is_serial
                    and self._shared(choice) >= self._shared(self.ids) / 2
                ):
                    self._adopt(choice, "{} is repeated or missing in some rows")
                    return

    def prefer_shared(self) -> None:
        """As where each platform has its own probes, and all of them give the gene."""
        firsts = [parts[0] for parts in self.ids]
        is_one_kind = all(map(is_accession, firsts)) and len(set(map(prefix_of, firsts))) == 1
        if len(firsts) == 1 or not self._is_open or is_one_kind or any(map(is_variant, firsts)):
            return
        if (shared := self._shared(self.ids)) >= _ENOUGH_SHARED:
            return
        names = [c for c in self._first.labels if self._could_name(self._first, c)]
        # Variants are matched by position and alleles in the join itself.
        places = None if self._first.identity.names_variants else self._coordinates()
        for best in (self._best(self._in_all_files(names)), places):
            if best and self._shared(best) >= max(_ENOUGH_SHARED, 10 * shared):
                self._adopt(best, "the files have too few values of {} in common")
                return

    def pass_over_serial_numbers(self) -> None:
        """Where rows with one id are about different genes or places, those are the id."""
        if not (against := [t for t in self._testimonies(self.ids) if t.is_against]):
            return
        trusted = {testimony.witness for testimony in against if testimony.is_more_trusted}
        witnesses = [column for column in self._first.labels if column in trusted]
        usable = [c for c in self._in_all_files(witnesses) if self._shared(c) >= _ENOUGH_SHARED]
        reason = "{} stands for different features in each file"
        if all(sample.identity.names_variants for sample in self._samples) and usable:
            self._adopt([()] * len(self._samples), reason)
        elif best := self._best([c for c in usable if not is_coordinate(c[0][0])]):
            self._adopt(best, reason)
        elif usable and (coordinates := self._coordinates()):
            self._adopt(coordinates, reason)
        else:
            raise _which_id(against)

    def complete(self) -> None:
        """Adds the columns that tell apart the rows of one id, such as a gene's clusters."""
        if not self._needs_unique or not all(self.ids):
            return
        stems = [_stem_of(s, parts[0]) for s, parts in zip(self._samples, self.ids, strict=True)]
        base = [(stem,) if stem else parts for stem, parts in zip(stems, self.ids, strict=True)]
        free = [c for c in self._first.labels if c not in self._given_up and c not in self.ids[0]]
        partners = [column for column in free if _could_partner(column, base[0])]
        # A variant is expected to have one row, unless it was tested against several genes.
        is_qtl = is_variant(base[0][0]) and any(map(is_gene, partners))
        if not partners or self._repeats(base) <= (
            FEW_REPEATS if is_qtl or any(stems) else MANY_REPEATS
        ):
            return
        reason = "{} only counts a name's repeats" if any(stems) else "{} alone is repeated"
        if completed := self._completed(base, partners):
            self._adopt(completed, reason)

    def complete_positions(self) -> None:
        """Without ids, rows of one position may differ in their end, or in the gene tested."""
        base = [
            tuple(filter(None, (s.identity.chromosome, s.identity.position))) for s in self._samples
        ]
        others = [column for column in self._first.labels if column not in base[0]]
        partners = [column for column in others if is_gene(column) or is_coordinate(column)]
        is_repeated = self._needs_unique and partners and self._repeats(base)
        if is_repeated and (completed := self._completed(base, partners)):
            self.ids = completed
            self._reasons.append("the position alone is repeated")

    def _completed(self, base: Choice, partners: list[Column]) -> Choice | None:
        most_repeats = FEW_REPEATS * self._repeats(base)
        most_missing = self._missing(base) + _MANY_MISSING
        for tier in self._completions(base, partners):
            fitting = [
                choice
                for choice in tier
                if self._missing(choice) <= most_missing and self._repeats(choice) <= most_repeats
            ]
            shared = [self._shared(choice) for choice in fitting]
            if shared and max(shared) >= _ENOUGH_SHARED * self._shared(base):
                return next(c for c, n in zip(fitting, shared, strict=True) if n >= max(shared) / 2)
        return None

    def _completions(self, base: Choice, partners: list[Column]) -> Iterator[list[Choice]]:
        """With one more column, and then with two. In each list, the more telling come first."""
        names = [c for c in partners if not is_coordinate(c) and self._is_category(c)]
        names.sort(key=lambda c: (c.role is not Role.ID, not is_gene(c), not c.is_text))
        singles = self._in_all_files(names[:_MOST_PARTNERS])
        places = [found] if (found := self._coordinates()) else []
        # An exon's coordinates mean the same in every file, and its number need not.
        named = [c for c in singles if c[0][0].role is Role.ID or c[0][0].is_text]
        extras = [*named, *places, *(choice for choice in singles if choice not in named)]
        # A name that is unique by itself was the id all along.
        yield [c for c in singles if c[0][0].is_text and not self._missing(c)]
        yield [_together(base, extra) for extra in extras]
        yield [_together(base, *pair) for pair in combinations(extras, 2)]

    def _is_category(self, column: Column) -> bool:
        """As opposed to a count or a row number, which would tell rows apart by accident."""
        if 5 * self._first.n_distinct(column) <= len(self._first.rows) or is_gene(column):
            return True
        own = self._in_all_files([column])
        return (
            column.is_text
            and bool(own)
            and not any(t.has_doubts for t in self._testimonies(own[0]))
        )

    def _testimonies(self, choice: Choice) -> list[Testimony]:
        if not self._is_open or not all(choice):
            return []
        if choice[0] not in self._heard:
            self._heard[choice[0]] = testimonies(self._samples, choice)
        return [t for t in self._heard[choice[0]] if t.witness not in self._given_up]

    def _coordinates(self) -> Choice | None:
        """All of them, since two events may differ in any one."""
        places = self._in_all_files(filter(is_coordinate, self._first.labels))
        places = [choice for choice in places if self._shared(choice) >= _ENOUGH_SHARED]
        chromosomes = [c for c in self._first.labels if c.role is Role.CHROMOSOME][:1]
        return _together(*self._in_all_files(chromosomes), *places) if places else None

    def _could_name(self, sample: LabelSample, column: Column) -> bool:
        is_named = column.role is Role.ID or is_gene(column) or column in sample.identity.id_choices
        is_varied = 5 * sample.n_distinct(column) >= len(sample.rows)
        is_candidate = is_named or not column.title or (column.is_text and is_varied)
        return is_candidate and not is_coordinate(column) and sample.trust(column) > Trust.SERIAL

    def _in_all_files(self, columns: Iterable[Column]) -> list[Choice]:
        """Each of the first file's columns with its counterparts, if all other files have one."""
        found = ([self._counterpart(sample, c) for sample in self._samples] for c in columns)
        return [[(own,) for own in each if own] for each in found if all(each)]

    def _counterpart(self, sample: LabelSample, column: Column) -> Column | None:
        """The column of the same name; or else the one that holds the same values."""
        if column in sample.labels:
            return column
        if (namesake := sample.namesake(column)) and column.title:
            return namesake
        values = self._first.keys([column])
        others = [own for own in sample.labels if self._could_name(sample, own)]
        shares = {own: shared_share(values, sample.keys([own])) for own in others}
        best = max(shares, key=shares.__getitem__, default=None)
        return best if best and shares[best] >= _ENOUGH_SHARED else namesake

    def _best(self, choices: Sequence[Choice]) -> Choice | None:
        """The first of those that match about as many features as any."""
        scores = [self._shared(choice) * (1 - self._missing(choice)) for choice in choices]
        good = [c for c, score in zip(choices, scores, strict=True) if score >= 0.8 * max(scores)]
        return min(good, key=lambda choice: self._repeats(choice) > FEW_REPEATS, default=None)

    def _worst(
        self, choice: Choice, measure: Callable[[LabelSample, tuple[Column, ...]], float]
    ) -> float:
        return max(measure(s, parts) for s, parts in zip(self._samples, choice, strict=True))

    def _repeats(self, choice: Choice) -> float:
        return self._worst(choice, LabelSample.repeated_share)

    def _missing(self, choice: Choice) -> float:
        return self._worst(choice, lambda sample, parts: max(map(sample.missing_share, parts)))

    def _shared(self, choice: Choice) -> float:
        """With the first file, by the file that shares the least."""
        own = self._first.keys(choice[0]) if len(choice) > 1 else pl.Series()
        others = zip(self._samples[1:], choice[1:], strict=True)
        return min((shared_share(own, sample.keys(parts)) for sample, parts in others), default=1)

    def _adopt(self, choice: Choice, reason: str) -> None:
        """`reason` has {} for the id that is given up."""
        changed = next((old for old, new in zip(self.ids, choice, strict=True) if old != new), None)
        if changed:
            self._reasons.append(reason.format(_called(changed)))
        # An id that was given up is no witness against the one that replaces it.
        self._given_up |= set(self.ids[0]) - set(choice[0])
        self.ids = choice

    def _warn_of_serial_numbers(self) -> None:
        column, grid, heard = self.ids[0][0], self._first.grid, self._testimonies(self.ids)
        if doubting := next((testimony for testimony in heard if testimony.has_doubts), None):
            grid.origin.findings.add(DOUBTFUL_IDS(doubting.finding))
        elif not heard and is_known_serial(column):
            found = (
                f"{grid.name}: ids such as {shorten(column.cells[0])} are handed out anew in each "
                "run of a tool. The studies match only if they share one run or one annotation."
            )
            grid.origin.findings.add(DOUBTFUL_IDS(found))


def _called(parts: Sequence[Column]) -> str:
    return in_words(parts) if parts[0].title or len(parts) > 1 else f"the unnamed {parts[0].name}"


def _together(*choices: Choice) -> Choice:
    """In the order of the first file's columns."""
    by_file = [[column for parts in own for column in parts] for own in zip(*choices, strict=True)]
    first = by_file[0]
    order = sorted({first.index(column) for column in first}, key=lambda at: first[at].index)
    return [tuple(columns[at] for at in order) for columns in by_file]


def _could_partner(column: Column, base: Sequence[Column]) -> bool:
    if column in base or column.role in (Role.STUDY, Role.CHROMOSOME):
        return False
    if is_variant(base[0]):
        return column.is_text and not is_variant(column) and column.role is not Role.ANNOTATION
    return column.role is not Role.ANNOTATION or is_coordinate(column) or is_level(column)


def _stem_of(sample: LabelSample, column: Column) -> Column | None:
    """The column that R made these row names from, by numbering its repeats: CD3E, CD3E.1."""
    if column.role is not None:
        return None
    for other in sample.labels:
        is_prefix = all(map(str.startswith, column.texts[:50], other.texts[:50]))
        if (
            other is column
            or not other.is_text
            or not is_prefix
            or not sample.repeated_share([other])
        ):
            continue
        names, stems = sample.texts(column), sample.texts(other)
        is_numbered = names.str.strip_prefix(stems).str.contains(r"^[._-]*\d*$")
        if is_numbered.sum() >= 0.9 * len(names) and 2 * (names == stems).sum() >= stems.n_unique():
            return other
    return None


def _which_id(against: Sequence[Testimony]) -> AmbiguousInputError:
    first = against[0]
    candidates = names_of([*(testimony.witness for testimony in against), *first.ids])
    return AmbiguousInputError(
        f"{first.finding} Set "
        + option("read.id_column")
        + " to the column that means the same in all files: "
        + f"{listed(map(shorten, candidates), last='or')}. If none "
        "does, test one common list of features in every study.",
        candidates=candidates,
    )
