"""A ceiling on a node under Huff shares: cutting planes first, then regions where that pays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Plan
from drbp.methods.auto.huff._cuts import ScenarioCuts, Touch
from drbp.methods.auto.huff._groups import place_groups
from drbp.methods.auto.huff._heuristics import LocalSearch
from drbp.methods.auto.huff._master import Master, Solution
from drbp.methods.auto.huff._regions import decompose
from drbp.methods.auto.huff._weights import Weights
from drbp.methods.auto.search import Node, NodeBound, Objective, Relaxation, Scenario

_GROUPS, _SLOTS = 16, 8
_GROUPS_WITH_REPLIES, _SLOTS_WITH_REPLIES = 4, 40
_LOOKED_AT, _WRITTEN = 6, 2
"""In one round: how many scenarios are valued at the fractional plan, and how many get cuts."""

_MOST_ROOT_ROUNDS, _MOST_ROUNDS = 60, 15
_SLOW_AT_ROOT, _SLOW = 0.02, 0.15
"""Cutting ends when a round could close less than this share of the way to the cutoff."""

_UNKNOWN_GAP = 0.01
"""Stands for the way to the cutoff while there is none."""

_HEURISTIC_SHARE, _HEURISTIC_SCENARIOS = 0.15, 3

_LEAST_PLACES, _LEAST_FREE_SITES = 200, 30
"""In a smaller market or node, branching is quicker than regions."""

_WIDE_GAP, _LONG_WORK = 0.01, 4.0
"""Regions are tried where a node's gap is this wide, or after this many nominal seconds."""

_FIRST_BUDGET, _MOST_BUDGET = 2.0, 16.0
"""Nominal seconds for the regions of one node. The budget doubles whenever it runs out."""

_WORTH_REPEATING = 0.3
"""Regions are used for as long as they close this share of the linear program's gap."""

_WORTH_RESTARTING = 0.8
"""A node is bounded again if fixing leaves less than this share of its free sites."""

_LEAST_WEIGHT = 0.01
_SOLVE_WORK, _NONZERO_WORK, _ENTRY_WORK = 1e-3, 1e-7, 8e-9


@dataclass(eq=False)
class _Slot:
    """A scenario in the program. `surplus` is how far its value was above z when last seen."""

    cuts: ScenarioCuts
    number: int
    last_used: int
    last_seen: int = 0
    surplus: float = -np.inf


class HuffRelaxation(Relaxation):
    """Cuts hold for the plans within the core: the sites that fixing at the root has left."""

    def __init__(self, objective: Objective, weights: Weights) -> None:
        market = objective.market
        self._objective, self._weights = objective, weights
        self._sites = np.flatnonzero(market.may_open)
        groups, self._most_slots = _GROUPS, _SLOTS
        if market.rival_openings:
            groups, self._most_slots = _GROUPS_WITH_REPLIES, _SLOTS_WITH_REPLIES
        labels = place_groups(market.distance[self._sites], market.demand.mean, groups)
        self._groups = np.eye(labels.max() + 1)[labels]
        self._master = Master(objective, self._groups, self._most_slots)
        self._slots: list[_Slot] = []
        self._core = np.ones(len(self._sites), dtype=bool)
        self._is_at_root, self._has_bounded = True, False
        self._budget = _FIRST_BUDGET if len(market.places) >= _LEAST_PLACES else 0.0
        self._heuristic_work = 0.0
        self._started_from: set[Plan] = set()

    def learn(self, scenario: Scenario, clock: Clock) -> None:
        self._slot_for(scenario)

    def _slot_for(self, scenario: Scenario) -> _Slot:
        """The slot of a scenario that differs only by rounding, or else the least used one."""
        for slot in self._slots:
            if slot.cuts.is_like(scenario):
                return slot
        if (number := len(self._slots)) == self._most_slots:
            self._slots.remove(old := min(self._slots, key=lambda slot: slot.last_used))
            number = old.number
        cuts = ScenarioCuts(self._objective, self._weights, scenario, self._groups)
        self._master.open_slot(number, cuts.blocking, -cuts.charge)
        self._slots.append(_Slot(cuts, number, self._master.solves))
        return self._slots[-1]

    def bound(self, node: Node, cutoff: float, clock: Clock) -> NodeBound | None:
        if (node.allowed & ~self._core).any():
            self._core[:] = True
            self._master.drop_cuts(idle_only=False)
        elif self._is_at_root:
            self._core = node.allowed.copy()
        if (solution := self._cutting_planes(node, cutoff, clock)) is None:
            return None
        chosen = solution.chosen
        # Opening a site tightens the cuts more than closing one, so favourites are decided first.
        urgency = chosen * (1 - chosen) * (0.5 + chosen)
        found = NodeBound(solution.ceiling, chosen, urgency, solution.reduced)
        if solution.ceiling <= cutoff:
            return found
        found = replace(found, proposals=self._proposals(node, chosen, clock))
        is_first, self._has_bounded = not self._has_bounded, True
        if is_first:
            # The search takes in this ceiling and these plans before anything slower is tried.
            return replace(found, can_tighten=True)
        is_hard = found.ceiling - cutoff > _WIDE_GAP * abs(found.ceiling) or self.work > _LONG_WORK
        is_large = self._budget and node.free.sum() >= _LEAST_FREE_SITES
        if is_large and is_hard and np.isfinite(cutoff):
            found = self._by_regions(node, found, cutoff, clock)
        self._is_at_root &= found.can_tighten
        return found

    def _cutting_planes(self, node: Node, cutoff: float, clock: Clock) -> Solution | None:
        """Kelley's method. It ends on a solve, so that the program's multipliers are current."""
        rounds, slow = _MOST_ROUNDS, _SLOW
        if self._is_at_root:
            rounds, slow = _MOST_ROOT_ROUNDS, _SLOW_AT_ROOT
        for left in reversed(range(rounds)):
            self._master.drop_cuts(idle_only=True)
            solution = self._master.solve(node, clock)
            self.work += _SOLVE_WORK + _NONZERO_WORK * self._master.entries
            if solution is None or solution.ceiling <= cutoff or not left:
                break
            ceiling = solution.ceiling
            room = ceiling - cutoff if np.isfinite(cutoff) else _UNKNOWN_GAP * abs(ceiling)
            enough = max(slow * room, self._objective.tolerance(ceiling) / 4)
            if not self._separate(node, solution, enough, clock):
                break
        return solution

    def _separate(self, node: Node, solution: Solution, enough: float, clock: Clock) -> bool:
        """Add cuts that the solution breaks by more than `enough`; False if no row has changed."""
        solves = self._master.solves
        self._slots.sort(key=lambda slot: slot.surplus / (1 + solves - slot.last_seen))
        touches = {
            slot: self._look(slot, node, solution, clock) for slot in self._slots[:_LOOKED_AT]
        }
        has_changed = False
        if self._objective.market.rival_openings:
            reply = min(touches, key=lambda slot: slot.surplus).cuts.with_reply_to(solution.chosen)
            if not any(slot.cuts.is_like(reply) for slot in touches):
                trial = ScenarioCuts(self._objective, self._weights, reply, self._groups)
                touch = trial.touch(solution.chosen, node.opened)
                if trial.height(touch, solution.chosen) < solution.revenue - enough:
                    slot, has_changed = self._slot_for(reply), True
                    touches[slot] = self._look(slot, node, solution, clock)
                self._count_work(trial)
        for slot in sorted(touches, key=lambda slot: slot.surplus)[:_WRITTEN]:
            if slot.surplus < -enough and slot in self._slots:
                self._write(slot, *touches[slot], node, solution, enough)
                has_changed = True
        self._count_work(*(slot.cuts for slot in touches))
        return has_changed

    def _look(
        self, slot: _Slot, node: Node, solution: Solution, clock: Clock
    ) -> tuple[Touch, Touch | None]:
        clock.check()
        plain = slot.cuts.touch(solution.chosen, node.opened)
        capped = slot.cuts.with_capacities(solution.chosen, plain)
        height = slot.cuts.height(capped or plain, solution.chosen)
        slot.surplus, slot.last_seen = height - solution.revenue, self._master.solves
        if slot.surplus < self._objective.tolerance(height):
            slot.last_used = slot.last_seen
        return plain, capped

    def _write(
        self,
        slot: _Slot,
        plain: Touch,
        capped: Touch | None,
        node: Node,
        solution: Solution,
        enough: float,
    ) -> None:
        cuts = slot.cuts
        if capped is not None:
            constant, sites = cuts.row_with_capacities(capped, node.allowed, self._core)
            self._master.cut_revenue(slot.number, sites + cuts.blocking, constant - cuts.charge)
            if cuts.height(plain, solution.chosen) > solution.revenue - enough:
                return
        excess = solution.groups[slot.number] - plain.heights @ self._groups
        broken = excess >= min(enough / len(excess) / 2, excess.max())
        constants, sites = cuts.rows(plain, node.allowed, self._core)
        self._master.cut_groups(slot.number, broken, sites, constants)

    def _count_work(self, *scenarios: ScenarioCuts) -> None:
        for cuts in scenarios:
            self.work += _ENTRY_WORK * cuts.entries + _SOLVE_WORK / 4
            cuts.entries = 0

    def _by_regions(self, node: Node, found: NodeBound, cutoff: float, clock: Clock) -> NodeBound:
        """The same node bounded by regions, with the program's multipliers, if that is lower."""
        weights, prices, constant = self._master.multipliers()
        weights = np.where(weights > _LEAST_WEIGHT * weights.max(), weights, 0.0)
        mixture = [
            (weights[slot.number] / weights.sum(), slot.cuts)
            for slot in self._slots
            if weights[slot.number]
        ]
        if not mixture:
            return found
        prices = prices - sum(weight * cuts.blocking for weight, cuts in mixture)
        constant -= sum(weight * cuts.charge for weight, cuts in mixture)
        flags = node.opened, node.allowed
        split = decompose(
            mixture, found.chosen, *flags, prices, cutoff - constant, self._budget, clock
        )
        if split is None:
            self._budget = 0.0
            return found
        self.work += split.work
        ceiling = split.ceiling + constant
        has_paid = found.ceiling - ceiling >= _WORTH_REPEATING * (found.ceiling - cutoff)
        can_tighten = has_paid and not split.is_complete and self._budget < _MOST_BUDGET
        self._budget *= (2 if can_tighten else 1) * has_paid
        proposals = self._proposals(node, split.favoured + found.chosen / 4, clock, is_due=True)
        if ceiling >= found.ceiling:
            return replace(found, proposals=found.proposals + proposals)
        doubt = np.abs(split.reduced) < ceiling - cutoff
        can_tighten |= (node.free & doubt).sum() < _WORTH_RESTARTING * node.free.sum()
        urgency = found.urgency * (1 + doubt)
        return NodeBound(
            ceiling, found.chosen, urgency, split.reduced, found.proposals + proposals, can_tighten
        )

    def _proposals(
        self, node: Node, chosen: Floats, clock: Clock, is_due: bool = False
    ) -> tuple[Plan, ...]:
        """Round the fractional plan and improve it by swaps, with a share of the effort."""
        if not is_due and self._heuristic_work > _HEURISTIC_SHARE * self.work:
            return ()
        if (start := node.rounded(chosen)) in self._started_from:
            return ()
        self._started_from.add(start)
        count = _HEURISTIC_SCENARIOS if self._objective.market.rival_openings else 1
        slots = sorted(self._slots, key=lambda slot: slot.surplus)[:count]
        among = (chosen > 0) | np.isin(self._sites, start)
        search = LocalSearch(self._objective, [slot.cuts for slot in slots], among)
        plan = search.improved(start, clock)
        work = 2 * _SOLVE_WORK + _ENTRY_WORK * search.entries
        self._heuristic_work, self.work = self._heuristic_work + work, self.work + work
        return plan, start
