"""The worst weights on many scenarios in many directions, without a large semidefinite program.

A general solver factors a matrix with a row for every entry of the covariance. But each scenario
adds a matrix of rank one, so Newton's method on the logarithmic barrier needs a row per scenario
only. The caller checks the weights, and the bound holds however far the iteration got.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg

from drbp._arrays import Floats
from drbp._clock import Clock

_PENALTY = 1e4
_LAST_BARRIER = 1e-10


def reweight(
    u: Floats, costs: Floats, gamma1: float, gamma2: float, clock: Clock
) -> tuple[Floats, float]:
    """Maximises `costs @ p` with |u'p|^2 <= gamma1 and u'diag(p)u <= gamma2 I.

    The costs are of size one. Returns the weights and an upper bound. One more variable, heavily
    penalised, stretches the constraints so that equal weights are strictly feasible.
    """
    count, rank = u.shape
    stretch = np.linalg.norm(u, 2) ** 2 / count
    means, gain = np.vstack([u, -u.mean(axis=0)]), np.r_[costs, -_PENALTY]
    equations = np.column_stack([np.r_[np.ones(count), 0.0], *([] if gamma1 else [means])])
    x, bound, barrier = np.r_[np.full(count, 1 / count), 1.0], float(costs.max()), 10.0
    for _ in range(500):
        clock.check()
        slack = (gamma2 + stretch * x[-1]) * np.eye(rank) - u.T * x[:-1] @ u
        mean = x @ means
        room = gamma1 - mean @ mean if gamma1 else 1.0
        try:
            root = linalg.solve_triangular(np.linalg.cholesky(slack), np.eye(rank), lower=True)
            inverse, whitened = root.T @ root, u @ root.T
            cross = whitened @ whitened.T
            slope = gain / barrier + 1 / x + np.r_[-np.diag(cross), stretch * np.trace(inverse)]
            edge = -stretch * ((u @ inverse) ** 2).sum(axis=1, keepdims=True)
            curve = np.block([[cross**2, edge], [edge.T, stretch**2 * (inverse**2).sum()]])
            if gamma1:
                pull = 2 * means @ mean / room
                slope -= pull
                curve += 2 * means @ means.T / room + np.outer(pull, pull)
            # Steps are relative to x, and kept within the equations by an orthogonal basis.
            basis = np.linalg.qr(x[:, None] * equations, mode="complete")[0]
            basis = basis[:, equations.shape[1] :]
            system = basis.T @ (x[:, None] * curve * x) @ basis + np.eye(basis.shape[1])
            target = (x * slope) @ basis
            move = np.linalg.solve(system, target)
        except np.linalg.LinAlgError:
            break
        step = x * (basis @ move)
        change = stretch * step[-1] * np.eye(rank) - u.T * step[:-1] @ u
        shift = step @ means
        if move @ target < 0.01:
            # The multipliers at the end of the Newton step fit far better than those at x.
            values, vectors = np.linalg.eigh(inverse - inverse @ change @ inverse)
            Q = barrier * vectors * np.maximum(values, 0.0) @ vectors.T
            if gamma1:
                q = 2 * barrier * (mean * (1 + 2 * mean @ shift / room) + shift) / room
            else:
                left = x * (slope - curve @ step) - step / x
                q = barrier * np.linalg.lstsq(x[:, None] * equations, left)[0][1:]
            highest = (costs - ((u @ Q) * u).sum(axis=1) - u @ q).max()
            bound = min(bound, highest + gamma2 * np.trace(Q) + math.sqrt(gamma1 * q @ q))
            if barrier <= _LAST_BARRIER or (x[-1] < 1e-10 and bound - costs @ x[:-1] < 1e-7):
                break
            barrier /= 10
            continue
        # Along the step, every term of the barrier is the logarithm of a known polynomial.
        rates = np.r_[step / x, np.linalg.eigvalsh(root @ change @ root.T)]
        lengths = 0.8 ** np.arange(150)
        terms = 1 + lengths[:, None] * rates
        if gamma1:
            used = (2 * mean @ shift + lengths * (shift @ shift)) * lengths / room
            terms = np.column_stack([terms, 1 - used])
        inside = (terms > 0.01).all(axis=1)
        if not inside.any():
            break
        merit = lengths[inside] * (gain @ step) / barrier + np.log(terms[inside]).sum(axis=1)
        x = x + lengths[inside][merit.argmax()] * step
    return x[:-1], bound
