"""Compression, told by content: a file as a stream of its unpacked bytes."""

import bz2
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from errno import EINVAL
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import pyarrow as pa
from isal import igzip, isal_zlib

from cofilter_engine.wording import counted, listed
from cofilter_service.errors import InputError, LimitError
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.tables.messages import shorten

# Text is read, and parsed, in pieces of this size.
CHUNK_BYTES = 6 * MIB
_MOST_LAYERS = 3
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# The second is a skippable frame, with which parallel compressors begin.
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")
_DAMAGE: tuple[Any, ...] = (
    OSError,
    EOFError,
    ValueError,
    NotImplementedError,
    isal_zlib.error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    pa.ArrowException,
)


@contextmanager
def blaming_damage(name: str, kind: str) -> Iterator[None]:
    """A library's complaint about the content is the input's fault; the system's is not."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) not in (None, EINVAL):
            raise
        reason = str(error).partition("\n")[0][:200].rstrip(".")
        raise _damaged(name, kind, reason) from None


def check_unpacked_size(size: int, where: str, limits: Limits) -> None:
    if size > limits.max_decompressed_bytes:
        what = f"{where} is too large when unpacked"
        raise LimitError(what, "max_decompressed_bytes", limits.max_decompressed_bytes)


def _damaged(name: str, kind: str, reason: str) -> InputError:
    return InputError(
        f"{name} is a truncated or damaged {kind} file ({reason}). Copy or export it again."
    )


class Unpacked(ExitStack):
    """An open file's content. `start` is its first bytes, which `read` also returns."""

    def __init__(self, path: Path, name: str, limits: Limits) -> None:
        super().__init__()
        self._name, self._limits = name, limits
        self._size = path.stat().st_size
        self._n_read = 0
        # The share of the file that has been read.
        self.fraction = 0.0
        self._file = self.enter_context(path.open("rb"))
        self._stream: IO[bytes] = self._file
        self.compression: str | None = None
        try:
            with blaming_damage(self._name, "compressed"):
                self._open_layers()
        except BaseException:
            self.close()
            raise

    def read(self, size: int) -> bytes:
        with blaming_damage(self._name, self.compression or "text"):
            data = self._stream.read(size)
        self._n_read += len(data)
        self.fraction = min(1.0, self._file.tell() / max(1, self._size))
        check_unpacked_size(self._n_read, self._name, self._limits)
        return data

    def _open_layers(self) -> None:
        for _ in range(_MOST_LAYERS + 1):
            self.start = cast(io.BufferedReader, self._stream).peek(512)[:512]
            layer = self._open_layer()
            if layer is None:
                return
            self.compression = self.compression or layer[0]
            stream = layer[1]
            # The gzip reader has a buffer already, and a second would copy every byte.
            if not isinstance(stream, igzip.IGzipFile):
                stream = io.BufferedReader(cast(io.RawIOBase, stream))
            self._stream = self.enter_context(cast(IO[bytes], stream))
        raise InputError(f"{self._name} is compressed many times over. Send it compressed once.")

    def _open_layer(self) -> tuple[str, object] | None:
        start, stream = self.start, self._stream
        if start.startswith(b"\x1f\x8b"):
            is_bgzip = start[3:4] == b"\x04" and start[12:14] == b"BC"
            if is_bgzip and stream is self._file:
                self._check_bgzip_end()
            unpacked = igzip.open(stream)  # type: ignore[no-untyped-call]
            return "bgzip" if is_bgzip else "gzip", unpacked
        if start.startswith(_ZSTD):
            # Unlike the zstandard package's reader, this one notices a truncated frame.
            return "zstd", pa.CompressedInputStream(stream, "zstd")
        if start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
            return "bzip2", bz2.BZ2File(stream)
        if start.startswith(b"\xfd7zXZ\x00"):
            return "xz", lzma.LZMAFile(stream)
        if start.startswith(_ZIP) and stream is self._file:
            return self._open_zip()
        return None

    def _check_bgzip_end(self) -> None:
        """Each block is a whole gzip file, so only the end marker shows that none is lost."""
        self._file.seek(max(0, self._size - len(_BGZIP_END)))
        if self._file.read() != _BGZIP_END:
            raise _damaged(self._name, "bgzip", "its end marker is missing")
        self._file.seek(0)

    def _open_zip(self) -> tuple[str, object] | None:
        archive = self.enter_context(zipfile.ZipFile(self._file))
        if is_workbook(archive):
            self._file.seek(0)
            return None
        members = [member for member in archive.infolist() if _is_content(member)]
        if len(members) != 1:
            raise InputError(
                f"{self._name} is a zip of {counted(len(members), 'file')} "
                f"({listed(shorten(member.filename) for member in members)}). A zip must hold one "
                "table: send each study as a file of its own, and a workbook as .xlsx."
            )
        if members[0].flag_bits & 1:
            raise InputError(f"{self._name} is encrypted. Send it without a password.")
        check_unpacked_size(members[0].file_size, self._name, self._limits)
        return "zip", archive.open(members[0])


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def _is_content(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    litter = "__MACOSX" in path.parts or path.name in (".DS_Store", "Thumbs.db")
    return not litter and not member.filename.endswith("/")
