"""A box, a circle or a polygon on the globe, and its spelling in study.toml."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drbp._errors import InputError
from drbp.study import EARTH_RADIUS_KM

_SPELLINGS = (
    '"box SOUTH WEST NORTH EAST", "circle LAT LON KM" or "polygon LAT LON, LAT LON, LAT LON", '
    "in degrees"
)


@dataclass(frozen=True)
class Area:
    """A part of the globe. Make one with `box`, `circle`, `polygon` or `parse`."""

    shape: str
    numbers: tuple[float, ...]

    def __post_init__(self) -> None:
        count, numbers = len(self.numbers), self.numbers
        fits = {"box": count == 4, "circle": count == 3, "polygon": count >= 6 and count % 2 == 0}
        sound = fits.get(self.shape, False) and bool(np.isfinite(numbers).all())
        if sound and self.shape == "circle":
            sound = abs(numbers[0]) <= 90 and numbers[2] > 0
        elif sound:
            upright = self.shape != "box" or numbers[0] < numbers[2]
            sound = upright and max(map(abs, numbers[::2])) <= 90
        if not sound:
            raise InputError(f"{str(self)[:80]!r} is not an area. Write {_SPELLINGS}.")

    @classmethod
    def box(cls, south: float, west: float, north: float, east: float) -> Area:
        """It runs eastwards from `west`, across the antimeridian if need be."""
        return cls("box", tuple(map(float, (south, west, north, east))))

    @classmethod
    def circle(cls, lat: float, lon: float, km: float) -> Area:
        return cls("circle", tuple(map(float, (lat, lon, km))))

    @classmethod
    def polygon(cls, corners: Iterable[tuple[float, float]]) -> Area:
        """`corners` are (lat, lon)."""
        return cls("polygon", tuple(float(number) for corner in corners for number in corner))

    @classmethod
    def parse(cls, text: str) -> Area:
        """The reverse of `str`."""
        shape, *numbers = re.split(r"[\s,;]+", text.strip())
        try:
            values = tuple(map(float, numbers))
        except ValueError:
            raise InputError(f"{text[:80]!r} is not an area. Write {_SPELLINGS}.") from None
        return cls(shape.lower(), values)

    def __str__(self) -> str:
        return " ".join([self.shape, *(f"{number:.9g}" for number in self.numbers)])

    def holds(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        lat, lon = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
        if self.shape == "box":
            south, west, north, east = self.numbers
            across = 360 if east - west >= 360 else (east - west) % 360
            return (south <= lat) & (lat <= north) & ((lon - west) % 360 <= across)
        if self.shape == "circle":
            here, there = np.radians(self.numbers[0]), np.radians(lat)
            apart = np.radians(lon - self.numbers[1])
            haversine = np.sin((there - here) / 2) ** 2
            haversine = haversine + np.cos(here) * np.cos(there) * np.sin(apart / 2) ** 2
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))) <= self.numbers[2]
        # A point is inside if a ray from it, due east, crosses an odd number of edges.
        lats, lons = np.array(self.outline()).T
        lons = np.unwrap(lons, period=360)
        lon, inside = (lon - lons.min()) % 360 + lons.min(), np.zeros(lat.shape, dtype=bool)
        for at in np.flatnonzero(np.diff(lats)):
            slope = (lons[at + 1] - lons[at]) / (lats[at + 1] - lats[at])
            spans = (lats[at] > lat) != (lats[at + 1] > lat)
            inside ^= spans & (lon < lons[at] + slope * (lat - lats[at]))
        return inside

    def outline(self) -> list[tuple[float, float]]:
        """A closed ring of (lat, lon), for a map."""
        if self.shape == "box":
            south, west, north, east = self.numbers
            east += 360 * (east < west)
            corners = [(south, west), (south, east), (north, east), (north, west)]
        elif self.shape == "circle":
            here, reach = np.radians(self.numbers[0]), self.numbers[2] / EARTH_RADIUS_KM
            bearing = np.linspace(0, 2 * np.pi, 72, endpoint=False)
            sine = np.sin(here) * np.cos(reach) + np.cos(here) * np.sin(reach) * np.cos(bearing)
            east = np.arctan2(
                np.sin(bearing) * np.sin(reach) * np.cos(here), np.cos(reach) - np.sin(here) * sine
            )
            lats, lons = np.degrees(np.arcsin(sine)), self.numbers[1] + np.degrees(east)
            corners = list(zip(lats.tolist(), lons.tolist(), strict=True))
        else:
            corners = list(zip(self.numbers[::2], self.numbers[1::2], strict=True))
        return [*corners, corners[0]]
