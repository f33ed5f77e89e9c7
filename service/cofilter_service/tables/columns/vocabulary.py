"""What a column's name says about it. The names themselves are in known_names.toml."""

import re
import tomllib
from dataclasses import dataclass
from enum import Enum, auto
from itertools import chain
from pathlib import Path

from cofilter_service.tables.formats.grid import KnownNames


class Role(Enum):
    ID = auto()
    STUDY = auto()
    P = auto()
    LOG_P = auto()
    OTHER_P = auto()
    EFFECT = auto()
    RATIO = auto()
    Z = auto()
    STATISTIC = auto()
    STANDARD_ERROR = auto()
    CHROMOSOME = auto()
    POSITION = auto()
    ALLELE = auto()
    TEST = auto()
    ANNOTATION = auto()


def _read_names() -> dict[str, dict[str, list[str]]]:
    sections = tomllib.loads(Path(__file__).with_name("known_names.toml").read_text("utf-8"))
    return {
        section: {entry: names.split() for entry, names in entries.items()}
        for section, entries in sections.items()
    }


_DATA = _read_names()
IDS, ALLELES, WORDS, ID_PREFIXES = (
    _DATA[key] for key in ("ids", "alleles", "words", "id_prefixes")
)
_NAMES = {Role[role.upper()]: names for role, names in _DATA["roles"].items()} | {
    Role.ID: [*chain(*IDS.values())],
    Role.ALLELE: [*chain(*ALLELES.values())],
    Role.ANNOTATION: [*_DATA["roles"]["annotation"], *WORDS["everyday"]],
}


@dataclass(frozen=True)
class Meaning:
    role: Role | None = None
    # Lower is preferred. None where only one word of the name is known, as in beta_EUR.
    rank: int | None = None
    # The other words of such a name, which tell which columns belong together.
    qualifier: tuple[str, ...] = ()


_KNOWN = {
    name: Meaning(role, rank)
    for role, names in _NAMES.items()
    for rank, equals in enumerate(names)
    for name in equals.split("|")
}
# Of the words in one name, the first of these roles decides: se_beta is a standard error.
_WORD_ROLES = (
    Role.OTHER_P,
    Role.STANDARD_ERROR,
    Role.ANNOTATION,
    Role.EFFECT,
    Role.RATIO,
    Role.Z,
    Role.CHROMOSOME,
    Role.POSITION,
)
_P_VALUE = re.compile(
    r"(?<![a-z])p[ ._-]val(?:ue)?s?(?![a-z])|pval(?:ue)?s?|(?<![a-z])(?:pv(?=\d)|p_?1df)"
)
# The gap inside a name of two words.
_INNER_GAP = re.compile(
    r"(?<=fold)[ ._-](?=change)|(?:(?<=odds)|(?<=hazard)|(?<=abundance))[ ._-](?=ratio)"
    r"|(?<=\bq)[ ._-](?=val)|(?<=\bm)[/._](?=z\b)"
)
_LOG_P = re.compile(r"lp|(?:neg|minus|m|n)?log(?:10)?p")
_LOG = re.compile(r"(?:neg|minus|m|n)?log(?:10)?|ln")
_NOT_THE_P = re.compile(
    r"adj(?:ust(?:ed)?)?|corr(?:ected)?|fdr|fwer?|bh|by|bonf(?:erroni)?|holm|sidak|q|qval(?:ue)?"
    r"|het(?:ero(?:geneity)?)?|i2|cochrans?q?|hwe?|hardy|miss(?:ing(?:ness)?)?"
)
_LONGEST_NAME = 200


def key_of(name: str) -> str:
    return re.sub(r"[\W_]+", "", name[:_LONGEST_NAME].lower().replace("₁₀", "10"))


def words_in(name: str) -> list[str]:
    joined = _INNER_GAP.sub("", name[:_LONGEST_NAME].lower())
    return re.findall(r"[^\W_]+", _P_VALUE.sub(" p ", joined))


def meaning_of(name: str) -> Meaning:
    if known := _KNOWN.get(key_of(name)):
        return known
    words = words_in(name)
    if "p" in words or any(map(_LOG_P.fullmatch, words)):
        return _p_meaning(words)
    # beta1 is a beta, but z1 and n2 could be anything.
    words = [part for word in words for part in _split_number(word)]
    telling = [w for w in words if w == "z" or (len(w) > 1 and w not in WORDS["everyday"])]
    for role in _WORD_ROLES:
        for word in telling:
            if word in _KNOWN and _KNOWN[word].role is role:
                is_bound = not {"lower", "upper"}.isdisjoint(words)
                qualifier = tuple(other for other in words if other != word)
                return Meaning(Role.ANNOTATION if is_bound else role, None, qualifier)
    return Meaning()


def _p_meaning(words: list[str]) -> Meaning:
    if any(map(_NOT_THE_P.fullmatch, words)):
        return Meaning(Role.OTHER_P)
    scale_words = [word for word in words if _LOG.fullmatch(word) or _LOG_P.fullmatch(word)]
    own_words = {"p", *scale_words, *(("neg", "minus", "10") if scale_words else ())}
    qualifier = tuple(word for word in words if word not in own_words)
    if scale_words and not qualifier:
        # Another spelling of a known name, such as pvalue_neg_log10.
        return _KNOWN["log10p" if "10" in "".join(words) else "logp"]
    return Meaning(Role.LOG_P if scale_words else Role.P, None, qualifier)


def _split_number(word: str) -> tuple[str, ...]:
    match = re.fullmatch(r"(.*[a-z]{2})(\d+)", word)
    return match.groups() if match and word not in _KNOWN and match[1] in _KNOWN else (word,)


KNOWN_NAMES = KnownNames(
    is_known=lambda name: key_of(name) in _KNOWN,
    is_id=lambda name: meaning_of(name).role is Role.ID,
    is_study=lambda name: meaning_of(name).role is Role.STUDY,
    is_p=lambda name: meaning_of(name).role in (Role.P, Role.LOG_P),
)
