"""The search's objective for customers who share their trade."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market import Plan, Reply
from drbp.methods.auto.huff._cuts import ScenarioCuts
from drbp.methods.auto.huff._heuristics import LocalSearch
from drbp.methods.auto.huff._plan_bounds import HuffPlanBounds
from drbp.methods.auto.huff._relaxation import HuffRelaxation
from drbp.methods.auto.huff._weights import Weights
from drbp.methods.auto.search import Objective

_TABLES_KEPT = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class HuffObjective(Objective):
    weights: Weights

    def plan_bounds(self, plan: Plan, ceiling: float) -> HuffPlanBounds:
        return HuffPlanBounds(self, plan, ceiling)

    def relaxation(self) -> HuffRelaxation:
        return HuffRelaxation(self)

    @property
    def first_guess(self):
        return self.__dict__.get("_guess")

    def heuristic_plan(self, clock: Clock) -> Plan | None:
        if not self.market.may_open.any():
            return None
        everywhere = np.ones(self.market.may_open.sum(), dtype=bool)
        search = LocalSearch(self, [ScenarioCuts(self, self.at_lowest_total())], everywhere)
        self.__dict__["_guess"] = search.improved(self.market.rules.first_plan, clock)
        return self.first_guess

    @property
    def decay(self) -> tuple[float, float]:
        assert self.market.pull is not None
        return self.market.pull.decay

    @cached_property
    def most_margin(self) -> float:
        """Each place at the top margin, and at the share that all our sites together would get."""
        market, mean = self.market, self.ambiguity.mean
        sites, decay = np.flatnonzero(market.may_open), sum(self.decay) / 2
        total = self.ratios(slice(None), decay, (), self.weights.log_fixed(decay)).sum(axis=0)
        when_full = self.margin[sites] @ np.minimum(market.capacity[sites], mean.sum())
        shared = self.margin[sites].max(initial=0.0) * (total / (1 + total)) @ mean
        return float(min(shared, when_full))

    def ratios(self, sites: Indices | slice, decay: float, reply: Reply, fixed: Floats) -> Floats:
        """Weights over `fixed`, for sites by position among those that may open. Do not change it."""
        if reply:
            return self.weights.ratios(self._sites[sites], decay, fixed)
        tables = self._tables
        if decay not in tables:
            if not isinstance(sites, slice):
                return self.weights.ratios(self._sites[sites], decay, fixed)
            if len(tables) == _TABLES_KEPT:
                del tables[next(iter(tables))]
            tables[decay] = self.weights.ratios(self._sites, decay, fixed)
        return tables[decay][sites]

    @cached_property
    def _sites(self) -> Indices:
        return np.flatnonzero(self.market.may_open)

    @cached_property
    def _tables(self) -> dict[float, Floats]:
        return {}
