"""Linear decision rules for one plan, and the proof of what a solver's rule is worth.

For any lambda >= 0, p >= 0 with A'p = v - lambda c, and y with A y <= lambda b, the leader pays at
most b'p + c'y, whichever optimal response the follower picks. A rule makes p = P z and y = Y z.
A function that must not be negative on the support is written as a combination of the rows of H
with weights of zero or more, and these weights are the variables here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from drbp._arrays import Flags, Floats
from drbp._clock import Clock, Interrupted
from drbp.bilevel._model import Follower
from drbp.bilevel._moments import Block, MomentSet, homogeneous, maximise, overshoot, unpack
from drbp.solvers import LinearProgram, LinearSolution, solve_linear

_ROUNDING = 1e-13
# Magnifying the follower's costs keeps a near tie from passing as a tie at a solver's tolerance.
COST_SCALE = 1e4


def solve_checked(
    program: LinearProgram, clock: Clock, solver: str | None = None, *, vertex: bool = False
) -> LinearSolution:
    """Raises `Interrupted` in place of returning a part-solved program."""
    solution = solve_linear(program, solver=solver, clock=clock, gap=1e-7, vertex=vertex)
    if solution.status == "interrupted":
        raise Interrupted
    return solution


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules as `equations @ variables == targets`, with `variables >= lower`.

    The variables are lambda, then those of Y and its slacks, then those of P and its slacks.
    """

    follower: Follower

    def _weights(self, count: int) -> sparse.csr_array:
        return sparse.kron(sparse.eye_array(count), self.follower.support.H.T, format="csr")

    def _each(self, matrix: Floats | sparse.csr_array) -> sparse.csr_array:
        identity = sparse.eye_array(self.follower.support.size)
        return sparse.kron(sparse.csr_array(matrix), identity, format="csr")

    @cached_property
    def to_y(self) -> sparse.csr_array:
        """From the variables of Y and its slacks to Y, flattened."""
        follower, signed = self.follower, int(self.follower.signed.sum())
        free = sparse.eye_array((len(follower.signed) - signed) * follower.support.size)
        slacks = sparse.csr_array((0, len(follower.B) * len(follower.support.H)))
        return sparse.block_diag([self._weights(signed), free, slacks], format="csr")

    @cached_property
    def y_equations(self) -> sparse.csr_array:
        """Gives A Y plus the slacks, which is to equal lambda B."""
        slacks = self._weights(len(self.follower.B))
        rule = self._each(self.follower.A) @ self.to_y[:, : self.to_y.shape[1] - slacks.shape[1]]
        return sparse.hstack([rule, slacks], format="csr")

    @cached_property
    def y_lower(self) -> Floats:
        follower, lower = self.follower, np.zeros(self.to_y.shape[1])
        first = follower.signed.sum() * len(follower.support.H)
        lower[first : first + (~follower.signed).sum() * follower.support.size] = -np.inf
        return lower

    @cached_property
    def _to_p(self) -> sparse.csr_array:
        return self._weights(len(self.follower.B))

    @cached_property
    def equations(self) -> sparse.csr_array:
        follower, active = self.follower, self.follower.active
        prices = self._each(follower.A[:, active].T) @ self._to_p
        slacks = -self._weights(int((follower.signed & active).sum()))
        slacks.resize((prices.shape[0], slacks.shape[1]))
        return sparse.block_array(
            [
                [sparse.csr_array(-follower.B.reshape(-1, 1)), self.y_equations, None, None],
                [follower.C[active].reshape((-1, 1)), None, prices, slacks],
            ],
            format="csr",
        )

    @cached_property
    def targets(self) -> Floats:
        V = self.follower.V[self.follower.active]
        return np.r_[np.zeros(self.follower.B.size), V.toarray().ravel()]

    @cached_property
    def lower(self) -> Floats:
        return np.r_[0.0, self.y_lower, np.zeros(self.equations.shape[1] - self.first_price)]

    @property
    def first_price(self) -> int:
        return 1 + len(self.y_lower)

    @cached_property
    def to_cost(self) -> sparse.csr_array:
        """From the variables to the rule's cost, the quadratic B'P + C'Y, packed."""
        size = self.follower.support.size
        parts = [
            sparse.csr_array((size**2, 1)),
            self._each(self.follower.C.T) @ self.to_y,
            self._each(self.follower.B.T) @ self._to_p,
        ]
        cost = sparse.hstack(parts, format="csr")
        cost.resize((size**2, self.equations.shape[1]))
        return (unpack(size).T @ cost).tocsr()

    def cheapest_response(self, Z: Floats, clock: Clock) -> Floats | None:
        """The Y that is best for the follower under the moments Z, if any Y is feasible."""
        target = self.follower.B.ravel()
        cost = self.to_y.T @ (self.follower.C @ Z).ravel()
        program = LinearProgram(COST_SCALE * cost, self.y_equations, target, target, self.y_lower)
        found = solve_checked(program, clock)
        return (self.to_y @ found.x).reshape(-1, len(Z)) if found.status == "optimal" else None

    def best_against(
        self, moments: Sequence[Floats], solver: str | None, clock: Clock
    ) -> LinearSolution:
        """Minimises the highest cost over these packed moments. The last variable is that cost."""
        costs = sparse.csr_array(np.array(moments)) @ self.to_cost
        rows = sparse.block_array([[self.equations, None], [costs, -np.ones((len(moments), 1))]])
        program = LinearProgram(
            np.r_[np.zeros(len(self.lower)), 1.0],
            rows,
            np.r_[self.targets, np.full(len(moments), -np.inf)],
            np.r_[self.targets, np.zeros(len(moments))],
            np.r_[self.lower, -np.inf],
        )
        return solve_checked(program, clock, solver)

    def saddle(
        self, moments: MomentSet, solver: str | None, clock: Clock, tolerance: float = 1e-9
    ) -> Saddle:
        """Solves the paper's subproblem, the dual in which the worst moments are variables."""
        (packed, own), rows = moments.lift.shape, len(self.targets)
        total = rows + packed + own
        reduced = sparse.hstack(
            [-self.equations.T, self.to_cost.T, sparse.csr_array((len(self.lower), own))],
            format="csr",
        )
        free: Flags = np.isinf(self.lower)
        to_own = sparse.eye_array(own, total, k=rows + packed, format="csr")
        link = sparse.eye_array(packed, total, k=rows) - sparse.csr_array(moments.lift) @ to_own
        blocks: list[Block] = [
            homogeneous("zero", reduced[free]),
            homogeneous("nonnegative", reduced[~free]),
            homogeneous("zero", link),
            *(Block(b.cone, sparse.csr_array(b.matrix) @ to_own, b.offset) for b in moments.blocks),
        ]
        gain = np.r_[self.targets, np.zeros(packed + own)]
        solution, duals = maximise(gain, blocks, solver, clock, tolerance)
        rule = np.zeros(len(free))
        rule[free], rule[~free] = duals[:2]
        lower = -np.inf
        if solution.status == "optimal":
            lower = -max(solution.value, solution.bound) - 2 * overshoot(blocks, duals, solution.x)
        return Saddle(rule, duals[3:], solution.x[rows + packed :], lower)

    def certify(self, rule: Floats, clock: Clock) -> Floats:
        """A packed quadratic that is at least the leader's cost everywhere on the support.

        A solver meets the equations only to its tolerance. Y is moved until it is feasible, and
        whatever error is left in P is charged at the most that it could cost.
        """
        follower, rule = self.follower, np.maximum(rule, self.lower)
        repaired = self._feasible_response(rule[0], rule[1 : self.first_price], clock)
        rule[: self.first_price] = 0.0 if repaired is None else np.r_[rule[0], repaired]
        size = follower.support.size
        error = np.zeros((len(follower.active), size))
        error[follower.active] = (self.targets - self.equations @ rule)[follower.B.size :].reshape(
            -1, size
        )
        cost = self.to_cost @ rule
        cost[-1] += follower.most(error)
        return cost

    def _feasible_response(self, weight: float, variables: Floats, clock: Clock) -> Floats | None:
        """Iterative refinement, until Y's equations hold to rounding. None if they cannot."""
        target = weight * self.follower.B.ravel()
        allowed = _ROUNDING * abs(target).max(initial=0.0)
        for attempt in range(8):
            error = target - self.y_equations @ variables
            if abs(error).max(initial=0.0) <= allowed:
                return variables
            change: Floats | None
            if attempt < 4:
                change = self._projection(error, variables)
            elif (change := self._correction(error, variables, allowed, clock)) is None:
                break
            variables = np.maximum(variables + change, self.y_lower)
        return None

    def _projection(self, error: Floats, variables: Floats) -> Floats:
        """The least change, weighted so that variables near zero hardly move. It is quick."""
        room = np.where(np.isinf(self.y_lower), 1.0, variables)
        weighted = self.y_equations * room
        system = (weighted @ self.y_equations.T).tocsc()
        ridge = sparse.diags_array(1e-14 * system.diagonal() + 1e-20, format="csc")
        change = spsolve(system + ridge, error, permc_spec="MMD_AT_PLUS_A") @ weighted
        return change if abs(change).max() <= 1e3 * abs(error).max() else 0 * variables

    def _correction(
        self, error: Floats, variables: Floats, allowed: float, clock: Clock
    ) -> Floats | None:
        """The least change by linear programming, with the error magnified to size one."""
        size = abs(error).max()
        room = np.r_[np.full(len(variables), np.inf), (variables - self.y_lower) / size]
        both = sparse.hstack([self.y_equations, -self.y_equations], format="csr")
        limits = (error - allowed / 10) / size, (error + allowed / 10) / size
        x = solve_checked(LinearProgram(np.ones(len(room)), both, *limits, 0.0, room), clock).x
        return None if x is None else size * (x[: len(variables)] - x[len(variables) :])


@dataclass(frozen=True, eq=False)
class Saddle:
    """A subproblem's answer: the rule, and the moment set's duals and variables.

    No rule does better than `lower`, which is minus infinity unless the solve met its tolerances.
    """

    rule: Floats
    duals: list[Floats]
    worst: Floats
    lower: float

    @property
    def solved(self) -> bool:
        return self.lower > -np.inf
