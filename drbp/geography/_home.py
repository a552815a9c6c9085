"""Where a list of names is at home: the region in which most of them have a town."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp.study import EARTH_RADIUS_KM

_RADII_KM = (50, 100, 200, 400)
_MAJORITY = 0.6
_LEAST_WITNESSES = 3
_MOST_WITNESSES = 200
_TYPICAL_DISTANCES, _SLACK_KM = 2.5, 75
_LEAST_FOR_CONSENSUS = 8
_LEAST_SHARE, _COVERED, _NEARLY_ALL = 0.12, 0.5, 0.8


def kilometres(starts: Floats, ends: Floats) -> Floats:
    """Between (lat, lon) points, with a row for each start."""
    (lat, lon), (to_lat, to_lon) = np.radians(starts).T[:, :, None], np.radians(ends).T
    cosine = np.sin(lat) * np.sin(to_lat) + np.cos(lat) * np.cos(to_lat) * np.cos(lon - to_lon)
    return EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1))


@dataclass(frozen=True)
class Home:
    centre: Floats
    reach: float

    def kilometres(self, points: Floats) -> Floats:
        return kilometres(self.centre[None], points)[0]

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        return self.kilometres(points) <= self.reach


def home_of(witnesses: Sequence[Floats]) -> Home | None:
    """Around the smallest circle that holds a point of most witnesses; None if they are scattered.

    A witness is all the points that one name could mean, or the one point of a placed location.
    """
    witnesses = witnesses[:: 1 + len(witnesses) // _MOST_WITNESSES]
    if len(witnesses) < _LEAST_WITNESSES:
        return None
    points = np.concatenate(witnesses)
    starts = np.cumsum([0, *map(len, witnesses[:-1])])
    # Shape (points, witnesses): how far each witness's nearest point is from each possible centre.
    nearest = np.minimum.reduceat(kilometres(points, points), starts, axis=1)
    for radius in _RADII_KM:
        if (nearest <= radius).sum(axis=1).max() >= max(
            _MAJORITY * len(witnesses), _LEAST_WITNESSES
        ):
            best = np.minimum(nearest, 2 * radius).sum(axis=1).argmin()
            return Home(points[best], _TYPICAL_DISTANCES * np.median(nearest[best]) + _SLACK_KM)
    return None


@dataclass(frozen=True)
class Consensus:
    """The areas that a study lies in, the main one first; none if it is scattered or small.

    `is_firm` says that the main one holds nearly all of it.
    """

    areas: tuple[str, ...] = ()
    is_firm: bool = False

    @property
    def main(self) -> str | None:
        return self.areas[0] if self.areas else None

    def excludes(self, area: str) -> bool:
        return bool(self.areas) and area not in self.areas


def consensus(witnesses: Sequence[Collection[str]]) -> Consensus:
    """Each witness names the areas that it could be in. Areas are taken greedily, by new votes."""
    areas, counts, rest = list[str](), list[int](), list(map(set, witnesses))
    while votes := Counter(area for named in rest for area in sorted(named)).most_common(1):
        ((area, count),) = votes
        if count < max(_LEAST_SHARE * len(witnesses), _LEAST_WITNESSES):
            break
        areas, counts = [*areas, area], [*counts, count]
        rest = [named for named in rest if area not in named]
    if len(witnesses) < _LEAST_FOR_CONSENSUS or sum(counts) < _COVERED * len(witnesses):
        return Consensus()
    return Consensus(tuple(areas), len(areas) == 1 and counts[0] >= _NEARLY_ALL * len(witnesses))
