"""A region's roads as a graph of junctions, and the links between them."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from drbp._arrays import Floats
from drbp._errors import InputError, check_format
from drbp.geography.roads._extract import Ways
from drbp.geography.roads._rules import SIGNAL_MINUTES
from drbp.study import EARTH_RADIUS_KM

FORMAT = 1
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
MARK_SPACING_KM = 0.06
# How fit a link is for a trip to start or end on: see `Network.standing`.
ORDINARY, SEALED, FRAGMENT = range(3)
# A connected part is large with this much road, or with this share of the largest part's.
_LARGE_KM, _LARGE_SHARE = 25.0, 0.1
_WAYS_AT_ONCE = 50_000
_DEGREES = 1e-7

Indices = NDArray[np.int32]
Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Network:
    """The roads that a car may use. `read_roads` makes one from an OpenStreetMap extract.

    A link is a road from one junction to the next, with its bends merged.

    Attributes:
        ends: (links, 2) The junctions at each link's start and end.
        minutes: (links, 2) The time from start to end and back; infinite where forbidden.
        through: (links,) Whether through traffic may use it.
        standing: (links,) `ORDINARY`; `SEALED`, as a motorway is; or a `FRAGMENT`, outside every
            large part of the network in which each junction can be reached from each other.
        arrivals: (junctions,) The node at which a trip reaches each junction on the way to its
            goal. That is the junction itself, unless it lies behind roads for local traffic. Those
            exist twice, once to leave by and once to arrive by, so that no trip cuts through.
        marks: (marks, 2) Latitudes and longitudes, evenly spaced along each link, ends included.
        first_marks: (links + 1,) Where each link's marks begin.
    """

    ends: Indices
    minutes: Singles
    through: NDArray[np.bool_]
    standing: NDArray[np.int8]
    arrivals: Indices
    marks: Singles
    first_marks: NDArray[np.int64]

    @property
    def nodes(self) -> int:
        return max(int(self.arrivals.max()) + 1, len(self.arrivals))

    def arcs(self) -> tuple[Indices, Indices, Floats]:
        """The tail, head and minutes of every arc between nodes."""
        tails, heads, minutes, through = _directed(self.ends, self.minutes, self.through)
        junctions = np.arange(len(self.arrivals), dtype=np.int32)
        behind = self.arrivals != junctions
        arriving = behind[heads]
        onward = behind[tails] | (through & ~arriving)
        return (
            np.concatenate([tails[onward], self.arrivals[tails[arriving]], junctions[behind]]),
            np.concatenate([heads[onward], self.arrivals[heads[arriving]], self.arrivals[behind]]),
            np.concatenate([minutes[onward], minutes[arriving], np.zeros(behind.sum())]),
        )

    def along(self, marks: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats]:
        """Each of these marks' link, and the share of that link which lies before it."""
        links = np.searchsorted(self.first_marks, marks, side="right") - 1
        first, following = self.first_marks[links], self.first_marks[links + 1]
        return links, (marks - first) / (following - first - 1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a NumPy archive, whole or not at all, that `load` reads far faster than a PBF."""
        unfinished = Path(f"{path}.{os.getpid()}.part")
        try:
            with unfinished.open("wb") as file:
                np.savez(file, format=FORMAT, **vars(self))
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Network:
        try:
            with np.load(path, allow_pickle=False) as archive:
                arrays = dict(archive)
            check_format("The saved road network", int(arrays.pop("format")), FORMAT)
            return cls(**arrays)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(
                "The saved road network is missing or damaged. Read the extract again."
            ) from None


def build_network(ways: Ways, report: Callable[[float], None]) -> Network:
    """`report` is given the share that is done, and may raise to stop."""
    ids, roads = np.asarray(ways.ids), np.asarray(ways.roads).reshape(-1, 4)
    starts = np.concatenate([[0], np.cumsum(ways.sizes, dtype=np.int64)])
    ordered = np.sort(ids)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    junctions = np.unique(np.concatenate([shared, ids[starts[:-1]], ids[starts[1:] - 1]]))
    signals = np.unique(ways.signals)

    batches = []
    for first in range(0, len(roads), _WAYS_AT_ONCE):
        report(0.8 * first / len(roads))
        bounds = starts[first : first + _WAYS_AT_ONCE + 1]
        span = slice(bounds[0], bounds[-1])
        points = np.column_stack([ways.lat[span], ways.lon[span]]) * _DEGREES
        batch = roads[first : first + _WAYS_AT_ONCE]
        batches.append(_links(batch, bounds - bounds[0], ids[span], points, junctions, signals))
    ends, minutes, kilometres, kinds, marks, counts = map(
        np.concatenate, zip(*batches, strict=True)
    )
    del batches
    report(0.8)

    through, sealed = ~kinds[:, 0], kinds[:, 1]
    tails, heads, _, is_through = _directed(ends, minutes, through)
    parts = _strong_parts(tails, heads, len(junctions))
    inside = parts[ends[:, 0]] == parts[ends[:, 1]]
    lengths = np.bincount(parts[ends[:, 0]], kilometres * inside, parts.max() + 1)
    is_large = lengths >= min(_LARGE_KM, _LARGE_SHARE * lengths.max())
    standing = np.where(inside & is_large[parts[ends[:, 0]]], sealed * SEALED, FRAGMENT)
    report(0.9)

    behind = _behind(parts, _strong_parts(tails[is_through], heads[is_through], len(junctions)))
    arrivals = np.arange(len(junctions), dtype=np.int32)
    arrivals[behind] = len(junctions) + np.arange(behind.sum())
    first_marks = np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
    return Network(ends, minutes, through, standing.astype(np.int8), arrivals, marks, first_marks)


def _links(
    roads: Singles,
    starts: NDArray[np.int64],
    ids: NDArray[np.int64],
    points: Floats,
    junctions: NDArray[np.int64],
    signals: NDArray[np.int64],
) -> tuple[NDArray[np.generic], ...]:
    """Cuts some ways at their junctions, into each link's ends, minutes, length, kind and marks."""
    numbers, is_junction = _look_up(junctions, ids)
    way_of = np.repeat(np.arange(len(roads)), np.diff(starts))
    cuts = np.flatnonzero(is_junction)
    same_way = way_of[cuts[:-1]] == way_of[cuts[1:]]
    first, last = cuts[:-1][same_way], cuts[1:][same_way]
    road = roads[way_of[first]]

    steps = np.diff(points, axis=0)
    steps[:, 1] = ((steps[:, 1] + 180) % 360 - 180) * np.cos(np.radians(points[1:, 0]))
    # A gap between ways keeps the running length rising, as interpolation needs.
    step_km = np.where(np.diff(way_of), 1.0, np.hypot(*steps.T) * KM_PER_DEGREE)
    running = np.concatenate([[0], np.cumsum(step_km)])
    kilometres = running[last] - running[first]

    # Half of the delay at a light falls on the way in, and half on the way out.
    has_light = _look_up(signals, ids)[1].astype(float)
    lights = np.cumsum(has_light) - has_light / 2
    delay = SIGNAL_MINUTES * (lights[last] - lights[first])
    speeds = road[:, :2]
    driving = np.divide(
        60 * kilometres[:, None], speeds, out=np.full(speeds.shape, np.inf), where=speeds > 0
    )

    counts = np.maximum(np.ceil(kilometres / MARK_SPACING_KM), 1).astype(np.int64) + 1
    link = np.repeat(np.arange(len(first)), counts)
    share = (np.arange(len(link)) - (np.cumsum(counts) - counts)[link]) / (counts - 1)[link]
    at = running[first][link] + share * kilometres[link]
    marks = np.column_stack([np.interp(at, running, axis) for axis in points.T])
    return (
        np.column_stack([numbers[first], numbers[last]]).astype(np.int32),
        (driving + delay[:, None]).astype(np.float32),
        kilometres.astype(np.float32),
        road[:, 2:].astype(bool),
        marks.astype(np.float32),
        counts,
    )


def _look_up(
    ordered: NDArray[np.int64], ids: NDArray[np.int64]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Where each id is among the ordered ones, and whether it is there at all."""
    if not len(ordered):
        return np.zeros(len(ids), np.intp), np.zeros(len(ids), bool)
    places = np.minimum(np.searchsorted(ordered, ids), len(ordered) - 1)
    return places, ordered[places] == ids


def _directed(
    ends: Indices, minutes: Singles, through: NDArray[np.bool_]
) -> tuple[Indices, Indices, Singles, NDArray[np.bool_]]:
    allowed = np.isfinite(minutes)
    both = np.broadcast_to(through[:, None], allowed.shape)
    return ends[allowed], ends[:, ::-1][allowed], minutes[allowed], both[allowed]


def _strong_parts(tails: Indices, heads: Indices, count: int) -> Indices:
    graph = sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(count, count))
    return connected_components(graph, connection="strong")[1]


def _behind(parts: Indices, through_parts: Indices) -> NDArray[np.bool_]:
    """The junctions outside their part's core, which is its largest piece of through roads."""
    # The label breaks ties between pieces of one size.
    ranks = np.bincount(through_parts)[through_parts] * len(parts) + through_parts
    best = np.zeros(parts.max() + 1, ranks.dtype)
    np.maximum.at(best, parts, ranks)
    return ranks < best[parts]
