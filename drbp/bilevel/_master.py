"""The master problem of Algorithm 1: minimise w'x + nu over the plans, subject to the cuts.

The paper's cut at plan x^ is  nu >= value - M sum_i weight_i |x_i - x^_i|,  with positive weights
from the subproblem's duals and M "sufficiently large". With a known bound nu >= floor, it is valid
once every M weight_i reaches value - floor, and any excess changes nothing at a binary x. So each
M weight_i is exactly value - floor here: the same cut, with no constant to guess.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock, Interrupted
from drbp._errors import InputError, SolverError
from drbp.bilevel._model import Choice, Model
from drbp.bilevel._support import extremes
from drbp.solvers import LinearProgram, solve_linear

# Up to this many plans, reading the master's optimum off a list is quicker than any solver.
_LISTED = 128
# The master is magnified so that a solver's absolute tolerances are small beside its values.
_MAGNIFY = 1e3


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Under any plan x, the second-stage value is at least `constant + cost @ y` for some
    y >= lower with `matrix @ (x, y) <= limits`."""

    cost: Floats
    constant: float
    matrix: sparse.csr_array
    limits: Floats
    lower: Floats


Relax = Callable[[Model, Floats], Relaxation]
"""Gives the relaxation that holds for distributions with this mean of z."""


def high_point(model: Model, mean: Floats) -> Relaxation:
    """The follower's average response is feasible at the mean, so let the leader choose it."""
    low, high = extremes(model.V)
    sides = model.right_sides(mean)
    return Relaxation(
        np.where(model.signed, low, (low + high) / 2),
        -float(((high - low) / 2 * model.reach)[~model.signed].sum()),
        sparse.hstack([-sides[:, :-1], model.A], format="csr"),
        sides[:, -1:].toarray().ravel(),
        model.lower,
    )


class Master:
    """`bound` is proven and never falls. `relaxation`, where set, is added to the cuts."""

    def __init__(
        self, model: Model, solver: str | None, clock: Clock, plain: bool, only: Choice | None
    ) -> None:
        self._model, self._solver, self._clock = model, solver, clock
        self._cuts: dict[Choice, float] = {}
        self._refused: list[Choice] = []
        self.relaxation: Relaxation | None = None
        self.floor = -model.most(-model.V)
        d = len(model.w)
        self.plans: list[Choice] | None = None
        if only is not None:
            self.plans = [only]
        elif d == 0 or (2**d <= _LISTED and not plain):
            self.plans = [x for x in product((0, 1), repeat=d) if model.allows(x)]
        self.first = self._cheapest()
        self.bound = model.cost(self.first) + self.floor

    def _cheapest(self) -> Choice:
        """The paper's first plan. The clock does not apply, as there must be a plan to return."""
        model, plans = self._model, self.plans
        if plans is None:
            cost = _MAGNIFY * model.w / (abs(model.w).max() or 1.0)
            program = LinearProgram(cost, model.G, row_upper=model.g, upper=1.0, integer=True)
            x = solve_linear(program, solver=self._solver, gap=0.0).x
            plans = [] if x is None else [tuple(x.astype(int).tolist())]
        if not plans:
            raise InputError("No binary x meets G x <= g. Loosen the leader's constraints.")
        return min(plans, key=model.cost)

    def raise_floor(self, relaxation: Relaxation) -> None:
        d = len(self._model.w)
        program = LinearProgram(
            np.r_[np.zeros(d), relaxation.cost],
            relaxation.matrix,
            row_upper=relaxation.limits,
            lower=np.r_[np.zeros(d), relaxation.lower],
            upper=np.r_[np.ones(d), np.full(len(relaxation.cost), np.inf)],
        )
        least = solve_linear(program, clock=self._clock)
        if least.status == "optimal":
            self.floor = max(self.floor, least.bound + relaxation.constant)
            self.bound = self._model.cost(self.first) + self.floor

    def cut(self, x: Choice, value: float) -> None:
        self._cuts[x] = max(value, self._cuts.get(x, self.floor))

    def value(self, x: Choice) -> float:
        return self._model.cost(x) + self._cuts.get(x, self.floor)

    def solve(self) -> Choice:
        if self.plans is not None:
            x = min(self.plans, key=self.value)
            self.bound = max(self.bound, self.value(x))
            return x
        program, d = self._program(), len(self._model.w)
        while True:
            found = solve_linear(program, solver=self._solver, clock=self._clock, gap=1e-7)
            if found.status == "infeasible" and self.relaxation is not None:
                # The follower is stuck under every plan, as the first plan's subproblem will say.
                return self.first
            if math.isfinite(found.bound):
                self.bound = max(self.bound, found.bound / _MAGNIFY + self._model.fixed)
            if found.status == "interrupted":
                raise Interrupted
            if found.x is None:
                raise SolverError("The master problem could not be solved.")
            x = tuple(found.x[:d].astype(int).tolist())
            if self._model.allows(x):
                if x in self._cuts:
                    self.bound = max(self.bound, self.value(x))
                return x
            # The plan met G x <= g only to the solver's tolerance.
            self._refused.append(x)
            program = self._program()

    def _program(self) -> LinearProgram:
        """The columns are x, the relaxation's y, and nu."""
        model, d = self._model, len(self._model.w)
        extra = self.relaxation or Relaxation(
            np.zeros(0), self.floor, sparse.csr_array((0, d)), np.zeros(0), np.zeros(0)
        )
        plans = np.array([*self._cuts, *self._refused], dtype=float).reshape(-1, d)
        values = np.r_[list(self._cuts.values()), np.ones(len(self._refused))]
        is_cut = np.arange(len(plans)) < len(self._cuts)
        steep = values - self.floor * is_cut
        rows = sparse.block_array(
            [
                [sparse.csr_array(model.G), None, None],
                [extra.matrix[:, :d], extra.matrix[:, d:], None],
                [None, sparse.csr_array(extra.cost[None]), -np.ones((1, 1))],
                [steep[:, None] * (2 * plans - 1), None, -1.0 * is_cut[:, None]],
            ]
        )
        return LinearProgram(
            _MAGNIFY * np.r_[model.w, 0 * extra.cost, 1.0],
            rows,
            row_upper=np.r_[
                model.g, extra.limits, -extra.constant, steep * plans.sum(axis=1) - values
            ],
            lower=np.r_[np.zeros(d), extra.lower, self.floor],
            upper=np.r_[np.ones(d), np.full(len(extra.cost) + 1, np.inf)],
            integer=np.arange(rows.shape[1]) < d,
        )
