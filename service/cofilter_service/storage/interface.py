"""Stored files. A *key* names a folder of them, such as `datasets/ID`."""

from pathlib import Path
from typing import BinaryIO, Protocol
from urllib.parse import unquote, urlsplit

from cofilter_service.settings import Settings
from cofilter_service.storage.bucket import BucketStorage
from cofilter_service.storage.folder import FolderStorage


class Storage(Protocol):
    """Every method raises StorageError or OSError where storage fails."""

    # Whether `local_path` has to download the file.
    is_remote: bool

    def put(self, folder: Path, key: str) -> None:
        """Store the folder's files durably. The folder may be gone afterwards."""

    def put_file(self, key: str, name: str, content: bytes) -> None:
        """Add or replace one small file of a stored folder, whole or not at all."""

    def open(self, key: str, name: str) -> BinaryIO:
        """Open a file for reading and seeking."""

    def local_path(self, key: str, name: str, scratch: Path) -> Path:
        """A file on this machine, to be read only; downloaded into `scratch` if need be."""

    def delete(self, key: str) -> None:
        """Remove all under the key, if there is anything."""

    def delete_file(self, key: str, name: str) -> None:
        """Remove one file durably, if it exists."""

    def list_folders(self) -> dict[str, set[str]]:
        """Every key, with the names of what its folder holds."""

    def check(self) -> None:
        """Raise unless a file can be written."""


def open_storage(settings: Settings) -> Storage:
    if settings.storage_url is None:
        return FolderStorage(settings.data_dir / "files")
    url = urlsplit(settings.storage_url)
    if url.scheme == "s3":
        return BucketStorage(url.netloc, url.path.strip("/"), settings)
    return FolderStorage(Path(unquote(url.path) if url.scheme else settings.storage_url))
