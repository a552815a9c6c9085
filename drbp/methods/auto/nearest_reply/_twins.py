"""One market that holds every reply, so that customers' costs are worked out once for them all.

Each contested site gets a twin: the rival's store there, of unlimited capacity and no margin, which
ties as the rival's stores do. A plan and a reply are then just one longer list of open sites.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from drbp._arrays import Indices
from drbp.market import Market


def twin_positions(market: Market) -> Indices:
    """For each contested site, the position of its twin in `with_twins(market)`."""
    return len(market.sites) + np.cumsum(market.contested) - 1


def with_twins(market: Market) -> Market:
    """The twins come last, so plans keep their positions. No plan may open one."""
    count, places = int(market.contested.sum()), len(market.places)
    origin = np.append(np.arange(len(market.sites)), np.flatnonzero(market.contested))
    pairs = (origin[:, None] * places + np.arange(places)).ravel() if market.has_slopes else None

    def padded(values: NDArray, fill: float = 0) -> NDArray:
        return np.pad(values, (0, count), constant_values=fill)

    def resized(table: sparse.csr_array, shape: tuple[int, int]) -> sparse.csr_array:
        table = table.copy()
        table.resize(shape)
        return table

    rules, distance_slopes, margin_slopes = (
        market.rules,
        market.distance_slopes,
        market.margin_slopes,
    )
    flags = ("must_open", "may_open", "counted", "existing")
    columns = ("ours", "rival", "required", "contested")
    money = ("margin", "opening_cost", "closing_cost", "investment")
    return replace(
        market,
        sites=tuple(market.sites[site] for site in origin),
        plot=market.plot[origin],
        rules=replace(
            rules,
            others=tuple(replace(each, weights=padded(each.weights)) for each in rules.others),
            exclusive=resized(rules.exclusive, (rules.exclusive.shape[0], len(origin))),
            **{name: padded(getattr(rules, name)) for name in flags},
        ),
        capacity=padded(market.capacity, np.inf),
        distance=market.distance[origin],
        distance_slopes=None if distance_slopes is None else distance_slopes[pairs],
        margin_slopes=(
            None
            if margin_slopes is None
            else resized(margin_slopes, (len(origin) * places, places))
        ),
        rival_openings=0,
        **{name: padded(getattr(market, name)) for name in columns + money},
    )
