"""A first plan, found at once, for the search to improve on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from drbp.market import Plan

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective


def greedy_plan(objective: NearestObjective) -> Plan:
    """Open, one at a time, the site that gains most from mean demand that is still the rival's."""
    market, cost = objective.market, objective.customers.cost
    sites = np.flatnonzero(market.may_open)
    nearer = cost[sites] < cost[objective.customers.always_open].min(axis=0)
    left, opened = objective.ambiguity.mean.copy(), market.must_open.copy()
    waiting = np.ones(len(sites), dtype=bool)
    while waiting.any():
        reached = nearer @ left
        sales = np.minimum(reached, market.capacity[sites])
        gains = np.where(
            market.must_open[sites], np.inf, objective.margin[sites] * sales - objective.cost[sites]
        )
        best = int(np.where(waiting, gains, -np.inf).argmax())
        waiting[best], site = False, int(sites[best])
        if gains[best] <= 0:
            break
        if market.must_open[site] or market.rules.can_add(opened)[site]:
            opened[site] = True
            left[nearer[best]] *= 1 - sales[best] / (reached[best] or 1.0)
        elif not market.rules.can_add(opened).any():
            break
    plan = tuple(np.flatnonzero(opened).tolist())
    return plan if market.allows(plan) else market.rules.first_plan
