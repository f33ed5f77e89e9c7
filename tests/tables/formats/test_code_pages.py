"""Ids in a legacy code page are never garbled in silence."""

import pytest

from cofilter_service.errors import AmbiguousInputError
from tests.tables.reading import read

WORDS = {
    "cp1251": ["глюкоза", "инсулин"],
    "cp1250": ["białko", "żelazo"],
    "cp1253": ["γλυκόζη", "ινσουλίνη"],
    "cp1254": ["şeker", "yağ"],
    "cp932": ["グルコース", "尿素"],
    "gb18030": ["葡萄糖", "胰岛素"],
    "mac_roman": ["protéine", "größe"],
}


def matrix(ids, encoding):
    return ("id,a,b\n" + "".join(f"{name},0.1,0.2\n" for name in ids)).encode(encoding)


@pytest.mark.parametrize("encoding", WORDS)
def test_another_code_page_is_asked_about(encoding):
    content = matrix(WORDS[encoding], encoding)
    with pytest.raises(AmbiguousInputError, match=WORDS[encoding][0]) as refusal:
        read(content)
    assert encoding in refusal.value.candidates
    assert read(content, encoding=encoding).ids == WORDS[encoding]


def test_western_text_needs_no_question():
    ids = ["Köln", "protéine", "größe", "5µg", "TNF–a", "coração", "Françäis"]
    assert read(matrix(ids, "cp1252")).ids == ids


def test_a_column_that_is_not_read_needs_no_question():
    assert read("id,note,a,b\nx,глюкоза,0.1,0.2\n".encode("cp1251")).ids == ["x"]
