"""The layers of a GeoPackage, or the tables of any SQLite file.

Only stored columns of real tables are read. Views and virtual tables, which can run queries and
open other files, are never touched.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from drbp._errors import InputError
from drbp.reading.formats._features import grid_of_features
from drbp.reading.parsing import Grid, Shape, Source, check_cells, grid_of_columns, shape_of_wkb

_HOUSEKEEPING = ("gpkg", "rtree_", "sqlite_", "layer_styles", "qgis_")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)


def is_geopackage(source: Source) -> bool:
    return source.content.startswith(b"SQLite format 3\0")


@contextmanager
def _database(source: Source) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # These two bytes may ask for a write-ahead log, which a copy in memory cannot have.
            database.deserialize(source.content[:18] + b"\1\1" + source.content[20:])
            database.text_factory = lambda text: text.decode(errors="replace")
            yield database
    except (sqlite3.Error, UnicodeError, MemoryError):
        raise InputError(f"{source.name} is a damaged GeoPackage. Export it again.") from None


def _tables(database: sqlite3.Connection) -> list[str]:
    listed = database.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    )
    return [str(name) for (name,) in listed]


def layer_names(source: Source) -> list[str]:
    with _database(source) as database:
        return [name for name in _tables(database) if not name.startswith(_HOUSEKEEPING)]


def layer_grid(source: Source, layer: str) -> Grid:
    name = source.name if len(layer_names(source)) == 1 else f"{source.name}, layer {layer}"
    with _database(source) as database:
        listed = database.execute("SELECT name FROM pragma_table_info(?)", (layer,))
        headers = [header for (header,) in listed]
        (count,) = database.execute(f"SELECT count(*) FROM {_quoted(layer)}").fetchone()
        check_cells(name, count * len(headers))
        query = f"SELECT {', '.join(map(_quoted, headers))} FROM {_quoted(layer)}"
        values = list(zip(*database.execute(query), strict=True)) or [()] * len(headers)
        columns = dict(zip(headers, values, strict=True))
        geometry, crs = _geometry_column(database, layer)
    if geometry not in columns:
        return grid_of_columns(name, list(columns.items()))
    shapes = map(_shape, columns.pop(geometry))
    return grid_of_features(name, list(columns.items()), shapes, crs)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _geometry_column(database: sqlite3.Connection, layer: str) -> tuple[str | None, str]:
    """Its header and its projection."""
    if not {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= set(_tables(database)):
        return None, ""
    found = database.execute(
        "SELECT column_name, upper(organization), organization_coordsys_id, definition "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) "
        "WHERE table_name = ?",
        (layer,),
    ).fetchone()
    header, authority, code, definition = found or (None,) * 4
    if authority == "EPSG":
        return header, f"EPSG:{code}"
    stated = str(definition or "undefined")
    return header, "" if "undefined" in stated[:40].lower() else stated


def _shape(blob: object) -> Shape:
    """A GeoPackage puts a header and an envelope before the well-known binary."""
    if not isinstance(blob, bytes) or len(blob) < 8:
        return Shape()
    return shape_of_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
