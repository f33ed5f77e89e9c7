"""Small tables for the cases."""

import io

import numpy as np
import xlsxwriter

N = 40
GENES = [f"GENE{n}" for n in range(N)]
RS = [f"rs{n + 1}" for n in range(N)]
POSITIONS = [1000 + 997 * n for n in range(N)]


def p(seed):
    return [f"{value:.4f}" for value in np.random.default_rng(seed).uniform(0.001, 0.999, N)]


def signed(seed):
    return [f"{value:.3f}" for value in np.random.default_rng(seed).normal(size=N)]


def ratios(seed):
    return [f"{np.exp(float(value)):.3f}" for value in signed(seed)]


def logs(seed):
    return [f"{-np.log10(float(value)):.4f}" for value in p(seed)]


def table(delimiter=",", **columns):
    """A column that is given as one value has it in every row."""
    cells = [[each] * N if isinstance(each, str | int) else each for each in columns.values()]
    rows = [columns, *zip(*cells, strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def matrix(n_studies=2, **more):
    return table(id=GENES, **{f"s{n}": p(n) for n in range(n_studies)}, **more)


def study(seed, **more):
    return table(gene=GENES, pvalue=p(seed), **more)


def variants(seed, **more):
    return table(SNP=RS, CHR=1, POS=POSITIONS, P=p(seed), **more)


def long(**columns):
    """The tables that differ in `columns`, each a pair of values, one below the other."""
    first, second = (study(n, **{k: pair[n] for k, pair in columns.items()}) for n in (0, 1))
    return first + second.partition("\n")[2]


def workbook(**sheets):
    with xlsxwriter.Workbook(saved := io.BytesIO(), {"strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    return saved.getvalue()


MATRIX = matrix()
EFFECTS = table(id=GENES, s0=signed(0), s1=signed(1))
PLACED = table(id=[f"1:{position}_A_C" for position in POSITIONS], s0=p(0), s1=p(1), k=2)
STUDIES = [study(0), study(1)]
