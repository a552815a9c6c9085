"""Best-first search over families of plans and single plans, with bounds valid at every moment.

Every allowed plan is always either appraised or inside exactly one waiting family. The overall
ceiling is the highest ceiling among those, and the overall floor is the best plan's floor.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from drbp._clock import Clock, Interrupted
from drbp.market._ambiguity import Distribution
from drbp.market._appraisal import Appraisal
from drbp.market._demand import Floats
from drbp.market._goal import Goal
from drbp.market._market import Market, Plan
from drbp.market._partition import Partition
from drbp.market._relaxation import Family, Relaxation

_Waiting = tuple[float, int, Family]


class Search:
    """With `only`, the search is confined to that one plan, allowed or not.

    `enough` ends the search once a floor reaches it, or no ceiling does. `earlier` is a search of
    the same market under other gammas, whose work is taken over; it must not be run again.
    """

    def __init__(
        self,
        goal: Goal,
        *,
        only: Plan | None = None,
        enough: float | None = None,
        earlier: Search | None = None,
    ) -> None:
        market, box = goal.market, goal.ambiguity
        self.goal, self._enough = goal, enough
        self.is_open_ended = only is None
        self.steps = 0
        self.plans: dict[Plan, Appraisal] = {}
        self._partitions: dict[Plan, Partition] = {} if earlier is None else earlier._partitions
        self._live: list[Appraisal] = []
        self._retired_ceiling = -np.inf
        self._families: list[_Waiting] = []
        self._order: Iterator[int] = itertools.count()
        self._relaxation: Relaxation | None = None
        self._learned: list[Distribution] = []
        self._plan_work = self._leader_work = self._family_work = 0.0

        first = tuple(np.flatnonzero(market.must_open).tolist()) if only is None else only
        self._floored = [self.appraise(first)]
        self._floored[0].try_distribution(box.at_mean(), Clock())
        self._first_up = None if earlier is None else self.appraise(earlier.best.plan)
        if earlier is not None and _widens(market, earlier.goal.market):
            # A wider set still holds the distributions behind the earlier ceilings.
            self._families, self._order = earlier._families, earlier._order
            self._relaxation = earlier._relaxation
            for plan, appraisal in earlier.plans.items():
                self.appraise(plan, appraisal.ceiling)
        elif only is None:
            top = goal.margin_range[1][market.may_open].max(initial=0.0)
            everything = Family(market.must_open[market.may_open], market.may_open[market.may_open])
            self._wait(everything, (top - goal.charge) * box.mean.sum() - goal.cost_of(first))

    @property
    def best(self) -> Appraisal:
        return self.ranking(1)[0]

    def ranking(self, count: int) -> list[Appraisal]:
        """The plans with the highest floors; among equals, the fewest stores come first."""
        step = self.goal.rounding
        return heapq.nsmallest(
            count, self._floored, key=lambda p: (-round(p.floor / step), len(p.plan), p.plan)
        )

    @property
    def ceiling(self) -> float:
        return max(self._family_ceiling, self._retired_ceiling, *(p.ceiling for p in self._live))

    @property
    def has_enough(self) -> bool:
        return self._enough is not None and self.best.floor >= self._enough - self.goal.rounding

    @property
    def _family_ceiling(self) -> float:
        return -self._families[0][0] if self._families else -np.inf

    def run(self, clock: Clock, count: int = 1, on_step: Callable[[], None] | None = None) -> bool:
        """Settle the best `count` plans, as far as they can be; False if the clock ended it."""
        self._live, self._retired_ceiling = list(self.plans.values()), -np.inf
        try:
            while self._step(clock, count):
                self.steps += 1
                if on_step is not None:
                    on_step()
        except Interrupted:
            return False
        return True

    def _step(self, clock: Clock, count: int) -> bool:
        leaders = self.ranking(count)
        leader = leaders[0]
        cutoff = leaders[-1].floor if len(leaders) == count else -np.inf
        if self._enough is not None:
            if self.has_enough:
                return False
            cutoff = self._enough - self.goal.rounding
        elif np.isfinite(cutoff):
            cutoff += self.goal.tolerance(cutoff)
        self._retire(cutoff, leaders)
        # A ceiling that cannot be lowered makes the work on all lower ceilings pointless.
        stuck = heapq.nlargest(count, (plan.ceiling for plan in self._live if plan.finished))
        if len(stuck) == count and self._enough is None:
            cutoff = max(cutoff, stuck[-1])
        open_plans = [plan for plan in self._live if not plan.finished and plan.ceiling > cutoff]
        hopeful = max(open_plans, key=lambda plan: plan.ceiling, default=None)
        highest = max(self._family_ceiling, -np.inf if hopeful is None else hopeful.ceiling)
        unsettled = [
            plan
            for plan in leaders
            if not plan.finished
            and plan.gap > self.goal.tolerance(plan.floor)
            and plan.ceiling > (-np.inf if self._enough is None else cutoff)
        ]
        if highest <= cutoff and not unsettled:
            return False
        clock.check()

        if self._first_up is not None:
            plan, self._first_up = self._first_up, None
            self._advance(plan, plan, clock)
            return True
        leader_is_due = (
            leader in unsettled
            and self._leader_work + leader.last_work
            <= self._plan_work - self._leader_work + self._family_work
            and leader.gap > 0.3 * (highest - leader.floor)
        )
        if highest <= cutoff or leader_is_due:
            self._leader_work += self._advance(unsettled[0], leader, clock)
        elif hopeful is not None and (
            hopeful.ceiling >= highest or self._plan_work < self._family_work
        ):
            self._advance(hopeful, leader, clock)
        else:
            self._open_family(cutoff, leader, clock)
        return True

    def _retire(self, cutoff: float, leaders: list[Appraisal]) -> None:
        live = []
        for plan in self._live:
            if plan.ceiling > cutoff or plan in leaders:
                live.append(plan)
            else:
                self._retired_ceiling = max(self._retired_ceiling, plan.ceiling)
        self._live = live

    def appraise(self, plan: Plan, ceiling: float | None = None) -> Appraisal:
        """Take an allowed plan into the search, with a ceiling on it if one is known."""
        if plan not in self.plans:
            if ceiling is None:
                ceiling = (
                    self.goal.margin_range[1].max() - self.goal.charge
                ) * self.goal.ambiguity.mean.sum() - self.goal.cost_of(plan)
            self.plans[plan] = Appraisal(self.goal, plan, ceiling, self._partitions.get(plan))
            self._live.append(self.plans[plan])
        elif ceiling is not None:
            self.plans[plan].ceiling = min(self.plans[plan].ceiling, ceiling)
        return self.plans[plan]

    def _advance(self, plan: Appraisal, leader: Appraisal, clock: Clock) -> float:
        """The cheapest untried way to move the plan's bounds. Returns the work that it took."""
        before = plan.work
        if plan is not leader and leader.plan and not plan.has_tried(leader.worst):
            plan.try_distribution(leader.worst, clock)
        else:
            if plan not in self._floored:
                self._floored.append(plan)
            plan.refine(clock)
            assert plan.partition is not None
            self._partitions[plan.plan] = plan.partition
            if plan.finished or plan.ceiling <= leader.floor:
                self._learn(plan.worst, clock)
        self._plan_work += plan.work - before
        return plan.work - before

    def _learn(self, distribution: Distribution, clock: Clock) -> None:
        if (
            self._relaxation
            and self._families
            and not any(distribution is d for d in self._learned)
        ):
            self._relaxation.learn(distribution, clock)
            self._learned.append(distribution)

    def _wait(self, family: Family, ceiling: float) -> None:
        """Queue a family, unless even its cheapest plan breaks the study's limits."""
        market = self.goal.market
        sites = np.flatnonzero(market.may_open)
        free = sites[family.allowed & ~family.opened]
        extra = max(family.least - int(family.opened.sum()), 0)
        cheapest = free[np.argsort(market.opening_cost[free], kind="stable")[:extra]]
        if extra <= len(free) and market.allows((*sites[family.opened], *cheapest)):
            heapq.heappush(self._families, (-ceiling, -next(self._order), family))

    def _open_family(self, cutoff: float, leader: Appraisal, clock: Clock) -> None:
        box = self.goal.ambiguity
        if self._relaxation is None:
            self._relaxation = Relaxation(self.goal)
        if not self._learned:
            fall = box.lowest_shift(np.ones(len(box.mean)))
            self._learn(box.admit(np.ones(1), fall[None]), clock)
        if leader.plan:
            self._learn(leader.worst, clock)
        relaxation, (negated, _, family) = self._relaxation, self._families[0]
        self._family_work -= relaxation.work
        found = relaxation.bound(family, cutoff, clock)
        self._family_work += relaxation.work
        heapq.heappop(self._families)
        free = family.allowed & ~family.opened
        # If the solver fails, the family keeps its ceiling and is split all the same.
        bound, chosen = found or (np.inf, family.opened + free / 2)
        ceiling = min(bound, -negated)
        if ceiling <= cutoff:
            self._wait(family, ceiling)
            return

        doubt = np.minimum(chosen, 1 - chosen)
        if doubt.max(initial=0.0) > 1e-6:
            if len(self._live) < 3 or self.steps % 16 == 0:
                self.appraise(self._rounded(relaxation, chosen), max(ceiling, self.ceiling))
            site = np.arange(len(chosen)) == (doubt * (1 + chosen)).argmax()
            self._wait(Family(family.opened, family.allowed & ~site, family.least), ceiling)
            self._wait(Family(family.opened | site, family.allowed, family.least), ceiling)
            return

        # The rest of the family lacks one of this plan's sites, or has them all and more.
        opened = family.opened
        for index in np.flatnonzero(free & (chosen > 0.5)):
            site = np.arange(len(chosen)) == index
            self._wait(Family(opened, family.allowed & ~site, family.least), ceiling)
            opened = opened | site
        self._wait(
            Family(opened, family.allowed, max(int(opened.sum()) + 1, family.least)), ceiling
        )
        if self.goal.market.allows(plan := relaxation.plan_of(opened)):
            self.appraise(plan, ceiling if opened.sum() >= family.least else None)

    def _rounded(self, relaxation: Relaxation, chosen: Floats) -> Plan:
        """An allowed plan of the sites that the relaxation favours most."""
        market = self.goal.market
        opened = market.must_open[relaxation.sites]
        for index in np.argsort(-chosen, kind="stable")[: round(chosen.sum())]:
            more = opened | (np.arange(len(chosen)) == index)
            opened = more if market.allows(relaxation.plan_of(more)) else opened
        return relaxation.plan_of(opened)


def _widens(market: Market, earlier: Market) -> bool:
    shift, earlier_shift = (min(each.gamma1, each.gamma2) for each in (market, earlier))
    return shift >= earlier_shift and market.gamma2 >= earlier.gamma2
