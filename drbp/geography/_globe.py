"""Whether points on the globe lie together, and where people live."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp._paths import DATA
from drbp.study import EARTH_RADIUS_KM

KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
_TYPICAL_DISTANCES = 5
_SLACK_KM = 100


def _directions(points: Floats) -> Floats:
    lat, lon = np.radians(points).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def in_space(points: Floats) -> Floats:
    """(lat, lon) as x, y and z in kilometres, where near points are as far apart as on land."""
    return EARTH_RADIUS_KM * _directions(points)


def kilometres_between(starts: Floats, ends: Floats) -> Floats:
    """As the crow flies, with a row for each (lat, lon) of `starts` and a column for each end."""
    return EARTH_RADIUS_KM * np.arccos(np.clip(_directions(starts) @ _directions(ends).T, -1, 1))


class Cluster:
    """Where most of some (lat, lon) points lie. A minority of strays does not move it."""

    def __init__(self, points: Floats) -> None:
        centre = np.median(_directions(points), axis=0)
        self._centre = centre / (np.linalg.norm(centre) or 1.0)
        self.reach = _TYPICAL_DISTANCES * float(np.median(self.kilometres(points))) + _SLACK_KM

    def kilometres(self, points: Floats) -> Floats:
        return EARTH_RADIUS_KM * np.arccos(np.clip(_directions(points) @ self._centre, -1, 1))

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        return (self.kilometres(points) <= self.reach) & (np.abs(points[:, 0]) <= 90)


def square_of(lat: Floats, lon: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return np.clip(90 - lat, 0, 179).astype(np.intp), np.floor(lon + 180).astype(np.intp) % 360


@cache
def _settled() -> NDArray[np.uint8]:
    packed = bytes.fromhex((DATA / "settled.txt").read_text(encoding="ascii"))
    return np.unpackbits(np.frombuffer(packed, np.uint8)).reshape(180, 360)


def settled_share(points: Floats) -> float:
    """The share of the points that lie in a square degree with a town in it."""
    return float((_settled()[square_of(*points.T)] * (np.abs(points[:, 0]) <= 90)).mean())
