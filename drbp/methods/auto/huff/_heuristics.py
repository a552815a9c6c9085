"""Good plans without proof: greedy additions, then swaps (Teitz and Bart, 1968)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from drbp._arrays import Flags, Floats
from drbp._clock import Clock
from drbp.market import Plan
from drbp.methods.auto.huff._cuts import ScenarioCuts
from drbp.methods.auto.search import Objective

_MOST_PASSES = 4


class LocalSearch:
    """Improves the mean, over some scenarios, of profit at each one's mean demand.

    Only the sites in `among` are tried. Flags are by position among the sites that may open.
    """

    def __init__(
        self, objective: Objective, scenarios: Sequence[ScenarioCuts], among: Flags
    ) -> None:
        self._rules, self._objective = objective.market.rules, objective
        self._positions = np.flatnonzero(among)
        self._sites = np.flatnonzero(objective.market.may_open)[among]
        self._cases = [(each.ratios(self._positions), each.demand) for each in scenarios]
        self._margin, self._cost = objective.margin[self._sites], objective.cost[self._sites]
        self._capacity = objective.market.capacity[self._sites]
        self.entries = 0

    def greedy(self, plan: Plan, clock: Clock) -> Plan:
        """`plan` is allowed, and within `among`."""
        rules, opened = self._rules, self._rules.marks(plan)
        while rules.can_add(opened)[self._sites].any():
            clock.check()
            if (site := self._best_addition(opened, None)) is None:
                break
            opened[site] = True
        return tuple(np.flatnonzero(opened).tolist())

    def improved(self, plan: Plan, clock: Clock) -> Plan:
        rules, opened = self._rules, self._rules.marks(self.greedy(plan, clock))
        for _ in range(_MOST_PASSES):
            before = opened.copy()
            for old in np.flatnonzero(opened & ~rules.must_open).tolist():
                clock.check()
                trial = opened.copy()
                trial[old] = False
                if (site := self._best_addition(trial, old)) is not None:
                    trial[site] = True
                if rules.allows(tuple(np.flatnonzero(trial).tolist())):
                    opened = trial
            if (opened == before).all():
                break
        return tuple(np.flatnonzero(opened).tolist())

    def _best_addition(self, opened: Flags, favourite: int | None) -> int | None:
        gains = np.mean([self._gains(opened[self._sites], *case) for case in self._cases], axis=0)
        gains += self._objective.rounding * (self._sites == favourite) - self._cost
        gains[~self._rules.can_add(opened)[self._sites]] = -np.inf
        return int(self._sites[gains.argmax()]) if gains.max() > 0 else None

    def _gains(self, opened: Flags, ratios: Floats, demand: Floats) -> Floats:
        """What adding each site does to revenue."""
        self.entries += ratios.size
        margin, capacity = self._margin[opened], self._capacity[opened]
        total, drawn = 1 + ratios[opened].sum(axis=0), ratios[opened] * demand
        if np.isinf(capacity).all():
            drawn, margin, capacity = (margin @ drawn)[None], np.ones(1), np.full(1, np.inf)
        inverse = ratios + total
        np.reciprocal(inverse, out=inverse)
        others = np.minimum(inverse @ drawn.T, capacity) - np.minimum(drawn @ (1 / total), capacity)
        inverse *= ratios
        return others @ margin + self._margin * np.minimum(inverse @ demand, self._capacity)
