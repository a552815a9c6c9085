"""The decision-rule methods. Each narrows the value of one plan in steps, cheapest first."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError
from drbp.bilevel._faces import Faces
from drbp.bilevel._model import Follower, Model
from drbp.bilevel._moments import (
    MomentSet,
    lagrangian,
    maximise,
    mixture_blocks,
    moment_set,
    products,
    square,
)
from drbp.bilevel._response import check_recourse, respond, rules_at_point
from drbp.bilevel._rules import Rules, Saddle


@dataclass(frozen=True, eq=False)
class Step:
    """Proven bounds on one plan's second-stage value. A step with no upper bound only screens.

    Attributes:
        mean: The mean of z under a bad distribution that the method allows.
        probabilities: That distribution, where it is on given scenarios.
    """

    lower: float
    upper: float | None = None
    mean: Floats | None = None
    probabilities: Floats | None = None


class Method(ABC):
    """Holds what all plans share in one run. `mean` is that of a distribution it allows."""

    def __init__(self, model: Model, solver: str | None, clock: Clock) -> None:
        self.model, self.support, self.solver, self.clock = model, model.support, solver, clock
        self.warnings: list[str] = []
        self.mean = self.support.mean

    def start(self) -> None:
        """Does whatever preparation may take long enough to be interrupted."""
        self.clock.check()

    @abstractmethod
    def steps(self, follower: Follower, screen: bool) -> Iterator[Step]:
        """Without `screen`, the first step is the paper's subproblem."""


class RuleMethod(Method):
    def steps(self, follower: Follower, screen: bool) -> Iterator[Step]:
        matters = follower.V.count_nonzero() > 0
        if screen and matters:
            yield from self.screens(follower)
        rules = Rules(follower)
        if not check_recourse(rules, self.clock) and not self.warnings:
            self.warnings.append(
                f"Under x = {follower.x} no affine rule keeps the follower feasible, and the "
                "support has too many corners to try. Relatively complete recourse is assumed."
            )
        yield from self._subproblem(rules) if matters else [Step(0.0, 0.0)]

    def screens(self, follower: Follower) -> Iterator[Step]:
        """A point mass in the ambiguity set is open to every method, so its cost bounds theirs."""
        support, clock = self.support, self.clock
        values, slopes = respond(follower, support.mean[None], clock)
        yield Step(values[0])
        z = support.worst_point(slopes[0])
        for _ in range(2):
            # Many plans wait between screens, so none keeps its large matrices meanwhile.
            value, slope = rules_at_point(Rules(follower), z, clock)
            yield Step(value)
            before, z = z, support.worst_point(slope)
            if slope @ (z - before) <= 1e-3 * abs(value):
                return

    @abstractmethod
    def _subproblem(self, rules: Rules) -> Iterator[Step]: ...

    def _saddle_step(self, rules: Rules, moments: MomentSet) -> tuple[Step, Saddle, Floats]:
        """Also returns the certified cost. A looser second try is for the lower bound alone."""
        saddle = rules.saddle(moments, self.solver, self.clock)
        cost = rules.certify(saddle.rule, self.clock)
        upper = moments.most(cost, saddle.duals)
        if not saddle.solved:
            saddle = rules.saddle(moments, self.solver, self.clock, 1e-8)
        mean = square(moments.lift @ saddle.worst)[-1] if saddle.solved else None
        return Step(saddle.lower, upper, mean), saddle, cost


class Conic(RuleMethod):
    """sdp, ia-cop and the sum of their cones: one semidefinite program per plan."""

    def __init__(self, model: Model, solver: str | None, clock: Clock, cone: str) -> None:
        super().__init__(model, solver, clock)
        self.moments = moment_set(model.support, cone)

    def _subproblem(self, rules: Rules) -> Iterator[Step]:
        yield self._saddle_step(rules, self.moments)[0]


class MomentCuts(RuleMethod):
    """milp-cut. With x fixed the master is a linear program, and all plans share the cuts."""

    _SEPARATIONS = 3

    def __init__(self, model: Model, solver: str | None, clock: Clock) -> None:
        super().__init__(model, solver, clock)
        self.moments = moment_set(model.support, "milp-cut")
        self.cuts = [products(self.support.mean[None], self.support.mean[None])[0]]

    def separate(self, rules: Rules, rule: Floats) -> float:
        """Adds the moments that are worst for this rule as a cut, and bounds its cost."""
        moments, cost = self.moments, rules.certify(rule, self.clock)
        worst, duals = maximise(cost @ moments.lift, moments.blocks, self.solver, self.clock)
        if worst.status == "optimal":
            self.cuts.append(moments.lift @ worst.x)
        return moments.most(cost, duals)

    def _subproblem(self, rules: Rules) -> Iterator[Step]:
        for _ in range(self._SEPARATIONS):
            # Older cuts are dense rows made for other plans, and dropping a cut is always valid.
            master = rules.best_against(self.cuts[:1] + self.cuts[1:][-4:], self.solver, self.clock)
            if master.x is None:
                break
            yield Step(master.bound, self.separate(rules, master.x[:-1]))
        # Separation tails off. The subproblem's own worst moments are the cut that ends it.
        step, saddle, _ = self._saddle_step(rules, self.moments)
        if saddle.solved:
            self.cuts.append(self.moments.lift @ saddle.worst)
        yield Step(step.lower, step.upper)


class Copositive(RuleMethod):
    """cop. The cost is held below a quadratic at finitely many points, and the rest are cut in."""

    _ROUNDS = 60

    @cached_property
    def _faces(self) -> Faces:
        # Only the part of the support that the covariance can reach matters. It is searched in
        # coordinates u / length, so that it lies in the cube.
        H = self.support.H @ self.support.frame * self._lengths
        H = H[abs(H[:, :-1]).sum(axis=1) > 1e-12]
        return Faces(H / abs(H).sum(axis=1, keepdims=True), self.clock)

    @cached_property
    def _lengths(self) -> Floats:
        inverse = np.linalg.pinv(self.support.factor[:-1], rcond=0.0)
        return np.r_[abs(inverse) @ (1 + abs(self.support.mean[:-1])), 1.0]

    def _subproblem(self, rules: Rules) -> Iterator[Step]:
        outer, free = moment_set(self.support, "sum"), moment_set(self.support, "none")
        step, saddle, cost = self._saddle_step(rules, outer)
        # The sum of the cones asks less of Z than cop does, so only its upper bound carries over.
        yield Step(-math.inf, step.upper)
        points = np.eye(len(self._lengths))[-1:]
        if saddle.solved:
            points = np.vstack([points, self._around(square(saddle.worst))])
        for _ in range(self._ROUNDS):
            constant, slope = lagrangian(
                cost @ free.lift, free.blocks, saddle.duals[: len(free.blocks)]
            )
            scale = np.outer(self._lengths, self._lengths)
            excess, peaks = self._faces.peaks(square(slope) * scale, 2 * len(slope))
            points = np.vstack([points, peaks * self._lengths])
            points = points[np.unique(points.round(6), axis=0, return_index=True)[1]]
            atoms = products(points, points)
            inner = MomentSet(mixture_blocks(free.blocks, atoms), free.lift @ atoms.T, 1.0)
            step, saddle, cost = self._saddle_step(rules, inner)
            yield Step(step.lower, constant + excess, step.mean)

    def _around(self, Z: Floats) -> Floats:
        """Points of the support likely to be able to make up the moments Z."""
        support, centre = self.support, Z[-1] / Z[-1, -1]
        values, vectors = np.linalg.eigh(Z - np.outer(centre, centre))
        spread = values > 1e-6
        draws = np.random.default_rng(0).standard_normal((2 * spread.sum() ** 2, spread.sum()))
        draws *= math.sqrt(2 * spread.sum()) / np.linalg.norm(draws, axis=1, keepdims=True)
        steps = draws @ (vectors[:, spread] * np.sqrt(values[spread])).T
        steps = np.vstack([steps, -steps, np.zeros(len(Z))])
        steps[:, -1] = 0.0
        frame = support.frame
        return centre + support.reach(frame @ centre, steps @ frame.T)[:, None] * steps


class KnownMoments(RuleMethod):
    """ts-bp: the rule's cost under the estimated mean and covariance themselves."""

    def __init__(self, model: Model, solver: str | None, clock: Clock) -> None:
        super().__init__(model, solver, clock)
        frame, H = self.support.frame, self.support.H
        self._Z = frame @ frame.T
        if (H @ self._Z @ H.T).min() < -1e-9:
            raise InputError(
                "ts-bp takes the mean and covariance as exact, but no distribution within the "
                "bounds has that much spread. Widen the bounds, or use sdp, for which the "
                "covariance is only a limit."
            )

    def screens(self, follower: Follower) -> Iterator[Step]:
        """The follower's best rule is one of the responses that the leader has to allow for."""
        if (Y := Rules(follower).cheapest_response(self._Z, self.clock)) is not None:
            yield Step(float(((follower.V @ self._Z) * Y).sum()))

    def _subproblem(self, rules: Rules) -> Iterator[Step]:
        columns = self.support.frame.T
        moments = products(columns, columns).sum(axis=0)
        best = rules.best_against([moments], self.solver, self.clock)
        if best.x is not None:
            yield Step(best.bound, float(moments @ rules.certify(best.x[:-1], self.clock)))


def quick_upper(model: Model, below: float, solver: str | None, clock: Clock) -> float | None:
    """A proven bound on the true second-stage value of a model with no choices left.

    None where the screens show that no rule gives a bound under `below`.
    """
    follower = model.follower(())
    rules, method = Rules(follower), Conic(model, solver, clock, "sum")
    trivial = follower.most(follower.V)
    for step in method.screens(follower):
        if step.lower >= below:
            return None
        if step.lower >= trivial - 1e-9:
            return trivial
    if math.isfinite(below):
        # With slopes the whole program at the mean is much tighter, and still cheap.
        mean = model.support.mean[None]
        if below <= rules.best_against([products(mean, mean)[0]], None, clock).bound < math.inf:
            return None
    saddle = rules.saddle(method.moments, solver, clock, 1e-8)
    return min(trivial, method.moments.most(rules.certify(saddle.rule, clock), saddle.duals))
