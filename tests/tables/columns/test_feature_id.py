"""The id is chosen for all files together, from what their columns hold."""

import pytest

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.made_up import Study, joined_rows, rounded, table
from tests.tables.reading import File, join, read, tsv

STUDIES = [Study(seed) for seed in range(3)]


def joined(columns, studies=STUDIES, **options):
    texts = [table(columns(study) | {"p": study.p}) for study in studies]
    return join(*(File(text, f"{at}.tsv", options) for at, text in enumerate(texts)))


def exons(s):
    return {"gene": s.genes(s.features // 4), "exon": s.spell("E{:03}", s.features % 4)}


def clusters(s):
    genes = s.genes(s.features // 3)
    names = [
        gene + f".{genes[:at].count(gene)}".removesuffix(".0") for at, gene in enumerate(genes)
    ]
    return {"": names, "cluster": s.features % 3, "gene": genes}


def events(s):
    start = 1_000_000 + 250_007 * (s.features // 2)
    ends = {"chr": "chr1", "from": start, "to": start + 90 + s.features % 2}
    return {"ID": s.serial, "gene": s.genes(s.features // 4), **ends, "reads": s.counts()}


LAYOUTS = {
    "a tool's serial numbers": (
        lambda s: {"test_id": s.spell("XLOC_{:06}", s.serial), "gene": s.genes()},
        ["gene"],
    ),
    "a row count": (lambda s: {"Protein IDs": s.genes(), "id": s.serial}, ["Protein IDs"]),
    "a platform's integers": (
        lambda s: {"ID": 997 * s.rng.permutation(s.features), "Gene.symbol": s.genes()},
        ["Gene.symbol"],
    ),
    "a platform's own probes": (
        lambda s: {"ID": s.spell(f"{s.p[0]}_{{}}_at"), "Gene symbol": s.genes()},
        ["Gene symbol"],
    ),
    "numbered peaks": (
        lambda s: {"name": s.spell("peak_{}", s.serial), "chr": 1, "start": s.position},
        ["chr", "start"],
    ),
    "numbered events": (events, ["gene", "chr", "from", "to"]),
    "serial numbers that agree": (lambda s: {"ID": s.features, "gene": s.genes()}, ["ID"]),
    "numbered sets, whose members differ": (
        lambda s: {"ID": s.spell("M{}"), "about": s.genes(), "genes": s.genes(s.counts(0, 99))},
        ["ID"],
    ),
    "numbered modules and their best genes": (
        lambda s: {"ID": s.spell("M{}"), "top_gene": s.genes(s.counts(0, 99))},
        ["ID"],
    ),
    "a flag before the id": (
        lambda s: {"Reverse": ["+"] + [""] * (len(s.p) - 1), "Compound": s.genes()},
        ["Compound"],
    ),
    "an annotation named like an id": (
        lambda s: {"": s.spell("cg{:08}"), "feature": s.pick(["Body", "TSS"], s.features)},
        ["column_1"],
    ),
    "gene and exon": (exons, ["gene", "exon"]),
    "gene and cluster": (clusters, ["cluster", "gene"]),
    "variant and gene": (
        lambda s: {"SNP": s.spell("rs{}", s.features // 3), "gene": s.genes(s.features % 7)},
        ["SNP", "gene"],
    ),
    "a gene and a variant whose id gives the alleles": (
        lambda s: {
            "phenotype_id": s.spell("ENSG{:011}", s.features // 20),
            "variant_id": s.spell("chr1_5{:03}_A_G_b38", s.features % 30),
            "slope": s.beta,
        },
        ["phenotype_id", "variant_id"],
    ),
    "peaks that are named after their run": (
        lambda s: {"name": s.spell(f"r{s.counts()[0]}_{{}}", s.serial), "chr": 1, "bp": s.position},
        ["chr", "bp"],
    ),
    "numbered peaks of one mass": (
        lambda s: {"name": s.spell("FT{:03}"), "m/z": 90 + s.features / 7 + s.noise(0, 0.01)},
        ["name"],
    ),
    "position and end": (
        lambda s: {"chr": 1, "start": 10**6 * (s.features // 2), "end": s.position},
        ["chr", "start", "end"],
    ),
    "exons that are numbered anew": (
        lambda s: {
            "groupID": s.genes(s.features // 8),
            "featureID": s.spell(
                "E{}", [sum((s.features < f) & (s.features >= f // 8 * 8)) for f in s.features]
            ),
            "start": s.position,
        },
        ["start"],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_features_are_joined(layout):
    columns, expected = LAYOUTS[layout]
    whole = joined(columns)
    assert (whole.read.id_columns or [whole.read.id_column]) == expected
    assert (rounded(whole.p), whole.warnings) == (joined_rows(STUDIES), {})


def test_the_choice_is_explained_and_can_be_overridden():
    columns = LAYOUTS["a tool's serial numbers"][0]
    assert joined(columns).sources[2].read.decisions == [
        "Joined on gene, because test_id stands for different features in each file."
    ]
    stated = joined(columns, id_column="test_id")
    assert (stated.ids[0][:5], stated.read.decisions) == ("XLOC_", [])


@pytest.mark.parametrize("names", [["exon", "gene"], ["exon, gene"]])
def test_the_columns_of_an_id_can_be_named(names):
    whole = joined(exons, id_columns=names)
    assert (whole.read.id_columns, whole.ids[0][:3]) == (["exon", "gene"], "E00")
    with pytest.raises(InputError, match="named twice"):
        joined(exons, id_columns=names, id_column="gene")


def test_serial_numbers_without_anything_to_join_on_are_asked_about():
    def peaks(s):
        return {"id": s.serial, "chr": 1, "start": s.position + len(s.p) + s.counts()}

    with pytest.raises(AmbiguousInputError, match="differ in start") as refusal:
        joined(peaks)
    assert refusal.value.candidates == ["start", "id"]


def test_serial_numbers_that_nothing_confirms_are_warned_about():
    assert "doubtful_ids" in joined(lambda s: {"id": s.spell("MSTRG.{}", s.serial)}).warnings


def test_serial_numbers_of_different_masses_are_asked_about():
    with pytest.raises(AmbiguousInputError, match="differ in mzmed"):
        joined(lambda s: {"name": s.spell("FT{:03}", s.serial), "mzmed": 90 + s.features * 1.37})


@pytest.mark.parametrize(
    "described",
    [lambda s: s.genes(s.counts(0, 10**6)), lambda s: s.genes(s.counts(0, 15))],
    ids=["names that the other files lack", "classes"],
)
def test_serial_numbers_that_are_described_differently_are_warned_about(described):
    whole = joined(lambda s: {"ID": s.serial, "taxon": described(s)})
    assert "differ in taxon" in whole.warnings["doubtful_ids"]


def test_renamed_genes_do_not_discredit_a_platform():
    def columns(s):
        return {"ID": s.features, "gene": s.genes(s.features + 1000 * (s.noise() < 0.15))}

    whole = joined(columns)
    assert (whole.read.id_column, whole.warnings) == ("ID", {})


def test_evidence_below_the_first_rows_is_found():
    """Sorted by cluster, the first thousand rows show neither a repeat nor a second cluster."""
    genes = [f"{'ABC'[n % 3]}{n}" for n in range(3000)]
    first = {"": genes + [f"{gene}.1" for gene in genes], "cluster": [0] * 3000 + [1] * 3000}
    second = {"": first[""], "cluster": [1] * 3000 + [0] * 3000}
    texts = [
        table(own | {"gene": genes * 2, "p": [0.1] * 3000 + [0.2] * 3000})
        for own in (first, second)
    ]
    whole = join(*texts)
    assert (whole.ids[0], whole.p[0]) == ("0|A0", [0.1, 0.2])


def test_the_probes_of_different_platforms_are_combined_by_gene():
    def probes(s):
        return {"ID": s.spell(f"{s.p[0]}_{{}}_at"), "Gene.symbol": s.genes(s.features // 2)}

    with pytest.raises(InputError, match=r'read\.duplicates="simes"'):
        joined(probes)
    assert sorted(joined(probes, duplicates="simes").ids) == sorted(STUDIES[0].genes(range(60)))


def test_a_rule_for_repeats_keeps_the_id_that_repeats():
    assert joined(exons, duplicates="first").read.id_column == "gene"


def test_a_matrix_and_its_effects_share_an_id_of_two_columns():
    s = STUDIES[0]
    effects = table(exons(s) | {"a": s.z, "b": -s.z})
    whole = read(table(exons(s) | {"a": s.p, "b": s.noise()}), effects=File(effects))
    assert whole.read.id_columns == ["gene", "exon"]
    assert whole.signs == ["+-" if z > 0 else "-+" for z in s.z]


@pytest.mark.parametrize("date", ["2-Sep", "Sep-02", "02.09.2021", "9/2/21", "2021-09-02"])
def test_a_symbol_that_became_a_date_is_restored_from_another_file(date):
    whole = join(*(tsv(f"gene p / {name} .1 / A .2 / B .3") for name in (date, "Sept2")))
    assert (whole.ids, whole.warnings) == (["Sept2", "A", "B"], {})


def test_a_date_that_two_symbols_could_be_is_only_named():
    dated = tsv("gene p / 1-Mar .1 / A .2 / B .3")
    whole = join(dated, tsv("gene p / MARC1 .1 / MARCH1 .1 / A .2 / B .3"))
    assert whole.p[0] == [0.1, None]
    assert "1-Mar" in whole.warnings["ids_are_dates"]
    assert (
        "1-Mar" in read(tsv("gene a b / 1-Mar .1 .1 / A .2 .2 / B .3 .3")).warnings["ids_are_dates"]
    )


def test_a_variant_that_is_listed_for_each_gene_near_it_is_one_feature():
    whole = join(*[tsv("SNP gene P / rs1 A .1 / rs1 B .1 / rs2 B .2")] * 2)
    assert (whole.ids, list(whole.warnings)) == (["rs1", "rs2"], ["repeated_rows"])
