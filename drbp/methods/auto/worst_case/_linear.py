"""The worst case of a revenue that is linear in demand: only the mean matters."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Ambiguity
from drbp.solvers import ConicProgram, solve_conic


def linear_worst_case(
    ambiguity: Ambiguity, gradient: Floats, clock: Clock, solver: str | None
) -> tuple[float, Floats]:
    """A proven lower bound on the mean of `gradient @ demand`, and a shift that nearly attains it.

    The answer has a closed form unless a bound cuts that point off. Bounds then enter a cone
    program as they are found to matter, and its multipliers only suggest how to split the gradient.
    """
    floor = max(ambiguity.linear_floor(gradient, part) for part in (gradient, 0 * gradient))
    shift = ambiguity.lowest_shift(gradient)
    places = len(gradient)
    room = np.concatenate([ambiguity.mean - ambiguity.low, ambiguity.high - ambiguity.mean])
    deviation = np.tile(ambiguity.deviation, 2)
    held = np.zeros(2 * places, dtype=bool)
    while not clock.interruption():
        change = ambiguity.spread(shift)
        reach = np.concatenate([-change, change])
        if not (~held & (reach > room + 1e-9 * deviation)).any():
            break
        held |= (reach > 0.8 * room) & (deviation > 0)
        bounds = np.flatnonzero(held)
        normals = sparse.csr_array(
            (
                np.where(bounds < places, -1, 1) / deviation[bounds],
                (np.arange(len(bounds)), bounds % places),
            ),
            shape=(len(bounds), places),
        )
        standard = sparse.csr_array(normals @ ambiguity.factor)
        if ambiguity.own_spread is not None:
            standard = sparse.hstack([standard, normals * ambiguity.own_spread])
        cost = ambiguity.standard(gradient)
        scale, size = np.linalg.norm(cost), len(cost)
        program = ConicProgram(
            cost / scale,
            sparse.vstack([-standard, sparse.csr_array((1, size)), sparse.eye_array(size)], "csr"),
            np.concatenate([room[bounds] / deviation[bounds], [ambiguity.radius], np.zeros(size)]),
            nonnegative=len(bounds),
            second_order=(size + 1,),
        )
        answer = solve_conic(program, solver=solver, clock=clock, tolerance=1e-10)
        if not (np.isfinite(answer.x).all() and np.isfinite(answer.duals).all()):
            break
        shift, part = answer.x, gradient + scale * answer.duals[: len(bounds)] @ normals
        floor = max(floor, ambiguity.linear_floor(gradient, part))
    return floor, shift
