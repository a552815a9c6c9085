"""Lower bounds on a plan's revenue, from what can be said about the customers' prices.

The customers' problem has a price for each store: the extra travel that its being full imposes.
A cell is a set of price vectors, given by upper bounds on their differences. Whenever demand has
optimal prices in a cell, customers use only the pairs that are cheapest at some price in the cell,
and every store whose price is positive throughout is full. The least revenue of any flow that
keeps to this is a convex function of demand, which each vector of multipliers bounds from below.

Cells that cover all prices therefore bound revenue from below, as a minimum of convex functions.
Splitting a cell tightens the bound, and finitely many splits make it exact.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp.market import BARRED, Response, Wholes, ship

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_MARGIN_STEPS = 2.0**44
_MOST_NEEDS = 5_000_000


class TooManyArcs(Exception):
    """So many stores may fill, and compete for so many places, that cells would be of no use."""


@dataclass(frozen=True, eq=False)
class Cut:
    """In its cell, revenue is at least `gradient @ demand + constant`."""

    multipliers: Floats
    gradient: Floats
    constant: float

    def at(self, demand: Floats) -> float:
        return float(self.gradient @ demand) + self.constant


@dataclass(eq=False)
class Cell:
    """Prices with `price[i] - price[k] <= spans[i, k]`; the last price is that of spare room, 0.

    `margins` has, per node and place, the least margin of a pair that may be used, or infinity.
    `walls` are rows w, with `w @ demand` at most its largest value within the demand bounds.
    """

    spans: Wholes
    allowed: Flags
    margins: Floats
    cuts: list[Cut] = field(default_factory=list)
    walls: list[Floats] = field(default_factory=list)

    @property
    def full(self) -> Flags:
        """The nodes whose price is positive throughout the cell."""
        return self.spans[-1] < 0

    def bound_at(self, demand: Floats) -> float:
        return max(cut.at(demand) for cut in self.cuts)


class PriceSpace:
    """The prices and pairs that a plan can see while demand stays within its bounds.

    Each store that can fill is a node, and all others share the last node. A pair of a store and a
    place is an arc. Nothing here depends on gamma.
    """

    def __init__(self, response: Response, objective: NearestObjective) -> None:
        ambiguity = objective.ambiguity
        self._ambiguity, self._response = ambiguity, response
        customers, stores = response.customers, response.stores
        cost = customers.terms(stores, ambiguity.mean[None])[0][0]
        least, most, wobble = self._price_range(cost)
        allowed = cost + least[:, None] <= (cost + most[:, None]).min(axis=0) + wobble
        # A store with room for everyone who might come never needs a price.
        self.fillable = np.flatnonzero(
            (most > 0) & ((allowed @ ambiguity.high > customers.capacity[stores]) | (least > 0))
        )
        self.capacity = customers.capacity[stores[self.fillable]]
        self._node_of = np.full(len(stores), len(self.fillable))
        self._node_of[self.fillable] = np.arange(len(self.fillable))

        if allowed.sum() * (len(self.fillable) + 1) > _MOST_NEEDS:
            raise TooManyArcs
        store, self.place = allowed.nonzero()
        self.node, self.site = self._node_of[store], stores[store]
        self.margin, self.margin_slopes = objective.arc_margins(self.site, self.place)
        self._needs = self._arc_needs(cost, store)
        spans = np.append(most[self.fillable], 0)[:, None] - np.append(least[self.fillable], 0)
        np.fill_diagonal(spans, 0)
        self._root_spans = spans

    def _price_range(self, cost: Wholes) -> tuple[Wholes, Wholes, int]:
        """Bounds on each store's price, and on how far slopes move a difference of two costs.

        Prices rise with demand, so those at the box's two corners bound the rest. Moving costs
        shifts a price by at most the wobble, once for each store in a chain.
        """
        customers, capacity, ambiguity = (
            self._response.customers,
            self._response.capacity,
            self._ambiguity,
        )
        limited, market = len(capacity), customers.market
        merged = np.vstack([cost[:limited], cost[limited:].min(axis=0)])
        least, most = np.zeros((2, len(cost)), dtype=np.int64)
        most[:limited] = ship(merged, ambiguity.high, capacity).prices[:-1]
        least[:limited] = np.minimum(
            ship(merged, ambiguity.low, capacity).prices[:-1], most[:limited]
        )
        if not market.has_slopes:
            return least, most, 0
        stores, places = self._response.stores, np.arange(len(market.places))
        if (
            np.isinf(market.max_distance)
            and customers.capacity[stores[:-1]].sum() >= ambiguity.high.sum()
        ):
            stores = stores[:-1]
        slopes = customers.distance_slopes_at(stores[:, None], places)
        reference = customers.distance_slopes_at(np.full((len(stores), 1), stores[0]), places)
        swing = abs(slopes - reference) @ np.maximum(
            ambiguity.high - ambiguity.mean, ambiguity.mean - ambiguity.low
        )
        wobble = int(customers.cost_change(2 * swing).max()) + customers.tie_width
        least[:limited] = np.maximum(least[:limited] - limited * wobble, 0)
        most[:limited] += min(limited * wobble, BARRED >> 5)
        return least, most, wobble

    def _arc_needs(self, cost: Wholes, store: Indices) -> Wholes:
        """Per arc and node: how much dearer than the arc's own that node must be, for its use."""
        customers, ambiguity = self._response.customers, self._ambiguity
        needs = np.full((len(store), len(self.fillable) + 1), -BARRED)
        own_slopes = None
        if customers.market.has_slopes:
            own_slopes = customers.distance_slopes_at(self.site, self.place)
        for other, site in enumerate(self._response.stores):
            extra = cost[store, self.place] - cost[other, self.place]
            if own_slopes is not None:
                slopes = own_slopes - customers.distance_slopes_at(np.array(site), self.place)
                fall = customers.cost_change(ambiguity.largest_fall(slopes)) + customers.tie_width
                extra -= np.where(store == other, 0, fall)
            node = self._node_of[other]
            needs[:, node] = np.maximum(needs[:, node], extra)
        return needs

    def root(self) -> Cell:
        return self._cell(self._root_spans)

    def _cell(self, spans: Wholes) -> Cell:
        allowed = (self._needs <= spans.T[self.node]).all(axis=1)
        margins = np.full((len(spans), len(self._ambiguity.mean)), np.inf)
        np.minimum.at(margins, (self.node[allowed], self.place[allowed]), self.margin[allowed])
        return Cell(spans, allowed, margins)

    def split(self, cell: Cell, node: int, other: int, threshold: int) -> tuple[Cell, Cell]:
        """The parts where `price[node] - price[other]` is at most the threshold, and above it."""
        spans = cell.spans
        return (
            self._cell(np.minimum(spans, spans[:, node, None] + threshold + spans[other])),
            self._cell(np.minimum(spans, spans[:, other, None] - threshold - 1 + spans[node])),
        )

    def cut(self, cell: Cell, multipliers: Floats) -> Cut:
        """The Lagrangian bound: each unit pays its store's multiplier, refunded on the capacity.

        That cannot add to revenue, provided that only full stores have negative multipliers. Each
        place is then counted at its lowest margin plus multiplier.
        """
        gradient = (cell.margins + multipliers[:, None]).min(axis=0)
        return Cut(multipliers, gradient, -float(multipliers[:-1] @ self.capacity))

    def best_cut(self, cell: Cell, demand: Floats) -> tuple[Cut, Floats]:
        """The highest cut at this demand, and the flow of least revenue that it is dual to.

        Demand may not fit the cell. Each unit that is left over, or that a full store lacks, then
        counts at the top margin, which is enough to keep a fully split cell from undercutting.
        """
        top, bottom = max(self.margin.max(), 0.0), min(self.margin.min(), 0.0)
        width = (top - bottom) or 1.0
        rebate = np.where(cell.full, width, 0.0)
        values = cell.margins - rebate[:, None]
        values[-1] = np.minimum(values[-1], top)
        unit = width / _MARGIN_STEPS
        cost = np.minimum(np.rint(values / unit), BARRED).astype(np.int64)
        start = np.rint(rebate / unit).astype(np.int64)
        shipment = ship(cost, demand, self.capacity, start)
        return self.cut(cell, (shipment.prices - start) * unit), shipment.flow

    def splits(self, cell: Cell, flow: Floats, prices: Wholes) -> list[tuple[int, int, int]]:
        """Splits that tell this flow apart from the customers' true one, the most promising first.

        A flow is the customers' own only at prices that keep each arc in use the cheapest and give
        no store with spare room a price. Each such condition that the cell leaves open is a split.
        """
        prices = np.append(prices[self.fillable], 0)
        actual = prices[:, None] - prices
        amounts = flow[self.node, self.place]
        used = cell.allowed & (amounts > 0) & (self.margin == cell.margins[self.node, self.place])
        node, needs = self.node[used], self._needs[used]
        wanted, misplaced = np.full(actual.shape, BARRED), np.zeros(actual.shape)
        np.minimum.at(wanted, node, -needs)
        np.add.at(misplaced, node, amounts[used, None] * (actual[node] > -needs))
        room = self.capacity - flow[:-1].sum(axis=1)
        spare = np.flatnonzero(room > 1e-9 * self.capacity)
        wanted[spare, -1] = np.minimum(wanted[spare, -1], 0)
        misplaced[spare, -1] += room[spare] * (prices[spare] > 0)

        undecided = (wanted < cell.spans) & (wanted >= -cell.spans.T)
        if (undecided & (misplaced > 0)).any():
            undecided &= misplaced > 0
        # Demand misplaced between stores of equal margin matters only through its knock-on effects.
        arcs = np.maximum(np.bincount(self.node, minlength=len(prices)), 1)
        typical = np.bincount(self.node, self.margin, len(prices)) / arcs
        misplaced *= np.abs(typical[:, None] - typical) + 0.3 * np.ptp(self.margin)
        order = np.argsort(-misplaced[undecided], kind="stable")
        found = []
        for row, column in np.argwhere(undecided)[order].tolist():
            found.append((row, column, int(wanted[row, column])))
            # Just below the true prices is a second place to cut, but only if the cell holds them:
            # otherwise that would shave one step off its edge, round after round.
            if wanted[row, column] + 1 < actual[row, column] <= cell.spans[row, column]:
                found.append((row, column, int(actual[row, column]) - 1))
        return found
