"""The same table, as people and programs save it."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from cofilter_service.errors import AmbiguousInputError, InputError, LimitError
from tests.tables.reading import read

CLEAN = "id\tKöln\tb\n007\t0.25\t1.2345678901234e-12\nSEPT2\t0.5\tNA\nµ-1\t1\t0.125\n"
IDS, STUDIES = ["007", "SEPT2", "µ-1"], ["Köln", "b"]
P = [[0.25, 1.2345678901234e-12], [0.5, None], [1, 0.125]]
ROWS = [["id", *STUDIES], *([name, *row] for name, row in zip(IDS, P, strict=True))]
ARROW = pa.table(dict(zip(ROWS[0], zip(*ROWS[1:], strict=True), strict=True)))
CSV = CLEAN.replace("\t", ",")
LONG = ("id\ta\tb\n" + "".join(f"f{i}\t{i / 9000}\t0.5\n" for i in range(1, 9000))).encode()


def bgzip(data, size=20):
    """Each block is a gzip member that states its size; an empty one marks the end."""
    blocks = []
    for piece in [*(data[i : i + size] for i in range(0, len(data), size)), b""]:
        packed = zlib.compress(piece, wbits=-15)
        start = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack(
            "<H", len(packed) + 25
        )
        blocks.append(start + packed + struct.pack("<II", zlib.crc32(piece), len(piece)))
    return b"".join(blocks)


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def zipped(data, *others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("results/m.tsv", *others):
            archive.writestr(name, data)
    return buffer.getvalue()


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def arrow(open_writer):
    def write(buffer):
        with open_writer(buffer, ARROW.schema) as writer:
            writer.write_table(ARROW, max_chunksize=2)

    return written(write)


def workbook(corner=(0, 0), **sheets):
    def write(buffer):
        with xlsxwriter.Workbook(buffer) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for index, row in enumerate(rows):
                    sheet.write_row(corner[0] + index, corner[1], row)

    return written(write)


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def quoted(line):
    return ",".join(f'"{cell}"' for cell in line.split(","))


PACKINGS = {
    "gzip": gzip.compress,
    "bgzip": lambda data: bgzip(data, 20_000),
    "zstd": zstd,
    "zip": zipped,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
}
BINARY = {
    "Parquet": written(lambda buffer: pq.write_table(ARROW, buffer)),
    "Parquet from pandas": written(ARROW.to_pandas().set_index("id").rename_axis(None).to_parquet),
    "Arrow file": arrow(pa.ipc.new_file),
    "Arrow stream": arrow(pa.ipc.new_stream),
    "npy records": written(
        lambda buffer: np.save(
            buffer, ARROW.to_pandas().to_records(index=False, column_dtypes={"id": "U9"})
        )
    ),
    "xlsx": workbook(Results=ROWS),
}
FORMS = {
    **{name: pack(CLEAN.encode()) for name, pack in PACKINGS.items()},
    **BINARY,
    "bgzip blocks": bgzip(CLEAN.encode()),
    "zstd frames": zstd(CLEAN.encode()[:9]) + zstd(CLEAN.encode()[9:]),
    "zip from a Mac": zipped(CLEAN, "__MACOSX/results/._m.tsv"),
    "gzip in zip": zipped(gzip.compress(CLEAN.encode())),
    "gzipped Parquet": gzip.compress(BINARY["Parquet"]),
    "xlsx with title": workbook((2, 1), About=[["Read me"]], Results=[["Table 1"], [], *ROWS]),
    "commas": CSV,
    "commas and spaces": CLEAN.replace("\t", ", "),
    "bars": CLEAN.replace("\t", "|"),
    "semicolons and decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(".", ","),
    "decimal commas in one column": CLEAN.replace("0.25", "0,25").replace("0.5", "0,5"),
    "spaces and decimal commas": CLEAN.replace(".", ",").replace("\t", " "),
    "quoted decimal commas": each_line(CSV, quoted).replace(".", ","),
    "aligned": each_line(CLEAN, lambda line: "".join(f"{c:>22}" for c in line.split()) + " "),
    "spaced header": CLEAN.replace("\t", " ", 2),
    "empty between single spaces": CLEAN.replace("\t", " ").replace("NA", ""),
    "quotes": each_line(CSV, quoted),
    "BOM": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "no last line break": CLEAN.rstrip(),
    "comments": f"# made by hand\n## x=0.5\n{CLEAN}# the end\n".replace("SEPT", "# a\tb\tc\nSEPT"),
    "marked header": "#" + CLEAN,
    "marked header, as NumPy writes it": "# " + CLEAN.replace("\t", " "),
    "titles": f"Results, final\nExported 2026-01-05 at alpha 0.05\n\n{CSV}",
    "padded titles": f"Table 1,,\nalpha,0.05,\n,,\n{CSV},,\n",
    "title of as many words": "Our three studies\n" + CLEAN.replace("\t", " "),
    "sep line": "sep=,\n" + CSV,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n \n"),
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "trailing delimiters in the rows": CSV.replace("\n", ",\n").replace(",\n", "\n", 1),
    "trailing delimiter in the header": CSV.replace("\n", ",\n", 1),
    "header repeated": CLEAN.replace("SEPT2", "id\tKöln\tb\nSEPT2"),
    "Fortran exponent": CLEAN.replace("e-", "D-"),
    "typeset minus": CLEAN.replace("e-", "e−"),
    **{f"missing as {m!r}": CLEAN.replace("NA", m) for m in ("NaN", "nan", ".", "#NA", "", "n/a")},
}


@pytest.mark.parametrize("form", FORMS)
def test_same_table_as_the_clean_file(form):
    table = read(FORMS[form])
    assert (table.p, table.ids, table.studies) == (P, IDS, STUDIES)
    assert not table.warnings


def test_what_was_detected_is_reported():
    table = read(gzip.compress(FORMS["semicolons and decimal commas"].encode("cp1252")))
    found = table.read.compression, table.read.encoding, table.read.delimiter, table.read.decimal
    assert found == ("gzip", "cp1252", ";", ",")
    assert "line 1 is not UTF-8" in table.notes["assumed_encoding"]


def test_another_code_page_can_be_named():
    text = "id,a,b\nген,0.1,0.2\n".encode("cp1251")
    assert read(text, encoding="cp1251").ids == ["ген"]
    with pytest.raises(InputError, match="line 2 is not utf-8"):
        read(text, encoding="utf-8")


def test_a_comma_that_may_separate_thousands_is_not_guessed():
    text = "id;LOG10P\nx;1,234\ny;2,500\n"
    with pytest.raises(InputError, match=r"line 2, column LOG10P.*read\.decimal"):
        read(text)
    assert read(text, decimal=",").neg_log10[:, 0] == pytest.approx([1.234, 2.5])


def test_thousands_in_positions_do_not_change_the_decimal_mark():
    table = read("chr\tpos\tp\n1\t1,234\t0.5\n1\t1,234,567\t0.25\n")
    assert (table.ids, table.p) == (["1:1234", "1:1234567"], [[0.5], [0.25]])


def test_one_column_with_decimal_commas():
    assert read("p\n0,25\n0,125\n1\n").p == [[0.25], [0.125], [1]]


def test_quoted_fields_may_hold_delimiters_quotes_and_line_breaks(tiny_blocks):
    rows = [f'"f,{i} ""x""","one\ntwo, three\nfour",0.25,0.5\n' for i in range(300)]
    table = read("".join(["id,note,a,b\n", *rows]))
    assert table.ids == [f'f,{i} "x"' for i in range(300)]


def test_stray_quotes_swallow_no_rows():
    table = read('id\tnote\ta\nw\t"open\t0.1\nx\tplain\t0.2\ny\tshut"\t0.3\nz\t5" disc\t0.4\n')
    assert table.ids == list("wxyz")


def test_ids_that_look_like_something_else():
    table = read("id,a,b\nx^2,0.1,0.2\n#1,0.3,0.4\n")
    assert table.ids == ["x^2", "#1"]
    assert "rows_marked_as_comments" in table.warnings
    assert read("id,*,^a.*$\nx^2,0.1,0.2\n").p == [[0.1, 0.2]]


def test_a_last_line_that_may_be_cut_is_pointed_out():
    assert "line 4" in read(CLEAN[:-2]).notes["unterminated_last_line"]
    with pytest.raises(InputError, match="line 4 has 2 fields"):
        read(CLEAN[:-7])


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_damaged_archive_is_never_read_in_part(packing):
    whole = PACKINGS[packing](LONG)
    for damaged in (whole[: len(whole) // 2], whole[:-5], whole[:12]):
        with pytest.raises(InputError, match="truncated or damaged"):
            read(damaged)


def test_a_wrong_checksum():
    whole = gzip.compress(LONG)
    with pytest.raises(InputError, match="truncated or damaged gzip"):
        read(whole[:-8] + bytes(4) + whole[-4:])


def test_bgzip_cut_between_blocks():
    with pytest.raises(InputError, match="end marker"):
        read(bgzip(CLEAN.encode())[:-28])


@pytest.mark.parametrize("form", BINARY)
def test_a_truncated_binary_file(form):
    for length in (len(BINARY[form]) // 2, len(BINARY[form]) - 8):
        with pytest.raises(InputError, match="damaged"):
            read(BINARY[form][:length])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(CLEAN, "other.tsv"), "a zip of 2 files"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Excel workbook"),
        (CLEAN.encode() + bytes(50), "line 5 holds a zero byte"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (written(lambda buffer: np.save(buffer, np.array([{}], object))), "never loaded"),
        (written(lambda buffer: np.save(buffer, np.zeros((2, 2, 2)))), "3 dimensions"),
        (written(lambda buffer: np.save(buffer, np.zeros((2, 2), bool))), "holds bool"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_table(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(200, 3), (3, 2000), (200,)])
def test_npy_arrays(tiny_blocks, shape, order):
    array = np.asarray(np.random.default_rng(0).random(shape), ">f4", order=order)
    expected = array.T if shape[0] == 3 else array.reshape(200, -1)
    assert read(written(lambda buffer: np.save(buffer, array))).p == expected.tolist()


def test_typed_columns_of_other_kinds_are_annotations():
    frame = pd.DataFrame(
        {
            "entrez_id": [7157.0, 672.0],
            "tissue": pd.Categorical(["liver", "liver"]),
            "hit": [True, False],
            "terms": [[0.1], [0.2]],
            "a": [5e-324, 0.5],
            "b": [None, "1e-400"],
        }
    )
    table = read(written(frame.to_parquet))
    assert (table.ids, table.studies) == (["7157", "672"], ["a", "b"])
    assert np.diag(table.neg_log10) == pytest.approx([323.3, 400], abs=0.01)


def test_a_workbook_of_several_tables_is_asked_about():
    book = workbook(One=ROWS, Two=ROWS[:3])
    with pytest.raises(AmbiguousInputError, match=r"read\.sheet") as refusal:
        read(book)
    assert refusal.value.candidates == ["One", "Two"]
    assert read(book, sheet="Two").p == P[:2]


@pytest.mark.parametrize("cell", ["<0.001", True, "=1/0"])
def test_a_bad_cell_of_a_workbook_has_its_row(cell):
    def write(buffer):
        with xlsxwriter.Workbook(buffer) as book:
            sheet = book.add_worksheet()
            for index, row in enumerate([*ROWS, ["x", 0.1, cell]]):
                sheet.write_row(2 + index, 0, row)
            if cell == "=1/0":
                sheet.write_formula(6, 2, cell, None, "#DIV/0!")

    with pytest.raises(InputError, match="row 7, column b"):
        read(written(write))


def test_a_workbook_with_one_far_cell_is_not_laid_out_in_memory():
    def write(buffer):
        with xlsxwriter.Workbook(buffer) as book:
            sheet = book.add_worksheet()
            sheet.write("A1", 0.1)
            sheet.write("XFD1048576", 0.2)

    with pytest.raises(LimitError):
        read(written(write))


@pytest.mark.parametrize("packing", ["gzip", "zstd", "zip"])
def test_limits_apply_to_the_unpacked_content(packing):
    with pytest.raises(LimitError, match="max_decompressed_bytes"):
        read(PACKINGS[packing](LONG), limits={"max_decompressed_bytes": len(LONG) - 1})
    with pytest.raises(LimitError, match="line 9,001 is too long"):
        read(PACKINGS[packing](LONG + b"1" * 9_000_000), limits={"max_line_bytes": 100})
