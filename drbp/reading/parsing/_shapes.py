"""A GIS shape as one point, and points of any projection as degrees."""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drbp._arrays import Floats
from drbp._errors import InputError

# WGS 84, and the North American and European datums that lie within two metres of it.
_DEGREES = re.compile(
    r"(?i)(.{0,40}\D)?(CRS:?84|4326|4269|4258)"
    r'|GEOGCS\["(GCS_WGS_1984|WGS 84|GCS_North_American_1983|NAD83|GCS_ETRS_1989|ETRS89)".*'
)
_NAMES_A_FILE = re.compile(
    r"(?i)grids\s*=(?!@null[\s\"])|(init|file|model)\s*=|PARAMETERFILE|\"value\""
)
_WKB_POINT, _WKB_LINE, _WKB_POLYGON, _WKB_COLLECTIONS = 1, 2, 3, (4, 5, 6, 7)


@dataclass
class Shape:
    """Each polygon is its outline and then its holes, as arrays of shape (corners, 2)."""

    points: list[Floats] = field(default_factory=list)
    polygons: list[list[Floats]] = field(default_factory=list)
    has_lines: bool = False

    def add_point(self, coordinates: Sequence[Any]) -> None:
        if len(coordinates):
            x, y, *_ = coordinates
            self.points.append(np.array([float(x), float(y)]))

    def add_polygon(self, rings: Sequence[Any]) -> None:
        if len(rings):
            self.polygons.append([np.array(ring, dtype=float)[:, [0, 1]] for ring in rings])

    def add_line(self, corners: Any) -> None:
        """A line that ends where it began is an outline, as OpenStreetMap's buildings are."""
        if len(corners) > 3 and list(corners[0]) == list(corners[-1]):
            self.add_polygon([corners])
        else:
            self.has_lines = True

    def centre(self) -> tuple[float, float] | None:
        """(x, y); NaN for an empty shape, and None for one that is at no one place."""
        if len(self.points) == 1:
            return float(self.points[0][0]), float(self.points[0][1])
        if self.polygons:
            return _centroid(self.polygons)
        return None if self.points or self.has_lines else (np.nan, np.nan)


def _centroid(polygons: list[list[Floats]]) -> tuple[float, float]:
    """The centre of the area, by the shoelace formula."""
    corners = np.concatenate([rings[0] for rings in polygons])
    origin, eastings = corners[0], np.abs(corners[:, 0])
    wraps = np.ptp(corners[:, 0]) > 180 and eastings.min() > 90 and eastings.max() <= 180
    area, moment = 0.0, np.zeros(2)
    for rings in polygons:
        for at, ring in enumerate(rings):
            start = ring - origin
            if wraps:
                start[:, 0] = (start[:, 0] + 180) % 360 - 180
            end = np.concatenate([start[1:], start[:1]])
            cross = start[:, 0] * end[:, 1] - end[:, 0] * start[:, 1]
            cross *= np.sign(cross.sum()) * (-1 if at else 1)
            area, moment = area + cross.sum(), moment + cross @ (start + end)
    x, y = origin + moment / (3 * area) if area > 0 else corners.mean(axis=0)
    return float((x + 180) % 360 - 180 if wraps else x), float(y)


def shape_of_wkb(content: bytes | None) -> Shape:
    shape = Shape()
    try:
        if content:
            _add_wkb(shape, content, 0)
    except (struct.error, ValueError, TypeError, IndexError, RecursionError):
        return Shape(has_lines=True)
    return shape


def _add_wkb(shape: Shape, content: bytes, at: int) -> int:
    """Reads well-known binary, in its ISO or its extended form, and returns where it ends."""
    order = "<" if content[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", content, at + 1)
    at += 9 if code & 1 << 29 else 5
    iso_axes, kind = divmod(code & 0xFFFF, 1000)
    axes = (2, 3, 3, 4)[iso_axes] + (code >> 30).bit_count()

    def count() -> int:
        nonlocal at
        at += 4
        return struct.unpack_from(f"{order}I", content, at - 4)[0]

    def corners(number: int) -> Floats:
        nonlocal at
        values = np.frombuffer(content, f"{order}f8", number * axes, at)
        at += values.nbytes
        return values.reshape(number, axes)

    if kind == _WKB_POINT:
        shape.add_point(corners(1)[0].tolist())
    elif kind == _WKB_LINE:
        shape.add_line(corners(count()))
    elif kind == _WKB_POLYGON:
        shape.add_polygon([corners(count()) for _ in range(count())])
    elif kind in _WKB_COLLECTIONS:
        for _ in range(count()):
            at = _add_wkb(shape, content, at)
    else:
        raise ValueError(kind)
    return at


def shape_of_wkt(text: str) -> Shape | None:
    """A point or a polygon in well-known text; None for any other text."""
    kind = re.match(r"(?i)(?:SRID=\d+;)?(?:multi)?(point|polygon) ?z?m? ?\(", text)
    if not kind:
        return None
    shape = Shape()
    try:
        for part in re.split(r"\)\s*\)\s*,", text):
            rings = [
                [corner.split() for corner in ring.split(",")]
                for ring in re.findall(r"\(([^()]+)(?:\)|$)", part)
            ]
            if kind[1].lower() == "polygon":
                shape.add_polygon(rings)
            else:
                for corner in (corner for ring in rings for corner in ring):
                    shape.add_point(corner)
    except (ValueError, IndexError):
        return None
    return shape


def missing_extra(name: str, what: str) -> InputError:
    return InputError(
        f'{name} {what}, which needs the GIS libraries. Install them with pip install "drbp[gis]", '
        "or export the file as GeoJSON or CSV in WGS 84."
    )


def to_degrees(name: str, crs: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes. `crs` is a code such as "EPSG:27700", or well-known text."""
    crs = " ".join(crs.split())
    if _DEGREES.fullmatch(crs):
        return y, x
    if _NAMES_A_FILE.search(crs):
        raise InputError(
            f"{name}: its projection refers to another file, which is never opened. Export it in "
            "WGS 84, or in a projection with an EPSG code."
        )
    try:
        import pyproj
    except ImportError:
        raise missing_extra(name, "is not in degrees of WGS 84") from None
    pyproj.network.set_network_enabled(False)
    try:
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: the projection {crs[:60]!r} is not known. Give a code such as EPSG:27700, or "
            "export the file in WGS 84."
        ) from None
    lat, lon = np.atleast_1d(lat), np.atleast_1d(lon)
    if (np.isfinite(x + y) & ~(np.abs(lat) <= 90)).any():
        raise InputError(
            f"{name}: its coordinates do not fit the projection {crs[:60]!r}. Correct the "
            "projection, or export the file in WGS 84."
        )
    known = np.isfinite(x + y)
    return np.where(known, lat, np.nan), np.where(known, lon, np.nan)
