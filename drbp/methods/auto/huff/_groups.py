"""Places in compact groups, so that one part of the market's cut need not wait on another's."""

from __future__ import annotations

import numpy as np

from drbp._arrays import Floats, Indices

_LANDMARKS = 24


def place_groups(distance: Floats, demand: Floats, count: int) -> Indices:
    """Each place's group, out of at most `count`. `distance` is by (site, place).

    A study may have no coordinates, so places are located by their distances to a few sites. The
    group with the most demand is halved across its longest direction, again and again.
    """
    if len(demand) <= count:
        return np.arange(len(demand))
    points = distance[:: len(distance) // _LANDMARKS + 1].T
    points = np.minimum(points, np.quantile(points, 0.95))
    weight = demand + (demand.mean() or 1.0) / 10
    groups = np.zeros(len(demand), dtype=np.intp)
    for new in range(1, count):
        sizes = np.bincount(groups, weight) * (np.bincount(groups) > 1)
        members = np.flatnonzero(groups == sizes.argmax())
        centred = points[members] - points[members].mean(axis=0)
        far = centred[(centred**2).sum(axis=1).argmax()]
        order = members[np.argsort(centred @ (centred.T @ (centred @ far)), kind="stable")]
        half = np.searchsorted(weight[order].cumsum(), weight[order].sum() / 2)
        groups[order[np.clip(half, 1, len(order) - 1) :]] = new
    return groups
