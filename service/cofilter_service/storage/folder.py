"""Storage in a folder, local or shared. A key appears whole, by a rename, or not at all."""

import errno
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from cofilter_service.atomic import atomic_write
from cofilter_service.storage.records import AREAS, KEY_PATTERN

_STAGING_SUFFIX = ".partial"


class FolderStorage:
    is_remote = False

    def __init__(self, root: Path) -> None:
        self._root = root

    def put(self, folder: Path, key: str) -> None:
        target = self._root / key
        _make_durably(target.parent)
        if target.is_dir():  # A part of a simulation that ran twice, with the same result.
            return
        try:
            _move_durably(folder, target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            self._copy_in(folder, target)

    def put_file(self, key: str, name: str, content: bytes) -> None:
        with atomic_write(self._root / key / name) as file:
            file.write(content)
        _sync(self._root / key)

    def open(self, key: str, name: str) -> BinaryIO:
        return (self._root / key / name).open("rb")

    def local_path(self, key: str, name: str, scratch: Path) -> Path:
        return (self._root / key / name).resolve(strict=True)

    def delete(self, key: str) -> None:
        target = self._root / key
        for folder in (target, _staging(target)):
            # Another process may be deleting it too, so go on until it is gone.
            while folder.exists():
                with suppress(FileNotFoundError):
                    shutil.rmtree(folder)

    def delete_file(self, key: str, name: str) -> None:
        with suppress(FileNotFoundError):
            (self._root / key / name).unlink()
            _sync(self._root / key)

    def list_folders(self) -> dict[str, set[str]]:
        folders: dict[str, set[str]] = {}
        for area in AREAS:
            for name in _names_in(self._root / area):
                key = f"{area}/{name.removesuffix(_STAGING_SUFFIX)}"
                if KEY_PATTERN.fullmatch(key):
                    # What is still being copied in does not count as the key's content.
                    folders[key] = _names_in(self._root / key)
        return folders

    def check(self) -> None:
        _make_durably(self._root)
        with tempfile.TemporaryFile(dir=self._root, buffering=0) as probe:
            probe.write(b"ready")

    def _copy_in(self, folder: Path, target: Path) -> None:
        staging = _staging(target)
        try:
            staging.mkdir(exist_ok=True)
            for path in folder.iterdir():
                shutil.copyfile(path, staging / path.name)
            _move_durably(staging, target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _names_in(folder: Path) -> set[str]:
    try:
        return {path.name for path in folder.iterdir()}
    except (FileNotFoundError, NotADirectoryError):
        return set()


def _staging(target: Path) -> Path:
    return target.with_name(target.name + _STAGING_SUFFIX)


def _make_durably(folder: Path) -> None:
    if not folder.is_dir():
        _make_durably(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def _move_durably(folder: Path, target: Path) -> None:
    for path in (*folder.iterdir(), folder):
        _sync(path)
    folder.rename(target)
    _sync(target.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
