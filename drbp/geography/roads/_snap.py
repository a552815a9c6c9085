"""Where a point joins the roads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from drbp._arrays import Floats
from drbp.geography.roads._network import (
    FRAGMENT,
    KM_PER_DEGREE,
    MARK_SPACING_KM,
    ORDINARY,
    SEALED,
    Network,
)
from drbp.study import EARTH_RADIUS_KM

FAR_KM = 1.0
OFF_THE_MAP_KM = 10.0
# How much nearer than an ordinary road one of another standing must be, to be taken instead.
_HANDICAPS_KM = {ORDINARY: 0.0, SEALED: 0.5, FRAGMENT: 3.0}
# Of two links that meet at a point, it joins the one that through traffic may use.
_LOCAL_HANDICAP_KM = 0.002
_MARKS_TRIED = 12
_MARKS_AT_ONCE = 2_000_000
_TABLE_SIDE = 4096


@dataclass(frozen=True)
class Joins:
    """For each point: its link, or -1; the share of the link before it; the km to get there."""

    links: NDArray[np.intp]
    shares: Floats
    kilometres: Floats


def snap(network: Network, points: Floats) -> Joins:
    """`points` are latitudes and longitudes. One that is off the map has no link."""
    joins = Joins(np.full(len(points), -1), np.zeros(len(points)), np.full(len(points), np.inf))
    scores = np.full(len(points), np.inf)
    # Most points lie by a road, so only the marks close to them need to be indexed.
    unsure = np.arange(len(points))
    for radius in (_HANDICAPS_KM[SEALED], OFF_THE_MAP_KM):
        if not len(unsure):
            break
        marks = _marks_near(network, points[unsure], radius + MARK_SPACING_KM)
        standing = network.standing[network.along(marks)[0]]
        for kind, handicap in _HANDICAPS_KM.items():
            if not len(chosen := marks[standing == kind]):
                continue
            found = _nearest(network, chosen, points[unsure])
            better = (found.kilometres <= radius) & (found.kilometres + handicap < scores[unsure])
            scores[unsure[better]] = found.kilometres[better] + handicap
            for name, values in vars(found).items():
                getattr(joins, name)[unsure[better]] = values[better]
        unsure = np.flatnonzero(scores > radius)
    return joins


def _marks_near(network: Network, points: Floats, kilometres: float) -> NDArray[np.intp]:
    """All marks within this distance of a point, and some more."""
    narrowest = np.cos(np.radians(min(np.abs(points[:, 0]).max() + 1, 89)))
    cell = kilometres / KM_PER_DEGREE / np.array([1, narrowest])
    near = np.zeros((_TABLE_SIDE, _TABLE_SIDE), bool)
    cells = np.floor(points / cell).astype(np.intp)
    for step in np.ndindex(3, 3):
        near[*((cells + step - 1) % _TABLE_SIDE).T] = True
    found = []
    for first in range(0, len(network.marks), _MARKS_AT_ONCE):
        cells = np.floor(network.marks[first : first + _MARKS_AT_ONCE] / cell).astype(np.intp)
        found.append(first + np.flatnonzero(near[*(cells % _TABLE_SIDE).T]))
    return np.concatenate(found)


def _nearest(network: Network, marks: NDArray[np.intp], points: Floats) -> Joins:
    """Drops a perpendicular from each point to the stretches beside its nearest marks."""
    here = _in_space(points)
    tree = KDTree(_in_space(network.marks[marks]), balanced_tree=False)
    nearest = marks[tree.query(here, range(1, min(_MARKS_TRIED, len(marks)) + 1))[1]]
    # (points, stretches): each stretch runs from one mark to the next on the same link.
    links = np.tile(network.along(nearest)[0], 2)
    first, last = network.first_marks[links], network.first_marks[links + 1] - 1
    starts = np.clip(np.hstack([nearest - 1, nearest]), first, last - 1)
    origins = _in_space(network.marks[starts])
    steps, offsets = _in_space(network.marks[starts + 1]) - origins, here[:, None] - origins
    feet = np.clip((offsets * steps).sum(-1) / np.maximum((steps**2).sum(-1), 1e-18), 0, 1)
    kilometres = np.linalg.norm(offsets - feet[..., None] * steps, axis=-1)

    scores = kilometres + _LOCAL_HANDICAP_KM * ~network.through[links]
    best = np.arange(len(points)), scores.argmin(axis=1)
    return Joins(links[best], ((starts + feet - first) / (last - first))[best], kilometres[best])


def _in_space(points: NDArray[np.floating]) -> Floats:
    lat, lon = np.moveaxis(np.radians(points.astype(float)), -1, 0)
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_KM * np.stack(directions, axis=-1)
