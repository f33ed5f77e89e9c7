"""Tools whose columns are not among the known names: real headers, with made-up values."""

import pytest
from scipy.special import ndtr

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.made_up import Study, joined_rows, rounded, signs_are_right, table
from tests.tables.reading import File, join, read_files

STUDIES = [Study(seed) for seed in range(3)]


def fgsea(s):
    return {
        "pathway": s.spell("HALLMARK_{}_TARGETS"),
        "pval": s.p,
        "padj": s.q,
        "log2err": s.noise(),
        "ES": s.z / 10,
        "NES": s.z / 2,
        "size": s.counts(),
        "leadingEdge": [";".join(s.genes(s.counts()[:3])) for _ in s.p],
    }


def cluster_profiler(s):
    return {
        "ID": s.spell("GO:{:07}"),
        "Description": s.spell("process {}"),
        "GeneRatio": s.spell("{}/600", s.counts()),
        "BgRatio": s.spell("{}/18670"),
        "pvalue": s.p,
        "p.adjust": s.q,
        "geneID": ["/".join(s.genes(s.counts()[:3])) for _ in s.p],
        "Count": s.counts(),
    }


def leafcutter(s):
    return {
        "cluster": s.spell("chr1:clu_{}_NA", s.serial),
        "status": "Success",
        "loglr": s.z**2 / 2,
        "df": s.counts(1, 5),
        "p": s.p,
        "p.adjust": s.q,
        "genes": s.genes(),
    }


def saige_gene(s):
    return {
        "Region": s.spell("ENSG{:011}", s.features // 4),
        "Group": s.pick(["pLoF", "missense"], s.features),
        "max_MAF": s.pick(["0.0100", "0.0010"], s.features // 2),
        "Pvalue": s.p,
        "Pvalue_Burden": s.p**0.9,
        "Pvalue_SKAT": s.noise(),
        "BETA_Burden": s.beta,
        "SE_Burden": s.se,
        "MAC": s.counts(),
        "Number_rare": s.counts(1, 9),
    }


def s_predixcan(s):
    return {
        "gene": s.spell("ENSG{:011}"),
        "gene_name": s.genes(),
        "zscore": s.z,
        "effect_size": s.beta,
        "pvalue": s.p,
        "var_g": s.noise(),
        "pred_perf_r2": s.noise(),
        "pred_perf_pval": s.noise() ** 9,
        "n_snps_used": s.counts(),
    }


def fusion(s):
    return {
        "PANEL": "NA",
        "FILE": s.spell(f"WEIGHTS/tissue{len(s.p)}/{{}}.wgt.RDat"),
        "ID": s.genes(),
        "CHR": 22,
        "P0": s.position,
        "P1": s.position + 900,
        "HSQ": s.noise(),
        "BEST.GWAS.ID": s.spell("rs{}", s.counts()),
        "BEST.GWAS.Z": s.noise(-4, 4),
        "EQTL.ID": s.spell("rs{}", s.counts()),
        "EQTL.Z": s.noise(-9, 9),
        "EQTL.GWAS.Z": s.z * s.rng.choice([-1, 1], len(s.p)),
        "MODEL": s.pick(["top1", "lasso", "enet"], s.counts()),
        "MODELCV.PV": s.noise() ** 9,
        "TWAS.Z": s.z,
        "TWAS.P": s.p,
    }


def drugz(s):
    return {
        "GENE": s.genes(),
        "sumZ": 3 * s.z,
        "numObs": 9,
        "normZ": s.z,
        "pval_synth": ndtr(s.z),
        "rank_synth": s.serial,
        "pval_supp": ndtr(-s.z),
        "rank_supp": s.serial,
    }


def msstats(s):
    return {
        "protein": s.spell("P{:05}", 977 * (s.features // 2)),
        "label": s.pick(["a-b", "a-c"], s.features),
        "log2fc": s.beta,
        "se": s.se,
        "df": s.counts(4, 9),
        "pvalue": s.p,
        "adj.pvalue": s.q,
        "issue": "NA",
    }


def diffbind(s):
    return {
        "": s.serial,
        "seqnames": "chr6",
        "start": s.position,
        "end": s.position + 400,
        "width": 401,
        "strand": "*",
        "Conc": s.noise(2, 9),
        "Fold": s.beta,
        "p.value": s.p,
        "FDR": s.q,
    }


def annotated_diffbind(s):
    nearest = {"annotation": s.pick(["Promoter", "Intron", "Distal"], s.features)}
    return diffbind(s) | nearest | {"geneId": 7919 * (s.features // 3)}


def eqtl_catalogue(s):
    position = 1_000_000 + 250_007 * (s.features // 3)
    return {
        "molecular_trait_id": s.spell("ENST{:011}", s.features % 3 + s.features // 30 * 3),
        "chromosome": 1,
        "position": position,
        "ref": "A",
        "alt": "G",
        "variant": s.spell("chr1_{}_A_G", position),
        "ma_samples": s.counts(),
        "maf": s.noise(),
        "pvalue": s.p,
        "beta": s.beta,
        "se": s.se,
        "type": "SNP",
        "gene_id": s.spell("ENSG{:011}", s.features // 30),
        "rsid": s.spell("rs{}", position),
    }


SIGNED = [
    fgsea,
    saige_gene,
    s_predixcan,
    fusion,
    msstats,
    diffbind,
    annotated_diffbind,
    eqtl_catalogue,
]


def files(tool, **read):
    return [
        File(table(tool(s)), f"{name}.tsv", read) for name, s in zip("abc", STUDIES, strict=True)
    ]


@pytest.mark.parametrize("tool", [*SIGNED, cluster_profiler, leafcutter])
def test_the_same_features_are_joined(tool):
    whole = join(*files(tool), need_signs=tool in SIGNED)
    assert rounded(whole.p) == joined_rows(STUDIES)
    assert signs_are_right(whole, STUDIES) if tool in SIGNED else whole.signs is None


@pytest.mark.parametrize("per_study", [False, True])
def test_two_tails_are_asked_about(per_study):
    with pytest.raises(InputError) as refusal:
        read_files(*files(drugz)[:1], per_study=per_study)
    assert refusal.value.candidates == ["pval_synth", "pval_supp"]


def test_a_z_score_gives_no_sign_to_its_one_sided_p_value():
    with pytest.raises(InputError, match="needs signs"):
        join(*files(drugz, p_columns=["pval_synth"]), need_signs=True)


@pytest.mark.parametrize("tool", [fusion, s_predixcan, saige_gene])
def test_one_file_is_never_read_as_several_studies(tool):
    try:
        studies = read_files(*files(tool)[:1], per_study=False).studies
    except AmbiguousInputError:
        return
    assert studies == ["a"]
