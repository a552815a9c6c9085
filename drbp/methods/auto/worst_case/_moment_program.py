"""The worst distribution for a function that is a minimum of maxima of quadratics.

With z = (1, u), piece p is the maximum of z'Az over its `values`, and applies where z'Az <= 0 for
its `limits`. A distribution of u has E[uu'] <= I and |E[u]| <= radius: the ambiguity set of Delage
and Ye (2010), in standard form. Giving each piece the moment matrix X_p = E[zz'; piece p] makes
this a semidefinite program with one small block per piece.

It is solved by an interior-point method that exploits that shape. Nothing rests on its convergence:
`BlockProgram.certificate` turns any iterate into a valid bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.methods.auto.worst_case._block_program import BlockProgram, Piece, Point
from drbp.methods.auto.worst_case._interior_point import step

_MOST_STEPS, _MOST_WARM_STEPS = 60, 20

_RESTART_GAP = 5e-3
"""The last iterate with this much complementarity is central enough for a similar program."""

_FEASIBLE = 1e-7

_CERTIFY_WITHIN = 1e3
"""Iterates are certified once their error is within this many times the accuracy asked for."""

_DIVERGED, _NEARLY_SOLVED = 1e3, 1e-5
"""Rounding has taken over when the error has grown this many times from a value this small."""


@dataclass(frozen=True)
class Moments:
    """A proven lower bound, and a distribution that nearly attains it: one atom per piece.

    Attributes:
        quadratic: The proof: a matrix Y, concave in u, with z'Yz at most every piece's value where
            it applies, and with a mean of at least `bound` under every distribution.
        weights: Per piece, the Lagrange multipliers of its values and then of its limits.
        restart: An iterate from part of the way, from which to start a similar program.
    """

    bound: float
    quadratic: Floats
    masses: Floats
    atoms: Floats
    weights: list[Floats]
    restart: Point


def worst_moments(
    pieces: Sequence[Piece],
    radius: float,
    accuracy: float,
    clock: Clock,
    like: Moments | None = None,
) -> Moments:
    """Minimise the expected value, to within `accuracy` unless the clock or rounding ends it.

    `like` is the solution for pieces of the same shapes and similar numbers.
    """
    program = BlockProgram(pieces, radius)
    target = accuracy / program.scale
    point = restart = program.start() if like is None else like.restart
    closest, least_error = point, np.inf
    proofs: list[tuple[float, Floats, Point]] = []
    for _ in range(_MOST_STEPS if like is None else _MOST_WARM_STEPS):
        restart = point if point.complementarity() > _RESTART_GAP else restart
        residuals = program.residuals(point)
        infeasibility = residuals.largest
        error = residuals.duality_gap + infeasibility
        if error < least_error:
            closest, least_error = point, error
        if error < _CERTIFY_WITHIN * target:
            proofs.append((*program.certificate(point), point))
        solved = error < target and infeasibility < _FEASIBLE
        diverged = least_error < _NEARLY_SOLVED and error > _DIVERGED * least_error
        if solved or diverged or clock.interruption():
            break
        try:
            point = step(program, point, residuals)
        except np.linalg.LinAlgError:
            break
    if like is not None and not solved and not clock.interruption():
        return worst_moments(pieces, radius, accuracy, clock)

    proofs = proofs or [(*program.certificate(closest), closest)]
    bound, quadratic, dual = max(proofs, key=lambda proof: proof[0])
    weights = []
    for piece, multipliers in zip(pieces, program.multipliers(dual), strict=False):
        others = multipliers[: len(piece.values) - 1]
        limits = multipliers[len(others) : len(others) + len(piece.limits)]
        weights.append(np.concatenate([[1 - others.sum()], others, limits]))
    blocks = closest.moments[: len(pieces)]
    return Moments(
        bound=bound,
        quadratic=quadratic,
        masses=blocks[:, 0, 0],
        atoms=blocks[:, 0, 1:] / blocks[:, 0, :1],
        weights=weights,
        restart=restart,
    )
