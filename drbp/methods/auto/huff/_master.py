"""The linear program behind a node's ceiling: its columns, and the rows that come and go.

It maximises mean revenue z less costs over fractional stores x, within the plan's rules. Each
scenario in use has a slot with one variable for each group of places, and z is at most their sum.
All arguments and answers are in money; inside, values are scaled.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from drbp._arrays import Flags, Floats, Indices
from drbp._clock import Clock
from drbp.methods.auto.search import Node, Objective
from drbp.solvers import RepeatedProgram

_UNITS = 1e3
"""The objective's scale in the program's units, so that the solver's tolerances are far below."""

_IDLE_SOLVES, _SPARE_ROWS = 6, 40
"""Cuts that have been slack for this many solves are dropped, once there are this many of them."""

_TIGHT, _USED = 1e-6, 1e-7


@dataclass(frozen=True, eq=False)
class Solution:
    """`ceiling` is proven, and `reduced` goes with it. `groups` is by (slot, group)."""

    ceiling: float
    chosen: Floats
    reduced: Floats
    revenue: float
    groups: Floats


class Master:
    """`groups` marks places, by (place, group). The columns are x, z and each slot's groups."""

    def __init__(self, objective: Objective, groups: Floats, slots: int) -> None:
        market, high = objective.market, objective.ambiguity.high
        sites = np.flatnonzero(market.may_open)
        self._objective, self._unit = objective, objective.scale / _UNITS
        self._count, self._shape = len(sites), (slots, groups.shape[1])
        most = np.tile(objective.margin[sites].max() * high @ groups, slots)
        self._lower = np.append(-objective.charge * high.sum(), 0 * most) / self._unit
        self._upper = np.append(objective.most_revenue, most) / self._unit
        self._cost = objective.cost[sites]
        gain = np.concatenate([-self._cost / self._unit, [1.0], 0 * most])
        self._program, self._width = RepeatedProgram(gain, objective.solver), len(gain)
        self.solves = 0
        # Per row: its slot or -1, whether it bounds z, and the solve in which it was last tight.
        self._slot, self._on_z = np.zeros(0, dtype=int), np.zeros(0, dtype=bool)
        self._last_tight = np.zeros(0)
        # The first row says how many sites a node's plans open at least; the rules follow.
        self._rules = sparse.vstack(
            [-np.ones((1, len(sites))), market.rules.matrix[:, sites]], "csr"
        )
        rows = self._rules.copy()
        rows.resize((rows.shape[0], self._width))
        self._add(rows, np.append(0.0, market.rules.limit), -1, on_z=False, lasting=True)

    @property
    def entries(self) -> int:
        return int(self._program.matrix.nnz)

    def solve(self, node: Node, clock: Clock) -> Solution | None:
        program, count = self._program, self._count
        program.set_limit(0, -node.least)
        bounds = np.append(node.opened, self._lower), np.append(node.allowed, self._upper)
        if (solved := program.solve(*bounds, clock)) is None:
            return None
        self.solves += 1
        ceiling, point = solved
        tight = program.matrix @ point > program.limit - _TIGHT
        self._last_tight[tight] = np.maximum(self._last_tight[tight], self.solves)
        return Solution(
            ceiling=ceiling * self._unit - self._objective.base_cost,
            chosen=np.where(point[:count] > _USED, point[:count], 0.0),
            reduced=program.reduced[:count] * self._unit,
            revenue=point[count] * self._unit,
            groups=point[count + 1 :].reshape(self._shape) * self._unit,
        )

    def multipliers(self) -> tuple[Floats, Floats, float]:
        """From the last solve, while no row has changed: the weight of each slot; each site's cost
        with the Lagrange multipliers of the rules; and the constant that goes with those."""
        found, rules = self._program.multipliers, self._rules.shape[0]
        weights = np.bincount(self._slot[self._on_z], found[self._on_z], self._shape[0])
        prices = self._cost + found[:rules] @ self._rules * self._unit
        constant = found[:rules] @ self._program.limit[:rules] * self._unit
        return weights.astype(float), prices, float(constant - self._objective.base_cost)

    def open_slot(self, slot: int, sites: Floats, constant: float) -> None:
        """Empty the slot, and say that z <= constant + sites @ x + the sum of its groups."""
        self._remove(self._slot == slot)
        row = self._rows(sites[None], np.array([self._count]))
        row[0, self._columns(slot)] = -1.0
        self._add(row, np.array([constant / self._unit]), slot, on_z=True, lasting=True)

    def cut_groups(self, slot: int, groups: Flags, sites: Floats, constants: Floats) -> None:
        """For each of these groups: its variable <= constant + sites @ x."""
        rows = self._rows(sites[groups], self._columns(slot)[groups])
        self._add(rows, constants[groups] / self._unit, slot, on_z=False)

    def cut_revenue(self, slot: int, sites: Floats, constant: float) -> None:
        rows = self._rows(sites[None], np.array([self._count]))
        self._add(rows, np.array([constant / self._unit]), slot, on_z=True)

    def drop_cuts(self, idle_only: bool) -> None:
        dropped = self._last_tight < (self.solves - _IDLE_SOLVES if idle_only else np.inf)
        if dropped.sum() > _SPARE_ROWS * idle_only:
            self._remove(dropped)

    def _columns(self, slot: int) -> Indices:
        return self._count + 1 + slot * self._shape[1] + np.arange(self._shape[1])

    def _rows(self, sites: Floats, bounded: Indices) -> Floats:
        rows = np.zeros((len(sites), self._width))
        rows[:, : self._count] = -sites / self._unit
        rows[np.arange(len(rows)), bounded] = 1.0
        return rows

    def _add(
        self,
        rows: Floats | sparse.csr_array,
        limits: Floats,
        slot: int,
        *,
        on_z: bool,
        lasting: bool = False,
    ) -> None:
        count = len(limits)
        self._program.add_rows(rows, limits)
        self._slot = np.append(self._slot, np.full(count, slot))
        self._on_z = np.append(self._on_z, np.full(count, on_z))
        since = np.full(count, np.inf if lasting else self.solves)
        self._last_tight = np.append(self._last_tight, since)

    def _remove(self, rows: Flags) -> None:
        if rows.any():
            self._program.remove_rows(rows)
            self._slot, self._on_z = self._slot[~rows], self._on_z[~rows]
            self._last_tight = self._last_tight[~rows]
