"""Where customers go: the least total travel within capacities, then the study's tie rule."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market._market import Market, Plan
from drbp.market.customers._model import Takings
from drbp.market.customers.nearest._distance_scale import distance_scale
from drbp.market.customers.nearest._transport import Shipment, Wholes, ship, ship_many

_CHUNK_CELLS = 2_000_000


class Customers:
    """The customers' costs at every site, as whole numbers that already settle ties.

    After the sites comes one more row, `nobody`: a rival of unlimited capacity at `max_distance`,
    or else beyond every store, whose sales are the unserved demand. Each row's costs carry a
    surcharge, smaller than the tie tolerance, that grows with its place in the tie order. Because
    it is the same for all of a store's customers, it does not add up along chains of displaced
    customers, and so acts as a lexicographic second objective.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self.nobody = len(market.sites)
        self.capacity = np.append(market.capacity, np.inf)
        self.margin = np.append(market.margin, 0.0)
        self.always_open = [*np.flatnonzero(market.rival).tolist(), self.nobody]

        self._scale = distance_scale(market)
        self._surcharge = self._tie_surcharge()
        self.cost = self._whole(self._scale.distance) + self._surcharge[:, None]

    def _tie_surcharge(self) -> Wholes:
        """Per row, in steps: least for the store that wins a tie, and different for every store.

        The widest gap is that between the rival and us. Wherever the order matters to the result,
        the gap also exceeds the rounding along any chain, so that it settles chains that tie.
        """
        market, rows = self.market, self.nobody + 1
        ours = np.append(market.ours, False)
        loses = ours != market.optimistic
        key = -self.margin if market.optimistic else self.margin
        rank = np.argsort(np.lexsort((key, ours)))
        spread = np.rint((rank / rows + loses) / 2 * self._scale.tolerance)
        # Rows of one side and one margin are of a kind. Going unserved is a kind of its own.
        order, is_nobody = np.lexsort((rank, loses)), np.arange(rows) == self.nobody
        changes = np.diff(np.array([loses, key, is_nobody])[:, order]).any(axis=0)
        kind = np.zeros(rows, dtype=np.int64)
        kind[order[1:]] = np.cumsum(changes)
        return spread.astype(np.int64) + kind * self._scale.chain_rounding

    def _whole(self, distance: Floats) -> Wholes:
        steps = np.clip(distance, -self._scale.limit, self._scale.limit) / self._scale.unit
        return np.rint(steps).astype(np.int64)

    def terms(self, stores: Indices, demands: Floats) -> tuple[Wholes, Floats]:
        """Costs and margins by (scenario, store, place); without slopes, one scenario for all."""
        market, places = self.market, np.arange(len(self.market.places))
        margin = np.broadcast_to(self.margin[stores, None], (1, len(stores), len(places)))
        if not market.has_slopes:
            return self.cost[stores][None], margin

        def change(slopes: sparse.csr_array) -> Floats:
            return (slopes @ demands.T).T.reshape(len(demands), len(stores), len(places))

        margin = margin + change(self.margin_slopes_at(stores[:, None], places))
        surcharge = self._surcharge[stores, None]
        if market.margin_slopes is not None:
            largest = np.abs(margin).max(axis=(1, 2), keepdims=True)
            order = margin / np.where(largest > 0, largest, 1.0) / 2
            order = 0.5 - order if market.optimistic else 0.5 + order
            surcharge = np.rint(order * self._scale.tolerance).astype(np.int64)
            surcharge += (stores == self.nobody)[:, None]
        distance = self._scale.distance[stores] + change(
            self.distance_slopes_at(stores[:, None], places)
        )
        return self._whole(distance) + surcharge, margin

    def distance_slopes_at(self, sites: Indices, places: Indices) -> sparse.csr_array:
        """One row of slopes for each pair; the two arrays broadcast."""
        return self._slopes[0][(sites * len(self.market.places) + places).ravel()]

    def margin_slopes_at(self, sites: Indices, places: Indices) -> sparse.csr_array:
        return self._slopes[1][(sites * len(self.market.places) + places).ravel()]

    @cached_property
    def _slopes(self) -> list[sparse.csr_array]:
        """The market's two tables, with rows of zeros for `nobody` and for an absent table."""
        places = len(self.market.places)
        return [
            sparse.csr_array((self.cost.size, places))
            if slopes is None
            else sparse.vstack([slopes, sparse.csr_array((places, places))], format="csr")
            for slopes in (self.market.distance_slopes, self.market.margin_slopes)
        ]

    @property
    def tie_width(self) -> int:
        """The most by which surcharges and rounding can move a difference of two costs."""
        has_moving_surcharges = self.market.margin_slopes is not None
        return int(2.01 * self._scale.tolerance) * has_moving_surcharges + 4

    def cost_change(self, distance: Floats) -> Wholes:
        """A change of distance in units of cost, rounded up."""
        return np.ceil(distance / self._scale.unit).astype(np.int64)


class Response:
    """The customers' response to one plan.

    `stores` lists the open sites, those with a capacity first. The others merge into one outside
    option: for each place, the nearest of them. Solving starts from the latest prices, at first
    from those of `like`, the response to a similar plan.
    """

    def __init__(self, customers: Customers, plan: Plan, like: Response | None = None) -> None:
        self.customers = customers
        stores = np.array(sorted([*plan, *customers.always_open]))
        limited = np.isfinite(customers.capacity[stores])
        self.stores = np.concatenate([stores[limited], stores[~limited]])
        self.capacity = customers.capacity[stores[limited]]
        self._prices: Wholes | None = None
        self._fixed: tuple[Wholes, Floats, Indices] | None = None
        if like is not None and like._prices is not None:
            by_site = np.zeros(len(customers.capacity), dtype=np.int64)
            by_site[like.stores[: len(like.capacity)]] = like._prices[:-1]
            self._prices = np.append(by_site[stores[limited]], 0)

    def _merged(self, demands: Floats) -> tuple[Wholes, Floats, Indices]:
        """Costs, margins and site numbers by (scenario, row, place), the outside option last."""
        if self._fixed is not None:
            return self._fixed
        cost, margin = self.customers.terms(self.stores, demands)
        limited = len(self.capacity)
        rows = np.empty((len(cost), limited + 1, cost.shape[2]), dtype=np.intp)
        rows[:, :-1] = np.arange(limited)[:, None]
        rows[:, -1] = limited + cost[:, limited:].argmin(axis=1)
        cost, margin = np.take_along_axis(cost, rows, 1), np.take_along_axis(margin, rows, 1)
        if not self.customers.market.has_slopes:
            self._fixed = cost, margin, self.stores[rows]
        return cost, margin, self.stores[rows]

    def overflows(self, demand: Floats) -> bool:
        """Whether some store lacks room for those who have it nearest."""
        nearest = self._merged(demand[None])[0][0].argmin(axis=0)
        return bool(
            (np.bincount(nearest, demand, len(self.capacity) + 1)[:-1] > self.capacity).any()
        )

    def serve(self, demand: Floats, *, warm: bool = True) -> tuple[Shipment, Floats, Indices]:
        """The shipment for one demand, with the margin and the site of each entry of its flow."""
        cost, margin, sites = self._merged(demand[None])
        shipment = ship(cost[0], demand, self.capacity, self._prices if warm else None)
        self._prices = shipment.prices
        return shipment, margin[0], sites[0]

    def takings(self, demands: Floats, clock: Clock | None = None) -> Takings:
        """The outcome of each row of `demands`, inside the bounds or not."""
        market = self.customers.market
        ours = np.append(market.ours, False)
        totals = np.zeros((3, len(demands)))
        cells = demands.shape[1] * (len(self.stores) if market.has_slopes else 1)
        step = max(_CHUNK_CELLS // cells, 1)
        for start in range(0, len(demands), step):
            chunk = demands[start : start + step]
            cost, margin, sites = self._merged(chunk)
            weights = np.stack([margin, ours[sites], sites == self.customers.nobody])
            for batch in ship_many(cost, chunk, self.capacity):
                if clock is not None:
                    clock.check()
                scenarios = batch.scenarios[:, None] if len(cost) > 1 else np.zeros((1, 1), int)
                picked = weights[:, scenarios, batch.rows, batch.places]
                totals[:, start + batch.scenarios] = (picked * batch.amounts).sum(axis=2)
        return Takings(*totals)
