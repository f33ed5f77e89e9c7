"""The one table of column names. Case and punctuation do not count: P.Value is pvalue."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from cofilter_service.tables.formats.grid import KnownNames


class Role(Enum):
    ID = auto()
    STUDY = auto()
    P = auto()
    LOG_P = auto()
    # Adjusted for multiplicity, or of some other hypothesis, such as heterogeneity.
    OTHER_P = auto()
    EFFECT = auto()
    RATIO = auto()
    Z = auto()
    # Signed in some tools and not in others.
    STATISTIC = auto()
    STANDARD_ERROR = auto()
    CHROMOSOME = auto()
    POSITION = auto()
    ALLELE = auto()
    TEST = auto()
    ANNOTATION = auto()


def words_of(text: str) -> list[str]:
    return text.split()


VARIANT_IDS = words_of(
    "variantid markername markerid snpid snp rsid rsids rs rsnumber snpname marker variant varid "
    "uniqid cptid predictor"
)
GENERIC_IDS = words_of("featureid id feature testid targetid probeid probesetid idref probe cpg")
GENE_IDS = words_of(
    "geneid ensemblgeneid ensemblid ensembl ensgene transcriptid entrezid entrezgeneid rownames "
    "gene genes genesymbol symbol hgncsymbol genename protein proteinid accession sgrna name names"
)

EFFECT_ALLELES = words_of(
    "effectallele ea testedallele codedallele effallele alleleeffect incallele riskallele "
    "assessedallele alleleassessed codedall codingallele testallele countedallele effectall refa"
)
OTHER_ALLELES = words_of(
    "otherallele noneffectallele nea oa noncodedallele decallele nonriskallele omitted ax "
    "noncodedall noncodingallele noneffallele noneffectall otherall alleleother baselineallele"
)
REFERENCE_ALLELES = words_of("ref refallele referenceallele reference")
ALTERNATIVE_ALLELES = words_of("alt altallele alternativeallele alternateallele alt1")
NUMBERED_ALLELES = {
    0: ["a0", "allele0"],
    1: ["a1", "allele1", "al1"],
    2: ["a2", "allele2", "al2"],
}
LETTERED_ALLELES = {"a": ["allelea"], "b": ["alleleb"]}

# A QTL scan gives each gene its best variant's p-value, and these, which allow for the search.
PERMUTATION_P = words_of("pvalbeta pvalperm bpval ppval adjbetapval adjemppval")

# Annotations that a study could also be called, so they count only as a whole name.
EVERYDAY_WORDS = words_of(
    "weight end length cm gc mean fraction lower upper rank count index direction prior"
)

# Names joined by | are equally plausible; otherwise the earlier one is preferred.
_NAMES = {
    Role.ID: " ".join([*VARIANT_IDS, *GENERIC_IDS, *GENE_IDS]),
    Role.STUDY: "study studies studyname studyid cohort dataset",
    Role.P: "p|pv|pval|pvals|pvalue|pvalues|pwert|prt|prz|prchi|prchisq|prf "
    "rawp|praw|rawpval|rawpvalue|unadj|unadjp|pvalnominal|nominalp|nominalpvalue|nompval "
    "pboltlmm pboltlmminf plinreg pwald plrt pscore pvaluena pnospa",
    Role.LOG_P: "lp|log10p|log10pval|log10pvalue|mlog10p|mlogp|nlog10p|neglog10p|neglog10pval|"
    "neglog10pvalue|neglogp|neglogpval|neglogpvalue|minuslog10p|minuslog10pvalue|minuslogp "
    "logp|logpval|logpvalue|lnp",
    Role.OTHER_P: "padj adjp adjpval fdr q qval qvals qvalue qvalues lfdr lfsr svalue fwer bh bonf "
    "bonferroni holm hwe phwe hwep phet hetp",
    Role.EFFECT: "beta effect es b log2foldchange logfc log2fc avglog2fc avglogfc logfoldchange "
    "logfoldchanges lfc logor logodds logoddsratio loghr log2ratio logratio estimate est "
    "effectsize coef coefficient slope stdbeta altbeta alteffsize difference",
    Role.RATIO: "or oddsratio hr hazardratio rr riskratio foldchange fc abundanceratio",
    Role.Z: "z zscore zstat zstatistic zvalue zval ez",
    Role.STATISTIC: "t tstat tvalue tstatistic stat statistic teststat tstatorzstat score",
    Role.STANDARD_ERROR: "se stderr standarderror stderror sebeta betase lfcse seb logorse slopese",
    Role.CHROMOSOME: "chr chrom chromosome chrname seqnames hg19chr hg19chrc snpchr",
    # GENPOS is the base pair in REGENIE, but the genetic position in BOLT-LMM, which also has BP.
    Role.POSITION: "bp pos position basepairlocation basepair ps bpos posb37 posb38 chrpos begin "
    "beg snppos positionb37 positionb38 poshg19 poshg38 genpos start",
    Role.ALLELE: " ".join(
        [
            *EFFECT_ALLELES,
            *OTHER_ALLELES,
            *REFERENCE_ALLELES,
            *ALTERNATIVE_ALLELES,
            *(name for names in NUMBERED_ALLELES.values() for name in names),
            *(name for names in LETTERED_ALLELES.values() for name in names),
        ]
    ),
    Role.TEST: "test",
    Role.ANNOTATION: "af maf eaf raf aaf freq frq frequency freq1 a1freq af1 allelefrequency "
    "info imputationinfo rsq r2 r2hat i2 callrate missingrate missingness n neff samplesize "
    "strand gccontent basemean aveexpr logcpm sd pct percent proportion ci l95 u95 95l 95u chisq "
    "allele tau pi0 posterior pip " + " ".join(EVERYDAY_WORDS),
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
    for rank, equals in enumerate(names.split())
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
    r"|(?<=\bq)[ ._-](?=val)"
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
    telling = [w for w in words if w == "z" or (len(w) > 1 and w not in EVERYDAY_WORDS)]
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
