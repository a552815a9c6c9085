"""The worst weights on many scenarios in many directions, without a large semidefinite program.

With N scenarios, whose whitened coordinates u[i] have r entries each, the problem is

    maximise    costs'p   over weights p >= 0 that add up to 1
    subject to  |sum p[i] u[i]|^2 <= gamma1                            (the mean)
                gamma2 I - sum p[i] u[i] u[i]' positive semidefinite   (the spread)

A general solver factors a matrix with a row for every entry of that r by r block. But each scenario
adds a matrix of rank one, so the barrier method (Boyd and Vandenberghe, Convex Optimization,
chapter 11) needs a row per scenario only.

The method must start strictly inside the constraints. One more variable t > 0, heavily penalised,
loosens them so that equal weights are inside at t = 1. With x = (p, t):

    mean(x)  = sum p[i] u[i] - t (the average of u)
    room(x)  = gamma1 - |mean(x)|^2
    slack(x) = (gamma2 + stretch t) I - sum p[i] u[i] u[i]'

For a falling barrier parameter mu, Newton's method maximises

    (costs'p - penalty t) / mu + sum log x + log det slack(x) + log room(x).

Where gamma1 = 0, the equation mean(x) = 0 takes the place of the last term. The caller checks the
weights, and the bound comes from Lagrange multipliers, so it holds however far the iteration got.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg

from drbp._arrays import Floats
from drbp._clock import Clock

_PENALTY = 1e4
_FIRST_MU, _LAST_MU, _MU_FACTOR = 10.0, 1e-10, 10
_MOST_STEPS = 500
# A point is near enough to the central path once its squared Newton decrement is below this.
_CENTRED = 0.01
# The work is done once t and the duality gap are below these.
_NO_LOOSENING, _NO_GAP = 1e-10, 1e-7
# The line search tries these lengths, and leaves each slack at least this share of its value.
_LENGTHS = 0.8 ** np.arange(150)
_LEAST_SLACK_KEPT = 0.01


def reweight(
    u: Floats, costs: Floats, gamma1: float, gamma2: float, clock: Clock
) -> tuple[Floats, float]:
    """The worst weights found, (N,), and an upper bound on the maximum.

    `u` is (N, r) and `costs` is (N,). The constants above presume costs of about size one.
    """
    problem = _Problem(u, costs, gamma1, gamma2)
    x = np.r_[np.full(len(u), 1 / len(u)), 1.0]
    bound, mu = float(costs.max()), _FIRST_MU
    for _ in range(_MOST_STEPS):
        clock.check()
        try:
            newton = _NewtonStep(problem, x, mu)
        except np.linalg.LinAlgError:
            break
        if newton.decrement < _CENTRED:
            bound = min(bound, problem.dual_bound(*newton.multipliers()))
            is_solved = x[-1] < _NO_LOOSENING and bound - costs @ x[:-1] < _NO_GAP
            if is_solved or mu <= _LAST_MU:
                break
            mu /= _MU_FACTOR
        elif (length := newton.best_length()) is not None:
            x = x + length * newton.direction
        else:
            break
    return x[:-1], bound


class _Problem:
    """The loosened problem in x = (p, t).

    Attributes:
        gain: (N + 1,), the objective.
        to_mean: (N + 1, r), with mean(x) = x @ to_mean.
        equations: (N + 1, 1), or (N + 1, 1 + r) where gamma1 = 0. Steps keep `x @ equations` fixed.
        stretch: The largest eigenvalue of the spread under equal weights.
    """

    def __init__(self, u: Floats, costs: Floats, gamma1: float, gamma2: float) -> None:
        self.u, self.costs, self.gamma1, self.gamma2 = u, costs, gamma1, gamma2
        self.gain = np.r_[costs, -_PENALTY]
        self.to_mean = np.vstack([u, -u.mean(axis=0)])
        total = np.r_[np.ones(len(u)), 0.0][:, None]
        self.equations = total if gamma1 else np.hstack([total, self.to_mean])
        self.stretch = np.linalg.norm(u, 2) ** 2 / len(u)
        self.identity = np.eye(u.shape[1])

    def slack_change(self, x: Floats) -> Floats:
        """(r, r): the linear part of the slack, which is slack(x) - gamma2 I."""
        return self.stretch * x[-1] * self.identity - self.u.T * x[:-1] @ self.u

    def dual_bound(self, Q: Floats, q: Floats) -> float:
        """A bound on the original problem, from any positive semidefinite Q, (r, r), and q, (r,).

        Each cost is at most h + u'Q u + q'u, where h is the largest excess over that quadratic.
        Under feasible weights the quadratic's mean is at most gamma2 trace Q + sqrt(gamma1) |q|.
        """
        excess = self.costs - ((self.u @ Q) * self.u).sum(axis=1) - self.u @ q
        return float(excess.max() + self.gamma2 * np.trace(Q) + math.sqrt(self.gamma1 * q @ q))


class _NewtonStep:
    """Newton's step for the barrier function at x. Raises `LinAlgError` at the boundary.

    Attributes:
        direction: (N + 1,), the full step.
        decrement: The squared Newton decrement: twice the gain that the quadratic model predicts.
    """

    def __init__(self, problem: _Problem, x: Floats, mu: float) -> None:
        self._problem, self._x, self._mu = problem, x, mu
        factor = np.linalg.cholesky(problem.gamma2 * problem.identity + problem.slack_change(x))
        # The slack's inverse is root' root.
        self._root = linalg.solve_triangular(factor, problem.identity, lower=True)
        self._inverse = self._root.T @ self._root
        self._mean = x @ problem.to_mean
        self._room = problem.gamma1 - self._mean @ self._mean
        self._gradient, self._curvature = self._derivatives()

        # Write the step as x * (basis @ move). The orthonormal basis keeps the equations, and the
        # factor x turns the curvature of sum log x into the identity, however small a weight is.
        complete = np.linalg.qr(x[:, None] * problem.equations, mode="complete")[0]
        basis = complete[:, problem.equations.shape[1] :]
        system = basis.T @ (x[:, None] * self._curvature * x) @ basis + np.eye(basis.shape[1])
        slope = (x * self._gradient) @ basis
        move = np.linalg.solve(system, slope)
        self.direction: Floats = x * (basis @ move)
        self.decrement = float(move @ slope)

    def _derivatives(self) -> tuple[Floats, Floats]:
        """The gradient, (N + 1,), and minus the Hessian of all but sum log x, (N + 1, N + 1)."""
        problem, inverse = self._problem, self._inverse
        u, stretch = problem.u, problem.stretch

        # With S the slack and S[j] its derivative in x[j], log det S has the gradient
        # trace(S^-1 S[j]) and the Hessian -trace(S^-1 S[j] S^-1 S[k]). S[j] is -u[j] u[j]' for a
        # weight and stretch I for t, so the weights need only the products u[j]' S^-1 u[k].
        whitened = u @ self._root.T
        products = whitened @ whitened.T
        log_det_gradient = np.r_[-np.diag(products), stretch * np.trace(inverse)]
        gradient = problem.gain / self._mu + 1 / self._x + log_det_gradient
        mixed = -stretch * ((u @ inverse) ** 2).sum(axis=1, keepdims=True)
        curvature = np.block([[products**2, mixed], [mixed.T, stretch**2 * (inverse**2).sum()]])

        if problem.gamma1:
            log_room_gradient = -2 * problem.to_mean @ self._mean / self._room
            gradient += log_room_gradient
            curvature += 2 * problem.to_mean @ problem.to_mean.T / self._room
            curvature += np.outer(log_room_gradient, log_room_gradient)
        return gradient, curvature

    def multipliers(self) -> tuple[Floats, Floats]:
        """Q for the spread and q for the mean.

        On the central path Q = mu S^-1 and q = 2 mu mean / room. Taken to first order at the end
        of the step, they give a far better bound than at x.
        """
        problem, x, step, inverse = self._problem, self._x, self.direction, self._inverse
        values, vectors = np.linalg.eigh(inverse - inverse @ problem.slack_change(step) @ inverse)
        Q = vectors * np.maximum(values, 0.0) @ vectors.T
        if problem.gamma1:
            shift = step @ problem.to_mean
            q = 2 * (self._mean * (1 + 2 * self._mean @ shift / self._room) + shift) / self._room
        else:
            # What the step leaves of the gradient is a combination of the equations.
            residual = x * (self._gradient - self._curvature @ step) - step / x
            q = np.linalg.lstsq(x[:, None] * problem.equations, residual)[0][1:]
        return self._mu * Q, self._mu * q

    def best_length(self) -> float | None:
        """The length that raises the barrier function most, or None if none stays inside.

        Along the step, each logarithm's argument is multiplied by a known polynomial in the
        length, so all lengths are tried at once, with no further factorisation.
        """
        problem, step = self._problem, self.direction
        relative_change = self._root @ problem.slack_change(step) @ self._root.T
        rates = np.r_[step / self._x, np.linalg.eigvalsh(relative_change)]
        factors = 1 + _LENGTHS[:, None] * rates  # (lengths, logarithms)
        if problem.gamma1:
            shift = step @ problem.to_mean
            used = (2 * self._mean @ shift + _LENGTHS * (shift @ shift)) * _LENGTHS
            factors = np.column_stack([factors, 1 - used / self._room])
        inside = (factors > _LEAST_SLACK_KEPT).all(axis=1)
        if not inside.any():
            return None
        lengths = _LENGTHS[inside]
        rise = lengths * (problem.gain @ step) / self._mu + np.log(factors[inside]).sum(axis=1)
        return float(lengths[rise.argmax()])
