"""The search's objective for customers who share their trade."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drbp._clock import Clock
from drbp.market import Plan
from drbp.methods.auto.huff._cuts import ScenarioCuts
from drbp.methods.auto.huff._heuristics import LocalSearch
from drbp.methods.auto.huff._plan_bounds import HuffPlanBounds
from drbp.methods.auto.huff._relaxation import HuffRelaxation
from drbp.methods.auto.huff._weights import Weights
from drbp.methods.auto.search import Objective


@dataclass(frozen=True, eq=False, kw_only=True)
class HuffObjective(Objective):
    weights: Weights

    def plan_bounds(self, plan: Plan, ceiling: float) -> HuffPlanBounds:
        return HuffPlanBounds(self, self.weights, plan, ceiling)

    def relaxation(self) -> HuffRelaxation:
        return HuffRelaxation(self, self.weights)

    def heuristic_plan(self, clock: Clock) -> Plan | None:
        if not self.market.may_open.any():
            return None
        one_group = np.ones((len(self.market.places), 1))
        cuts = ScenarioCuts(self, self.weights, self.at_lowest_total(), one_group)
        search = LocalSearch(self, [cuts], np.ones(self.market.may_open.sum(), dtype=bool))
        return search.greedy(self.market.rules.first_plan, clock)

    @cached_property
    def most_margin(self) -> float:
        """Each place at the top margin, and at the share that all our sites together would get."""
        market, mean = self.market, self.ambiguity.mean
        sites, decay = np.flatnonzero(market.may_open), sum(self.weights.decay) / 2
        total = self.weights.ratios(sites, decay, self.weights.log_fixed(decay)).sum(axis=0)
        when_full = self.margin[sites] @ np.minimum(market.capacity[sites], mean.sum())
        shared = self.margin[sites].max(initial=0.0) * (total / (1 + total)) @ mean
        return float(min(shared, when_full))
