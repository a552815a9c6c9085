"""What the search maximises, and the two kinds of bound that a customer model gives it.

`PlanBounds` values one plan, and `Relaxation` bounds all the plans of a node. A customer model
subclasses both, and an `Objective` that makes them.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from weakref import WeakSet

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Ambiguity, CustomerModel, Distribution, Market, Plan, Reply, customer_model
from drbp.methods.auto.search._nodes import Listing, Node

TARGET_GAP = 1e-5
"""A tenth of the gap that counts as optimal, so that a value agrees with others' to that gap."""

_ROUNDING = 1e-9

_COST_SHARE, _NEGLIGIBLE = 1e-6, 1e-100
"""Where sites would earn next to nothing, this share of their costs sets the scale; or else 1."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """One way for things to go badly. A plan's true value under it is a ceiling on that plan.

    That holds for every plan, once the reply has lost the sites whose plots the plan takes.
    """

    distribution: Distribution
    decay: float | None = None
    reply: Reply = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective(ABC):
    """The worst-case mean of revenue, less `charge` on each unit of demand, less the plan's costs.

    With a `share`, revenue is the units sold, the charge is the share and sites cost nothing. A
    plan then guarantees the share exactly when its value is at least zero.
    """

    market: Market
    share: float | None = None
    solver: str | None = None

    @abstractmethod
    def plan_bounds(self, plan: Plan, ceiling: float) -> PlanBounds:
        """Bounds on one plan, before any work. `ceiling` is one that is already proven."""

    @abstractmethod
    def relaxation(self) -> Relaxation: ...

    @property
    @abstractmethod
    def most_margin(self) -> float:
        """A ceiling on what any plan earns at mean demand, before costs and the charge."""

    def customer_model(self) -> CustomerModel:
        return customer_model(self.market)

    def heuristic_plan(self, clock: Clock) -> Plan | None:
        """An allowed plan to value before the root node, where that node would take a while."""
        return None

    def finish(self, incumbent: PlanBounds, clock: Clock) -> None:
        """A last try at the incumbent's floor, once the search has ended by itself."""
        return None

    def interruptible(self, clock: Clock) -> AbstractContextManager[object]:
        """Within this, calculations that are handed no clock still obey this one."""
        return nullcontext()

    def varied(self, market: Market, share: float | None) -> Self:
        """For the same sites, places and demand under other rules, sharing what work it can."""
        return dataclasses.replace(self, market=market, share=share)

    def with_gammas(self, gamma1: float, gamma2: float) -> Self:
        market = dataclasses.replace(self.market, gamma1=gamma1, gamma2=gamma2)
        other = dataclasses.replace(self, market=market)
        # These are cached properties on which the gammas have no bearing.
        vars(other).update(most_margin=self.most_margin, scale=self.scale)
        return other

    @cached_property
    def ambiguity(self) -> Ambiguity:
        return Ambiguity(self.market)

    @cached_property
    def margin(self) -> Floats:
        """What a unit counts for at each site, and then zero for unserved demand; slopes aside."""
        return np.append(self.market.margin if self.share is None else self.market.ours, 0.0)

    @cached_property
    def cost(self) -> Floats:
        """What holding each site adds to `base_cost`; negative where closing it costs more."""
        return self.market.site_cost * (self.share is None)

    @cached_property
    def base_cost(self) -> float:
        return self.market.base_cost * (self.share is None)

    @property
    def charge(self) -> float:
        return self.share or 0.0

    def cost_of(self, plan: Plan) -> float:
        return self.base_cost + float(self.cost[list(plan)].sum())

    @property
    def most_revenue(self) -> float:
        """A ceiling on revenue less the charge, whatever the plan."""
        return self.most_margin - self.charge * float(self.ambiguity.mean.sum())

    @property
    def least_cost(self) -> float:
        market = self.market
        worth_holding = market.must_open | (market.may_open & (self.cost < 0))
        return self.base_cost + float(self.cost[worth_holding].sum())

    @cached_property
    def scale(self) -> float:
        """The size of the values at stake, against which rounding is judged."""
        charged = self.charge * float(self.ambiguity.mean.sum())
        costs = _COST_SHARE * float(np.abs(self.cost).max())
        found = max(self.most_margin, charged, self.base_cost, costs)
        return found if found > _NEGLIGIBLE else 1.0

    @property
    def rounding(self) -> float:
        return _ROUNDING * self.scale

    def tolerance(self, value: float) -> float:
        """The gap at which a value of this size is settled."""
        return max(TARGET_GAP * abs(value), self.rounding)

    def at_mean(self) -> Scenario:
        pull = self.market.pull
        return Scenario(self.ambiguity.at_mean(), None if pull is None else pull.middle_decay)

    def at_lowest_total(self) -> Scenario:
        """Demand held where its total is least: a fair guess at any plan's worst case."""
        ambiguity = self.ambiguity
        shift = ambiguity.lowest_shift(np.ones(len(ambiguity.mean)))
        return Scenario(ambiguity.admit(np.ones(1), shift[None]), self.at_mean().decay)


class PlanBounds(ABC):
    """The value of one plan, between a floor and a ceiling that close round by round.

    Attributes:
        worst, worst_value: The worst scenario tried, and the plan's true value under it.
        finished: No further round will move either bound.
        work, last_work: Effort in all and in the last round, in nominal seconds. It is counted and
            not timed, so that runs repeat exactly.
    """

    def __init__(self, objective: Objective, plan: Plan, floor: float, ceiling: float) -> None:
        self.objective, self.plan = objective, plan
        self.floor, self.ceiling = floor, ceiling
        self.worst, self.worst_value = objective.at_mean(), np.inf
        self.finished, self.rounds = False, 0
        self.work = self.last_work = 0.0
        self._tried: WeakSet[Scenario] = WeakSet()  # A scenario can take megabytes.

    @abstractmethod
    def refine(self, clock: Clock) -> None:
        """One round. If the clock interrupts it, both bounds remain valid."""

    @abstractmethod
    def value_under(self, scenario: Scenario, clock: Clock) -> float:
        """The plan's true value, costs included. The scenario's reply is one that it allows."""

    @property
    def gap(self) -> float:
        return self.ceiling - self.floor

    @property
    def is_settled(self) -> bool:
        return self.gap <= self.objective.tolerance(self.ceiling)

    def has_tried(self, scenario: Scenario) -> bool:
        return scenario in self._tried

    def try_scenario(self, scenario: Scenario, clock: Clock) -> float:
        """Lower the ceiling to the plan's true value under the scenario, and return that value."""
        given = scenario
        if scenario.reply:
            is_free = self.objective.market.reply_sites(self.plan)
            if (reply := tuple(site for site in given.reply if is_free[site])) != given.reply:
                scenario = dataclasses.replace(given, reply=reply)
        value = self.value_under(scenario, clock)
        self._tried.update((given, scenario))
        if value < self.worst_value:
            self.worst, self.worst_value = self._without_needless_stores(scenario, clock), value
            self._tried.add(self.worst)
            self.ceiling = min(self.ceiling, value)
        return value

    def _without_needless_stores(self, scenario: Scenario, clock: Clock) -> Scenario:
        """The same scenario, less the stores of its reply that change nothing at any demand."""

        def value(reply: Reply, demand: Floats) -> float:
            atom = Distribution(np.ones(1), demand[None])
            return self.value_under(Scenario(atom, scenario.decay, reply), clock)

        reply, rounding = scenario.reply, self.objective.rounding
        for site in reversed(scenario.reply):
            fewer = tuple(other for other in reply if other != site)
            demands = scenario.distribution.demands
            if all(abs(value(fewer, each) - value(reply, each)) <= rounding for each in demands):
                reply = fewer
        return scenario if reply == scenario.reply else dataclasses.replace(scenario, reply=reply)


@dataclass(frozen=True, eq=False)
class NodeBound:
    """What a relaxation found at a node. Arrays are by position among the sites that may open.

    Attributes:
        ceiling: Proven for every plan in the node.
        chosen: The fractional plan behind it.
        urgency: Branch on the site where this is highest, if the plan is fractional.
        reduced: If given, forcing a site in lowers the ceiling by at least -reduced, and forcing
            it out by at least reduced: the reduced costs, for variable fixing.
        proposals: Allowed plans that are worth valuing, inside the node or not.
        can_tighten: Bound the node again, after fixing, rather than branch on it.
    """

    ceiling: float
    chosen: Floats
    urgency: Floats
    reduced: Floats | None = None
    proposals: tuple[Plan, ...] = ()
    can_tighten: bool = False


class Relaxation(ABC):
    """Ceilings on nodes, from the scenarios learned so far. `work` is as for `PlanBounds`."""

    work = 0.0

    @abstractmethod
    def learn(self, scenario: Scenario, clock: Clock) -> None:
        """Bound all plans by their value under this scenario too."""

    @abstractmethod
    def bound(self, node: Node, cutoff: float, clock: Clock) -> NodeBound | None:
        """Work may end once the ceiling is down to the cutoff. None if a solver failed."""

    def can_list(self, node: Node) -> bool:
        """Whether the node is better enumerated, and its plans bounded in bulk by `tighten`."""
        return False

    def tighten(self, listing: Listing, cutoff: float, clock: Clock) -> bool:
        """Lower the ceilings that are above the cutoff; False if there was nothing new to try."""
        return False
