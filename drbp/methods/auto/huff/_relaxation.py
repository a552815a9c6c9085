"""A ceiling on a node under Huff shares: a linear program in fractional stores, with cuts.

It maximises mean revenue z less costs. Each scenario has one variable for each group of places,
and z is at most their sum. Lifted tangents bound those variables, and hold in every node.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Plan
from drbp.methods.auto.huff._cuts import ScenarioCuts, Touch
from drbp.methods.auto.huff._groups import place_groups
from drbp.methods.auto.huff._heuristics import LocalSearch
from drbp.methods.auto.search import Node, NodeBound, Relaxation, Scenario
from drbp.solvers import RepeatedProgram

if TYPE_CHECKING:
    from drbp.methods.auto.huff._objective import HuffObjective

import os


def _E(n, d):
    return type(d)(os.environ.get(n, d))


_GROUPS, _GROUPS_WITH_REPLIES = _E("G", 32), _E("GR", 4)
_SCENARIOS, _SCENARIOS_WITH_REPLIES = 6, _E("SR", 40)
_SCENARIOS_PER_ROUND = _E("SPR", 6)
_MOST_ROOT_ROUNDS, _MOST_ROUNDS = 200, 20
_SLOW_PROGRESS = _E("SP", 0.1)
"""Cutting ends when a round could close less than this share of the way to the cutoff."""

_IDLE_ROUNDS, _SPARE_ROWS = _E("IR", 8), 60
_UNITS = 1e3
"""The objective's scale in the program's units, so that the solver's tolerances are far below."""

_HEURISTIC_SHARE = 0.2
_ENTRY_WORK = 1e-8


@dataclass(eq=False)
class _Slot:
    """A scenario in the program. `surplus` is how far its value was above z when last looked at."""

    cuts: ScenarioCuts
    number: int
    surplus: float = -np.inf
    last_used: int = 0
    last_seen: int = 0


class HuffRelaxation(Relaxation):
    """The columns are x, then z, then each slot's groups."""

    def __init__(self, objective: HuffObjective) -> None:
        market = objective.market
        self.objective, self._sites = objective, np.flatnonzero(market.may_open)
        self._unit = objective.scale / _UNITS
        groups, self._most_slots = _GROUPS, _SCENARIOS
        if market.rival_openings:
            groups, self._most_slots = _GROUPS_WITH_REPLIES, _SCENARIOS_WITH_REPLIES
        labels = place_groups(market.distance[self._sites], market.demand.mean, groups)
        self._groups = np.eye(labels.max() + 1)[labels]  # (place, group)
        self._slots: list[_Slot] = []
        self._round = self._nodes = 0
        self._heuristic_work = 0.0
        self._started_from: set[Plan] = set()

        count, extra = len(self._sites), self._most_slots * self._groups.shape[1]
        gain = np.concatenate([-objective.cost[self._sites] / self._unit, [1.0], np.zeros(extra)])
        self._program = RepeatedProgram(gain, objective.solver)
        high, top = objective.ambiguity.high, objective.margin[self._sites].max()
        self._lower = np.append(-objective.charge * high.sum() / self._unit, np.zeros(extra))
        most = np.tile(top * high @ self._groups, self._most_slots)
        self._upper = np.append(objective.most_revenue, most) / self._unit
        self._width = len(gain)
        # Per row: the slot that it belongs to or -1, and the round in which it was last tight.
        self._owner, self._last_tight = np.zeros(0, dtype=int), np.zeros(0)
        rules = sparse.vstack([-np.ones((1, count)), market.rules.matrix[:, self._sites]], "csr")
        rules.resize((rules.shape[0], self._width))
        self._add(rules, np.append(0.0, market.rules.limit), owner=-1, lasting=True)

    def learn(self, scenario: Scenario, clock: Clock) -> None:
        self._slot_for(scenario)

    def _slot_for(self, scenario: Scenario) -> _Slot:
        """The slot of a scenario that differs only by rounding, or else the least used one."""
        for slot in self._slots:
            if slot.cuts.is_like(scenario):
                return slot
        cuts = ScenarioCuts(self.objective, self.objective.weights, scenario, self._groups)
        number = len(self._slots)
        if number == self._most_slots:
            old = min(self._slots, key=lambda slot: slot.last_used)
            self._slots.remove(old)
            self._remove(self._owner == (number := old.number))
        slot = _Slot(cuts, number, last_used=self._round)
        self._slots.append(slot)
        row = np.zeros((1, self._width))
        row[0, : len(self._sites) + 1] = np.append(-cuts.blocking / self._unit, 1.0)
        row[0, self._columns(slot)] = -1.0
        self._add(row, np.array([-cuts.charge / self._unit]), number, lasting=True)
        return slot

    def _columns(self, slot: _Slot) -> slice:
        start = len(self._sites) + 1 + slot.number * self._groups.shape[1]
        return slice(start, start + self._groups.shape[1])

    def bound(self, node: Node, cutoff: float, clock: Clock) -> NodeBound | None:
        objective, count, program = self.objective, len(self._sites), self._program
        lower = np.concatenate([node.opened, self._lower])
        upper = np.concatenate([node.allowed, self._upper])
        program.set_limit(0, -node.least)
        is_root, self._nodes = self._nodes == 0, self._nodes + 1
        self._node = node
        if is_root and objective.first_guess is not None:
            self._cut_at(1.0 * np.isin(self._sites, objective.first_guess), None, 0.0)
        for _ in range(_MOST_ROOT_ROUNDS if is_root else _MOST_ROUNDS):
            if (solved := program.solve(lower, upper, clock)) is None:
                return None
            self._round += 1
            self.work += 5e-4 + 5e-8 * program.matrix.nnz
            value, point = solved[0] * self._unit - objective.base_cost, solved[1]
            chosen, reduced = point[:count], program.reduced[:count] * self._unit
            if value <= cutoff:
                break
            self._forget_idle_rows(point)
            room = value - cutoff if np.isfinite(cutoff) else 0.01 * abs(value)
            enough = max(
                _SLOW_PROGRESS * room / (4 if is_root else 1), objective.tolerance(value) / 4
            )
            if not self._cut_at(np.where(chosen > 1e-7, chosen, 0.0), point, enough):
                break
        if os.environ.get("TR") and (is_root or self._nodes % 50 == 0):
            print(
                "node",
                self._nodes,
                "round",
                self._round,
                value,
                cutoff,
                (chosen > 1e-6).sum(),
                node.free.sum(),
                len(program.limit),
                len(self._slots),
                round(clock.elapsed, 2),
                round(self.work, 2),
            )
        proposals = self._proposals(node, chosen, clock) if value > cutoff else ()
        urgency = np.minimum(chosen, 1 - chosen) * self._stakes(chosen)
        return NodeBound(value, chosen, urgency, reduced, proposals)

    def _stakes(self, chosen: Floats) -> Floats:
        return 1 + chosen * _E("U", 1.0)

    def _cut_at(self, chosen: Floats, point: Floats | None, enough: float) -> bool:
        """Add the cuts that the point breaks by more than `enough`; False if there are none."""
        revenue = np.inf if point is None else point[len(self._sites)] * self._unit
        self._slots.sort(key=lambda slot: slot.surplus / (1 + self._round - slot.last_seen))
        slots, added, lowest = self._slots[:_SCENARIOS_PER_ROUND], False, None
        for slot in slots:
            touch = self._look(slot, chosen, revenue)
            if lowest is None or slot.surplus < lowest[0].surplus:
                lowest = slot, touch
        assert lowest is not None
        if self.objective.market.rival_openings and point is not None:
            reply = lowest[0].cuts.with_reply_to(chosen)
            self.work += 3 * _ENTRY_WORK * chosen.size * len(self._groups)
            if (slot := self._slot_for(reply)) not in slots:
                self._look(slot, chosen, revenue)
                slots.append(slot)
        slots.sort(key=lambda slot: slot.surplus)
        for slot in slots[: _E("NC", 2)]:
            if slot.surplus < -enough and slot in self._slots:
                self._write(slot, point, enough)
                added = True
        return added

    def _look(self, slot: _Slot, chosen: Floats, revenue: float) -> Touch:
        cuts = slot.cuts
        plain = cuts.touch(chosen, self._node.opened | (chosen > _E('FO', 2.0)))
        capped = cuts.with_capacities(chosen, plain)
        slot.touches = plain, capped
        self.work += (2e-4 + 3 * _ENTRY_WORK * len(plain.support) * len(self._groups)) * (
            1 if capped is None else 5
        )
        value = (capped or plain).height + cuts.blocking @ chosen - cuts.charge
        slot.surplus, slot.last_seen = value - revenue, self._round
        if slot.surplus < self.objective.tolerance(value):
            slot.last_used = self._round
        return plain

    def _write(self, slot: _Slot, point: Floats | None, enough: float) -> None:
        cuts, count, (plain, capped) = slot.cuts, len(self._sites), slot.touches
        self.work += 3e-4 + _ENTRY_WORK * count * len(self._groups)
        if capped is not None:
            constant, sites = cuts.row_with_capacities(capped, self._node.allowed)
            row = np.zeros((1, self._width))
            row[0, : count + 1] = np.append(-(sites + cuts.blocking) / self._unit, 1.0)
            self._add(row, np.array([constant - cuts.charge]) / self._unit, slot.number)
            if (
                point is not None
                and plain.height - cuts.charge > point[count] * self._unit - enough
            ):
                return
        columns = np.arange(self._width)[self._columns(slot)]
        broken = np.ones(len(columns), dtype=bool)
        if point is not None:
            excess = point[columns] * self._unit - plain.heights @ self._groups
            broken = excess > min(enough / len(columns) / 2, excess.max() / 2)
        constants, sites = cuts.rows(plain, self._node.allowed)
        constants, sites = constants[broken], sites[broken]
        rows = np.zeros((len(constants), self._width))
        rows[:, :count] = -sites / self._unit
        rows[np.arange(len(rows)), columns[broken]] = 1.0
        self._add(rows, constants / self._unit, slot.number)

    def _add(
        self, rows: Floats | sparse.csr_array, limits: Floats, owner: int, lasting: bool = False
    ) -> None:
        self._program.add_rows(sparse.csr_array(rows), limits)
        self._owner = np.append(self._owner, np.full(len(limits), owner))
        since = np.full(len(limits), np.inf if lasting else self._round)
        self._last_tight = np.append(self._last_tight, since)

    def _remove(self, rows: np.ndarray) -> None:
        self._program.remove_rows(rows)
        self._owner, self._last_tight = self._owner[~rows], self._last_tight[~rows]

    def _forget_idle_rows(self, point: Floats) -> None:
        tight = self._program.matrix @ point > self._program.limit - 1e-6
        self._last_tight[tight] = np.maximum(self._last_tight[tight], self._round)
        if (idle := self._last_tight < self._round - _IDLE_ROUNDS).sum() > _SPARE_ROWS:
            self._remove(idle)

    def _proposals(self, node: Node, chosen: Floats, clock: Clock) -> tuple[Plan, ...]:
        """Round the fractional plan and improve it by swaps, with a share of the effort."""
        if self._heuristic_work > _HEURISTIC_SHARE * self.work:
            return ()
        if (start := node.rounded(chosen)) in self._started_from:
            return ()
        self._started_from.add(start)
        slots = sorted(self._slots, key=lambda slot: slot.surplus)
        slots = slots[: _E("HS", 3) if self.objective.market.rival_openings else 1]
        among = (chosen > 1e-7) | np.isin(self._sites, start)
        search = LocalSearch(self.objective, [slot.cuts for slot in slots], among)
        plan = search.improved(start, clock)
        work = 2e-3 + 0.5 * _ENTRY_WORK * search.entries
        self._heuristic_work, self.work = self._heuristic_work + work, self.work + work
        return (plan, start)
