"""Customers who share their trade among all stores, in proportion to each store's weight.

This is the model of Huff (1964), Defining and estimating a trading area, Journal of Marketing 28.
Weights are kept as logarithms, since exp(-decay * distance) underflows at ordinary values.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market._market import Market, Plan, Reply
from drbp.market.customers._model import Allocation, Takings

NOTHING = -1e300
"""The logarithm of no weight at all, where minus infinity would leave differences undefined."""

_DECAYS_KEPT = 256


class HuffModel:
    def __init__(self, market: Market) -> None:
        assert market.pull is not None
        self.market, self.pull = market, market.pull
        with np.errstate(divide="ignore"):
            self.log_outside = np.log(self.pull.outside_weight)
        self.log_standing = lru_cache(_DECAYS_KEPT)(self._sum_standing)

    def _sum_standing(self, decay: float) -> Floats:
        """Per place: the logarithm of the rival's weights and the outside weight together."""
        rivals = self.log_weights(np.flatnonzero(self.market.rival), decay)
        return log_sum(np.vstack([rivals, self.log_outside]))

    def log_weights(self, sites: Indices, decay: float) -> Floats:
        """By (site, place); minus infinity out of reach."""
        logs = self.pull.log_attraction[sites, None] - decay * self.impedance(sites)
        if np.isfinite(self.market.max_distance):
            logs[self.market.distance[sites] > self.market.max_distance] = -np.inf
        return logs

    def impedance(self, sites: Indices) -> Floats:
        """By (site, place); zero out of reach, where a table may hold any huge number."""
        impedance = self.pull.impedance[sites]
        if np.isfinite(self.market.max_distance):
            impedance[self.market.distance[sites] > self.market.max_distance] = 0.0
        return impedance

    def respond(self, plan: Plan, reply: Reply = (), decay: float | None = None) -> HuffResponse:
        return HuffResponse(self, plan, reply, self.pull.middle_decay if decay is None else decay)


def log_sum(logs: Floats) -> Floats:
    """The logarithm of each column's total weight; `NOTHING` where it has none."""
    top = logs.max(axis=0, initial=NOTHING)
    return top + np.log(np.maximum(np.exp(logs - top).sum(axis=0), 1.0))


class HuffResponse:
    def __init__(self, model: HuffModel, plan: Plan, reply: Reply, decay: float) -> None:
        self._model, self._plan, self._reply, self._decay = model, list(plan), reply, decay
        self._margin = model.market.margin[self._plan]
        self._capacity = model.market.capacity[self._plan]
        logs = model.log_weights(np.array([*plan, *reply], dtype=np.intp), decay)
        self._log_total = log_sum(np.vstack([logs, model.log_standing(decay)]))
        self._shares = np.exp(logs[: len(plan)] - self._log_total)  # (our store, place)
        # The share that no store gets: the outside weight's, or all where nothing has any weight.
        outside = np.exp(model.log_outside - self._log_total)
        self._unclaimed = np.where(self._log_total > NOTHING, outside, 1.0)

    def takings(self, demands: Floats, clock: Clock | None = None) -> Takings:
        wanted = demands @ self._shares.T
        sales = np.minimum(wanted, self._capacity)
        unserved = demands @ self._unclaimed + (wanted - sales).sum(axis=1)
        return Takings(sales @ self._margin, sales.sum(axis=1), unserved)

    def allocation(self, demand: Floats) -> Allocation:
        """A full store turns away the same part of each place's trade."""
        rivals = np.flatnonzero(self._model.market.rival)
        stores = np.array(sorted([*self._plan, *self._reply, *rivals]), dtype=np.intp)
        amounts = np.exp(self._model.log_weights(stores, self._decay) - self._log_total) * demand
        ours, wanted = np.searchsorted(stores, self._plan), self._shares @ demand
        sales = np.minimum(wanted, self._capacity)
        lost = 1 - np.divide(sales, wanted, out=np.ones(len(sales)), where=wanted > 0)
        unserved = demand * self._unclaimed + lost @ amounts[ours]
        amounts[ours] *= 1 - lost[:, None]
        earned = np.zeros(len(stores))
        earned[ours] = sales * self._margin
        return Allocation(stores, amounts, earned, unserved)

    def overflows(self, demand: Floats) -> bool:
        return bool((self._shares @ demand > self._capacity).any())
