"""Coasts, borders and lakes: detailed around a study, and coarse far from it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from drbp._paths import DATA

_STEPS_ACROSS_VIEW = 700
_COARSEST_DEGREES = 1.0


@lru_cache(maxsize=16)
def outlines(south: float, west: float, north: float, east: float) -> dict[str, list[list[float]]]:
    """Each layer's rings, as latitude, longitude, latitude and so on."""
    centre = np.array([west + east, south + north]) / 2
    span = max(east - west, north - south, 0.5)
    layers = {}
    with np.load(DATA / "outlines" / "outlines.npz") as stored:
        for name in ("land", "states", "lakes"):
            points = stored[f"{name}_steps"].cumsum(axis=1).T / stored["units_per_degree"]
            sizes = stored[f"{name}_sizes"]
            ring = np.repeat(np.arange(len(sizes)), sizes)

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
