"""Coasts, borders and lakes: detailed around a study, and coarse far from it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp._paths import DATA

_STEPS_ACROSS_VIEW = 700
_COARSEST_DEGREES = 1.0


def _rings(layer: str) -> tuple[Floats, NDArray[np.intp]]:
    """The (lon, lat) of a layer's points, and the ring that each is on. Rings are closed."""
    with np.load(DATA / "outlines" / "outlines.npz") as stored:
        points = stored[f"{layer}_steps"].cumsum(axis=1).T / stored["units_per_degree"]
        sizes = stored[f"{layer}_sizes"]
    return points, np.repeat(np.arange(len(sizes)), sizes)


def on_land(points: Floats) -> NDArray[np.bool_]:
    """Which (lat, lon) are in neither the sea nor a large lake, to within a kilometre or two."""
    return _inside("land", points) & ~_inside("lakes", points)


def _inside(layer: str, points: Floats) -> NDArray[np.bool_]:
    """A point is inside if a ray from it to the east crosses an odd number of edges."""
    corners, ring = _rings(layer)
    start, end = corners[:-1][np.diff(ring) == 0], corners[1:][np.diff(ring) == 0]
    order = np.argsort(points[:, 0])
    first, last = np.sort(np.searchsorted(points[order, 0], [start[:, 1], end[:, 1]]), axis=0)

    # One entry for each edge and each point whose latitude it spans.
    counts = last - first
    edge = np.repeat(np.arange(len(start)), counts)
    point = order[np.arange(len(edge)) - (counts.cumsum() - last)[edge]]
    along = (points[point, 0] - start[edge, 1]) / (end[edge, 1] - start[edge, 1])
    crossed = start[edge, 0] + along * (end[edge, 0] - start[edge, 0]) > points[point, 1]
    return np.bincount(point[crossed], minlength=len(points)) % 2 == 1


@lru_cache(maxsize=16)
def outlines(south: float, west: float, north: float, east: float) -> dict[str, list[list[float]]]:
    """Each layer's rings, as latitude, longitude, latitude and so on."""
    centre = np.array([west + east, south + north]) / 2
    span = max(east - west, north - south, 0.5)
    layers = {}
    for name in ("land", "states", "lakes"):
        points, ring = _rings(name)
        sizes = np.bincount(ring)

        # Each ring goes to the copy of the world that is nearest to the study.
        middle = np.bincount(ring, points[:, 0]) / sizes
        points[:, 0] -= 360 * np.rint((middle - centre[0]) / 360)[ring]

        # Of successive points in one cell, the first stands for all. Cells grow with distance.
        beyond = np.abs(points - centre).max(axis=1) - 1.2 * span
        cell = np.maximum(span / _STEPS_ACROSS_VIEW, np.minimum(beyond / 8, _COARSEST_DEGREES))
        cells = np.floor(points / 2 ** np.rint(np.log2(cell))[:, None])
        keep = np.r_[True, (np.diff(cells, axis=0) != 0).any(axis=1) | (np.diff(ring) != 0)]
        pieces = np.split(points[keep, ::-1], np.flatnonzero(np.diff(ring[keep])) + 1)
        layers[name] = [piece.round(3).ravel().tolist() for piece in pieces if len(piece) > 5]
    return layers
