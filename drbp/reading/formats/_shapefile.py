"""A shapefile, or its table alone."""

from __future__ import annotations

import dataclasses
import io
import struct
import warnings
import zipfile
from typing import Any

import numpy as np

from drbp._errors import InputError
from drbp._words import rank
from drbp.reading.formats._features import grid_of_features
from drbp.reading.parsing import (
    LOCATION_COLUMNS,
    Grid,
    Source,
    check_cells,
    grid_of_columns,
    missing_extra,
    shape_of_wkb,
)

_SHAPES_MARK = b"\x00\x00\x27\x0a"
_HEADER_BYTES = 100
_COORDINATE_WORDS = (*LOCATION_COLUMNS["lat"], *LOCATION_COLUMNS["x"], "intptlat", "pointx")


def is_shapefile(source: Source) -> bool:
    start = source.content[:32]
    # A dBase table starts with its version and the date, and has two reserved zero bytes.
    is_table = len(start) == 32 and start[0] in b"\x03\x83\x30" and start[12:14] == b"\0\0"
    return start.startswith(_SHAPES_MARK) or (is_table and 0 < start[2] <= 12)


def shapefile_grid(source: Source, encoding: str) -> Grid:
    own = ".dbf" if source.content[0] else ".shx" if source.ending == ".shx" else ".shp"
    name, parts = source.name, {**source.parts, own: source.content}
    has_shapes = ".shp" in parts or ".shx" in parts
    if has_shapes and (missing := [end for end in (".shp", ".shx", ".dbf") if end not in parts]):
        raise InputError(
            f"{name} is part of a shapefile, whose {' and '.join(missing)} file is missing. Give "
            "the .shp, .shx, .dbf and .prj files together, or as one zip file."
        )
    try:
        import pyogrio.raw
    except ImportError:
        raise missing_extra(name, "is a shapefile") from None
    try:
        _check_size(name, parts)
        parts[".dbf"] = _with_decimals_declared(parts[".dbf"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            about, _, shapes, values = pyogrio.raw.read(
                _packed(parts if has_shapes else parts | _no_shapes(parts[".dbf"])),
                encoding=encoding or None,
                datetime_as_string=True,
            )
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, struct.error):
        raise InputError(
            f"{name} is a damaged shapefile, or its text is in another encoding. Export it again."
        ) from None
    columns: list[tuple[str, Any]] = [
        (header, column.tolist()) for header, column in zip(about["fields"], values, strict=True)
    ]
    if not has_shapes:
        grid = grid_of_columns(name, columns)
        if not any(rank(header, _COORDINATE_WORDS) is not None for header, _ in columns):
            missing_shapes = (
                f"{name} is a shapefile's table, and holds no coordinates. Give the .shp, .shx and "
                ".prj files with it, or all of them as one zip file."
            )
            return dataclasses.replace(grid, unplaced=missing_shapes)
        return grid
    projection = parts.get(".prj", b"").decode("utf-8-sig", "replace")
    return grid_of_features(
        name,
        columns,
        map(shape_of_wkb, [None] * len(values[0]) if shapes is None else shapes),
        projection,
    )


def _check_size(name: str, parts: dict[str, bytes]) -> None:
    """From the headers, before any record is read."""
    records, header_bytes, record_bytes = struct.unpack_from("<IHH", parts[".dbf"], 4)
    lengths = np.frombuffer(parts.get(".shx", b"")[_HEADER_BYTES:], ">u4")[1::2]
    check_cells(name, max(records, len(lengths)) * max(header_bytes // 32 - 1, 1))
    cut_short = records * record_bytes > len(parts[".dbf"])
    if cut_short or 2 * lengths.sum(dtype=np.int64) > len(parts.get(".shp", b"")):
        raise ValueError(name)
    if ".shp" in parts and (len(lengths) != records or not parts[".shp"].startswith(_SHAPES_MARK)):
        raise ValueError(name)


def _with_decimals_declared(table: bytes) -> bytes:
    """Some programs declare a field as whole and store 41.85 in it, which GDAL would cut to 41."""
    count, header_bytes, record_bytes = struct.unpack_from("<IHH", table, 4)
    records = np.frombuffer(table, np.uint8, count * record_bytes, header_bytes)
    has_point = (records.reshape(count, record_bytes) == ord(".")).any(axis=0)
    header, start = bytearray(table[:header_bytes]), 1
    for at in range(32, header_bytes - 32, 32):
        kind, width, decimals = header[at + 11], header[at + 16], header[at + 17]
        if kind in b"NF" and not decimals and has_point[start : start + width].any():
            header[at + 17] = 1
        start += width
    return bytes(header) + table[header_bytes:]


def _no_shapes(table: bytes) -> dict[str, bytes]:
    """Empty shapes for a table that came alone, as GDAL opens none without them."""
    count = np.arange(struct.unpack_from("<I", table, 4)[0])
    # The format counts in words of two bytes. An empty shape takes two, after four of header.
    shapes = np.column_stack([count + 1, np.full_like(count, 2), np.zeros_like(count)])
    index = np.column_stack([_HEADER_BYTES // 2 + 6 * count, np.full_like(count, 2)])
    files = {}
    for ending, records in ((".shp", shapes), (".shx", index)):
        length = struct.pack(">20xI", _HEADER_BYTES // 2 + 2 * records.size)
        header = _SHAPES_MARK + length + struct.pack("<II64x", 1000, 0)
        files[ending] = header + records.astype(">u4").tobytes()
    return files


def _packed(parts: dict[str, bytes]) -> bytes:
    """GDAL sees only these parts, in memory and under our names, so it can reach no other file."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for ending in parts.keys() - {".prj"}:
            archive.writestr(f"layer{ending}", parts[ending])
    return stream.getvalue()
