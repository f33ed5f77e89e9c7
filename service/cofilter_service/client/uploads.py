"""Files and data frames on this machine, as the parts of a form."""

import io
import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

from cofilter_service.client.errors import refused
from cofilter_service.client.matrices import frame_parquet, is_frame
from cofilter_service.schemas.submission import FILE_NAME_HEADER


class _OpenWhileRead:
    """As much of a file as httpx uses. It is open only while it is being sent, because a process
    may have fewer files open (256 on macOS) than an analysis has studies."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def tell(self) -> int:
        return 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """httpx goes to the end for the size, and to the start before each try."""
        self.close()
        return self._path.stat().st_size if whence == os.SEEK_END else 0

    def read(self, size: int) -> bytes:
        self._file = self._file or self._path.open("rb")
        data = self._file.read(size)
        if not data:
            self.close()
        return data

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None


@dataclass(frozen=True)
class LocalFile:
    name: str
    content: io.BytesIO | _OpenWhileRead

    @property
    def part(self) -> tuple[Any, ...]:
        """An entry of httpx's `files`."""
        return self.name, self.content, None, {FILE_NAME_HEADER: quote(self.name)}


def open_local(source: object, stack: ExitStack, frame_name: str = "frame") -> LocalFile:
    if is_frame(source):
        return LocalFile(f"{frame_name}.parquet", io.BytesIO(frame_parquet(source)))
    if not isinstance(source, str | os.PathLike):
        raise refused(
            f"A {type(source).__name__} is not a path, an address, a dataset or a data frame."
        )
    path = Path(source)
    if path.exists() and not path.is_file():
        raise refused(f"{path} is not a regular file.")
    path.open("rb").close()  # A missing file is noticed now, and not after the others are sent.
    content = _OpenWhileRead(path)
    stack.callback(content.close)
    return LocalFile(path.name.encode(errors="replace").decode(), content)
