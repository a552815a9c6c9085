"""Best-first branch and bound over plans (Land and Doig, 1960), with bounds valid at every moment.

Valuing a plan is itself an optimisation, so a leaf is not settled at once: it has a floor and a
ceiling that close as work is spent on it. Every allowed plan is always either such a leaf or inside
exactly one waiting node. The overall ceiling is the highest ceiling among those, and the overall
floor is that of the incumbent, the leaf with the highest floor.

The worst scenarios of leaves are handed to the relaxation, which then bounds all plans by them, as
in column-and-constraint generation (Zeng and Zhao, 2013) but within one tree.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from drbp._clock import Clock, Interrupted
from drbp.market import Market, Plan
from drbp.methods.auto.search._nodes import FixedOut, Listing, Node
from drbp.methods.auto.search._objective import (
    NodeBound,
    Objective,
    PlanBounds,
    Relaxation,
    Scenario,
)

_Waiting = Node | Listing | FixedOut

_PATIENCE = 10.0
"""Nominal seconds after which the search no longer works below a ceiling that is stuck."""

_INCUMBENT_GAP_SHARE = 0.3
"""The incumbent is refined ahead of other work while its own gap is this share of the whole."""

_RECENT_SCENARIOS = 3
"""How many of the leaves' latest worst scenarios the relaxation learns before each node."""

_FEW_LEAVES, _ROUNDING_INTERVAL = 3, 16
"""A fractional plan is rounded while there are few leaves, and then once in so many steps."""

_FRACTIONAL = 1e-6


@dataclass
class _Effort:
    """Nominal seconds spent. They are counted and not timed, so that runs repeat exactly."""

    on_incumbents: float = 0.0
    on_other_leaves: float = 0.0
    on_nodes: float = 0.0

    @property
    def on_leaves(self) -> float:
        return self.on_incumbents + self.on_other_leaves

    @property
    def total(self) -> float:
        return self.on_leaves + self.on_nodes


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
        market = objective.market
        self.objective, self._enough = objective, enough
        self.is_open_ended = only is None
        self.steps = 0
        self.leaves: dict[Plan, PlanBounds] = {}
        self.untied: set[Plan] = set()  # Best plans for which no equal was found.
        self._today = set(market.today)
        self._live: list[PlanBounds] = []
        self._pruned_ceiling = -np.inf
        self._queue: list[tuple[float, int, _Waiting]] = []
        self._order: Iterator[int] = itertools.count()
        self._relaxation: Relaxation | None = None
        self._to_learn: list[Scenario] = []
        self._learned: set[Scenario] = set()
        self._effort = _Effort()

        self._floored = [self.leaf(market.rules.first_plan if only is None else only)]
        self._floored[0].try_scenario(objective.at_mean(), Clock())
        self._warm_start = None if earlier is None else earlier.incumbent.plan
        self._has_started = only is not None
        if earlier is not None and _widens(market, earlier.objective.market):
            # A wider set still holds the distributions behind the earlier ceilings.
            self._queue, self._order = earlier._queue, earlier._order
            self._relaxation, self.untied = earlier._relaxation, earlier.untied
            for plan, bounds in earlier.leaves.items():
                self.leaf(plan, bounds.ceiling)
        elif only is None:
            self._enqueue(Node.root(market), objective.most_revenue - objective.least_cost)

    @property
    def incumbent(self) -> PlanBounds:
        return self.ranking(1)[0]

    def ranking(self, count: int) -> list[PlanBounds]:
        """The plans with the highest floors; among equals, the fewest changes come first."""
        step, today = self.objective.rounding, self._today
        return heapq.nsmallest(
            count,
            self._floored,
            key=lambda leaf: (
                -round(leaf.floor / step),
                len(today.symmetric_difference(leaf.plan)),
                leaf.plan,
            ),
        )

    @property
    def ceiling(self) -> float:
        leaves = (leaf.ceiling for leaf in self._live)
        return max(self._node_ceiling, self._pruned_ceiling, *leaves)

    @property
    def has_enough(self) -> bool:
        enough = np.inf if self._enough is None else self._enough
        return self.incumbent.floor >= enough - self.objective.rounding

    @property
    def _node_ceiling(self) -> float:
        return -self._queue[0][0] if self._queue else -np.inf

    def leaf(self, plan: Plan, ceiling: float | None = None) -> PlanBounds:
        """Take an allowed plan into the search, with a ceiling on it if one is known."""
        if plan not in self.leaves:
            most = self.objective.most_revenue - self.objective.cost_of(plan)
            self.leaves[plan] = self.objective.plan_bounds(plan, most)
            self._live.append(self.leaves[plan])
        if ceiling is not None:
            self.leaves[plan].ceiling = min(self.leaves[plan].ceiling, ceiling)
        return self.leaves[plan]

    def run(self, clock: Clock, count: int = 1, on_step: Callable[[], None] | None = None) -> bool:
        """Settle the best `count` plans, as far as they can be; False if the clock ended it."""
        self._live, self._pruned_ceiling = list(self.leaves.values()), -np.inf
        try:
            while True:
                with self.objective.interruptible(clock):
                    if self.has_enough or not self._step(clock, count):
                        return True
                self.steps += 1
                if on_step is not None:
                    on_step()
        except Interrupted:
            return False

    def _step(self, clock: Clock, count: int) -> bool:
        """Do the most useful piece of work; False if there is none."""
        best = self.ranking(count)
        incumbent, cutoff = best[0], self._cutoff(best, count)
        # The challenger is the leaf with the highest ceiling that work could still lower.
        challenger = max(
            (leaf for leaf in self._live if not leaf.finished and leaf.ceiling > cutoff),
            key=lambda leaf: leaf.ceiling,
            default=None,
        )
        highest = max(self._node_ceiling, -np.inf if challenger is None else challenger.ceiling)
        unsettled = [leaf for leaf in best if not (leaf.finished or leaf.is_settled)]
        if self._enough is not None:
            unsettled = [leaf for leaf in unsettled if leaf.ceiling > cutoff]
        if highest <= cutoff and not unsettled:
            return False
        clock.check()

        effort = self._effort
        if not self._has_started:
            self._start(clock)
        elif highest <= cutoff or (incumbent in unsettled and self._is_due(incumbent, highest)):
            effort.on_incumbents += self._refine(unsettled[0], incumbent, clock)
        elif challenger is not None and (
            challenger.ceiling >= highest or effort.on_leaves < effort.on_nodes
        ):
            # Leaves get as much effort as nodes, even below the top, since they raise the floor.
            effort.on_other_leaves += self._refine(challenger, incumbent, clock)
        else:
            effort.on_nodes += self._process_node(cutoff, incumbent, clock)
        return True

    def _start(self, clock: Clock) -> None:
        plan = self._warm_start or self.objective.heuristic_plan(clock)
        self._has_started = True
        if plan is not None:
            leaf = self.leaf(plan, self.ceiling)
            self._effort.on_other_leaves += self._refine(leaf, leaf, clock)

    def _is_due(self, incumbent: PlanBounds, highest: float) -> bool:
        """The incumbent gets up to half of the effort, while it accounts for much of the gap."""
        effort = self._effort
        within_half = (
            effort.on_incumbents + incumbent.last_work <= effort.on_other_leaves + effort.on_nodes
        )
        return within_half and incumbent.gap > _INCUMBENT_GAP_SHARE * (highest - incumbent.floor)

    def _cutoff(self, best: list[PlanBounds], count: int) -> float:
        """The ceiling at or below which a leaf or a node needs no more work."""
        if self._enough is not None:
            cutoff = self._enough - self.objective.rounding
        elif len(best) == count:
            cutoff = best[-1].floor + self.objective.tolerance(best[-1].floor)
        else:
            cutoff = -np.inf
        self._prune_leaves(cutoff, best)
        # Below a ceiling that cannot be lowered, work can only find a better floor within the gap.
        stuck = heapq.nlargest(count, (leaf.ceiling for leaf in self._live if leaf.finished))
        is_patient = self._enough is not None or self._effort.total < _PATIENCE
        return cutoff if is_patient or len(stuck) < count else max(cutoff, stuck[-1])

    def _prune_leaves(self, cutoff: float, best: list[PlanBounds]) -> None:
        live = []
        for leaf in self._live:
            if leaf.ceiling > cutoff or leaf in best:
                live.append(leaf)
            else:
                self._pruned_ceiling = max(self._pruned_ceiling, leaf.ceiling)
        self._live = live

    def _refine(self, leaf: PlanBounds, incumbent: PlanBounds, clock: Clock) -> float:
        """The cheapest untried way to move the leaf's bounds. Returns the work that it took."""
        before = leaf.work
        if leaf is not incumbent and incumbent.plan and not leaf.has_tried(incumbent.worst):
            leaf.try_scenario(incumbent.worst, clock)
        else:
            if leaf not in self._floored:
                self._floored.append(leaf)
            leaf.refine(clock)
            if leaf.finished or leaf.ceiling < self._node_ceiling:
                self._to_learn.append(leaf.worst)
        return leaf.work - before

    def _enqueue(self, waiting: _Waiting, ceiling: float) -> None:
        entry = waiting.propagated() if isinstance(waiting, Node) else waiting
        if entry is not None and ceiling > -np.inf:
            heapq.heappush(self._queue, (-ceiling, -next(self._order), entry))

    def _teach(self, incumbent: PlanBounds, clock: Clock) -> Relaxation:
        """The relaxation, once it has learned the latest worst scenarios."""
        relaxation = self._relaxation = self._relaxation or self.objective.relaxation()
        scenarios = self._to_learn[-_RECENT_SCENARIOS:] + [incumbent.worst] * bool(incumbent.plan)
        if not self._learned and all(len(each.distribution.demands) == 1 for each in scenarios):
            scenarios.insert(0, self.objective.at_lowest_total())
        for scenario in scenarios:
            if scenario not in self._learned:
                relaxation.learn(scenario, clock)
                self._learned.add(scenario)
        return relaxation

    def _process_node(self, cutoff: float, incumbent: PlanBounds, clock: Clock) -> float:
        """Bound the top of the queue, and divide it if need be. Returns the work that it took."""
        relaxation = self._teach(incumbent, clock)
        # The entry stays in the queue until nothing more can interrupt its replacement.
        top, ceiling, before = self._queue[0][2], self._node_ceiling, relaxation.work
        if isinstance(top, FixedOut):
            heapq.heappop(self._queue)
            for part, part_ceiling in top.parts():
                self._enqueue(part, part_ceiling)
        elif isinstance(top, Listing):
            tightened = relaxation.tighten(top, cutoff, clock)
            heapq.heappop(self._queue)
            if not tightened:
                self.leaf(*top.take_best())
            self._enqueue(top, top.ceiling)
        else:
            # If the solver fails, the node keeps its ceiling and is split all the same.
            found = relaxation.bound(top, cutoff, clock)
            found = found or NodeBound(np.inf, top.opened + top.free / 2, top.free.astype(float))
            for plan in found.proposals:
                self.leaf(plan, self.ceiling)
            heapq.heappop(self._queue)
            ceiling = min(ceiling, found.ceiling)
            if ceiling <= cutoff:
                self._enqueue(top, ceiling)
            elif found.can_tighten:
                self._enqueue(self._fix(top, found, cutoff), ceiling)
            elif incumbent.rounds and incumbent.plan and relaxation.can_list(top):
                listing = top.listed(ceiling)
                self._enqueue(listing, listing.ceiling)
            else:
                self._branch(self._fix(top, found, cutoff), ceiling, found)
        return relaxation.work - before

    def _fix(self, node: Node, found: NodeBound, cutoff: float) -> Node:
        """Reduced-cost fixing: decide each site whose other choice cannot beat the cutoff."""
        if found.reduced is None:
            return node
        ceilings, is_open = found.ceiling - np.abs(found.reduced), found.reduced > 0
        agrees = found.can_tighten | (np.abs(found.chosen - is_open) <= _FRACTIONAL)
        sites = np.flatnonzero(node.free & (ceilings <= cutoff) & agrees)
        if len(sites):
            rest = FixedOut(node, sites, is_open[sites], ceilings[sites])
            self._enqueue(rest, float(ceilings[sites].max()))
        return node.decided(sites, is_open[sites])

    def _branch(self, node: Node, ceiling: float, found: NodeBound) -> None:
        chosen = found.chosen
        if (np.minimum(chosen, 1 - chosen) > _FRACTIONAL).any():
            if len(self._live) < _FEW_LEAVES or self.steps % _ROUNDING_INTERVAL == 0:
                self.leaf(node.rounded(chosen), max(ceiling, self.ceiling))
            site = int(np.where(node.free, found.urgency, -np.inf).argmax())
            parts = [node.decided(site, False), node.decided(site, True)]
        else:
            parts, plan = list(node.without(chosen > 0.5)), node.plan_of(chosen > 0.5)
            if self.objective.market.allows(plan):
                self.leaf(plan, ceiling if len(plan) >= node.least else None)
        for part in parts:
            self._enqueue(part, ceiling)


def _widens(market: Market, earlier: Market) -> bool:
    shift, earlier_shift = (min(each.gamma1, each.gamma2) for each in (market, earlier))
    return shift >= earlier_shift and market.gamma2 >= earlier.gamma2
