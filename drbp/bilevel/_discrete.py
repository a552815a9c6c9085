"""The exact model on a finite support: price each scenario, then find the worst weights."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError
from drbp.bilevel._methods import Method, Step
from drbp.bilevel._model import Follower, Model
from drbp.bilevel._moments import ambiguity_blocks, lagrangian, maximise, mixture_blocks, products
from drbp.bilevel._response import respond
from drbp.bilevel._reweight import reweight
from drbp.bilevel._support import TOLERANCE, Support

MOST_SCENARIOS = 1_000
# A solver's work on a semidefinite block grows with the sixth power of its order.
_SOLVER_DIRECTIONS = 20
_SLACK = 1e-7


class NoDistribution(InputError):
    """No weights on the scenarios put them in the ambiguity set."""


def whiten(support: Support, points: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The points that can carry weight, and their coordinates u in the space that they span."""
    shifts = (points - support.mean)[:, :-1]
    u = shifts @ np.linalg.pinv(support.factor[:-1], rcond=0.0).T
    reached = abs(u @ support.factor[:-1].T - shifts).max(axis=1, initial=0.0) <= 1e-6
    left, values, _ = np.linalg.svd(u[reached], full_matrices=False)
    return np.flatnonzero(reached), (left * values)[:, values > 1e-9]


class Discrete(Method):
    def __init__(self, model: Model, solver: str | None, clock: Clock, scenarios: Floats) -> None:
        super().__init__(model, solver, clock)
        points = self.support.from_user(scenarios)
        if (outside := (points @ self.support.H.T < -10 * TOLERANCE).any(axis=1)).any():
            raise InputError(
                f"Scenario {outside.argmax()} lies outside the support W xi >= h. Remove it, or "
                "widen the support."
            )
        self._kept, self._u = whiten(self.support, points)
        self._count, self._points = len(points), points[self._kept]
        if len(self._kept) < len(points):
            self.warnings.append(
                f"{len(points) - len(self._kept)} scenarios differ from the mean in a direction "
                "in which the covariance is zero, so they can have no weight."
            )

    def start(self) -> None:
        self.clock.check()
        self._found: list[Floats] = [self._first_weights()]
        self.mean = self._found[0] @ self._points

    def _holds(self, weights: Floats) -> bool:
        u, support = self._u, self.support
        spread = np.linalg.eigvalsh(u.T * weights @ u).max(initial=0.0)
        near = np.linalg.norm(weights @ u) <= math.sqrt(support.gamma1) + _SLACK
        return bool(near and spread <= support.gamma2 * (1 + _SLACK))

    def _worst(self, costs: Floats) -> tuple[Floats | None, float]:
        """Weights that are checked to be in the set, if any were found, and a proven bound."""
        u, support = self._u, self.support
        if u.shape[1] > _SOLVER_DIRECTIONS:
            weights, bound = reweight(u, costs, support.gamma1, support.gamma2, self.clock)
        else:
            lifted = np.column_stack([u, np.ones(len(u))])
            blocks = ambiguity_blocks(support, u.shape[1], u.shape[1] + 1)
            blocks = mixture_blocks(blocks, products(lifted, lifted))
            solution, duals = maximise(costs, blocks, self.solver, self.clock)
            constant, slope = lagrangian(costs, blocks, duals)
            weights, bound = solution.x, constant + slope.max()
        weights = np.maximum(np.nan_to_num(weights), 0.0)
        weights /= weights.sum() or 1.0
        return (weights if weights.any() and self._holds(weights) else None), bound

    def _first_weights(self) -> Floats:
        count = len(self._u)
        if count:
            central = np.eye(count)[np.linalg.norm(self._u, axis=1).argmin()]
            for guess in (np.full(count, 1 / count), central):
                if self._holds(guess):
                    return guess
            if (weights := self._worst(np.zeros(count))[0]) is not None:
                return weights
        raise NoDistribution(
            "No weights on these scenarios have a mean and a spread within gamma1 and gamma2. "
            "Add the mean as a scenario, or raise gamma1 and gamma2."
        )

    def _step(self, lower: float, upper: float | None, weights: Floats) -> Step:
        probabilities = np.zeros(self._count)
        probabilities[self._kept] = weights
        return Step(lower, upper, weights @ self._points, probabilities)

    def steps(self, follower: Follower, screen: bool) -> Iterator[Step]:
        costs, _ = respond(
            follower, self._points, self.clock, solver=self.solver, optimistic=self.model.optimistic
        )
        middle, spread = costs.mean(), np.ptp(costs)
        weights = max(self._found, key=lambda weights: float(weights @ costs))
        if spread <= 1e-12:
            yield self._step(middle, middle, weights)
            return
        if screen:
            yield self._step(float(weights @ costs), None, weights)
        worst, bound = self._worst((costs - middle) / spread)
        if worst is not None and worst @ costs > weights @ costs:
            weights = worst
            self._found.append(worst)
        yield self._step(float(weights @ costs), min(middle + spread * bound, costs.max()), weights)
