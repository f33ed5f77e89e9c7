"""Columns that look like a study's p-values, but whose values follow from other columns.

Reading one as a study would count the same evidence twice.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from cofilter_engine.cautions import Caution
from cofilter_engine.values import Floats
from cofilter_engine.wording import option
from cofilter_service.errors import AmbiguousInputError
from cofilter_service.schemas.sources import Scale
from cofilter_service.tables.columns.effect_column import EffectColumn
from cofilter_service.tables.columns.profile import Column, ColumnSet, in_words, names_of
from cofilter_service.tables.columns.ranks import (
    FEWEST_ROWS,
    correlation,
    correlations,
    follows_in_order,
    rise_together,
)
from cofilter_service.tables.columns.shares import find_share
from cofilter_service.tables.columns.vocabulary import words_in
from cofilter_service.tables.messages import shorten

# Every pair of columns is compared, so the work grows with the square of their number.
_MOST_COLUMNS = 1000
_MOST_SIGNED_COLUMNS = 40
_MOST_SUMMARIES = 6
_MOST_PAIRS = 50
# No adjustment is for more tests than 10 to this power.
_MOST_TESTS = 12
_WRITTEN_AS_ZERO = 300
# With fewer distinct values, a study whose signals all are shared may follow a formula by chance.
_FEWEST_TO_BE_SURE = 20
# Real studies share their strong signals. Only the same data agree in the rows weaker than this
# −log10 p, which are mostly noise.
_WEAK = 3
# Rank correlations: of a column with a formula, in all rows and in the weak ones.
_EXACT, _NEARLY_EXACT = 0.9995, 0.97
# Of two tests of the same data; less is enough where their names have a word in common.
_SAME_DATA, _SAME_DATA_AND_NAME = 0.85, 0.7
# Of a summary whose formula is unknown, such as a weighted meta-analysis, with the nearest one.
_LOOSE = 0.35
# With more studies, such a summary is too faintly correlated with each of them to be seen.
_MOST_LOOSELY = 30
# The sum of k independent columns has a correlation of 1 / √k with each. This is a share of that.
_STANDS_OUT = 0.25
# The rank correlation of a weighted meta-analysis' z-scores with the plain sum of the studies'.
_SUM_OF_OTHERS = 0.7

COPIED_STUDY = Caution(
    "copied_study",
    "warning",
    "dependent_studies",
    "Two columns of a matrix put the features in exactly the same order, so they are one study "
    "given twice.",
    "List only the separate studies in " + option("read.p_columns") + ".",
    effect="voids",
)


class Candidates:
    """The columns that may be studies, compared by their first rows."""

    def __init__(self, pool: Sequence[Column], scale: Scale | None, columns: ColumnSet) -> None:
        self._columns = columns
        judged = pool if len(pool) <= _MOST_COLUMNS else []
        self._strengths = {column: column.strengths(scale) for column in judged}
        # Each column that is no study, with the words for what it is.
        self.derived: dict[Column, str] = {}
        self._unsure: dict[Column, str] = {}
        for find in (self._adjusted, self._standard_errors, self._summaries):
            if len(self._strengths) > 1 and len(pool[0].texts) >= FEWEST_ROWS:
                for column, what in list(find()):
                    self.derived.setdefault(column, what)
                    self._strengths.pop(column, None)

    def check_separate(self, studies: Sequence[Column]) -> None:
        """Asks about those that move with others too closely to be separate studies."""
        self._strengths = {c: values for c, values in self._strengths.items() if c in studies}
        if len(self._strengths) < 2 or len(studies[0].texts) < FEWEST_ROWS:
            return
        if unsure := next((column for column in studies if column in self._unsure), None):
            raise self._question(f"{shorten(unsure.name)} may be {self._unsure[unsure]}")
        for one, other in self._close_pairs():
            pair = f"{shorten(one.name)} and {shorten(other.name)}"
            is_plain = one.role is None and len(studies) == self._columns.n_with_fractions
            if not (is_plain and follows_in_order(self._strengths[one], self._strengths[other])):
                raise self._question(f"{pair} move together like two tests of the same data")
            found = f"{self._columns.grid.name}: {pair} put the features in the same order."
            self._columns.grid.origin.findings.add(COPIED_STUDY(found))
            return
        for column, others in self._suspects() if len(studies) <= _MOST_LOOSELY else ():
            if self._moves_with_each(column, others):
                raise self._question(
                    f"{shorten(column.name)} moves with each of {in_words(others)}, as a summary "
                    "of them would"
                )
        pool = list(self._strengths)
        if 2 < len(pool) <= _MOST_LOOSELY:
            strengths = self._matrix(pool)
            if (at := find_share(10 ** -strengths[(strengths < _WEAK).all(axis=1)])) is not None:
                raise self._question(
                    f"{shorten(pool[at].name)} never holds more evidence than the other columns "
                    "together, like a meta-analysis of them or its test of heterogeneity"
                )

    def _question(self, finding: str) -> AmbiguousInputError:
        return _which_are_separate(finding, list(self._strengths), self._columns)

    def _matrix(self, columns: Sequence[Column]) -> Floats:
        return np.column_stack([self._strengths[column] for column in columns])

    def _adjusted(self) -> Iterator[tuple[Column, str]]:
        pool = list(self._strengths)
        # An adjusted column may be 1 in all but its top rows, which ranks would hardly notice.
        centred = np.nan_to_num(self._matrix(pool))
        centred -= centred.mean(axis=0)
        centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
        likeness = np.einsum("ki,kj->ij", centred, centred)
        np.fill_diagonal(likeness, 0)
        for column, row in zip(pool, likeness, strict=True):
            nearest = [pool[at] for at in np.argsort(-row)[:4] if row[at] > 0.4]
            for raw in nearest:
                if _is_adjustment(self._strengths[column], self._strengths[raw]):
                    yield column, f"{shorten(raw.name)} adjusted for multiple testing"
                    break

    def _standard_errors(self) -> Iterator[tuple[Column, str]]:
        """An effect divided by its standard error gives the p-value."""
        pool = list(self._strengths)
        effects = [column for column in self._columns if column not in pool and column.is_signed]
        if max(len(effects), len(pool) / 3) > _MOST_SIGNED_COLUMNS:
            return
        strengths, errors = self._matrix(pool), np.column_stack([c.numbers for c in pool])
        for effect in effects:
            with np.errstate(all="ignore"):
                scores = np.abs(effect.numbers)[:, None] / errors
            for error, p in np.argwhere(correlations(scores, strengths) > 0.5).tolist():
                is_better = correlation(scores[:, error], strengths[:, p]) > correlation(
                    np.abs(effect.numbers), strengths[:, p]
                )
                is_exact = rise_together(scores[:, error], strengths[:, p], 0.99)
                # Dividing by a p-value, or by anything that moves with it, also gives its order.
                is_other = abs(correlation(strengths[:, error], strengths[:, p])) < _SAME_DATA
                if is_better and is_exact and is_other:
                    yield pool[error], f"the standard error of {shorten(effect.name)}"

    def _summaries(self) -> Iterator[tuple[Column, str]]:
        # With the most set aside first, so that no summary is said to summarise another.
        for column, others in reversed(list(self._suspects())):
            own, theirs = self._strengths[column], self._matrix(others)
            weak = _weak_only(own)
            is_formula = any(
                rise_together(own, formula, _EXACT) or rise_together(weak, formula, _NEARLY_EXACT)
                for formula in _combinations(theirs)
            )
            if not is_formula or any(correlation(own, one) >= _NEARLY_EXACT for one in theirs.T):
                continue
            what = f"a summary of {in_words(others)}"
            if len(np.unique(own)) >= _FEWEST_TO_BE_SURE or _is_extreme(own, theirs):
                yield column, what
            else:
                self._unsure[column] = what

    def _suspects(self) -> Iterator[tuple[Column, list[Column]]]:
        """Possible summaries, each with the columns that it might summarise.

        A summary is correlated with every study, and a study only with the summaries. So the
        columns most correlated with the rest are set aside: first one, then two, and so on.
        """
        pool = list(self._strengths)
        strengths = self._matrix(pool)
        table = correlations(strengths, strengths)
        np.fill_diagonal(table, 0)
        order = np.argsort(-table.sum(axis=0), kind="stable")
        for n_aside in range(1, min(_MOST_SUMMARIES, len(pool) - 2) + 1):
            rest = np.sort(order[n_aside:])
            # Studies that share signals are all correlated. A summary has to stand out from that.
            usual = table[np.ix_(rest, rest)].sum() / (len(rest) * (len(rest) - 1))
            least = usual + (1 - usual) * _STANDS_OUT / len(rest) ** 0.5
            for at in order[:n_aside]:
                if table[at, rest].mean() > least:
                    yield pool[at], [pool[other] for other in rest]

    def _moves_with_each(self, column: Column, others: list[Column]) -> bool:
        """While the others, being separate studies, do not move with one another."""
        own, theirs = _weak_only(self._strengths[column]), self._matrix(others)
        theirs[np.isnan(own)] = np.nan
        with_own = correlations(own[:, None], theirs)[0]
        if with_own.min() <= with_own.mean() / 3:
            return False
        among = correlations(theirs, theirs)[np.triu_indices(len(others), 1)]
        return among.mean() < with_own.mean() / 5 and any(
            rise_together(own, formula, _LOOSE) for formula in _combinations(theirs)
        )

    def _close_pairs(self) -> Iterator[tuple[Column, Column]]:
        pool = list(self._strengths)
        strengths = self._matrix(pool)
        p_values = 10**-strengths
        # A second test may also be of the other tail, or of both tails.
        tails = (1 - p_values, 2 * np.minimum(p_values, 1 - p_values))
        for view in (strengths, *(-np.log10(np.maximum(tail, 1e-300)) for tail in tails)):
            table = correlations(view, strengths)
            np.fill_diagonal(table, 0)
            for left, right in np.argwhere(table > 0.6)[:_MOST_PAIRS].tolist():
                one, other = view[:, left], strengths[:, right]
                is_named_alike = _share_a_word(pool[left], pool[right], pool)
                least = _SAME_DATA_AND_NAME if is_named_alike else _SAME_DATA
                if rise_together(_weak_only(one), _weak_only(other), least) or (
                    view is strengths and rise_together(one, other, _EXACT)
                ):
                    yield pool[left], pool[right]


def check_no_meta_analysis(
    studies: Sequence[Column],
    effects: Sequence[EffectColumn],
    scale: Scale | None,
    columns: ColumnSet,
) -> None:
    """Among many studies, only the signs show that one column is the sum of the others."""
    if not 3 < len(effects) <= _MOST_COLUMNS:
        return
    strengths = np.column_stack([study.strengths(scale) for study in studies])
    signs = np.sign(np.column_stack([e.column.numbers - e.null for e in effects]))
    scores = np.nan_to_num(-signs * ndtri(np.maximum(10**-strengths, 1e-300) / 2))
    suspect = int(np.argmax(_agreements(scores)))
    weak = scores[strengths[:, suspect] < _WEAK]
    others = np.delete(weak, suspect, axis=1)
    # Studies that share signals or samples would also agree with one another.
    if (
        rise_together(weak[:, suspect], others.sum(axis=1), _SUM_OF_OTHERS)
        and np.median(_agreements(others)) < _SUM_OF_OTHERS / 2
    ):
        finding = (
            f"{shorten(studies[suspect].name)} and its effects follow the sum of the other "
            "studies', as a meta-analysis of them would"
        )
        raise _which_are_separate(finding, studies, columns)


def _agreements(scores: Floats) -> list[float]:
    """The correlation of each column with the sum of the others."""
    total = scores.sum(axis=1)
    return [correlation(own, total - own) for own in scores.T]


def _which_are_separate(
    finding: str, candidates: Sequence[Column], columns: ColumnSet
) -> AmbiguousInputError:
    grid = columns.grid
    return AmbiguousInputError(
        f"{grid.name}: {finding}. The same evidence must not count as two studies. Set "
        + grid.origin.option("read.p_columns")
        + " to one column for each separate study.",
        candidates=names_of(candidates),
    )


def _is_adjustment(adjusted: Floats, raw: Floats) -> bool:
    """It keeps the order, and either makes ties or weakens the best p-value at least tenfold."""
    both = ~np.isnan(adjusted) & ~np.isnan(raw)
    adjusted, raw = adjusted[both], raw[both]
    if adjusted.sum() >= raw.sum() or not follows_in_order(adjusted, raw):
        return False
    # An adjustment raises the least p-value, unless that is 0. Two studies may share a floor.
    best = np.where(raw < _WRITTEN_AS_ZERO, raw, -1).argmax()
    if np.median(raw - adjusted) > _MOST_TESTS or adjusted[best] >= raw[best] > 0:
        return False
    return len(np.unique(adjusted)) < 0.9 * len(np.unique(raw)) or (raw - adjusted).max() >= 1


def _is_extreme(own: Floats, theirs: Floats) -> bool:
    """Whether it is each row's least p-value itself, or each row's greatest."""
    return any(np.array_equal(own, extreme(theirs, axis=1)) for extreme in (np.max, np.min))


def _combinations(strengths: Floats) -> Iterator[Floats]:
    """The usual ways to combine each row's p-values, as numbers that grow with the evidence."""
    p_values = np.clip(10**-strengths, 1e-300, 1 - 1e-9)
    yield strengths.max(axis=1)  # The least p-value.
    yield strengths.min(axis=1)  # The greatest.
    yield strengths.sum(axis=1)  # Fisher's.
    yield (ndtri(p_values / 2) ** 2).sum(axis=1)  # An F-test or a χ² of all effects at once.
    yield -ndtri(p_values).sum(axis=1)  # Stouffer's.
    yield -p_values.sum(axis=1)  # The mean.
    yield (1 / p_values).sum(axis=1)  # The harmonic mean.
    yield np.median(strengths, axis=1)


def _weak_only(strengths: Floats) -> Floats:
    return np.where(strengths < _WEAK, strengths, np.nan)


def _share_a_word(one: Column, other: Column, pool: Sequence[Column]) -> bool:
    """One that not every column has, as lineA|p and lineA|wald-p do."""
    shared = set(words_in(one.title)) & set(words_in(other.title))
    return any(not shared <= set(words_in(column.title)) for column in pool)
