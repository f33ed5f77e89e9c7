"""Errors about how a file is read."""

from tests.remedies.case import LEAVE_OUT, Case, File
from tests.remedies.tables import (
    EFFECTS,
    GENES,
    MATRIX,
    POSITIONS,
    RS,
    STUDIES,
    N,
    logs,
    long,
    matrix,
    p,
    ratios,
    signed,
    study,
    table,
    variants,
    workbook,
)

SAME = {"direction": "same"}
WIDE = "x,a,b,c,d,e,f\nu,0.1,0.7,0.3,0.9,0.5,0.2\nv,0.6,0.2,0.8,0.1,0.4,0.3\n"
TWICE = [*GENES[:-1], GENES[0]]
CYRILLIC = [
    f"{word} {n}" for n, word in enumerate(["белок теплового шока", "рецептор инсулина"] * (N // 2))
]
SERIALS = [f"XLOC_{n + 1:06}" for n in range(N)]


def wide(n_rows, n_columns):
    header = ",".join(f"c{n}" for n in range(n_columns))
    rows = [
        ",".join(f"0.{(n * 7919 + row * n * n) % 997 + 1:03}" for n in range(n_columns))
        for row in range(n_rows)
    ]
    return "\n".join([f"x,{header}", *(f"r{n},{row}" for n, row in enumerate(rows)), ""])


def leaving_out(says, files, name, value, **more):
    return Case(says, files, {name: value} | more, {name: LEAVE_OUT})


def with_effects(says, effects, options=None, by_hand=None, **more):
    return Case(says, [MATRIX], {"effects": File(effects)} | (options or {}), by_hand or {}, **more)


FORMATS = [
    Case("cannot separate fields", [MATRIX], {"read.delimiter": "x"}, {"read.delimiter": ","}),
    Case("not a known text encoding", [MATRIX], {"read.encoding": "x"}, {"read.encoding": "utf-8"}),
    leaving_out("byte-order mark", [MATRIX.encode("utf-16")], "read.encoding", "cp1252"),
    Case(
        "is not ascii text",
        [MATRIX.replace("GENE", "gène")],
        {"read.encoding": "ascii"},
        {"read.encoding": "utf-8"},
    ),
    Case("does not read as Western", [table(id=CYRILLIC, a=p(0), b=p(1)).encode("cp1251")]),
    Case(
        "fields, but line",
        [
            table(
                "|",
                id=[f"{g},0.5,0.6" if n == 0 else f"{g},0.1,0.2,0.3" for n, g in enumerate(GENES)],
                a=p(0),
                b=p(1),
            ).partition("\n")[2]
        ],
        {"read.delimiter": ","},
        {"read.delimiter": "|"},
    ),
    Case(
        "The decimal mark was taken",
        [table(";", id=GENES, a=p(0), b=p(1)).replace(".", ",")],
        {"read.decimal": "."},
    ),
    leaving_out("whose format is text", [MATRIX], "read.sheet", "A"),
    Case("has several sheets", [workbook(A=MATRIX, B=MATRIX)], by_hand={"read.sheet": "B"}),
    Case("has no sheet", [workbook(A=MATRIX)], {"read.sheet": "B"}, {"read.sheet": "A"}),
]

ORIENTATION = [
    Case("so its rows may be studies", [WIDE]),
    Case("If each row is a feature", [MATRIX], {"read.orientation": "studies_by_features"}),
    Case("if each row is a study", [wide(2, 2200)], {"read.orientation": "features_by_studies"}),
    Case(
        "holds the studies' names",
        [WIDE],
        {"read.orientation": "studies_by_features", "read.id_column": "y"},
        {"read.id_column": "x"},
    ),
    leaving_out(
        "cannot have a study in each row", STUDIES, "file2.read.orientation", "studies_by_features"
    ),
]

P_VALUES = [
    Case(
        "has no column",
        STUDIES,
        {"file2.read.p_columns": ["P2"]},
        {"file2.read.p_columns": ["pvalue"]},
    ),
    Case("is not a p-value", [table(id=GENES, a=logs(0), b=logs(1))]),
    Case("s2, line", [study(0), table(gene=GENES, pvalue=logs(1))]),
    Case(
        "has no column of p-values (0 to 1):",
        [table(id=GENES, **{f"s{n}": [f"{float(v) + 2:.3f}" for v in logs(n)] for n in (0, 1)})],
    ),
    Case(
        "If they are effects",
        [EFFECTS],
        {},
        {"effects": File(EFFECTS)},
        not_here=("read.scale",),
        files_after=[MATRIX],
    ),
    Case("named as a p-value", [study(0), table(gene=GENES, mine=p(1))]),
    Case(
        "(0 to 1) among",
        [study(0), table(gene=GENES, mine=[f"{float(v) + 2:.3f}" for v in logs(1)])],
        by_hand={"file2.read.p_columns": ["mine"]},
        together=True,
    ),
    Case(
        "equally plausible",
        [study(0), table(gene=GENES, p_male=p(1), p_female=p(2))],
        by_hand={"file2.read.p_columns": ["p_male"]},
    ),
    Case("from permutations", [study(0), table(gene=GENES, pval_nominal=p(1), pval_beta=p(2))]),
    Case(
        "has one p-value in each row",
        [study(0), study(1, other=p(2))],
        {"file2.read.p_columns": ["pvalue", "other"]},
        {"file2.read.p_columns": ["other"]},
    ),
    Case(
        "Give each column one use",
        [matrix(3)],
        {"read.id_column": "s0", "read.p_columns": ["s0", "s1", "s2"]},
        {"read.p_columns": ["s1", "s2"]},
    ),
    Case(
        "holds only 0 and 1",
        [matrix(kept=[0, 1] * (N // 2))],
        by_hand={"read.p_columns": ["s0", "s1"]},
    ),
    Case("it is unclear which", [matrix(P_liver=p(5))], by_hand={"read.p_columns": ["s0", "s1"]}),
    Case(
        "must not count as two studies",
        [matrix(again=[f"{float(v) * (1 - n % 3 / 20):.5f}" for n, v in enumerate(p(0))])],
        by_hand={"read.p_columns": ["s0", "s1"]},
    ),
    Case(
        "not all on one scale",
        [table(id=GENES, P_a=p(0), P_b=p(1), LOG10P_c=logs(2))],
        by_hand={"read.p_columns": ["P_a", "P_b"]},
    ),
]

IDS = [
    Case(
        "has no column of feature ids",
        [study(0), table(pvalue=p(1), x=[f"{n}.5" for n in range(N)])],
        by_hand={"file2.read.id_column": "x"},
    ),
    Case(
        "has its id named twice",
        [MATRIX],
        {"read.id_column": "id", "read.id_columns": ["id"]},
        {"read.id_column": LEAVE_OUT},
    ),
    Case(
        "means the same in all files",
        [
            table(test_id=SERIALS, gene=[f"GENE{n + k}" for n in range(N)], pvalue=p(k))
            for k in (0, 700)
        ],
        by_hand={"read.id_column": "test_id"},
    ),
    Case("name both in", [table(id=TWICE, a=p(0), b=p(1))]),
    Case("name it in read.study_column", [table(id=TWICE, a=p(0))], {"r": 1}),
    Case("tells them apart", [study(0), table(gene=TWICE, pvalue=p(1))]),
    Case(
        "If they are different variants",
        [table(SNP=[*RS[:-1], RS[0]], CHR=1, POS=POSITIONS, A1="A", A2="G", P=p(1))],
        {"r": 1, "read.id_column": "SNP"},
    ),
    Case(
        "send the file alone and set",
        [long(study=("x", "y"))],
        {"r": 1, "study_names": ["one"], "read.id_column": "gene"},
        by_hand={"read.study_column": "study"},
        drop=("study_names",),
        not_here=("read.duplicates",),
    ),
    leaving_out("applies to joining studies", [MATRIX], "read.exact_ids", True),
    Case("If these are separate studies", [long(model=("additive", "dominant"))], {"r": 1}),
    Case("is named like a summary", [long(study=("x", "overall"))], {"r": 1}),
    Case(
        "Send it alone",
        [study(0, lab="x"), study(2)],
        {"file1.read.study_column": "lab"},
        {"file1.read.study_column": LEAVE_OUT},
    ),
    leaving_out(
        "names its 2 studies itself",
        [long(study=("x", "y"))],
        "study_names",
        ["a"],
        **{"read.study_column": "study"},
    ),
    Case(
        "a list cannot be matched",
        [study(0, k=2), study(1)],
        {"per_feature": '{"r": [2]}'},
        {"per_feature.r": "k"},
        kind="form",
        drop=("per_feature",),
    ),
    Case(
        "no file has a column",
        [study(0, k=2), study(1)],
        {"per_feature.r": "q"},
        {"per_feature.r": "k"},
    ),
]

SIGNS = [
    Case("and s1 has none", [MATRIX], SAME, {"effects": File(EFFECTS)}),
    with_effects("every effect points up", table(id=GENES, s0=ratios(0), s1=ratios(1)), SAME),
    with_effects(
        "from which no effects",
        table(id=GENES, s0=ratios(0), s1=ratios(1)),
        {"read.effect_scale": "ratio"},
        {"read.effect_scale": LEAVE_OUT},
        together=True,
    ),
    with_effects(
        "a ratio is never negative",
        EFFECTS,
        {"effects.read.effect_scale": "ratio"},
        {"effects.read.effect_scale": LEAVE_OUT},
    ),
    with_effects(
        "does not apply to effects",
        EFFECTS,
        {"effects.read.scale": "p"},
        {"effects.read.scale": LEAVE_OUT},
    ),
    with_effects(
        "combined only with their p-values",
        EFFECTS,
        {"effects.read.duplicates": "simes"},
        {"effects.read.duplicates": LEAVE_OUT},
        together=True,
    ),
    with_effects(
        "needs one column of effects",
        table(id=GENES, x=signed(0), y=signed(1)),
        by_hand={"effects.read.p_columns": ["x", "y"]},
    ),
    Case(
        "looks like a matrix of p-values",
        [MATRIX, EFFECTS],
        by_hand={"effects": File(EFFECTS)},
        files_after=[MATRIX],
    ),
    Case("goes with a matrix", STUDIES, {"effects": File(EFFECTS)}, {"effects": LEAVE_OUT}),
    Case(
        "applies to one study's file",
        [matrix(x=signed(0))],
        {"read.effect_column": "x", "read.p_columns": ["s0", "s1"]},
        {"read.effect_column": LEAVE_OUT, "effects": File(EFFECTS)},
    ),
    Case(
        "has no column that gives them",
        [study(0, beta=signed(0)), study(1, x=signed(1))],
        SAME,
        {"file2.read.effect_column": "x"},
    ),
    Case(
        "effect_scale needs signs",
        [study(0), study(1, x=signed(1))],
        {"file2.read.effect_scale": "signed"},
        {"file2.read.effect_column": "x"},
    ),
    Case(
        "nothing shows which one",
        [
            variants(0, BETA=signed(0), A1="A", A2="G"),
            variants(1, BETA=signed(1), x=["A", "G"] * (N // 2), y=["G", "A"] * (N // 2)),
        ],
        SAME,
        {"file2.read.effect_allele_column": "x"},
    ),
    Case(
        "to a different column",
        [variants(0, A1="A", A2="G")],
        {"r": 1, "read.effect_allele_column": "A1", "read.other_allele_column": "A1"},
        {"read.other_allele_column": "A2"},
    ),
    leaving_out(
        "holds both alleles",
        [table(SNP=[f"1:{at}:A:G" for at in POSITIONS], A2="A", P=p(0))],
        "read.other_allele_column",
        "A2",
        r=1,
        **{"read.effect_allele_column": "SNP"},
    ),
]

CASES = [*FORMATS, *ORIENTATION, *P_VALUES, *IDS, *SIGNS]
