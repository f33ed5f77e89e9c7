"""A sign comes only from a column whose values show a direction."""

import numpy as np
import pytest
from scipy.special import ndtri

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.made_up import Study, signs_are_right, table
from tests.tables.reading import File, join, read

STUDY = Study(0)


def study(s=STUDY, **columns):
    return table({"gene": s.genes(), **columns, "p": s.p})


@pytest.mark.parametrize(
    "columns",
    [
        {"ZSTAT": -ndtri(STUDY.p)},
        {"z": ndtri(STUDY.p)},
        {"stat": STUDY.z**2 - 0.01},
        {"whatever": -ndtri(STUDY.p)},
        {"whatever": STUDY.z**2 / 2 - 4},
        {"whatever": STUDY.noise(-1, 1)},
    ],
    ids=["a probit", "the other probit", "χ²", "an unnamed probit", "log odds", "noise"],
)
def test_what_only_restates_p_or_ignores_it_gives_no_sign(columns):
    assert read(study(**columns)).signs is None
    with pytest.raises(InputError, match="needs signs"):
        read(study(**columns), need_signs=True)
    assert read(study(**columns), effect_column=next(iter(columns))).signs


def test_a_probit_is_known_from_the_top_of_a_sorted_file():
    large = Study(0, 4000)
    assert read(study(large, ZSTAT=-ndtri(large.p))).signs is None


def test_a_file_sorted_by_its_effects_keeps_them():
    large = Study(0, 1900)
    rows = study(large, z=large.z).splitlines(keepends=True)
    text = "".join([rows[0], *(rows[1 + at] for at in np.argsort(-large.z))])
    assert read(text, need_signs=True).signs == ["-+"[int(z > 0)] for z in sorted(large.z)[::-1]]


@pytest.mark.parametrize(
    ("values", "scale"), [(STUDY.beta, "signed"), (np.exp(STUDY.beta), "ratio")]
)
def test_an_effect_under_an_unknown_name(values, scale):
    whole = read(study(zstat=-ndtri(STUDY.p), shift=values, level=STUDY.noise(-1, 1)))
    assert (whole.read.effect_column, whole.read.effect_scale) == ("shift", scale)
    assert signs_are_right(whole, [STUDY])
    assert whole.read.decisions[0].startswith("Took the signs from shift")


def test_two_effects_that_disagree_are_asked_about():
    text = study(ab=STUDY.beta, ba=-STUDY.beta)
    assert read(text).signs is None
    with pytest.raises(AmbiguousInputError) as refusal:
        read(text, need_signs=True)
    assert refusal.value.candidates == ["ab", "ba"]


def variants(ids, alleles, **columns):
    """Two files of the same effects; the second gives each for the other allele."""
    return [
        table({**ids, alleles[0]: one, alleles[1]: other, **columns, "beta": beta, "p": STUDY.p})
        for one, other, beta in (
            (BASES, OTHER_BASES, STUDY.beta),
            (OTHER_BASES, BASES, -STUDY.beta),
        )
    ]


BASES, OTHER_BASES = (STUDY.pick(bases, STUDY.features) for bases in ("AC", "GT"))
RS = {"SNP": STUDY.spell("rs{}")}


@pytest.mark.parametrize("names", [("E", "NE"), ("Risk", "NonRisk")])
def test_an_allele_and_its_negation(names):
    assert set(join(*variants(RS, names), need_signs=True).signs) == {"++", "--"}


def test_alleles_under_other_names_are_asked_about_where_they_matter():
    files = variants(RS, ("Mine", "Yours"))
    with pytest.raises(AmbiguousInputError, match="effect_allele_column") as refusal:
        join(*files, need_signs=True)
    assert refusal.value.candidates == ["Mine", "Yours"]
    stated = [
        File(text, f"{at}", {"effect_allele_column": "Mine"}) for at, text in enumerate(files)
    ]
    assert set(join(*stated, need_signs=True).signs) == {"++", "--"}
    assert set(join(files[0], files[0], need_signs=True).signs) == {"++", "--"}


@pytest.mark.parametrize(
    "ids", [{"gene": STUDY.genes()}, {"probe": STUDY.genes(), "topSNP": RS["SNP"]}]
)
def test_the_alleles_of_a_gene_s_best_variant_flip_nothing(ids):
    assert set(join(*variants(ids, ("A1", "A2")), need_signs=True).signs) == {"+-", "-+"}


@pytest.mark.parametrize(
    "columns",
    [
        {"z": np.abs(STUDY.z), "shift": STUDY.beta},
        {"mean_beta": STUDY.noise(), "delta": STUDY.z},
        {"eQTL.Z": STUDY.noise(-9, 9), "assoc": STUDY.z},
        {"exp(coef)": np.exp(STUDY.beta)},
    ],
    ids=["a size", "a mean", "another test's", "a ratio"],
)
def test_values_overrule_a_name_that_they_do_not_fit(columns):
    whole = read(study(**columns), need_signs=True)
    assert signs_are_right(whole, [STUDY])
    assert whole.read.decisions[0].startswith(f"Took the signs from {list(columns)[-1]}")
