"""The search's objective for customers who go to the nearest store with room."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np
from scipy import sparse

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market import Customers, Market, NearestModel, Plan, Response, interruptible
from drbp.methods.auto.nearest._cell_program import MOST_DIRECTIONS
from drbp.methods.auto.nearest._greedy import greedy_plan, interchanged
from drbp.methods.auto.nearest._partition import Partition
from drbp.methods.auto.nearest._plan_bounds import NearestPlanBounds
from drbp.methods.auto.nearest._relaxation import NearestRelaxation
from drbp.methods.auto.search import Objective, PlanBounds, Relaxation

FEW_PLACES = 20
"""Up to here the cells are so cheap that a plan goes straight to them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestObjective(Objective):
    """`partitions` outlive a change of the gammas, since they depend on the demand bounds alone."""

    customers: Customers
    partitions: dict[Plan, Partition] = field(default_factory=dict)

    def plan_bounds(self, plan: Plan, ceiling: float) -> PlanBounds:
        return NearestPlanBounds(self, plan, ceiling)

    def relaxation(self) -> Relaxation:
        return NearestRelaxation(self)

    def customer_model(self) -> NearestModel:
        return NearestModel(self.market, self.customers)

    def heuristic_plan(self, clock: Clock) -> Plan | None:
        """With capacities in a large market, the first relaxation can take a while."""
        if not (self.is_large and np.isfinite(self.market.capacity).any()):
            return None
        plan = greedy_plan(self)
        rival_overflows = self.response(()).overflows(self.ambiguity.mean)
        return interchanged(self, plan, clock) if rival_overflows else plan

    def finish(self, incumbent: PlanBounds, clock: Clock) -> None:
        """With slopes, the paper's decision-rule bound is sometimes the higher floor."""
        if self.market.has_slopes and incumbent.plan and self.share is None:
            from drbp.methods.paper import decision_rule_floor

            floor = decision_rule_floor(
                self.market, incumbent.plan, clock, self.solver, above=incumbent.floor
            )
            incumbent.floor = incumbent.floor if floor is None else max(incumbent.floor, floor)

    def interruptible(self, clock: Clock) -> AbstractContextManager[object]:
        return interruptible(clock)

    def varied(self, market: Market, share: float | None) -> Self:
        return replace(self, market=market, share=share, partitions={})

    @property
    def is_large(self) -> bool:
        return len(self.market.places) > FEW_PLACES

    @property
    def directions(self) -> int:
        """At most how many independent ways demand has to vary."""
        return min(self.ambiguity.size, len(self.ambiguity.mean))

    @cached_property
    def most_margin(self) -> float:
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

    @cached_property
    def margin_range(self) -> tuple[Floats, Floats]:
        """The least and most margin by site and place while demand is within its bounds."""
        margin = np.broadcast_to(self.margin[:-1, None], self.market.distance.shape)
        if (slopes := self.margin_slopes) is None:
            return margin, margin
        ambiguity = self.ambiguity
        margin = margin + (slopes @ ambiguity.mean).reshape(margin.shape)
        fall, rise = ambiguity.largest_fall(slopes), ambiguity.largest_fall(-slopes)
        return margin - fall.reshape(margin.shape), margin + rise.reshape(margin.shape)

    @property
    def margin_slopes(self) -> sparse.csr_array | None:
        return self.market.margin_slopes if self.share is None else None

    @cached_property
    def response(self) -> Callable[[Plan], Response]:
        """The customers' response to a plan. Only the latest few are kept, to bound memory."""
        return lru_cache(maxsize=32)(partial(Response, self.customers))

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
        if self.directions > MOST_DIRECTIONS:
            return margins - self.ambiguity.largest_fall(slopes), None
        return margins, slopes.toarray()
