"""The nodes of the branch and bound: sets of plans, described by the sites decided so far."""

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
    def root(cls, market: Market) -> Node:
        return cls(market, market.must_open[market.may_open], market.may_open[market.may_open])

    @property
    def free(self) -> Flags:
        return self.allowed & ~self.opened

    def plan_of(self, chosen: Flags | Indices) -> Plan:
        return tuple(np.flatnonzero(self.market.may_open)[chosen].tolist())

    def propagated(self) -> Node | None:
        """With the decisions that the rules force as well; None if the node holds no plan."""
        may_open = self.market.may_open
        opened, allowed = np.zeros((2, len(may_open)), dtype=bool)
        opened[may_open], allowed[may_open] = self.opened, self.allowed
        found = self.market.rules.narrowed(opened, allowed)
        if found is None or found[1].sum() < self.least:
            return None
        return Node(self.market, found[0][may_open], found[1][may_open], self.least)

    @property
    def _additions(self) -> range:
        """How many free sites a plan may open, going by the number of stores alone."""
        counted = self.market.rules.counted[self.market.may_open]
        room = self.market.max_stores - int((self.opened & counted).sum())
        most = min(room + int((self.free & ~counted).sum()), int(self.free.sum()))
        return range(max(self.least - int(self.opened.sum()), 0), most + 1)

    @property
    def shape(self) -> tuple[int, int]:
        """At most how many plans there are, and the most sites in one."""
        additions, free = self._additions, int(self.free.sum())
        count = sum(math.comb(free, extra) for extra in additions)
        return count, int(self.opened.sum()) + additions[-1]

    def decided(self, sites: Indices | int, is_open: Flags | bool) -> Node:
        opened, allowed = self.opened.copy(), self.allowed.copy()
        opened[sites] = allowed[sites] = is_open
        return Node(self.market, opened, allowed, self.least)

    def without(self, chosen: Flags) -> Iterator[Node]:
        """The rest of the node: plans that lack one of these sites, or have them all and more."""
        rest = self
        for site in np.flatnonzero(self.free & chosen).tolist():
            yield rest.decided(site, False)
            rest = rest.decided(site, True)
        yield Node(self.market, rest.opened, rest.allowed, max(int(chosen.sum()) + 1, self.least))

    def rounded(self, chosen: Floats) -> Plan:
        """An allowed plan, in the node or not, of the sites that a fractional one favours."""
        market = self.market
        favourites = np.argsort(-chosen, kind="stable")[: round(np.minimum(chosen, 1).sum())]
        opened = market.must_open.copy()
        for site in np.flatnonzero(market.may_open)[favourites]:
            opened[site] |= market.rules.can_add(opened)[site]
        plan = tuple(np.flatnonzero(opened).tolist())
        return plan if market.allows(plan) else market.rules.first_plan

    def listed(self, ceiling: float) -> Listing:
        opened, free = np.flatnonzero(self.opened).tolist(), np.flatnonzero(self.free).tolist()
        most = self._additions[-1]
        rows = [
            (*opened, *added, *(-1,) * (most - extra))
            for extra in self._additions
            for added in itertools.combinations(free, extra)
        ]
        plans = np.array(rows, dtype=np.intp).reshape(len(rows), len(opened) + most)
        if not self.market.rules.is_count_only or self.market.existing.any():
            sites = np.append(np.flatnonzero(self.market.may_open), -1)
            plans = plans[self.market.rules.fit(sites[plans])]
        return Listing(self, plans, np.full(len(plans), ceiling))


@dataclass(eq=False)
class Listing:
    """A node's plans, one per row and padded with -1, each with its own ceiling.

    `bounded_by` numbers the scenarios that the ceilings above the last cutoff reflect.
    """

    node: Node
    plans: Indices
    ceilings: Floats
    bounded_by: set[int] = field(default_factory=set)

    @property
    def ceiling(self) -> float:
        return float(self.ceilings.max(initial=-np.inf))

    def take_best(self) -> tuple[Plan, float]:
        row, ceiling = int(self.ceilings.argmax()), self.ceiling
        self.ceilings[row] = -np.inf
        return self.node.plan_of(np.sort(self.plans[row][self.plans[row] >= 0])), ceiling


@dataclass(frozen=True, eq=False)
class FixedOut:
    """The plans of a node that variable fixing set aside: those that differ from `is_open` at one
    of `sites`. They wait as one entry, since only a search for runners-up comes back to them."""

    node: Node
    sites: Indices
    is_open: Flags
    ceilings: Floats

    def parts(self) -> Iterator[tuple[Node, float]]:
        rest = self.node
        for index in np.argsort(self.ceilings, kind="stable"):
            site, is_open = int(self.sites[index]), bool(self.is_open[index])
            yield rest.decided(site, not is_open), float(self.ceilings[index])
            rest = rest.decided(site, is_open)
