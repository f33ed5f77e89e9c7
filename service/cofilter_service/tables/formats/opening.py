"""A file → the grid of its format, told by content and never by name."""

import tempfile
from dataclasses import replace
from pathlib import Path

from cofilter_service.errors import InputError
from cofilter_service.schemas.service import MIB, Limits
from cofilter_service.tables.formats.columnar import ArrowGrid, ParquetGrid
from cofilter_service.tables.formats.grid import Grid, KnownNames, Origin
from cofilter_service.tables.formats.npy import NpyGrid
from cofilter_service.tables.formats.text import TextGrid
from cofilter_service.tables.formats.vcf import VcfGrid, is_vcf
from cofilter_service.tables.formats.workbook import export_sheet
from cofilter_service.tables.model import Source

_FORMATS = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "xlsx",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF",
    b"X\n\0\0\0": "an R data file",
    b"RDX2\n": "an R workspace",
    b"RDX3\n": "an R workspace",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"BCF\x02": "a BCF file",
    b'{"': "JSON, which goes in the body of a request",
    b"{\n": "JSON, which goes in the body of a request",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}
_TEXT_OPTIONS = ("delimiter", "decimal", "encoding", "header")
_OPTIONS_OF = {"text": _TEXT_OPTIONS, "xlsx": ("sheet", "decimal", "header")}


def format_of(start: bytes) -> str:
    return next((name for magic, name in _FORMATS.items() if start.startswith(magic)), "text")


def open_grid(
    source: Source, limits: Limits, scratch: Path, known_names: KnownNames, file: str | None = None
) -> Grid:
    """`file` tells this file's options from those of a request's other files."""
    with source.open(limits) as content:
        _refuse_foreign(content.start, source.name)
        kind = format_of(content.start)
        facts = {"format": kind, "compression": content.compression}
        origin = Origin(source.name, facts, source.read.decimal, known_names, file)
        _check_options(source, kind, origin)
        if kind != "text" and content.compression:
            # These formats are read from their end.
            source = replace(source, path=_new_file(scratch))
            with source.path.open("wb") as copy:
                copy.writelines(iter(lambda: content.read(MIB), b""))
    grid = _open_format(kind, source, origin, limits, scratch)
    if not any(map(any, grid.sample)):
        raise InputError(f"{source.name} has no rows of data. Send a row for each feature.")
    return grid


def _open_format(kind: str, source: Source, origin: Origin, limits: Limits, scratch: Path) -> Grid:
    if kind == "text":
        text = TextGrid(source, origin, limits)
        return VcfGrid(text) if is_vcf(text) else text
    if kind == "xlsx":
        read = source.read.model_copy(update={"delimiter": "tab"})
        exported = replace(source, path=_new_file(scratch), read=read)
        export_sheet(source.path, source.read.sheet, origin, limits, to=exported.path)
        sheet = TextGrid(exported, origin, limits, unit="row")
        origin.facts.update(delimiter=None, encoding=None)
        return sheet
    if kind == "npy":
        return NpyGrid(source.path, origin, source.read.orientation, limits)
    return (ParquetGrid if kind == "parquet" else ArrowGrid)(source.path, origin, limits)


def _new_file(scratch: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch)) / "content"


def _refuse_foreign(start: bytes, name: str) -> None:
    found = next((what for magic, what in _FOREIGN.items() if start.startswith(magic)), None)
    if start[257:262] == b"ustar" and 0 in start:
        found = "a tar archive"
    if found:
        raise InputError(f"{name} is {found}. Send a TSV, CSV, xlsx, Parquet, Arrow or npy file.")


def _check_options(source: Source, kind: str, origin: Origin) -> None:
    for name in (*_TEXT_OPTIONS, "sheet"):
        if getattr(source.read, name) is not None and name not in _OPTIONS_OF.get(kind, ()):
            raise InputError(
                origin.option(f"read.{name}")
                + f" does not apply to {source.name}, whose format is {kind}. Leave it out."
            )
