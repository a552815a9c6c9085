"""A bad distribution for a revenue that can only be evaluated, found by reweighting samples.

On given points u_k with revenues r_k, the worst distribution solves a small semidefinite program:

    min p @ r   s.t.   p >= 0,   sum p = 1,   |sum_k p_k u_k| <= radius,   sum_k p_k u_k u_k' <= I

Each round keeps the points that carry mass, and draws new ones around them, ever closer.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Ambiguity, Distribution
from drbp.solvers import ConicProgram, solve_conic

MOST_SAMPLED_DIRECTIONS = 30
"""Beyond this, sampling finds little and its programs are slow."""

_SAMPLES, _SPREADS = 80, (0.6, 0.4, 0.25, 0.15, 0.1)
"""The new points of a round, and how far they scatter in each round, relative to their size."""

SAMPLED_POINTS = _SAMPLES * len(_SPREADS)

_LEAST_MASS = 1e-6
_RANK_ROUNDING = 1e-10


def sampled_worst_case(
    ambiguity: Ambiguity,
    revenue: Callable[[Floats], Floats],
    start: Distribution,
    clock: Clock,
    solver: str | None,
) -> Distribution:
    """A distribution in the set, to try in place of `start`. `revenue` takes rows of demand."""
    # Points are held in an orthonormal basis of the shifts u that change demand.
    deviation = np.where(ambiguity.deviation > 0, ambiguity.deviation, 1.0)
    basis, sizes, places = np.linalg.svd(ambiguity.standard(np.diag(1 / deviation)).T, False)
    if not (rank := int((sizes > _RANK_ROUNDING).sum())):
        return start
    basis = basis[:, :rank].T
    points = (start.demands - ambiguity.mean) / deviation @ places[:rank].T / sizes[:rank]
    masses, values = start.probabilities, revenue(start.demands)
    room = ambiguity.high - ambiguity.mean, ambiguity.mean - ambiguity.low
    random = np.random.default_rng(0)

    for spread in _SPREADS:
        parents = points[random.choice(len(points), _SAMPLES, p=masses**0.5 / (masses**0.5).sum())]
        length = np.maximum(np.linalg.norm(parents, axis=1, keepdims=True), 1.0)
        drawn = parents * random.lognormal(0, spread, (_SAMPLES, 1))
        drawn += random.normal(0, spread / np.sqrt(rank), parents.shape) * length
        # A point outside the bounds moves towards the mean until it is inside.
        change = ambiguity.spread(drawn @ basis)
        fits = np.where(change > 0, *room) / np.maximum(np.abs(change), np.finfo(float).tiny ** 0.5)
        drawn *= np.where(change == 0, 1.0, fits).min(axis=1, initial=1.0)[:, None]
        drawn[0] = 0.0
        demands = ambiguity.mean + ambiguity.spread(drawn @ basis)
        pool = np.vstack([points, drawn])
        pool_values = np.append(values, revenue(demands.clip(ambiguity.low, ambiguity.high)))
        weights = _worst_weights(pool, pool_values, ambiguity.radius, clock, solver)
        clock.check()
        if not (kept := weights > _LEAST_MASS).any():
            break
        points, values, masses = pool[kept], pool_values[kept], weights[kept]
    return ambiguity.admit(masses, points @ basis)


def _worst_weights(
    points: Floats, values: Floats, radius: float, clock: Clock, solver: str | None
) -> Floats:
    count, rank = points.shape
    rows, columns = np.tril_indices(rank)
    products = points[:, rows] * points[:, columns] * np.where(rows == columns, 1.0, np.sqrt(2))
    blocks = [np.ones((1, count)), np.eye(count), np.zeros((1, count)), points.T, -products.T]
    program = ConicProgram(
        (values - values.min()) / (np.ptp(values) or 1.0),
        sparse.csr_array(np.vstack(blocks)),
        np.concatenate([[-1.0], np.zeros(count), [radius], np.zeros(rank), rows == columns]),
        zero=1,
        nonnegative=count,
        second_order=(rank + 1,),
        semidefinite=(rank,),
    )
    return np.nan_to_num(
        solve_conic(program, solver=solver, clock=clock, tolerance=1e-7).x, posinf=0
    )
