"""What a planner should know about an answer, in sentences."""

from __future__ import annotations

import numpy as np

from drbp.market._customers import Response
from drbp.market._goal import Goal
from drbp.market._market import Market, Plan
from drbp.market._reach import reach_at
from drbp.market._study import Study


def demand_remarks(study: Study, market: Market) -> list[str]:
    """Where the estimate of demand rests on a choice that the study did not spell out."""
    demand, places, remarks = market.demand, len(market.places), []
    if demand.history is not None:
        short = f"The history has {len(demand.history):,} periods for {places:,} places"
        if demand.shrinkage and study.covariance == "auto":
            remarks.append(
                f"{short}, so its correlations were pulled {demand.shrinkage:.0%} of the "
                "way to zero."
            )
        elif not demand.shrinkage and len(demand.history) <= places:
            remarks.append(
                f"{short}, so its covariance rules out every pattern of demand that it "
                "has not seen. "
                'Set covariance to "shrunk" for a more careful guarantee.'
            )
    table = study.locations[study.locations["id"].isin(market.places)]
    if blank := int((table["demand_low"].isna() | table["demand_high"].isna()).sum()):
        remarks.append(
            f"Demand bounds are blank for {blank:,} of {places:,} places. They default to three "
            "standard deviations around the mean, widened to hold the history and never below zero."
        )
    return remarks


def broken_limits(market: Market, plan: Plan) -> list[str]:
    """How a plan picked by hand goes beyond what the study allows."""
    remarks, sites = [], list(plan)
    if (count := int((~market.required[sites]).sum())) > market.max_stores:
        remarks.append(f"This plan opens {count} candidates; the study allows {market.max_stores}.")
    if (cost := market.cost_of(plan)) > market.budget * (1 + 1e-12):
        remarks.append(f"This plan costs {cost:,.2f}; the budget is {market.budget:,.2f}.")
    if not market.may_open[sites].all() or market.must_open[sites].sum() < market.must_open.sum():
        remarks.append("This plan does not keep to the sites that are forced open or closed.")
    return remarks


def why_nothing_opens(goal: Goal, proven: bool) -> str:
    market, mean = goal.market, goal.ambiguity.mean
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
    within, margins = reach_at(goal, Response(goal.customers, ()), sites, mean)
    most = np.minimum(
        (within * margins) @ mean,
        margins.max(axis=1) * np.minimum(market.capacity[sites], mean.sum()),
    )
    site = int(sites[(most - market.opening_cost[sites]).argmax()])
    earned = Response(goal.customers, (site,)).takings(mean[None]).revenue[0]
    cost = market.opening_cost[site]
    ending = ", but the worst case takes that lead away" if earned > cost else ""
    return (
        "Open nothing: no plan is sure to earn more than it costs. For example, at average demand "
        f"{market.sites[site]} alone earns {earned:,.2f} and costs {cost:,.2f}{ending}."
    )
