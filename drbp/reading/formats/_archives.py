"""Compressed files and zip archives, unpacked in memory and only up to the limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from drbp._errors import InputError
from drbp.reading.formats._unread import refuse_by_members
from drbp.reading.parsing import (
    FILE_MEGABYTES,
    MEGABYTE,
    SHAPEFILE_PARTS,
    Source,
    check_unpacked_size,
)

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".geojson", ".kml", ".gpkg", ".parquet", ".shp")
_PERHAPS_TABLES = (".txt", ".json", ".dbf", ".dat")
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    KeyError,
)


def _zstandard(stream: io.BytesIO) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(pyarrow.BufferReader(stream.getvalue()), "zstd")


_CODECS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstandard,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


def is_zip(source: Source) -> bool:
    return source.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def opened_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            check_unpacked_size(source.name, size, "Save the tables that are needed as CSV.")
            yield archive
    except InputError:
        raise
    except (*_FAULTS, ValueError, SyntaxError):
        raise InputError(
            f"{source.name} is damaged, or is locked with a password. Save it again."
        ) from None


def is_zipped_workbook(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if "mimetype" in names:
        with archive.open("mimetype") as stream:
            return b"spreadsheet" in stream.read(100)
    return "xl/workbook.xml" in names


def unpacked(source: Source) -> list[Source]:
    """The files that an archive holds, or else the file itself. A lone one keeps the outer name."""
    for mark, opener in _CODECS.items():
        if source.content.startswith(mark):
            try:
                return [
                    Source(source.name, _content(source.name, opener(io.BytesIO(source.content))))
                ]
            except _FAULTS:
                raise InputError(
                    f"{source.name} is damaged or cut short. Fetch it again."
                ) from None
    if not is_zip(source):
        return [source]
    with opened_zip(source) as archive:
        return [source] if is_zipped_workbook(archive) else _members(source.name, archive)


def _content(name: str, stream: Any) -> bytes:
    with stream:
        content = stream.read(FILE_MEGABYTES * MEGABYTE + 1)
    if len(content) > FILE_MEGABYTES * MEGABYTE:
        raise InputError(
            f"{name} holds more than {FILE_MEGABYTES} MB when unpacked, which is the limit for one "
            "table. Keep only the rows and columns needed."
        )
    return content


def _members(name: str, archive: zipfile.ZipFile) -> list[Source]:
    paths = {
        path.lower(): path
        for path in archive.namelist()
        if not posixpath.basename(path).startswith(".") and not path.startswith("__MACOSX")
    }
    tables = [path for path in paths if path.endswith((*_TABLES, ".toml"))]
    # Where a KMZ file has layers of their own, its main document may only link to them.
    is_layered = "doc.kml" in tables and len(tables) > 1
    if is_layered and b"Placemark" not in _content(name, archive.open(paths["doc.kml"])):
        tables.remove("doc.kml")
    if not tables:
        refuse_by_members(name, list(paths.values()))
        tables = [path for path in paths if path.endswith(_PERHAPS_TABLES)]
    if not tables:
        raise InputError(
            f"{name} is a zip file with no table in it. Unpack it, and give the table."
        )
    sources = []
    for path in tables:
        stem, ending = posixpath.splitext(path)
        parts = {
            part: _content(name, archive.open(paths[stem + part]))
            for part in SHAPEFILE_PARTS
            if ending == ".shp" != part and stem + part in paths
        }
        shown = name if len(tables) == 1 else posixpath.basename(paths[path])
        sources.append(Source(shown, _content(name, archive.open(paths[path])), parts))
    return sources
