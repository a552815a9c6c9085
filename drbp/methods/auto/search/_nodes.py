"""Sets of plans: described by the sites decided so far, or listed once they are few."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp.market import Market, Plan


@dataclass(frozen=True, eq=False)
class Node:
    """The allowed plans that open all of `opened`, only sites in `allowed`, and `least` sites or
    more. The flags are by position among the sites that may open."""

    market: Market
    opened: Flags
    allowed: Flags
    least: int = 0

    @classmethod
    def of_all_plans(cls, market: Market) -> Node:
        return cls(market, market.must_open[market.may_open], market.may_open[market.may_open])

    @property
    def free(self) -> Flags:
        return self.allowed & ~self.opened

    def plan_of(self, chosen: Flags | Indices) -> Plan:
        return tuple(np.flatnonzero(self.market.may_open)[chosen].tolist())

    @property
    def _additions(self) -> range:
        """How many free sites a plan may open."""
        opened = int(self.opened.sum())
        most = self.market.max_stores + int(self.market.required.sum()) - opened
        return range(max(self.least - opened, 0), min(most, int(self.free.sum())) + 1)

    @property
    def is_empty(self) -> bool:
        free = np.flatnonzero(self.free)
        costs = self.market.opening_cost[self.market.may_open][free]
        cheapest = free[np.argsort(costs, kind="stable")[: self._additions.start]]
        plan = self.plan_of(np.append(np.flatnonzero(self.opened), cheapest))
        return not (self._additions and self.market.allows(plan))

    @property
    def shape(self) -> tuple[int, int]:
        """How many plans there are, budget aside, and the most sites in one."""
        count = sum(math.comb(int(self.free.sum()), extra) for extra in self._additions)
        return count, int(self.opened.sum()) + self._additions[-1]

    def branches(self, site: int) -> tuple[Node, Node]:
        """Without the site, and with it."""
        mark = np.arange(len(self.opened)) == site
        return (
            Node(self.market, self.opened, self.allowed & ~mark, self.least),
            Node(self.market, self.opened | mark, self.allowed, self.least),
        )

    def without(self, chosen: Flags) -> Iterator[Node]:
        """The rest of the family: plans that lack one of these sites, or have them all and more."""
        rest = self
        for site in np.flatnonzero(self.free & chosen):
            lacking, rest = rest.branches(int(site))
            yield lacking
        yield Node(self.market, rest.opened, rest.allowed, max(int(chosen.sum()) + 1, self.least))

    def rounded(self, chosen: Floats) -> Plan:
        """An allowed plan, in the family or not, of the sites that a fractional one favours."""
        opened = self.market.must_open[self.market.may_open]
        for site in np.argsort(-chosen, kind="stable")[: round(chosen.sum())]:
            more = opened | (np.arange(len(chosen)) == site)
            opened = more if self.market.allows(self.plan_of(more)) else opened
        return self.plan_of(opened)

    def listed(self, ceiling: float) -> Listing:
        opened, free = np.flatnonzero(self.opened).tolist(), np.flatnonzero(self.free).tolist()
        most = self._additions[-1]
        rows = [
            (*opened, *added, *(-1,) * (most - extra))
            for extra in self._additions
            for added in itertools.combinations(free, extra)
        ]
        plans = np.array(rows, dtype=np.intp).reshape(len(rows), len(opened) + most)
        costs = np.append(self.market.opening_cost[self.market.may_open], 0.0)[plans].sum(axis=1)
        plans = plans[costs <= self.market.budget * (1 + 1e-9)]
        return Listing(self, plans, np.full(len(plans), ceiling))


@dataclass(eq=False)
class Listing:
    """A family's plans, one per row and padded with -1, each with its own ceiling.

    `bounded_by` numbers the distributions that the ceilings above the last cutoff reflect.
    """

    family: Node
    plans: Indices
    ceilings: Floats
    bounded_by: set[int] = field(default_factory=set)

    @property
    def ceiling(self) -> float:
        return float(self.ceilings.max(initial=-np.inf))

    def take_best(self) -> tuple[Plan, float]:
        row, ceiling = int(self.ceilings.argmax()), self.ceiling
        self.ceilings[row] = -np.inf
        return self.family.plan_of(np.sort(self.plans[row][self.plans[row] >= 0])), ceiling
