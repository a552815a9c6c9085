"""The follower's true response at given points, and the cheap bounds that come from it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError, SolverError
from drbp.bilevel._faces import Faces, can_list_faces
from drbp.bilevel._model import Follower
from drbp.bilevel._rules import COST_SCALE, Rules, solve_checked
from drbp.bilevel._support import extremes
from drbp.solvers import LinearProgram

_TIE = 1e-10
# Small programs are solved side by side, up to this many variables, to share the solver's set-up.
_BATCH = 2_000


def _batches(follower: Follower, points: Floats) -> Iterator[Floats]:
    size = max(_BATCH // max(*follower.A.shape, 1), 1)
    return (points[first : first + size] for first in range(0, len(points), size))


def _programs(follower: Follower, points: Floats) -> LinearProgram:
    return LinearProgram(
        COST_SCALE * (follower.C @ points.T).T.ravel(),
        sparse.kron(sparse.eye_array(len(points)), follower.A, format="csr"),
        row_upper=(points @ follower.B.T).ravel(),
        lower=np.tile(follower.lower, len(points)),
    )


def _refuse_if_stuck(follower: Follower, points: Floats, clock: Clock) -> None:
    if solve_checked(_programs(follower, points), clock).status != "infeasible":
        return
    for z in points:
        if solve_checked(_programs(follower, z[None]), clock).status == "infeasible":
            xi = ", ".join(f"{value:g}" for value in (follower.support.to_user() @ z)[:-1])
            raise InputError(
                "The assumption of relatively complete recourse fails: the follower has no "
                f"feasible y under x = {follower.x} at xi = ({xi}). Give the follower a costly "
                "last resort, or rule that plan out with G x <= g."
            )


def check_recourse(rules: Rules, clock: Clock) -> bool:
    """Raises `InputError` if the follower can be left with no choice. False if that is unknown."""
    follower, support = rules.follower, rules.follower.support
    tightest = extremes(follower.B)[0]
    program = LinearProgram(0 * follower.reach, follower.A, -np.inf, tightest, follower.lower)
    if solve_checked(program, clock).status == "optimal":
        return True
    if rules.cheapest_response(np.outer(support.mean, support.mean), clock) is not None:
        return True
    if not can_list_faces(support.H):
        _refuse_if_stuck(follower, support.mean[None], clock)
        return False
    for batch in _batches(follower, Faces(support.H, clock).vertices()):
        _refuse_if_stuck(follower, batch, clock)
    return True


def respond(
    follower: Follower,
    points: Floats,
    clock: Clock,
    *,
    solver: str | None = None,
    optimistic: bool = False,
) -> tuple[Floats, Floats]:
    """The leader's cost at each point z, and its slope in z there.

    Ties are broken by a second program over the follower's optimal face, which complementary
    slackness gives exactly; a weight on the leader's cost would depend on the units.
    """
    sign, slopes = (1.0 if optimistic else -1.0), []
    for batch in _batches(follower, points):
        first = _programs(follower, batch)
        # Only a vertex's duals are exactly zero.
        best = solve_checked(first, clock, solver, vertex=True)
        if best.duals is None:
            _refuse_if_stuck(follower, batch, clock)
            raise SolverError(f"The follower's program under x = {follower.x} could not be solved.")
        tie = _TIE * COST_SCALE
        dear = (first.cost - first.matrix.T @ best.duals > tie) & (first.lower == 0)
        second = LinearProgram(
            sign * COST_SCALE * (follower.V @ batch.T).T.ravel(),
            first.matrix,
            np.where(best.duals < -tie, first.row_upper, -np.inf),
            first.row_upper,
            first.lower,
            np.where(dear, 0.0, np.inf),
        )
        worst = solve_checked(second, clock, solver, vertex=True)
        if worst.x is None or worst.duals is None:
            raise SolverError(f"The follower's ties under x = {follower.x} could not be broken.")
        direct = worst.x.reshape(len(batch), -1) @ follower.V
        prices = sign * worst.duals.reshape(len(batch), -1) / COST_SCALE
        slopes.append((direct, direct + prices @ follower.B))
    directs, totals = map(np.vstack, zip(*slopes, strict=True))
    return (directs * points).sum(axis=1), totals


def rules_at_point(rules: Rules, z: Floats, clock: Clock) -> tuple[float, Floats]:
    """A lower bound on the best rule's cost if z is certain, and its slope in z.

    The follower's best affine rule costs the follower some amount at z. No rule can then exclude
    a y that costs no more than that, so the leader pays at least for the worst such y.
    """
    follower, Y = rules.follower, rules.cheapest_response(np.outer(z, z), clock)
    if Y is None:
        return -np.inf, np.zeros(len(z))
    c, y = follower.C @ z, Y @ z
    program = LinearProgram(
        -(follower.V @ z),
        sparse.vstack([follower.A, COST_SCALE * c[None]]),
        row_upper=np.r_[follower.B @ z, COST_SCALE * c @ y],
        lower=follower.lower,
        upper=np.where(follower.active, np.inf, 0.0),
    )
    worst = solve_checked(program, clock)
    if worst.x is None or worst.duals is None:
        return -np.inf, np.zeros(len(z))
    allowance = COST_SCALE * (c @ Y + (y - worst.x) @ follower.C)
    return -worst.value, worst.x @ follower.V - worst.duals @ np.vstack([follower.B, allowance])
