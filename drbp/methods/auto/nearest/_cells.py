"""Lower bounds on a plan's revenue, from what can be said about the customers' prices.

The customers' problem has a price for each store: the extra travel that its being full imposes,
which is the dual of its capacity. A cell is a set of price vectors, given by upper bounds on their
differences. Whenever demand has optimal prices in a cell, complementary slackness says that
customers use only the pairs that are cheapest at some price in the cell, and that every store
whose price is positive throughout is full. The least revenue of any flow that keeps to this is a
convex function of demand, which each vector of Lagrange multipliers bounds from below.

Cells that cover all prices therefore bound revenue from below, as a minimum of convex functions.
Splitting a cell tightens the bound, and finitely many splits make it exact.

Each store that can fill has a row (R), and all others share the last row, whose price is 0. A pair
of a store and a place (P) is an arc (E).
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
"""The range of margins in whole steps, as the costs of the least-revenue flow."""

_MOST_GAPS = 5_000_000
"""The most entries in the table of arcs by rows."""

_KNOCK_ON = 0.3
"""Demand misplaced between stores of equal margin still counts, at this share of their range."""

_SPARE_ROOM = 1e-9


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
    """Prices with `price[i] - price[k] <= spans[i, k]`.

    Attributes:
        spans: (R, R), each as tight as the others imply: a closed difference-bound matrix.
        allowed: (E,), the arcs that are cheapest at some price in the cell.
        margins: (R, P), the least margin of an allowed arc, or infinity.
        bounds: Rows w of demand, for which the moment program keeps `w @ demand` at most its
            largest value within the demand bounds.
    """

    spans: Wholes
    allowed: Flags
    margins: Floats
    cuts: list[Cut] = field(default_factory=list)
    bounds: list[Floats] = field(default_factory=list)

    @property
    def full(self) -> Flags:
        """The rows whose price is positive throughout the cell."""
        return self.spans[-1] < 0

    def bound_at(self, demand: Floats) -> float:
        return max(cut.at(demand) for cut in self.cuts)


class PriceSpace:
    """The prices and pairs that a plan can see while demand stays within its bounds.

    Nothing here depends on gamma.

    Attributes:
        fillable, capacity: (R - 1,), each row's position among the open stores, and its room.
        row, site, place, margin: (E,), for the arcs that some demand could use.
    """

    def __init__(self, response: Response, objective: NearestObjective) -> None:
        ambiguity = objective.ambiguity
        self._ambiguity, self._response = ambiguity, response
        customers, stores = response.customers, response.stores
        cost = customers.terms(stores, ambiguity.mean[None])[0][0]
        least, most, drift = self._price_range(cost)
        allowed = cost + least[:, None] <= (cost + most[:, None]).min(axis=0) + drift
        # A store with room for everyone who might come never needs a price.
        self.fillable = np.flatnonzero(
            (most > 0) & ((allowed @ ambiguity.high > customers.capacity[stores]) | (least > 0))
        )
        self.capacity = customers.capacity[stores[self.fillable]]
        self._row_of = np.full(len(stores), len(self.fillable))
        self._row_of[self.fillable] = np.arange(len(self.fillable))

        if allowed.sum() * (len(self.fillable) + 1) > _MOST_GAPS:
            raise TooManyArcs
        store, self.place = allowed.nonzero()
        self.row, self.site = self._row_of[store], stores[store]
        self.margin, self.margin_slopes = objective.arc_margins(self.site, self.place)
        self._gaps = self._arc_gaps(cost, store)
        spans = np.append(most[self.fillable], 0)[:, None] - np.append(least[self.fillable], 0)
        np.fill_diagonal(spans, 0)
        self._root_spans = spans

    def _price_range(self, cost: Wholes) -> tuple[Wholes, Wholes, int]:
        """Bounds on each store's price, and on how far slopes move a difference of two costs.

        Prices rise with demand, so those at the low and high bounds enclose the rest. Moving costs
        shifts a price by at most the drift, once for each store in a chain.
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
        drift = int(customers.cost_change(2 * swing).max()) + customers.tie_width
        least[:limited] = np.maximum(least[:limited] - limited * drift, 0)
        most[:limited] += min(limited * drift, BARRED >> 5)
        return least, most, drift

    def _arc_gaps(self, cost: Wholes, store: Indices) -> Wholes:
        """(E, R): how much dearer than the arc's own that row must be, for its use."""
        customers, ambiguity = self._response.customers, self._ambiguity
        gaps = np.full((len(store), len(self.fillable) + 1), -BARRED)
        own_slopes = None
        if customers.market.has_slopes:
            own_slopes = customers.distance_slopes_at(self.site, self.place)
        for other, site in enumerate(self._response.stores):
            extra = cost[store, self.place] - cost[other, self.place]
            if own_slopes is not None:
                slopes = own_slopes - customers.distance_slopes_at(np.array(site), self.place)
                fall = customers.cost_change(ambiguity.largest_fall(slopes)) + customers.tie_width
                extra -= np.where(store == other, 0, fall)
            row = self._row_of[other]
            gaps[:, row] = np.maximum(gaps[:, row], extra)
        return gaps

    def root(self) -> Cell:
        return self._cell(self._root_spans)

    def _cell(self, spans: Wholes) -> Cell:
        allowed = (self._gaps <= spans.T[self.row]).all(axis=1)
        margins = np.full((len(spans), len(self._ambiguity.mean)), np.inf)
        np.minimum.at(margins, (self.row[allowed], self.place[allowed]), self.margin[allowed])
        return Cell(spans, allowed, margins)

    def split(self, cell: Cell, row: int, other: int, threshold: int) -> tuple[Cell, Cell]:
        """The parts where `price[row] - price[other]` is at most the threshold, and above it."""
        spans = cell.spans
        return (
            self._cell(np.minimum(spans, spans[:, row, None] + threshold + spans[other])),
            self._cell(np.minimum(spans, spans[:, other, None] - threshold - 1 + spans[row])),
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
        amounts = flow[self.row, self.place]
        used = cell.allowed & (amounts > 0) & (self.margin == cell.margins[self.row, self.place])
        row, gaps = self.row[used], self._gaps[used]
        # Both are (R, R). The flow needs price[i] - price[k] <= wanted[i, k], and `misplaced` is
        # the demand that it carries where the true prices break that.
        wanted, misplaced = np.full(actual.shape, BARRED), np.zeros(actual.shape)
        np.minimum.at(wanted, row, -gaps)
        np.add.at(misplaced, row, amounts[used, None] * (actual[row] > -gaps))
        room = self.capacity - flow[:-1].sum(axis=1)
        spare = np.flatnonzero(room > _SPARE_ROOM * self.capacity)
        wanted[spare, -1] = np.minimum(wanted[spare, -1], 0)
        misplaced[spare, -1] += room[spare] * (prices[spare] > 0)

        undecided = (wanted < cell.spans) & (wanted >= -cell.spans.T)
        if (undecided & (misplaced > 0)).any():
            undecided &= misplaced > 0
        # Rank each condition by the demand that breaks it, times the margin at stake.
        arcs = np.maximum(np.bincount(self.row, minlength=len(prices)), 1)
        typical = np.bincount(self.row, self.margin, len(prices)) / arcs
        misplaced *= np.abs(typical[:, None] - typical) + _KNOCK_ON * np.ptp(self.margin)
        order = np.argsort(-misplaced[undecided], kind="stable")
        found = []
        for first, second in np.argwhere(undecided)[order].tolist():
            found.append((first, second, int(wanted[first, second])))
            # Just below the true prices is a second place to cut, but only if the cell holds them:
            # otherwise that would shave one step off its edge, round after round.
            if wanted[first, second] + 1 < actual[first, second] <= cell.spans[first, second]:
                found.append((first, second, int(actual[first, second]) - 1))
        return found
