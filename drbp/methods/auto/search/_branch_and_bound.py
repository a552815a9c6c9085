"""Best-first search over families of plans and single plans, with bounds valid at every moment.

Every allowed plan is always either appraised or inside exactly one waiting family. The overall
ceiling is the highest ceiling among those, and the overall floor is the best plan's floor.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock, Interrupted
from drbp.market import Distribution, Market, Plan, interruptible
from drbp.methods.auto.nearest import (
    FEW_PLACES,
    Objective,
    Partition,
    PlanBounds,
    Relaxation,
    greedy_plan,
)
from drbp.methods.auto.search._nodes import Listing, Node

_Waiting = tuple[float, int, Node | Listing]

_PATIENCE = 10.0
"""Nominal seconds after which the search no longer works below a ceiling that is stuck."""


class BranchAndBound:
    """With `only`, the search is confined to that one plan, allowed or not.

    `enough` ends the search once a floor reaches it, or no ceiling does. `earlier` is a search of
    the same market under other gammas, whose work is taken over; it must not be run again.
    """

    def __init__(
        self,
        objective: Objective,
        *,
        only: Plan | None = None,
        enough: float | None = None,
        earlier: BranchAndBound | None = None,
    ) -> None:
        market, box = objective.market, objective.ambiguity
        self.objective, self._enough = objective, enough
        self.is_open_ended = only is None
        self.steps = 0
        self.plans: dict[Plan, PlanBounds] = {}
        self._partitions: dict[Plan, Partition] = {} if earlier is None else earlier._partitions
        self._live: list[PlanBounds] = []
        self._retired_ceiling = -np.inf
        self._families: list[_Waiting] = []
        self._order: Iterator[int] = itertools.count()
        self._relaxation: Relaxation | None = None
        self._lessons: list[Distribution] = []
        self._learned: set[Distribution] = set()
        self._plan_work = self._leader_work = self._family_work = 0.0

        first = tuple(np.flatnonzero(market.must_open).tolist()) if only is None else only
        self._floored = [self.appraise(first)]
        self._floored[0].try_distribution(box.at_mean(), Clock())
        self._first_up = None
        if earlier is not None:
            self._first_up = self.appraise(earlier.best.plan)
        elif (
            only is None and len(market.places) > FEW_PLACES and np.isfinite(market.capacity).any()
        ):
            # With capacities, the first relaxation can take a while.
            self._first_up = self.appraise(greedy_plan(objective))
        if earlier is not None and _widens(market, earlier.objective.market):
            # A wider set still holds the distributions behind the earlier ceilings.
            self._families, self._order = earlier._families, earlier._order
            self._relaxation = earlier._relaxation
            for plan, appraisal in earlier.plans.items():
                self.appraise(plan, appraisal.ceiling)
        elif only is None:
            self._wait(Node.of_all_plans(market), objective.most_revenue - objective.cost_of(first))

    @property
    def best(self) -> PlanBounds:
        return self.ranking(1)[0]

    def ranking(self, count: int) -> list[PlanBounds]:
        """The plans with the highest floors; among equals, the fewest stores come first."""
        step = self.objective.rounding
        return heapq.nsmallest(
            count, self._floored, key=lambda p: (-round(p.floor / step), len(p.plan), p.plan)
        )

    @property
    def ceiling(self) -> float:
        return max(self._family_ceiling, self._retired_ceiling, *(p.ceiling for p in self._live))

    @property
    def has_enough(self) -> bool:
        return (
            self._enough is not None and self.best.floor >= self._enough - self.objective.rounding
        )

    @property
    def _family_ceiling(self) -> float:
        return -self._families[0][0] if self._families else -np.inf

    def run(self, clock: Clock, count: int = 1, on_step: Callable[[], None] | None = None) -> bool:
        """Settle the best `count` plans, as far as they can be; False if the clock ended it."""
        self._live, self._retired_ceiling = list(self.plans.values()), -np.inf
        try:
            while self._step_within(clock, count):
                self.steps += 1
                if on_step is not None:
                    on_step()
        except Interrupted:
            return False
        return True

    def _step_within(self, clock: Clock, count: int) -> bool:
        with interruptible(clock):
            return self._step(clock, count)

    def _step(self, clock: Clock, count: int) -> bool:
        """Do the most useful piece of work; False if there is none."""
        if self.has_enough:
            return False
        leaders = self.ranking(count)
        leader, cutoff = leaders[0], self._cutoff(leaders, count)
        hopeful = max(
            (plan for plan in self._live if not plan.finished and plan.ceiling > cutoff),
            key=lambda plan: plan.ceiling,
            default=None,
        )
        highest = max(self._family_ceiling, -np.inf if hopeful is None else hopeful.ceiling)
        unsettled = [plan for plan in leaders if not (plan.finished or plan.is_settled)]
        if self._enough is not None:
            unsettled = [plan for plan in unsettled if plan.ceiling > cutoff]
        if highest <= cutoff and not unsettled:
            return False
        clock.check()

        # The leader's floor gets up to half of the effort, while it accounts for much of the gap.
        other_work = self._plan_work - self._leader_work + self._family_work
        leader_is_due = (
            leader in unsettled
            and self._leader_work + leader.last_work <= other_work
            and leader.gap > 0.3 * (highest - leader.floor)
        )
        plans_are_due = self._plan_work < self._family_work
        if self._first_up is not None:
            plan, self._first_up = self._first_up, None
            self._advance(plan, plan, clock)
        elif highest <= cutoff or leader_is_due:
            self._leader_work += self._advance(unsettled[0], leader, clock)
        elif hopeful is not None and (hopeful.ceiling >= highest or plans_are_due):
            self._advance(hopeful, leader, clock)
        else:
            self._open_family(cutoff, leader, clock)
        return True

    def _cutoff(self, leaders: list[PlanBounds], count: int) -> float:
        """The ceiling at or below which a plan or a family needs no more work."""
        if self._enough is not None:
            cutoff = self._enough - self.objective.rounding
        elif len(leaders) == count:
            cutoff = leaders[-1].floor + self.objective.tolerance(leaders[-1].floor)
        else:
            cutoff = -np.inf
        self._retire(cutoff, leaders)
        # Below a ceiling that cannot be lowered, work can only find a better floor within the gap.
        stuck = heapq.nlargest(count, (plan.ceiling for plan in self._live if plan.finished))
        is_patient = self._enough is not None or self._plan_work + self._family_work < _PATIENCE
        return cutoff if is_patient or len(stuck) < count else max(cutoff, stuck[-1])

    def _retire(self, cutoff: float, leaders: list[PlanBounds]) -> None:
        live = []
        for plan in self._live:
            if plan.ceiling > cutoff or plan in leaders:
                live.append(plan)
            else:
                self._retired_ceiling = max(self._retired_ceiling, plan.ceiling)
        self._live = live

    def appraise(self, plan: Plan, ceiling: float | None = None) -> PlanBounds:
        """Take an allowed plan into the search, with a ceiling on it if one is known."""
        if plan not in self.plans:
            ceiling = (
                self.objective.most_revenue - self.objective.cost_of(plan)
                if ceiling is None
                else ceiling
            )
            self.plans[plan] = PlanBounds(self.objective, plan, ceiling, self._partitions.get(plan))
            self._live.append(self.plans[plan])
        elif ceiling is not None:
            self.plans[plan].ceiling = min(self.plans[plan].ceiling, ceiling)
        return self.plans[plan]

    def _advance(self, plan: PlanBounds, leader: PlanBounds, clock: Clock) -> float:
        """The cheapest untried way to move the plan's bounds. Returns the work that it took."""
        before = plan.work
        if plan is not leader and leader.plan and not plan.has_tried(leader.worst):
            plan.try_distribution(leader.worst, clock)
        else:
            if plan not in self._floored:
                self._floored.append(plan)
            plan.refine(clock)
            if plan.partition is not None:
                self._partitions[plan.plan] = plan.partition
            if plan.finished or plan.ceiling < self._family_ceiling:
                self._lessons.append(plan.worst)
        self._plan_work += plan.work - before
        return plan.work - before

    def _wait(self, family: Node | Listing, ceiling: float) -> None:
        if ceiling > -np.inf and (isinstance(family, Listing) or not family.is_empty):
            heapq.heappush(self._families, (-ceiling, -next(self._order), family))

    def _open_family(self, cutoff: float, leader: PlanBounds, clock: Clock) -> None:
        box = self.objective.ambiguity
        relaxation = self._relaxation = self._relaxation or Relaxation(self.objective)
        lessons = [*self._lessons[-3:], *([leader.worst] if leader.plan else [])]
        if not self._learned and not any(len(lesson.demands) > 1 for lesson in lessons):
            lessons.insert(0, box.admit(np.ones(1), box.lowest_shift(np.ones(len(box.mean)))[None]))
        for lesson in lessons:
            if lesson not in self._learned:
                relaxation.learn(lesson, clock)
                self._learned.add(lesson)
        # The family stays in the queue until nothing more can interrupt its replacement.
        family, before = self._families[0][2], relaxation.work
        if isinstance(family, Listing):
            tightened = relaxation.tighten(family, cutoff, clock)
            heapq.heappop(self._families)
            if not tightened:
                plan, ceiling = family.take_best()
                if self.objective.market.allows(plan):
                    self.appraise(plan, ceiling)
            self._wait(family, family.ceiling)
        else:
            # If the solver fails, the family keeps its ceiling and is split all the same.
            found = relaxation.bound(family, cutoff, clock)
            bound, chosen = found or (np.inf, family.opened + family.free / 2)
            ceiling = min(bound, -heapq.heappop(self._families)[0])
            if ceiling <= cutoff:
                self._wait(family, ceiling)
            elif leader.rounds and leader.plan and relaxation.can_list(family):
                self._wait(family.listed(ceiling), ceiling)
            else:
                self._divide(family, ceiling, chosen, relaxation.is_curved)
        self._family_work += relaxation.work - before

    def _divide(self, family: Node, ceiling: float, chosen: Floats, is_curved: bool) -> None:
        doubt = np.minimum(chosen, 1 - chosen)
        if doubt.max(initial=0.0) > 1e-6:
            if len(self._live) < 3 or self.steps % 16 == 0:
                self.appraise(family.rounded(chosen), max(ceiling, self.ceiling))
            # With capacities, deciding the favourites first leads soonest to a short listing.
            urgency = chosen * family.free if is_curved else doubt * (1 + chosen)
            parts = list(family.branches(int(urgency.argmax())))
        else:
            parts, plan = list(family.without(chosen > 0.5)), family.plan_of(chosen > 0.5)
            if self.objective.market.allows(plan):
                self.appraise(plan, ceiling if len(plan) >= family.least else None)
        for part in parts:
            self._wait(part, ceiling)


def _widens(market: Market, earlier: Market) -> bool:
    shift, earlier_shift = (min(each.gamma1, each.gamma2) for each in (market, earlier))
    return shift >= earlier_shift and market.gamma2 >= earlier.gamma2
