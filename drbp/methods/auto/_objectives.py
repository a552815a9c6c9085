"""The objective, and with it the bounds, that suits a market."""

from __future__ import annotations

from drbp.market import Customers, Market
from drbp.methods.auto.nearest import NearestObjective
from drbp.methods.auto.search import Objective


def objective_for(
    market: Market, share: float | None = None, solver: str | None = None
) -> Objective:
    if market.customers == "huff" or market.rival_openings:
        raise NotImplementedError
    return NearestObjective(market=market, share=share, solver=solver, customers=Customers(market))
