"""What the search maximises in the worst case: profit, or sales beyond a share of demand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import sparse

from drbp._arrays import Floats, Indices
from drbp.market import Ambiguity, Customers, Market, Plan, Response

TARGET_GAP = 1e-5
"""A tenth of the gap that counts as optimal, so that a value agrees with others' to that gap."""

MOST_DIRECTIONS = 60
"""The most directions of demand in one moment program, whose cost grows as their sixth power."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The mean of revenue, less `charge` on each unit of demand, less the open sites' costs.

    With a `share`, revenue is the units sold, the charge is the share and sites cost nothing. A
    plan then guarantees the share exactly when its value is at least zero.
    """

    market: Market
    customers: Customers
    share: float | None = None
    solver: str | None = None

    @cached_property
    def ambiguity(self) -> Ambiguity:
        return Ambiguity(self.market)

    @cached_property
    def margin(self) -> Floats:
        """Per site, and then zero for unserved demand; slopes aside."""
        if self.share is None:
            return self.customers.margin
        return np.append(~self.market.rival, False).astype(float)

    @property
    def cost(self) -> Floats:
        return self.market.opening_cost * (self.share is None)

    @property
    def charge(self) -> float:
        return self.share or 0.0

    @cached_property
    def _most_margin(self) -> float:
        """A ceiling on what any plan earns at mean demand, before costs."""
        market, cost = self.market, self.customers.cost
        best = np.maximum(self.margin_range[1][market.may_open], 0.0)
        if not market.has_slopes:
            unlimited = [
                site
                for site in self.customers.always_open
                if np.isinf(self.customers.capacity[site])
            ]
            best = best * (cost[:-1][market.may_open] < cost[unlimited].min(axis=0))
        mean = self.ambiguity.mean
        when_full = best.max(axis=1) @ np.minimum(market.capacity[market.may_open], mean.sum())
        return float(min(best.max(axis=0, initial=0.0) @ mean, when_full))

    @property
    def most_revenue(self) -> float:
        """A ceiling on revenue less the charge, whatever the plan."""
        return self._most_margin - self.charge * float(self.ambiguity.mean.sum())

    @cached_property
    def scale(self) -> float:
        """The size of the values at stake, against which rounding is judged."""
        charged = self.charge * float(self.ambiguity.mean.sum())
        return max(self._most_margin, charged) or float(self.cost.max()) or 1.0

    @cached_property
    def margin_range(self) -> tuple[Floats, Floats]:
        """The least and most margin by site and place while demand is within its bounds."""
        margin = np.broadcast_to(self.margin[:-1, None], self.market.distance.shape)
        if (slopes := self.margin_slopes) is None:
            return margin, margin
        box = self.ambiguity
        margin = margin + (slopes @ box.mean).reshape(margin.shape)
        fall, rise = box.largest_fall(slopes), box.largest_fall(-slopes)
        return margin - fall.reshape(margin.shape), margin + rise.reshape(margin.shape)

    @property
    def margin_slopes(self) -> sparse.csr_array | None:
        return self.market.margin_slopes if self.share is None else None

    @cached_property
    def response(self) -> Callable[[Plan], Response]:
        """The customers' response to a plan. Only the latest few are kept, to bound memory."""
        return lru_cache(maxsize=32)(partial(Response, self.customers))

    def cost_of(self, plan: Plan) -> float:
        return float(self.cost[list(plan)].sum())

    def worth(self, sites: Indices, margins: Floats) -> Floats:
        """What a unit counts for, given the sites that sell it and their true margins."""
        return margins if self.share is None else np.broadcast_to(self.margin[sites], margins.shape)

    def arc_margins(self, sites: Indices, places: Indices) -> tuple[Floats, Floats | None]:
        """Each pair's margin at mean demand, and its slopes.

        Where there are too many directions to follow, a margin is held at its least instead.
        """
        if self.margin_slopes is None:
            return self.margin[sites], None
        slopes = self.customers.margin_slopes_at(sites, places)
        margins = self.margin[sites] + slopes @ self.ambiguity.mean
        if min(self.ambiguity.size, len(self.ambiguity.mean)) > MOST_DIRECTIONS:
            return margins - self.ambiguity.largest_fall(slopes), None
        return margins, slopes.toarray()

    def tolerance(self, value: float) -> float:
        """The gap at which a value of this size is settled."""
        return max(TARGET_GAP * abs(value), self.rounding)

    @property
    def rounding(self) -> float:
        return 1e-9 * self.scale
