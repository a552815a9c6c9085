"""A plan at average demand: who sells what to whom."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp.market import Allocation, Market, Plan, Reply, build_market, customer_model
from drbp.study import Study, display_names

RIVAL_ROLES = ("competitor", "reply")
TRADE_AREA_SHARE = 0.05
"""Where customers share their trade, a place is in the trade area of a store that gets this."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What happens in a period when every place has its mean demand.

    Attributes:
        share: The entrant's sales over all demand, served or not.
        stores: Every open store, the rival's too. Its margin is the total earned, and its profit
            is after its `opening_cost` and any `repayment` of its investment.
        allocation: `site`, `location`, `amount`, `distance` and `share`, of the place's demand. A
            blank site is unserved demand.
        places: Each place's mean demand and bounds, and our `share` and the `rival_share` of it.
        is_shared: Whether customers spread their trade over all stores. The allocation then holds
            only the stores' trade areas and each place's main store, and so does not add up.
        closing_cost: Of the existing stores that the plan closes. It is part of `profit`.
    """

    profit: float
    share: float
    demand: float
    unserved: float
    stores: pd.DataFrame
    allocation: pd.DataFrame
    places: pd.DataFrame
    is_shared: bool = False
    closing_cost: float = 0.0


def outlook(study: Study, open_sites: Iterable[str], reply: Iterable[str] = ()) -> Outlook:
    """`reply` names sites that the rival has opened as well."""
    market, names = build_market(study), display_names(study)
    plan, demand = market.plan_of(open_sites), market.demand
    taken = market.reply_of(plan, reply)
    found = customer_model(market).respond(plan, taken).allocation(demand.mean)
    ours = np.isin(found.stores, plan)
    is_shared = study.customers != "nearest"
    places = pd.DataFrame(
        {
            "id": market.places,
            "name": [names[key] for key in market.places],
            "mean": demand.mean,
            "low": demand.low,
            "high": demand.high,
            "share": _part_of(ours @ found.amounts, demand.mean),
            "rival_share": _part_of(~ours @ found.amounts, demand.mean),
        }
    )
    total = float(demand.mean.sum())
    return Outlook(
        profit=float(found.earned.sum()) - market.cost_of(plan),
        share=float(found.amounts[ours].sum()) / total if total else 0.0,
        demand=total,
        unserved=float(found.unserved.sum()),
        stores=_stores(market, plan, taken, found, names),
        allocation=_allocation(market, found, TRADE_AREA_SHARE if is_shared else 0.0),
        places=places,
        is_shared=is_shared,
        closing_cost=float(market.closing_cost[list(market.closed_by(plan))].sum()),
    )


def _part_of(amounts: Floats, demand: Floats) -> Floats:
    return amounts / np.where(demand > 0, demand, 1.0)


def _stores(
    market: Market, plan: Plan, reply: Reply, found: Allocation, names: dict[str, str]
) -> pd.DataFrame:
    shown = np.array([*plan, *np.flatnonzero(market.rival), *reply], dtype=np.intp)
    rows, is_reply = np.searchsorted(found.stores, shown), np.isin(shown, reply)
    rival = market.rival[shown] | is_reply
    # Under shared trade the rival's capacities play no part, and a reply never has one.
    unlimited = is_reply | (rival & (market.customers != "nearest"))
    capacity = np.where(unlimited, np.inf, market.capacity[shown])
    stores = pd.DataFrame(
        {
            "id": [market.sites[site] for site in shown],
            "name": [names[market.sites[site]] for site in shown],
            "role": np.select(
                [is_reply, rival, market.required[shown], market.existing[shown]],
                ["reply", "competitor", "required", "existing"],
                "candidate",
            ),
            "capacity": np.where(np.isfinite(capacity), capacity, np.nan),
            "sales": found.amounts.sum(axis=1)[rows],
            "margin": np.where(rival, np.nan, found.earned[rows]),
            "opening_cost": np.where(rival, np.nan, market.opening_cost[shown]),
        }
    )
    stores.insert(5, "utilisation", stores["sales"] / stores["capacity"])
    repayment = np.where(rival, np.nan, market.payment * market.investment[shown])
    if market.investment.any():
        stores["repayment"] = repayment
    stores["profit"] = stores["margin"] - stores["opening_cost"] - repayment
    return stores


def _allocation(market: Market, found: Allocation, least_share: float) -> pd.DataFrame:
    """The pairs that hold at least this share of their place, and each place's largest."""
    amounts, mean = np.vstack([found.amounts, found.unserved]), market.demand.mean
    kept = amounts >= least_share * mean
    kept[amounts.argmax(axis=0), np.arange(len(mean))] = True
    row, place = np.nonzero(kept & (amounts > 0))
    site, is_served = np.append(found.stores, -1)[row], row < len(found.stores)
    return pd.DataFrame(
        {
            "site": np.array([*market.sites, ""])[site],
            "location": np.array(market.places)[place],
            "amount": amounts[row, place],
            "distance": np.where(is_served, market.distance[site, place], np.nan),
            "share": amounts[row, place] / mean[place],
        }
    ).sort_values(["location", "site"], ignore_index=True)
