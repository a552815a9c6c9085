"""Where a study's locations lie on its map, and the background behind them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from drbp._arrays import Floats, Indices
from drbp.geography import outlines
from drbp.study import Study, is_planar

_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_PLANAR_SIZE = 256.0


def _coordinates(study: Study) -> tuple[Indices, Floats, Floats]:
    """The rows of the locations that can be drawn, and how far north and east each is."""
    table, planar = study.locations, is_planar(study)
    north, east = (table[name].to_numpy() for name in (("y", "x") if planar else ("lat", "lon")))
    valid = np.isfinite(north) & np.isfinite(east) & ~table["id"].duplicated().to_numpy()
    if not planar:
        valid &= (np.abs(north) <= 90) & (np.abs(east) <= 360)
    north, east = north[valid], east[valid]
    if not planar and valid.any():
        usual, pacific = (east + 180) % 360 - 180, east % 360
        east = pacific if np.ptp(pacific) < np.ptp(usual) - 1 else usual
    return np.flatnonzero(valid), north, east


@dataclass(frozen=True)
class MapFrame:
    """The box around a study, in its own coordinates."""

    south: float
    west: float
    north: float
    east: float
    is_planar: bool

    @property
    def factor(self) -> float:
        """Planar data is brought to about one size, so that zooming is alike in any unit."""
        span = max(self.north - self.south, self.east - self.west) or 1.0
        return 2.0 ** round(math.log2(_PLANAR_SIZE / span)) if self.is_planar else 1.0

    def point(self, north: float, east: float) -> dict[str, float]:
        """A point on the map, as the columns of a location."""
        if self.is_planar:
            decimals = 2 + math.ceil(math.log10(self.factor))
            return {
                "x": round(east / self.factor, decimals),
                "y": round(north / self.factor, decimals),
            }
        return {
            "lat": round(min(max(north, -90), 90), 5),
            "lon": round((east + 180) % 360 - 180, 5),
        }

    def box(
        self, south: float, west: float, north: float, east: float
    ) -> tuple[float, float, float, float]:
        """A box on the map, in the study's own coordinates."""
        low, high = self.point(south, west), self.point(north, east)
        if self.is_planar:
            return low["y"], low["x"], high["y"], high["x"]
        west, east = (-180.0, 180.0) if east - west >= 360 else (low["lon"], high["lon"])
        return low["lat"], west, high["lat"], east

    def background(self, *, tiles: bool, dark: bool = False) -> dict[str, Any]:
        """What assets/map/background.js draws."""
        box = (self.south, self.west, self.north, self.east)
        south, west, north, east = (side * self.factor for side in box)
        return {
            "bounds": [[south, west], [north, east]],
            "outlines": None if self.is_planar else outlines(*(round(side, 1) for side in box)),
            "tiles": _TILES if tiles and not self.is_planar else None,
            "planarFactor": self.factor if self.is_planar else None,
            "dark": dark,
        }


def map_frame(study: Study) -> tuple[MapFrame | None, dict[int, list[float]]]:
    """The frame, and the point on the map of each row of the locations that has one."""
    rows, north, east = _coordinates(study)
    if not len(rows):
        return None, {}
    frame = MapFrame(north.min(), east.min(), north.max(), east.max(), is_planar(study))
    points = (np.column_stack([north, east]) * frame.factor).round(5)
    return frame, dict(zip(rows.tolist(), points.tolist(), strict=True))
