"""Text that is not UTF-8: whether it is Windows-1252, and the question to ask if not.

A few ids are too little text to tell one code page from another, so only Windows-1252 is assumed.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from cofilter_engine.wording import listed
from cofilter_service.errors import AmbiguousInputError
from cofilter_service.tables.formats.grid import Origin
from cofilter_service.tables.messages import quote

# Those with two bytes to a character come first: that a text is valid in one is itself evidence.
_CODE_PAGES = (
    *("cp932", "gb18030", "big5", "cp949", "euc_jp"),
    *("cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("koi8_r", "iso8859_2", "cp866", "cp850", "mac_roman"),
)
_MOST_LIKELY, _MOST_OFFERED = 4, 8
_WORDS_JUDGED = 300
_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
# The second byte of a Japanese or Chinese character may be a bracket or the like.
_RUN = re.compile(rb"(?<![@-\xff])[@-~]*+[\x80-\xff][@-\xff]*+")
# The accented letters of German, French, Spanish, Portuguese, Italian and the Nordic languages.
_ALPHABETS = ("äöüßé", "àâçéèêëîïôùûœ", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åæøäöé")
# The others are also what Czech and Polish letters turn into: č into è, and ę into ê.
_SELDOM_MISREAD = "áâäçéëíîóôöúüß"
_TOO_MANY_ACCENTS = re.compile(r"[^a-z]{3}|^[^a-z]+$")
_SIGNS = re.compile(r"[µ°±×·–—’®™\xa0]|^[‘“«§©£€]|[”»…²³†‡]$")
_ESCAPED_BYTE = re.compile(rb"\\x([89][0-9a-f])")


def as_windows_text(data: bytes) -> str:
    # Bytes that Windows-1252 leaves undefined stay distinct, so that no two ids become one.
    return data.decode("cp1252", "backslashreplace")


def other_code_pages(chunk: bytes) -> list[str]:
    """The likeliest first; empty if the chunk reads as Western European text."""
    found = islice(_WORD.finditer(chunk), _WORDS_JUDGED)
    words = [match[0] for match in found if not _reads_as(match[0], "utf-8")]
    if all(map(_is_western, words)):
        return []
    # It takes a while to import, and few files need it.
    from charset_normalizer import from_bytes

    text = b" ".join(match[0] for match in islice(_RUN.finditer(chunk), _WORDS_JUDGED))
    likely = [match.encoding for match in from_bytes(text, cp_isolation=list(_CODE_PAGES))]
    possible = [name for name in _CODE_PAGES if _reads_as(text, name)]
    return [*list(dict.fromkeys([*likely[:_MOST_LIKELY], *possible]))[:_MOST_OFFERED], "cp1252"]


def check_legible(texts: Iterable[str], origin: Origin) -> None:
    """For ids and study names. Other columns may stay garbled, since nothing shows them."""
    if not origin.possible_encodings:
        return
    if (garbled := next((text for text in texts if not text.isascii()), None)) is None:
        return
    data = _ESCAPED_BYTE.sub(lambda m: bytes([int(m[1], 16)]), garbled.encode("cp1252", "replace"))
    readings = (
        f"{quote(data.decode(name, 'replace'))} with " + origin.option("read.encoding", name)
        for name in origin.possible_encodings
    )
    raise AmbiguousInputError(
        f"{origin.name} is not UTF-8, and does not read as Western European text. Save it as "
        "UTF-8, or choose its encoding. One of its names is " + listed(readings, last="or") + ".",
        candidates=origin.possible_encodings,
    )


def _reads_as(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        return bool(data.decode(encoding))
    return False


def _is_western(word: bytes) -> bool:
    """Its accented letters are few, and those that other code pages share fit one language."""
    if not _reads_as(word, "cp1252"):
        return False
    letters = _SIGNS.sub("", as_windows_text(word)).lower()
    accented = {letter for letter in letters if not letter.isascii()}
    if len(letters) > 1 and _TOO_MANY_ACCENTS.search(letters):
        return False
    return any(accented <= set(alphabet) for alphabet in (*_ALPHABETS, _SELDOM_MISREAD))
