"""A plan at average demand: who sells what to whom."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp.market import Customers, Response, build_market
from drbp.study import Study, display_names


@dataclass(frozen=True, eq=False)
class Outlook:
    """What happens in a period when every place has its mean demand.

    Attributes:
        share: The entrant's sales over all demand, served or not.
        stores: Every open store, the rival's too. Its margin is the total earned.
        allocation: `site`, `location`, `amount` and `distance`; a blank site is unserved demand.
        places: Each place's mean demand and bounds.
    """

    profit: float
    share: float
    demand: float
    unserved: float
    stores: pd.DataFrame
    allocation: pd.DataFrame
    places: pd.DataFrame


def outlook(study: Study, open_sites: Iterable[str]) -> Outlook:
    market = build_market(study)
    plan, customers, demand = market.plan_of(open_sites), Customers(market), market.demand
    shipment, margins, sites = Response(customers, plan).serve(demand.mean)
    used = shipment.flow > 1e-12 * demand.mean
    site, place, amount = sites[used], used.nonzero()[1], shipment.flow[used]
    sales = np.bincount(site, amount, minlength=customers.nobody + 1)
    earned = np.bincount(site, amount * margins[used], minlength=customers.nobody + 1)

    names = display_names(study)
    shown = [*plan, *np.flatnonzero(market.rival).tolist()]
    rival, capacity = market.rival[shown], market.capacity[shown]
    stores = pd.DataFrame(
        {
            "id": [market.sites[index] for index in shown],
            "name": [names[market.sites[index]] for index in shown],
            "role": np.select(
                [rival, market.required[shown]], ["competitor", "required"], "candidate"
            ),
            "capacity": np.where(np.isfinite(capacity), capacity, np.nan),
            "sales": sales[shown],
            "margin": np.where(rival, np.nan, earned[shown]),
            "opening_cost": np.where(rival, np.nan, market.opening_cost[shown]),
        }
    )
    stores.insert(5, "utilisation", stores["sales"] / stores["capacity"])
    stores["profit"] = stores["margin"] - stores["opening_cost"]

    distance = np.vstack([market.distance, np.full(len(market.places), np.nan)])
    allocation = pd.DataFrame(
        {
            "site": np.array([*market.sites, ""])[site],
            "location": np.array(market.places)[place],
            "amount": amount,
            "distance": distance[site, place],
        }
    ).sort_values(["location", "site"], ignore_index=True)
    places = pd.DataFrame(
        {
            "id": market.places,
            "name": [names[key] for key in market.places],
            "mean": demand.mean,
            "low": demand.low,
            "high": demand.high,
        }
    )
    total = float(demand.mean.sum())
    return Outlook(
        profit=float(earned.sum()) - market.cost_of(plan),
        share=float(sales[list(plan)].sum()) / total if total else 0.0,
        demand=total,
        unserved=float(sales[-1]),
        stores=stores,
        allocation=allocation,
        places=places,
    )
