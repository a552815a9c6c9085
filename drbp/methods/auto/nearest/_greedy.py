"""A first incumbent for the search to improve on: greedy construction, then local search."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from drbp._clock import Clock
from drbp.market import Plan, Response

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_ADDITIONS_TRIED, _MOST_PASSES = 4, 3

_MOST_ENTRIES = 2_000_000
"""Over all the plans valued, places times stores with a capacity: about two seconds of work."""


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


def interchanged(objective: NearestObjective, plan: Plan, clock: Clock) -> Plan:
    """The plan after the interchange heuristic of Teitz and Bart (1968), at one low demand.

    Each store in turn is dropped, and the best of a few promising sites added. Every move is valued
    with the customers' true response, which the greedy plan misjudges where the rival overflows.
    """
    market, customers = objective.market, objective.customers
    demand = objective.at_lowest_total().distribution.demands[0]
    latest: Response | None = None

    @cache
    def valued(plan: Plan) -> tuple[float, list[int]]:
        """The plan's value, and the sites that promise most if added."""
        nonlocal latest
        clock.check()
        latest = Response(customers, plan, like=latest)
        shipment, margins, sites = latest.serve(demand)
        value = np.vdot(shipment.flow, objective.worth(sites, margins)) - objective.cost_of(plan)
        paid = (customers.cost[sites, np.arange(len(demand))] + shipment.prices[:, None]).min(0)
        left = (shipment.flow * ~np.append(market.ours, False)[sites]).sum(axis=0)
        free = np.flatnonzero(market.rules.can_add(market.rules.marks(plan)))
        sales = np.minimum((customers.cost[free] < paid) @ left, market.capacity[free])
        order = np.argsort(objective.cost[free] - objective.margin[free] * sales, kind="stable")
        return float(value), free[order[:_ADDITIONS_TRIED]].tolist()

    for _ in range(_MOST_PASSES):
        before = plan
        for dropped in [*(site for site in plan if not market.must_open[site]), None]:
            entries = 0 if latest is None else len(demand) * len(latest.capacity)
            if valued.cache_info().misses * entries > _MOST_ENTRIES:
                return plan
            rest = tuple(site for site in plan if site != dropped)
            moves = [plan, rest, *(tuple(sorted((*rest, site))) for site in valued(rest)[1])]
            plan = max(filter(market.allows, moves), key=lambda move: valued(move)[0])
        if plan == before:
            break
    return plan
