"""One market that holds every reply, so that customers' costs are worked out once for them all.

Each contested site gets a twin: the rival's store there, of unlimited capacity and no margin, which
ties as the rival's stores do. A plan and a reply are then just one longer list of open sites.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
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

    def padded(record: object, *names: str) -> dict[str, Any]:
        return {name: np.pad(getattr(record, name), (0, count)) for name in names}

    def resized(table: sparse.csr_array, shape: tuple[int, int]) -> sparse.csr_array:
        table = table.copy()
        table.resize(shape)
        return table

    rules = replace(
        market.rules,
        others=tuple(replace(each, **padded(each, "weights")) for each in market.rules.others),
        exclusive=resized(market.rules.exclusive, (market.rules.exclusive.shape[0], len(origin))),
        **padded(market.rules, "must_open", "may_open", "counted", "existing"),
    )
    distance_slopes, margin_slopes = market.distance_slopes, market.margin_slopes
    if distance_slopes is not None:
        distance_slopes = distance_slopes[(origin[:, None] * places + np.arange(places)).ravel()]
    if margin_slopes is not None:
        margin_slopes = resized(margin_slopes, (len(origin) * places, places))
    return replace(
        market,
        sites=tuple(market.sites[site] for site in origin),
        plot=market.plot[origin],
        rules=rules,
        capacity=np.append(market.capacity, np.full(count, np.inf)),
        distance=market.distance[origin],
        distance_slopes=distance_slopes,
        margin_slopes=margin_slopes,
        rival_openings=0,
        **padded(market, "ours", "rival", "required", "contested"),
        **padded(market, "margin", "opening_cost", "closing_cost", "investment"),
    )
