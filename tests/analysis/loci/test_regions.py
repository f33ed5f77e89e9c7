"""BED files as tools and people write them."""

import gzip

import pytest

from cofilter_service.errors import InputError, LimitError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.layouts.regions import read_regions
from cofilter_service.tables.model import Source

PLAIN = "chr1\t0\t100000\tA\nchrX\t50\t2500\tB\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **limits):
        path = tmp_path / "r.bed"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_regions(Source(path, "r.bed"), Limits(**limits)).table.rows()

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\t", "   ").strip(),
        PLAIN.replace("\t", ","),
        'browser position chr1:1-9\ntrack name="a b" useScore=1\n# hg38\n\n' + PLAIN + "\n",
        "#chrom\tchromStart\tchromEnd\tname\n" + PLAIN,
        "chr \t start \t stop \t name\n" + PLAIN.replace("\t", " \t "),
        '"chr";"start";"end";"gene"\n"chr1";0;1e+05;"A"\n"chrX";50.0;2500;"B"\n',
        "chr1\t0\t100,000\tA\nchrX\t50\t2,500\tB\n",
        "chr1 0 100000 A 0 + 0 9 0 3 1,2,3, 0,4,8,\nchrX 50 2500 B 0 - 0 9 0 1 1, 0,\n",
    ],
    ids=range(11),
)
def test_every_form_gives_the_same_regions_counted_from_one(read, content):
    assert read(content) == [("chr1", 1, 100_000, "A"), ("chrX", 51, 2500, "B")]


def test_names_are_optional_and_may_hold_spaces(read):
    rows = read("1\t0\t5\n1\t0\t6\t.\n1\t0\t7\tHLA class I, II, III\n")
    assert [name for *_, name in rows] == [None, None, "HLA class I, II, III"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "r.bed has no regions"),
        ("chr\tstart\tend\n", "r.bed has no regions"),
        ("# a\n1\t5\n", 'line 2: "1 5" is not a region'),
        ("chr1:5-9\n", 'line 1: "chr1:5-9" is not a region'),
        ("\t5\t9\t12\n", "line 1: .* is not a region"),
        ("1\tNone\tNone\n", 'line 1: the start is "None"'),
        ("1\t0\t9\n1\tstart\tend\n", 'line 2: the start is "start"'),
        ("1\t-1\t9\n", 'line 1: the start is "-1"'),
        ("1\t0\t9.5\n", 'line 1: the end is "9.5"'),
        ("1\t0\t1.23E+08\n", "written out in full"),
        ("1\t0\t1e+30\n", "beyond any chromosome"),
        ("1\t9\t5\n", "line 1: the end, 5, comes before the start, 9"),
        ("gene\tchr\tstart\tend\nA\t1\t5\t9\n", 'line 1: the start is "chr"'),
        ("79501\t1\t69091\t70008\n1\t19\t58858172\t58864865\n", "a name in its first column"),
        (b"\x6c\x1b\x01\xff\x00", "PLINK's genotypes"),
        ("1\t0\t9\tГен\n".encode("cp1251"), "Save it as UTF-8"),
        (b"PAR1\x15\x00", "parquet. Save it as text"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_the_value(read, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content)


def test_the_number_of_regions_is_limited(read):
    with pytest.raises(LimitError, match="max_features"):
        read(PLAIN, max_features=1)
