"""Nearest-store customers behind the common interface."""

from __future__ import annotations

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market._market import Market, Plan, Reply
from drbp.market.customers._model import Allocation, Takings
from drbp.market.customers.nearest import Customers, Response


class NearestModel:
    def __init__(self, market: Market, customers: Customers | None = None) -> None:
        self.market, self.customers = market, customers or Customers(market)

    def respond(self, plan: Plan, reply: Reply = (), decay: float | None = None) -> NearestResponse:
        customers = Customers(self.market.after_reply(reply)) if reply else self.customers
        return NearestResponse(Response(customers, plan))


class NearestResponse:
    def __init__(self, response: Response) -> None:
        self._response = response

    def takings(self, demands: Floats, clock: Clock | None = None) -> Takings:
        found = self._response.takings(demands, clock)
        return Takings(found.revenue, found.sales, found.unserved)

    def allocation(self, demand: Floats) -> Allocation:
        shipment, margins, sites = self._response.serve(demand)
        used = shipment.flow > 1e-12 * demand
        # The last of these is the virtual store whose sales are the unserved demand.
        stores = np.sort(self._response.stores)
        rows, flows = np.searchsorted(stores, sites[used]), shipment.flow[used]
        amounts = np.zeros((len(stores), len(demand)))
        amounts[rows, used.nonzero()[1]] = flows
        earned = np.bincount(rows, flows * margins[used], minlength=len(stores)).astype(float)
        return Allocation(stores[:-1], amounts[:-1], earned[:-1], amounts[-1])

    def overflows(self, demand: Floats) -> bool:
        return self._response.overflows(demand)
