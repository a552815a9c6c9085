"""Why the best plan opens nothing: the real cause, with its numbers."""

from __future__ import annotations

import numpy as np

from drbp._arrays import Indices
from drbp.market import Market, customer_model

_SITES_TRIED = 300


def why_nothing_opens(market: Market, proven: bool) -> str:
    sites = np.flatnonzero(market.may_open)
    if not len(sites):
        taken = np.isin(market.plot[market.ours], market.plot[market.rival]).any()
        plots = ", or on a plot that the rival holds" * bool(taken)
        return f"Open nothing: every candidate is forced closed{plots}."
    if market.max_stores == 0 and market.rules.counted[sites].all():
        return "Open nothing: the study allows no new store."
    affordable = np.flatnonzero(market.rules.can_add(np.zeros(len(market.sites), dtype=bool)))
    if not len(affordable):
        for limit in market.rules.others:
            if (cheapest := limit.weights[sites].min()) > limit.most:
                return (
                    f"Open nothing: the cheapest site costs {cheapest:,.2f}, and the {limit.name} "
                    f"is {limit.most:,.2f}."
                )
        names = " or the ".join(limit.name for limit in market.rules.others)
        return f"Open nothing: every site on its own goes beyond the {names}."
    if not market.demand.mean.any():
        return "Open nothing: average demand is zero at every place."
    trips = market.distance[affordable][:, market.demand.mean > 0]
    if trips.min() >= market.no_route:
        return "Open nothing: the distances give no route from any place to a site of yours."
    if trips.min() > market.max_distance:
        return (
            f"Open nothing: customers travel at most max_distance = {market.max_distance:g}, and "
            f"the shortest trip to a site of yours is {trips.min():,.6g}. Check that both are in "
            "the same unit."
        )
    if not market.margin[affordable].any() and market.margin_slopes is None:
        return "Open nothing: every site's margin is 0, so each earns 0.00. Enter the margins."
    if not market.capacity[affordable].any():
        return "Open nothing: every site's capacity is 0. Leave it blank for no limit."
    if not proven:
        return "No plan that is sure to cover its costs was found, though one may exist."
    return _best_single_store(market, affordable)


def _best_single_store(market: Market, sites: Indices) -> str:
    model, mean = customer_model(market), market.demand.mean
    # In a long list, only the sites that are nearer than the rival to most demand are tried.
    rival = market.distance[market.rival].min(axis=0, initial=market.max_distance)
    promise = ((market.distance[sites] <= rival) @ mean) * market.margin[sites]
    sites = np.sort(sites[np.argsort(market.site_cost[sites] - promise)[:_SITES_TRIED]])
    earned = np.array([model.respond((site,)).takings(mean[None]).revenue[0] for site in sites])
    if not earned.any() and market.pull is not None:
        return (
            "Open nothing: no site of yours wins any share, as its pull has faded to nothing at "
            "every place. Check that the decay suits the unit of the distances."
        )
    if not earned.any():
        return (
            "Open nothing: at average demand no site of yours wins a customer, because a rival's "
            "store is as near or nearer to every place. Add candidates closer to the customers, "
            'or let customers share their trade (customers = "huff").'
        )
    best = int((earned - market.site_cost[sites]).argmax())
    cost = market.site_cost[sites[best]]
    beyond = " more than closing it" * bool(market.closing_cost[sites[best]])
    risk = "the worst case, with the rival's reply," if market.rival_openings else "the worst case"
    ending = f", but {risk} takes that lead away" if earned[best] > cost else ""
    return (
        "Open nothing: no plan is sure to earn more than it costs. For example, at average demand "
        f"{market.sites[sites[best]]} alone earns {earned[best]:,.2f} and costs {cost:,.2f}"
        f"{beyond}{ending}."
    )
