"""The objective, and with it the bounds, that suits a market."""

from __future__ import annotations

from drbp.market import Customers, Market
from drbp.methods.auto.huff import HuffObjective, Weights
from drbp.methods.auto.nearest import NearestObjective
from drbp.methods.auto.nearest_reply import ReplyObjective
from drbp.methods.auto.search import Objective


def objective_for(
    market: Market, share: float | None = None, solver: str | None = None
) -> Objective:
    if market.customers == "huff":
        return HuffObjective(market=market, share=share, solver=solver, weights=Weights(market))
    if market.rival_openings:
        return ReplyObjective.of(market, share, solver)
    return NearestObjective(market=market, share=share, solver=solver, customers=Customers(market))
