"""A text file in any encoding as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import option
from cofilter_service.errors import InputError, LimitError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.formats.code_pages import as_windows_text, other_code_pages
from cofilter_service.tables.formats.grid import Origin
from cofilter_service.tables.formats.scanning import is_ascii
from cofilter_service.tables.messages import quote
from cofilter_service.tables.unpacking import Unpacked

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_LONE_RETURN = re.compile(rb"\r(?=[^\r\n])")
_DOS_END_OF_FILE = b"\x1a"
# A quoted field may hold line breaks; one that runs on for longer is a stray quote.
MOST_LINES_IN_FIELD = 100

ASSUMED_ENCODING = Caution(
    "assumed_encoding",
    "note",
    "reading",
    "A file is not UTF-8, and was read as Windows-1252.",
    "If ids or names look wrong, set " + option("read.encoding") + ".",
)


def _detect_encoding(start: bytes, stated: str | None, origin: Origin) -> str:
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if stated is not None:
        name = _known_encoding(stated, origin)
        if marked and not name.startswith(marked):
            raise InputError(
                f"The byte-order mark of {origin.name} says {marked}, and not {quote(stated)}. "
                "Leave " + origin.option("read.encoding") + " out."
            )
        if marked or name not in ("utf-16", "utf-32"):
            return marked or name
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if not marked and zeros.count(0) > 0.8 * len(zeros) and start.count(0) <= len(zeros):
            return name
    return marked or stated or "utf-8"


def _known_encoding(stated: str, origin: Origin) -> str:
    with suppress(LookupError, ValueError):
        name = codecs.lookup(stated).name
        if name not in _NOT_FOR_FILES and "a".encode(name):
            return name.removesuffix("-sig")
    raise InputError(
        origin.option("read.encoding") + f": {quote(stated)} is not a known text encoding. "
        "Use a name such as utf-8, utf-16, cp1252 or shift_jis."
    )


class LineChunks:
    """Iterates over chunks that end in a line feed. `line` is the current one's first line."""

    def __init__(
        self, content: Unpacked, origin: Origin, stated: str | None, limits: Limits, size: int
    ) -> None:
        self._content, self._origin, self._stated = content, origin, stated
        self._limits, self._size = limits, size
        self.encoding = _detect_encoding(content.start, stated, origin)
        self.ends_mid_line = False
        # Whoever reads a chunk counts its lines anyway, and moves this on.
        self.line = 1

    def __iter__(self) -> Iterator[bytes]:
        pending: list[bytes] = []
        n_pending = 0
        for piece in self._pieces():
            end = _end_of_records(piece)
            if end:
                yield self._as_text(b"".join([*pending, memoryview(piece)[:end]]))
                pending, n_pending = [], 0
            pending.append(piece[end:])
            n_pending = _last_line_length(piece, n_pending)
            if n_pending > self._limits.max_line_bytes:
                raise LongLineError(self._origin.name, self.line, self._limits)
        if rest := b"".join(pending).removesuffix(_DOS_END_OF_FILE):
            self.ends_mid_line = not rest.endswith((b"\n", b"\r"))
            yield self._as_text(rest.removesuffix(b"\n") + b"\n")

    def _pieces(self) -> Iterator[bytes]:
        """The content in UTF-8, with line feeds also where the file has only returns."""
        returns_only = None
        for index, piece in enumerate(self._transcoded()):
            if index == 0:
                piece = piece.removeprefix(codecs.BOM_UTF8)
            if returns_only is None and (b"\n" in piece or _LONE_RETURN.search(piece)):
                returns_only = b"\n" not in piece.rstrip(b"\n") and bool(_LONE_RETURN.search(piece))
            yield piece.replace(b"\r", b"\n") if returns_only else piece

    def _transcoded(self) -> Iterator[bytes]:
        pieces = iter(lambda: self._content.read(self._size), b"")
        if self.encoding == "utf-8":
            yield from pieces
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(pieces, self.encoding))
        except UnicodeError:
            raise self._not_text(f"{self._origin.name} is cut short, or") from None

    def _as_text(self, chunk: bytes) -> bytes:
        if (zero := chunk.find(0)) >= 0:
            raise self._not_text(f"{self._place(chunk, zero)} holds a zero byte, so the file")
        if is_ascii(chunk):
            return chunk
        try:
            chunk.decode()
        except UnicodeDecodeError as error:
            if self._stated:
                raise self._not_text(self._place(chunk, error.start)) from None
            return self._as_windows_text(chunk, error.start)
        return chunk

    def _as_windows_text(self, chunk: bytes, first: int) -> bytes:
        origin = self._origin
        origin.possible_encodings = origin.possible_encodings or other_code_pages(chunk)
        if origin.facts["encoding"] != "cp1252":
            origin.facts["encoding"] = "cp1252"
            found = f"{self._place(chunk, first)} is not UTF-8, and was read as Windows-1252."
            remedy = "If ids or names look wrong, set " + origin.option("read.encoding") + "."
            origin.findings.add(ASSUMED_ENCODING(found, remedy))
        return _NOT_UTF8.sub(_from_windows, chunk.decode(errors="surrogateescape")).encode()

    def _place(self, chunk: bytes, offset: int) -> str:
        line = self.line + chunk.count(b"\n", 0, offset)
        return f"{self._origin.name}, line {line:,}"

    def _not_text(self, subject: str) -> InputError:
        return InputError(
            f"{subject} is not {self.encoding} text. Set "
            + self._origin.option("read.encoding")
            + " if it is other text, "
            "or save it as TSV, CSV, xlsx, Parquet, Arrow or npy."
        )


class LongLineError(LimitError):
    def __init__(self, name: str, line: int, limits: Limits) -> None:
        what = f"{name}, line {line:,} is too long"
        super().__init__(what, "max_line_bytes", limits.max_line_bytes)


def _from_windows(match: re.Match[str]) -> str:
    return as_windows_text(match[0].encode(errors="surrogateescape"))


def _last_line_length(piece: bytes, before: int) -> int:
    last_break = piece.rfind(b"\n")
    return len(piece) - last_break - 1 + (before if last_break < 0 else 0)


def _end_of_records(piece: bytes) -> int:
    """The end of the last whole line; or of an earlier one, if that ends inside a quoted field."""
    end = stop = piece.rfind(b"\n") + 1
    for _ in range(MOST_LINES_IN_FIELD if b'"' in piece else 0):
        start = piece.rfind(b"\n", 0, max(0, stop - 1)) + 1
        if start == 0:
            break
        if piece.count(b'"', start, stop) % 2:
            last_quote = piece.rfind(b'"', start, stop)
            closes = piece[last_quote + 1] in b"\t,;|\r\n"
            return end if closes else start
        stop = start
    return end
