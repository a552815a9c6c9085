"""One plan's value after the worst reply: a best-first branch and bound over the replies.

Every reply that can matter is a leaf, or lies in a waiting node, or is proven no worse than the
worst one found. The plan's floor is the lowest of theirs, so it holds for replies never tried.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market import Plan, Reply
from drbp.methods.auto.nearest_reply._threats import CatchmentFloors, threats
from drbp.methods.auto.search import PlanBounds, Scenario

if TYPE_CHECKING:
    from drbp.methods.auto.nearest_reply._objective import ReplyObjective

_ROUND_WORK = 0.005
"""Nominal seconds after which a round hands back to the search over plans."""


@dataclass(frozen=True, eq=False)
class _Replies:
    """The replies that open these sites, and any of the free ones."""

    opened: Reply
    free: Indices


@dataclass(frozen=True, eq=False)
class _Leaf:
    reply: Reply
    bounds: PlanBounds


class ReplyPlanBounds(PlanBounds):
    objective: ReplyObjective

    def __init__(self, objective: ReplyObjective, plan: Plan, ceiling: float) -> None:
        # Before any work, a floor rests on the least margin alone, so no reply can break it.
        super().__init__(objective, plan, objective.twinned.plan_bounds(plan, 0.0).floor, ceiling)
        self._queue: list[tuple[float, int, _Replies | _Leaf]] = []
        self._order = itertools.count()
        self._set_aside = np.inf
        self._floors: CatchmentFloors | None = None

    def value_under(self, scenario: Scenario, clock: Clock) -> float:
        bounds = self._after(scenario.reply)
        value = bounds.value_under(Scenario(scenario.distribution), clock)
        self.work += bounds.work
        return value

    def refine(self, clock: Clock) -> None:
        start = self.work
        if not self.rounds:
            self._dive(clock)
        self.rounds += 1
        # Once the bounds have met, the search asks no more, so the worst reply must be found now.
        while not self._is_done and (self.work < start + _ROUND_WORK or self.is_settled):
            clock.check()
            floor, _, top = self._queue[0]
            if isinstance(top, _Replies):
                parts = self._divide(top, floor, clock)
            else:
                parts = self._refine_leaf(top, clock)
            heapq.heappop(self._queue)
            self._enqueue(parts)
        self.last_work, self.finished = self.work - start, self._is_done

    @property
    def _is_done(self) -> bool:
        worst = self.worst_value
        return not self._queue or self._queue[0][0] >= worst - self.objective.tolerance(worst)

    def _dive(self, clock: Clock) -> None:
        """Follow the most promising part down to a reply, which gives a first ceiling."""
        objective = self.objective
        sites = threats(objective, self.plan)
        if not objective.market.has_slopes:
            self._floors = CatchmentFloors(objective, self.plan, sites)
            self.work += 2 * self._floors.work
        parts: list[tuple[float, _Replies | _Leaf]] = [(self.floor, _Replies((), sites))]
        while isinstance(first := parts[0][1], _Replies):
            parts[:1] = self._divide(first, parts[0][0], clock)
        self._enqueue(parts)

    def _enqueue(self, parts: list[tuple[float, _Replies | _Leaf]]) -> None:
        for floor, part in parts:
            if floor < self.worst_value:
                heapq.heappush(self._queue, (floor, -next(self._order), part))
        waiting = self._queue[0][0] if self._queue else np.inf
        self.floor = max(self.floor, min(waiting, self._set_aside, self.worst_value))

    def _divide(
        self, node: _Replies, floor: float, clock: Clock
    ) -> list[tuple[float, _Replies | _Leaf]]:
        """Parts that hold a worst reply of the node, with their floors, the lowest first."""
        market = self.objective.market
        room = min(market.rival_openings - len(node.opened), len(set(market.plot[node.free])))
        if not room:
            return [self._leaf(node.opened, floor, clock)]
        if self._floors is None:
            # With slopes a further store may help us, so the smaller replies count too.
            scores = np.full(len(node.free) + 1, floor)
            stay = [(floor, _Replies(node.opened, node.free[:0]))]
        else:
            before, stay = self._floors.work, []
            scores = self._floors.scores(node.opened, node.free, room)
            scores -= self.objective.cost_of(self.plan)
            self.work += self._floors.work - before
        parts = self._branches(node, scores, room, may_have_fewer=bool(stay))
        return [*((max(floor, own), part) for own, part in parts), *stay]

    def _branches(
        self, node: _Replies, scores: Floats, room: int, may_have_fewer: bool
    ) -> Iterator[tuple[float, _Replies]]:
        """One part for each site that can be the lowest-scoring one among those added."""
        order = np.argsort(scores[:-1], kind="stable")
        sites, plots = node.free[order], self.objective.market.plot[node.free[order]]
        # A reply with room to spare fills it with the score of no site at all.
        later_scores = np.append(np.minimum(scores[order], scores[-1]), np.full(room, scores[-1]))
        others = sliding_window_view(later_scores[1:], room - 1).sum(axis=1)
        floors = (scores[order] + others[: len(sites)]) / room
        # Where every plot has one site, a reply that leaves room unused is never the only worst.
        may_have_fewer |= len(set(plots)) < len(sites)
        for rank in range(len(sites) if may_have_fewer else len(sites) - room + 1):
            later = sites[rank + 1 :][plots[rank + 1 :] != plots[rank]]
            yield float(floors[rank]), _Replies((*node.opened, int(sites[rank])), later)
            if floors[rank] >= self.worst_value:
                return

    def _leaf(self, sites: Reply, floor: float, clock: Clock) -> tuple[float, _Leaf]:
        reply = tuple(sorted(sites))
        leaf = _Leaf(reply, self._after(reply))
        leaf.bounds.floor = max(leaf.bounds.floor, floor)
        if self._floors is None:
            guess = self.worst.distribution
        else:
            guess = self._floors.hard_distribution(reply)
        leaf.bounds.try_scenario(Scenario(guess), clock)
        self._learn_from(leaf, 0.0, clock)
        return leaf.bounds.floor, leaf

    def _refine_leaf(self, leaf: _Leaf, clock: Clock) -> list[tuple[float, _Replies | _Leaf]]:
        bounds, before = leaf.bounds, leaf.bounds.work
        if bounds.floor >= self._set_aside and bounds.worst_value > self.worst_value:
            # Work on this reply cannot raise the plan's floor; it can only turn out to be worse.
            bounds.try_scenario(Scenario(self.worst.distribution), clock)
            is_spent = bounds.worst_value >= self.worst_value
        else:
            bounds.refine(clock)
            is_spent = bounds.finished or bounds.is_settled
        self._learn_from(leaf, before, clock)
        if is_spent:
            self._set_aside = min(self._set_aside, bounds.floor)
        return [] if is_spent else [(bounds.floor, leaf)]

    def _learn_from(self, leaf: _Leaf, work_before: float, clock: Clock) -> None:
        self.work += leaf.bounds.work - work_before
        if leaf.bounds.worst_value < self.worst_value:
            self.try_scenario(replace(leaf.bounds.worst, reply=leaf.reply), clock)

    def _after(self, reply: Reply) -> PlanBounds:
        objective = self.objective
        most = objective.most_revenue - objective.cost_of(self.plan)
        return objective.twinned.plan_bounds(objective.open_sites(self.plan, reply), most)
