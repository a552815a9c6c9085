"""Customers who share their trade among all stores, in proportion to each store's weight.

This is the model of Huff (1964), Defining and estimating a trading area, Journal of Marketing 28.
Weights are kept as logarithms, since exp(-decay * distance) underflows at ordinary values.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market._market import Market, Plan, Reply
from drbp.market.customers._model import Allocation, Takings


class HuffModel:
    def __init__(self, market: Market) -> None:
        assert market.pull is not None
        self.market, self.pull = market, market.pull
        with np.errstate(divide="ignore"):
            self.log_outside = np.log(self.pull.outside_weight)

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
        market = self.market
        stores = np.array(sorted([*plan, *reply, *np.flatnonzero(market.rival)]), dtype=np.intp)
        logs = self.log_weights(stores, self.pull.middle_decay if decay is None else decay)
        ours = np.isin(stores, plan)
        return HuffResponse(
            stores=stores,
            shares=shares_of(np.vstack([logs, self.log_outside]))[:-1],
            ours=np.flatnonzero(ours),
            margin=market.margin[stores[ours]],
            capacity=market.capacity[stores[ours]],
        )


def shares_of(logs: Floats) -> Floats:
    """Each row's share of its column's total weight; zero where a column has none."""
    top = logs.max(axis=0)
    weights = np.exp(logs - np.where(np.isfinite(top), top, 0.0))
    return weights / np.maximum(weights.sum(axis=0), 1.0)


@dataclass(frozen=True, eq=False)
class HuffResponse:
    """`shares` is by (store, place). `ours` picks the entrant's rows, to which the rest belong."""

    stores: Indices
    shares: Floats
    ours: Indices
    margin: Floats
    capacity: Floats

    def takings(self, demands: Floats, clock: Clock | None = None) -> Takings:
        wanted = demands @ self.shares[self.ours].T
        sales = np.minimum(wanted, self.capacity)
        unserved = demands @ self._unclaimed + (wanted - sales).sum(axis=1)
        return Takings(sales @ self.margin, sales.sum(axis=1), unserved)

    def allocation(self, demand: Floats) -> Allocation:
        """A full store turns away the same part of each place's trade."""
        amounts = self.shares * demand
        wanted = amounts[self.ours].sum(axis=1)
        sales = np.minimum(wanted, self.capacity)
        lost = 1 - np.divide(sales, wanted, out=np.ones(len(sales)), where=wanted > 0)
        unserved = demand * self._unclaimed + lost @ amounts[self.ours]
        amounts[self.ours] *= 1 - lost[:, None]
        earned = np.zeros(len(self.stores))
        earned[self.ours] = sales * self.margin
        return Allocation(self.stores, amounts, earned, unserved)

    def overflows(self, demand: Floats) -> bool:
        return bool((self.shares[self.ours] @ demand > self.capacity).any())

    @property
    def _unclaimed(self) -> Floats:
        """Per place, the share that no store gets, with rounding taken as none."""
        rest = 1 - self.shares.sum(axis=0)
        return np.where(rest > 1e-12, rest, 0.0)
