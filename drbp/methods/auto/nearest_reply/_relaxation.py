"""A ceiling on a node of plans: the relaxation without a reply, and cuts from replies."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market import Reply, Response
from drbp.methods.auto.nearest import NearestRelaxation, Reach, ReachCut
from drbp.methods.auto.nearest_reply._coverage import Coverage
from drbp.methods.auto.search import Node, NodeBound, Scenario

if TYPE_CHECKING:
    from drbp.methods.auto.nearest_reply._objective import ReplyObjective

_RECENT_REPLIES = 3
_LEAST_STAKE = 0.01


class ReplyRelaxation(NearestRelaxation):
    most_reaches = 6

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
        if not scenario.reply:
            return super().reach_of(scenario, clock)
        return _ReachAfterReply(self._replying, self.sites, scenario, clock)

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


class _ReachAfterReply(Reach):
    """Bounds as if the whole reply opened, plus a refund for each of its plots that a plan holds.

    Were the rival to lose a store, all other stores together would gain no more than it sold, and
    it sells most beside the fewest stores of ours. With slopes, the refund is all that there is.
    """

    def __init__(
        self, objective: ReplyObjective, sites: Indices, scenario: Scenario, clock: Clock
    ) -> None:
        market, twinned, reply = objective.market, objective.twinned, list(scenario.reply)
        certain = tuple(np.flatnonzero(market.must_open).tolist())
        base = Response(twinned.customers, objective.open_sites(certain, scenario.reply))
        super().__init__(twinned, base, sites, scenario.distribution, clock)
        top = float(twinned.margin_range[1][sites].max(initial=0.0))
        sales = np.zeros(len(twinned.margin))
        for mass, demand in zip(
            self.distribution.probabilities, self.distribution.demands, strict=True
        ):
            shipment, _, sellers = base.serve(demand)
            sales += mass * np.bincount(sellers.ravel(), shipment.flow.ravel(), len(sales))
        lost = (
            np.full(len(reply), sales.sum()) if market.has_slopes else sales[objective.twin[reply]]
        )
        self._refunds = top * (market.plot[sites, None] == market.plot[reply]) @ lost

    def ceilings(self, plans: Indices) -> Floats:
        return super().ceilings(plans) + np.append(self._refunds, 0.0)[plans].sum(axis=1)

    def cut(self, chosen: Floats, earned: Floats) -> tuple[float, ReachCut]:
        height, cut = super().cut(chosen, earned)
        if self.is_linear:
            return height, cut
        return height + float(self._refunds @ chosen), replace(cut, sites=cut.sites + self._refunds)
