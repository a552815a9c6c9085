"""Drive-time areas: where people live within so many minutes of a store."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from drbp._arrays import Floats
from drbp.geography.roads._network import KM_PER_DEGREE, SEALED, Network
from drbp.geography.roads._routes import as_graph, joined, ramps, share_of
from drbp.geography.roads._rules import OFF_ROAD_SPEED
from drbp.geography.roads._snap import Joins, snap

Ring = list[list[float]]
Cells = NDArray[np.int64]

# The roads in reach are drawn on a grid, whose cells grow with the time.
_CELL_KM_PER_MINUTE = 0.02
_LEAST_CELL_KM = 0.08
# Gaps of up to twice this many cells between roads are filled.
_GAP_CELLS = 3
# A cell is the number row * _ROW + column.
_ROW = 2**24
_AROUND = np.array([0, 1, -1, _ROW, -_ROW])


def areas_around(network: Network, stores: Floats, minutes: Sequence[float]) -> list[list[Ring]]:
    """For each time, the outline of the roads from which a store is reached within it.

    `stores` are latitudes and longitudes, and so are the rings' corners. A hole is a ring too, so
    fill them by the even-odd rule.
    """
    if not len(stores) or not len(minutes):
        return [[] for _ in minutes]
    marks, times = _times_at_marks(network, snap(network, stores), max(minutes))
    squeeze = np.array([1, np.cos(np.radians(stores[:, 0].mean()))])
    areas = []
    for most in minutes:
        cell = max(_CELL_KM_PER_MINUTE * most, _LEAST_CELL_KM) / KM_PER_DEGREE / squeeze
        rows, columns = (np.floor(marks[times <= most] / cell).astype(np.int64) + _ROW // 2).T
        rings = _rings(_closed(np.unique(rows * _ROW + columns)))
        areas.append([((ring - _ROW // 2) * cell).round(5).tolist() for ring in rings])
    return areas


def _times_at_marks(network: Network, stores: Joins, most: float) -> tuple[Floats, Floats]:
    """The marks of every link in reach that people can live by, and their minutes to a store."""
    goal = np.full(len(stores.links), network.nodes, np.int32)
    arcs = joined(network.arcs(), ramps(network, stores, goal, leaving=False))
    graph = as_graph(arcs, network.nodes + 1, reverse=True)
    at_ends = dijkstra(graph, indices=network.nodes, limit=most)[network.ends]

    in_reach = np.isfinite(at_ends).any(axis=1) & (network.standing != SEALED)
    in_reach[stores.links[stores.links >= 0]] = True
    marks = np.flatnonzero(np.repeat(in_reach, np.diff(network.first_marks)))
    links, shares = network.along(marks)
    to_ends = share_of(network.minutes[links][:, ::-1], np.column_stack([shares, 1 - shares]))
    times = (to_ends + at_ends[links]).min(axis=1, initial=np.inf)
    for link, share, kilometres in zip(stores.links, stores.shares, stores.kilometres, strict=True):
        own = slice(*np.searchsorted(links, [link, link + 1]))
        ahead = share - shares[own]
        direct = share_of(network.minutes[link, (ahead < 0).astype(int)], abs(ahead))
        times[own] = np.minimum(times[own], direct + 60 * kilometres / OFF_ROAD_SPEED)
    return network.marks[marks].astype(float), times


def _closed(cells: Cells) -> Cells:
    """Grows the cells and shrinks them again, but for a margin of one."""
    for _ in range(_GAP_CELLS):
        cells = np.unique(cells[:, None] + _AROUND)
    for _ in range(_GAP_CELLS - 1):
        cells = cells[np.isin(cells[:, None] + _AROUND, cells).all(axis=1)]
    return cells


def _rings(cells: Cells) -> list[Floats]:
    """Follows the cells' outer sides, through their midpoints, which cuts the corners."""
    onward: defaultdict[int, list[int]] = defaultdict(list)
    # For each side: the neighbour beyond it, and its two corners, anticlockwise.
    for beyond, start, end in (
        (-_ROW, 0, 1),
        (1, 1, _ROW + 1),
        (_ROW, _ROW + 1, _ROW),
        (-1, _ROW, 0),
    ):
        for cell in cells[~np.isin(cells + beyond, cells)].tolist():
            onward[cell + start].append(cell + end)
    rings = []
    for first in list(onward):
        while onward[first]:
            path = [onward[first].pop()]
            while path[-1] != first:
                path.append(onward[path[-1]].pop())
            corners = np.column_stack(np.divmod(path, _ROW))
            middles = (corners + np.roll(corners, 1, axis=0)) / 2
            steps = middles - np.roll(middles, 1, axis=0)
            rings.append(middles[(steps != np.roll(steps, -1, axis=0)).any(axis=1)])
    return rings
