"""Each tool's header, with one made-up row whose p-value is 0.01."""

import math

import pytest

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.reading import read, tsv

# The table, then its id, its sign, and its effect allele and other allele.
TOOLS = {
    "PLINK 1 assoc": (
        "CHR SNP BP A1 F_A F_U A2 CHISQ P OR / 1 rs1 5 A 0.2 0.3 G 6.6 0.01 0.8",
        "rs1 - A G",
    ),
    "PLINK 1 qassoc": ("CHR SNP BP NMISS BETA SE R2 T P / 1 rs1 5 9 0.2 0.1 0.3 2 0.01", "rs1 +"),
    "PLINK 1 linear": (
        "CHR SNP BP A1 TEST NMISS BETA STAT P / 1 rs1 5 A ADD 9 -0.2 -2 0.01"
        " / 1 rs1 5 A AGE 9 1 9 1e-9",
        "rs1 - A",
    ),
    "PLINK 1 meta": (
        "CHR BP SNP A1 A2 N P P(R) OR OR(R) Q I / 1 5 rs1 A G 3 0.01 0.2 1.2 0.9 0.4 12.5",
        "rs1 + A G",
    ),
    "PLINK 1 adjusted": (
        "CHR SNP UNADJ GC BONF HOLM SIDAK_SS FDR_BH FDR_BY / 1 rs1 0.01 0.02 0.9 0.8 0.7 0.3 0.5",
        "rs1 ?",
    ),
    "PLINK 2, A1 is REF": (
        "#CHROM POS ID REF ALT A1 TEST OBS_CT BETA SE T_STAT P"
        " / 1 5 rs1 G A G ADD 9 0.2 0.1 2 0.01",
        "rs1 + G A",
    ),
    "PLINK 2 with OMITTED": (
        "#CHROM POS ID REF ALT PROVISIONAL_REF? A1 OMITTED A1_FREQ TEST OR LOG(OR)_SE Z_STAT "
        "NEG_LOG10_P ERRCODE / 1 5 . G A Y A G 0.2 ADD 0.9 0.1 -2 2 .",
        "1:5:G:A - A G",
    ),
    "REGENIE": (
        "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA"
        " / 1 5 rs1 G A 0.2 9 ADD 0.2 0.1 4 2 NA",
        "rs1 + A G",
    ),
    "SAIGE": (
        "CHR POS MarkerID Allele1 Allele2 AC_Allele2 AF_Allele2 BETA SE Tstat var p.value "
        "p.value.NA BETA_c p.value_c / 1 5 rs1 G A 9 0.2 0.2 0.1 3 1.5 0.01 0.02 -0.1 0.3",
        "rs1 + A G",
    ),
    "BOLT-LMM": (
        "SNP CHR BP GENPOS ALLELE1 ALLELE0 A1FREQ F_MISS P_LINREG BETA SE P_BOLT_LMM_INF "
        "P_BOLT_LMM / rs1 1 5 0.03 A G 0.2 0 0.04 -0.2 0.1 0.02 1.0E-02",
        "rs1 - A G",
    ),
    "GEMMA": (
        "chr rs ps n_miss allele1 allele0 af beta se logl_H1 l_remle p_wald p_lrt p_score"
        " / 1 . 5 0 A G 0.2 0.2 0.1 -35.1 0.6 0.01 0.02 0.03",
        "1:5:G:A + A G",
    ),
    "fastGWA": (
        "CHR SNP POS A1 A2 N AF1 T SE_T P_noSPA BETA SE P CONVERGE"
        " / 1 rs1 5 A G 9 0.2 3.1 1.2 0.02 0.2 0.1 0.01 1",
        "rs1 + A G",
    ),
    "GCTA-COJO": ("SNP A1 A2 freq b se p N / rs1 A G 0.2 -0.2 0.1 0.01 9", "rs1 - A G"),
    "EPACTS": (
        "#CHROM BEGIN END MARKER_ID NS AC CALLRATE MAF PVALUE BETA SEBETA CHISQ AF.CASE"
        " / 1 5 5 1:5_G/A_Upstream:X 9 2 1 0.2 0.01 0.2 0.1 4 0.3",
        "1:5_G/A_Upstream:X + A G",
    ),
    "METAL": (
        "MarkerName Allele1 Allele2 Freq1 FreqSE Effect StdErr P-value Direction HetISq HetPVal"
        " / rs1 a g 0.2 0.01 0.2 0.1 0.01 ++ 0.5 0.4",
        "rs1 + A G",
    ),
    "METAL with LOGPVALUE": (
        "MarkerName Allele1 Allele2 Effect StdErr log(P) Direction logHetP"
        " / rs1 a g 0.2 0.1 -2 ++ -0.4",
        "rs1 + A G",
    ),
    "GWAS-SSF": (
        "chromosome base_pair_location effect_allele other_allele beta odds_ratio standard_error "
        "effect_allele_frequency neg_log_10_p_value rsid / 1 5 A G #NA 0.8 0.1 0.2 2 rs1",
        "rs1 - A G",
    ),
    "GWAS Catalog, harmonised": (
        "hm_variant_id hm_effect_allele hm_other_allele hm_beta variant_id effect_allele "
        "other_allele beta p_value / 1_5_A_G G A -0.2 rs1 A G 0.2 0.01",
        "rs1 + A G",
    ),
    "GWAS-VCF": (
        "##fileformat=VCFv4.2 / #CHROM POS ID REF ALT QUAL FILTER INFO FORMAT trait"
        " / 1 5 rs1 G A . PASS AF=0.2 ES:SE:LP:AF -0.2:0.1:2:0.2",
        "rs1 - A G",
    ),
    "FinnGen": (
        "#chrom pos ref alt rsids nearest_genes pval mlogp beta sebeta af_alt af_alt_cases"
        " / 1 5 G A rs1 X 0.01 2 0.2 0.1 0.2 0.3",
        "rs1 + A G",
    ),
    "Pan-UKB, one ancestry": (
        "chr pos ref alt af_EUR beta_EUR se_EUR neglog10_pval_EUR low_confidence_EUR"
        " / 1 5 G A 0.2 -0.2 0.1 2 false",
        "1:5:G:A - A G",
    ),
    "Neale lab": (
        "variant minor_allele minor_AF low_confidence_variant n_complete_samples AC ytx beta se "
        "tstat pval / 1:5:G:A G 0.2 false 9 3.5 0.7 0.2 0.1 2 0.01",
        "1:5:G:A + A G",
    ),
    "SNPTEST": (
        "alternate_ids rsid chromosome position alleleA alleleB info all_maf cohort_1_hwe het_OR "
        "all_OR frequentist_add_pvalue frequentist_add_info frequentist_add_beta_1 "
        "frequentist_add_se_1 / --- rs1 01 5 G A 0.9 0.2 0.4 0.9 0.9 0.01 0.9 0.2 0.1",
        "rs1 + A G",
    ),
    "GWAMA": (
        "rs_number reference_allele other_allele eaf OR OR_se OR_95L z p-value _-log10_p-value "
        "q_statistic q_p-value i2 / rs1 A G -9 0.8 0.1 0.7 -2 0.01 2 0.2 0.6 0.1",
        "rs1 - A G",
    ),
    "GENESIS": (
        "variant.id chr pos n.obs freq Score Score.SE Score.Stat Score.pval Est Est.SE "
        "effect.allele other.allele / 7 1 5 9 0.2 3.1 1.2 2 0.01 0.2 0.1 A G",
        "7 + A G",
    ),
    "DESeq2": (
        "baseMean log2FoldChange lfcSE stat pvalue padj / g1 5.5 -0.2 0.1 4 0.01 0.3",
        "g1 -",
    ),
    "edgeR": ("logFC logCPM F PValue FDR / g1 0.2 0.5 4 0.01 0.3", "g1 +"),
    "limma": ("logFC AveExpr t P.Value adj.P.Val B / 1007 0.2 0.5 2 0.01 0.3 -4", "1007 +"),
    "GEO2R": (
        "ID adj.P.Val P.Value t B logFC Gene.symbol / 1007_s_at 0.3 0.01 -2 4 -0.2 DDR1",
        "1007_s_at -",
    ),
    "Seurat": ("p_val avg_log2FC pct.1 pct.2 p_val_adj / g1 0.01 0.2 0.5 0.4 0.3", "g1 +"),
    "scanpy": ("names scores logfoldchanges pvals pvals_adj / g1 -2 -0.2 0.01 0.3", "g1 -"),
    "sleuth, Wald": ("target_id pval qval b se_b mean_obs / t1 0.01 0.3 -0.2 0.1 0.5", "t1 -"),
    "sleuth, LRT": ("target_id pval qval test_stat rss / t1 0.01 0.3 6.6 0.5", "t1 ?"),
    "Cuffdiff": (
        "test_id gene_id gene locus status value_1 value_2 log2(fold_change) test_stat p_value "
        "q_value significant / X1 X1 g1 chr1:5-9 OK 0.5 0 -inf -nan 0.01 0.3 no",
        "X1 -",
    ),
    "survival": ("protein HR lower upper Pr(>|z|) / P1 0.8 0.7 0.9 0.01", "P1 -"),
}

MAGECK = (
    "id num neg|score neg|p-value neg|fdr neg|lfc pos|score pos|p-value pos|fdr pos|lfc"
    " / g1 4 0.1 0.01 0.3 -0.2 0.9 0.99 0.99 -0.2"
)
PAN_UKB = (
    "chr pos ref alt beta_meta neglog10_pval_meta neglog10_pval_heterogeneity beta_AFR beta_EUR "
    "neglog10_pval_AFR neglog10_pval_EUR / 1 5 G A 0.1 3 0.4 -0.2 0.3 1 2"
)


@pytest.mark.parametrize("per_study", [False, True])
@pytest.mark.parametrize("tool", TOOLS)
def test_read_with_no_options(tool, per_study):
    text, expected = TOOLS[tool]
    table = read(tsv(text), per_study=per_study)
    labels = table.labels.row(0, named=True)
    alleles = [labels[name] for name in ("effect_allele", "other_allele") if name in labels]
    assert table.p == [[0.01]]
    assert [*table.ids, *(table.signs or "?"), *alleles] == expected.split()
    assert not table.warnings


@pytest.mark.parametrize("per_study", [False, True])
@pytest.mark.parametrize(
    ("text", "candidates"),
    [
        (MAGECK, ["neg|p-value", "pos|p-value"]),
        ("SNP P PVAL / rs1 0.1 0.2", ["P", "PVAL"]),
        ("gene p_fixed p_random / g1 0.1 0.2", ["p_fixed", "p_random"]),
    ],
)
def test_equally_plausible_columns_are_listed(text, candidates, per_study):
    with pytest.raises(AmbiguousInputError, match=r"read\.p_columns") as refusal:
        read(tsv(text), per_study=per_study)
    assert refusal.value.candidates == candidates


def test_a_chosen_p_column_brings_its_own_effect():
    assert read(tsv(PAN_UKB), p_columns=["neglog10_pval_AFR"]).signs == ["-"]
    assert read(tsv(MAGECK), p_columns=["neg|p-value"]).p == [[0.01]]


def test_ancestries_are_studies_but_their_meta_analysis_is_not():
    table = read(tsv(PAN_UKB))
    assert (table.p, table.signs) == ([[0.1, 0.01]], ["-+"])
    assert "neglog10_pval_meta" in table.warnings["columns_left_out"]


@pytest.mark.parametrize("per_study", [False, True])
@pytest.mark.parametrize(
    "name", ["padj", "FDR", "adj.P.Val", "q_value", "HetPVal", "P_HWE", "p_bonferroni", "MAF", "Q"]
)
def test_other_probabilities_are_never_the_p_value(name, per_study):
    with pytest.raises(InputError, match="p-values"):
        read(tsv(f"gene logFC {name} / g1 -1.5 0.2"), per_study=per_study)


@pytest.mark.parametrize("per_study", [False, True])
@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("SNP A1 A2 Z N / rs1 A G -2 9", ["Z"]),
        ("SNP BETA SE FDR / rs1 -0.2 0.1 0.3", ["BETA", "SE"]),
        (f"SNP OR SE / rs1 {math.exp(-0.2)} 0.1", ["OR", "SE"]),
    ],
)
def test_p_values_are_derived_and_said_to_be(text, source, per_study):
    table = read(tsv(text), per_study=per_study)
    assert table.p[0][0] == pytest.approx(math.erfc(2 / math.sqrt(2)), rel=1e-13)
    assert (table.read.p_derived_from, table.signs) == (source, ["-"])
    assert "derived_p_values" in table.warnings


def test_a_derived_p_value_does_not_underflow():
    asymptote = (100**2 / 2 + math.log(100 * math.sqrt(math.pi / 2))) / math.log(10)
    assert read(tsv("SNP Z / rs1 100")).neg_log10[0, 0] == pytest.approx(asymptote, abs=1e-4)


def test_a_standard_error_of_zero_is_refused():
    with pytest.raises(InputError, match="line 3, column SE: 0 is not above 0"):
        read(tsv("SNP BETA SE / rs1 -0.2 0.1 / rs2 0.3 0"))


@pytest.mark.parametrize(
    ("name", "value"),
    [("-log10(p)", "2"), ("log10_p", "-2"), ("ln_p", str(math.log(0.01))), ("LP", "2")],
)
def test_logarithms_of_either_sign(name, value):
    assert read(tsv(f"id {name} / a {value}")).p[0][0] == pytest.approx(0.01)


def test_a_negative_logarithm_of_unknown_base_is_asked_about():
    with pytest.raises(AmbiguousInputError, match="unknown base"):
        read(tsv("gene log_p / a -2.5"))


def test_a_p_value_written_as_zero_is_recovered_from_its_logarithm():
    table = read(tsv("SNP pval mlogp / rs1 0 512.5 / rs2 0.1 1 / rs3 0 inf"))
    assert table.neg_log10[:2, 0] == pytest.approx([512.5, 1])
    assert table.warnings["zero_p_values"].startswith("1 p-value ")


def test_vcf_rows_may_differ_in_their_fields_and_samples_are_studies():
    table = read(
        tsv(
            "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b"
            " / 1 5 rs1 G A . PASS . ES:SE:LP 0.2:0.1:1 -0.2:0.1:2"
            " / 1 6 rs2 G A . PASS . LP:ES 3:-1 ."
        )
    )
    assert (table.p, table.signs) == ([[0.1, 0.01], [0.001, None]], ["+-", "-?"])


def test_options_override_every_choice():
    table = read(
        tsv("SNP name A1 A2 BETA gain P mine / rs1 x A G 0.2 -1 0.5 2"),
        id_column="name",
        p_columns=["mine"],
        scale="neg_log10",
        effect_column="gain",
        effect_allele_column="A2",
    )
    assert (table.p, table.signs) == ([[0.01]], ["-"])
    assert table.labels.row(0) == ("x", "G", "A")
    assert table.read.ignored_columns == ["SNP", "BETA", "P"]


def test_an_adjusted_column_chosen_on_purpose_is_warned_about():
    assert "not_a_raw_p_value" in read(tsv("gene padj / g1 0.2"), p_columns=["padj"]).warnings


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Beta|Pval|minus_log10_pval", "-1|0.01|2"),
        ("EFFECT_SIZE|pvalue_neg_log10|pvalue|pvalue_GC", "-1|2|0.01|0.5"),
        ("gwas_beta|gwas_se|gwas_P1df", "-1|0.1|0.01"),
        ("p-value(A vs. B)|Fold-Change(A vs. B)", "0.01|-2"),
        ("Abundance Ratio: (A) / (B)|Abundance Ratio P-Value: (A) / (B)", "0.5|0.01"),
        ("-Log T-test p-value A_B|T-test q-value A_B|T-test Difference A_B", "2|0.5|-1"),
    ],
)
@pytest.mark.parametrize("per_study", [False, True])
def test_p_and_sign_are_found(header, row, per_study):
    table = read(f"gene|{header}\nx|{row}\n".replace("|", "\t"), per_study=per_study)
    assert (table.neg_log10[0, 0], table.signs) == (pytest.approx(2), ["-"])


def test_a_vcf_s_empty_ids_are_filled_from_its_info():
    rows = [
        "1 5 . G A . . AF=.1;RSID=rs7 LP 1",
        "1 6 own G A . . RSID=rs8 LP 1",
        "1 7 . G A . . . LP 1",
    ]
    table = read(tsv(" / ".join(["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a", *rows])))
    assert table.ids == ["rs7", "own", "1:7:G:A"]
