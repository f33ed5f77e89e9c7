"""`file://` references: regular files under the configured roots, read where they lie."""

import os
import stat
from pathlib import Path
from urllib.parse import unquote

from cofilter_service.errors import ReferenceRefusedError
from cofilter_service.settings import Settings
from cofilter_service.storage.fetched import Fetched, fingerprint
from cofilter_service.storage.references.addresses import is_under, redact, refusal
from cofilter_service.storage.references.transfer import CHUNK_BYTES, Transfer


def locate(uri: str, settings: Settings) -> Path:
    """The path with its links resolved. A refusal is the same whether or not it exists."""
    path = _resolve(_written_path(uri))
    own_storage = [_resolve(settings.data_dir)]
    if settings.storage_url and not settings.storage_url.startswith("s3://"):
        own_storage.append(_resolve(Path(settings.storage_url.removeprefix("file://"))))
    # Resolving stops at a loop of links, and may then leave a link that leads anywhere.
    is_resolved = _resolve(path) == path
    if not (is_resolved and is_under(path, map(_resolve, settings.file_roots), own_storage)):
        raise refusal(redact(uri), "COFILTER_FILE_ROOTS", settings.file_roots)
    return path


def fetch(uri: str, settings: Settings, transfer: Transfer) -> Fetched:
    path = locate(uri, settings)
    try:
        # Opening a named pipe would wait for ever.
        if not stat.S_ISREG(path.lstat().st_mode):
            raise transfer.failure("it is not a regular file. Give the address of one file.")
        with path.open("rb", buffering=0) as file:
            # On NFS, what was known before the file was opened may be stale.
            status = os.fstat(file.fileno())
            if locate(uri, settings) != path:
                raise transfer.failure("a link on its path changed. Submit it again.")
            transfer.expect(status.st_size)
            sha256, size = transfer.digest(iter(lambda: file.read(CHUNK_BYTES), b""))
    except OSError as error:
        raise transfer.failure(
            f"{error.strerror}. Check the path, and that the workers' machines can read it."
        ) from None
    fetched = Fetched(path, _written_path(uri).name, sha256, size, fingerprint(status))
    fetched.check_unchanged()
    return fetched


def _written_path(uri: str) -> Path:
    host, slash, rest = uri.partition("://")[2].partition("/")
    path = unquote(slash + rest, errors="replace")
    if host not in ("", "localhost") or not slash or "?" in rest or "#" in rest or "\0" in path:
        raise ReferenceRefusedError(
            f"{redact(uri)} is not the address of a file. Write file:/// and an absolute path "
            "under COFILTER_FILE_ROOTS, with ? as %3F, # as %23 and % as %25."
        )
    # As in any URI, `..` is removed from the text. Walking it would probe folders outside a root.
    return Path(os.path.normpath(path))


def _resolve(path: Path) -> Path:
    # Path.resolve raises on a loop of links, and would so reveal what lies outside the roots.
    return Path(os.path.realpath(path))
