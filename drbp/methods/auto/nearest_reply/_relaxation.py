"""A ceiling on a node of plans: the relaxation without a reply, and cuts from replies."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Reply
from drbp.methods.auto.nearest import NearestRelaxation, Overflow, Reach, ReachCut
from drbp.methods.auto.nearest_reply._coverage import Coverage
from drbp.methods.auto.nearest_reply._full_stores import OverflowAfterReply, ReachAfterReply
from drbp.methods.auto.search import Node, NodeBound, Scenario

if TYPE_CHECKING:
    from drbp.methods.auto.nearest_reply._objective import ReplyObjective

_RECENT_REPLIES = 3
_LEAST_STAKE = 0.01


class ReplyRelaxation(NearestRelaxation):
    most_reaches, most_overflows = 6, 3

    def __init__(self, objective: ReplyObjective) -> None:
        super().__init__(objective.twinned)
        self._replying, market, high = objective, objective.market, objective.ambiguity.high
        self._coverage = None if market.has_slopes else Coverage(objective, self.sites, self.within)
        fills = (self.within @ high > market.capacity[self.sites]).any()
        self._has_room = not (market.has_slopes or fills or self.base.overflows(high))
        self._demand = objective.ambiguity.mean
        stakes = (self.within @ self._demand) * objective.margin[self.sites]
        self._at_stake = np.maximum(stakes / (stakes.max(initial=0.0) or 1.0), _LEAST_STAKE)
        self._replies: deque[Reply] = deque(maxlen=_RECENT_REPLIES)

    def learn(self, scenario: Scenario, clock: Clock) -> None:
        self._demand = scenario.distribution.probabilities @ scenario.distribution.demands
        if scenario.reply not in self._replies:
            self._replies.append(scenario.reply)
        if not self._has_room:
            super().learn(scenario, clock)

    def reach_of(self, scenario: Scenario, clock: Clock) -> Reach:
        return ReachAfterReply(self._replying, self.sites, scenario, clock)

    def overflow_of(self, scenario: Scenario) -> Overflow | None:
        mean = scenario.distribution.probabilities @ scenario.distribution.demands
        if not Overflow.applies(self.objective, mean):
            return None
        return OverflowAfterReply(self._replying, self.sites, self.within, mean, scenario.reply)

    def can_list(self, node: Node) -> bool:
        return not self._has_room and super().can_list(node)

    def bound(self, node: Node, cutoff: float, clock: Clock) -> NodeBound | None:
        """Fractions of many stores dodge the reply, most of all where there is most to lose."""
        found = super().bound(node, cutoff, clock)
        if found is None or not self._has_room:
            return found
        doubt = np.minimum(found.chosen, 1 - found.chosen)
        return replace(found, urgency=doubt * self._at_stake**2)

    def cuts_at(self, chosen: Floats, earned: Floats) -> list[tuple[float, ReachCut]]:
        found, coverage = super().cuts_at(chosen, earned), self._coverage
        if coverage is None:
            return found
        ambiguity, charge = self._replying.ambiguity, self._replying.charge
        self.work += coverage.work
        replies = dict.fromkeys(
            [coverage.greedy_reply(chosen, earned, self._demand), *self._replies]
        )
        bounds = {reply: coverage.margins(reply, chosen, earned) for reply in replies}
        reply = min(bounds, key=lambda each: bounds[each][0] @ self._demand)
        margins, behind = bounds[reply]
        lowest = ambiguity.admit(np.ones(1), ambiguity.lowest_shift(margins - charge)[None])
        demand = min(lowest.demands[0], self._demand, key=lambda each: (margins - charge) @ each)
        return [*found, (float((margins - charge) @ demand), coverage.cut(reply, behind, demand))]
