"""Why the best plan opens nothing."""

from __future__ import annotations

import numpy as np

from drbp.market import Response
from drbp.methods.auto.nearest._objective import Objective
from drbp.methods.auto.nearest._reach import reach_at


def why_nothing_opens(objective: Objective, proven: bool) -> str:
    market, mean = objective.market, objective.ambiguity.mean
    sites = np.flatnonzero(market.may_open)
    if not len(sites):
        return "Open nothing: every candidate is forced closed."
    if market.max_stores == 0:
        return "Open nothing: the study allows no new store."
    if (cheapest := market.opening_cost[sites].min()) > market.budget:
        return (
            f"Open nothing: the cheapest site costs {cheapest:,.2f}, and the budget is "
            f"{market.budget:,.2f}."
        )
    if not proven:
        return "No plan that is sure to cover its costs was found, though one may exist."
    sites = sites[market.opening_cost[sites] <= market.budget]
    within, margins = reach_at(objective, Response(objective.customers, ()), sites, mean)
    most = np.minimum(
        (within * margins) @ mean,
        margins.max(axis=1) * np.minimum(market.capacity[sites], mean.sum()),
    )
    site = int(sites[(most - market.opening_cost[sites]).argmax()])
    earned = Response(objective.customers, (site,)).takings(mean[None]).revenue[0]
    cost = market.opening_cost[site]
    ending = ", but the worst case takes that lead away" if earned > cost else ""
    return (
        "Open nothing: no plan is sure to earn more than it costs. For example, at average demand "
        f"{market.sites[site]} alone earns {earned:,.2f} and costs {cost:,.2f}{ending}."
    )
