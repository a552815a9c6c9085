"""Algorithm 1, the one loop behind every method, and what it reports."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from drbp._arrays import Floats
from drbp._clock import Interrupted
from drbp._errors import SolverError
from drbp.bilevel._master import Master, Relax
from drbp.bilevel._methods import Method, Step
from drbp.bilevel._model import Choice

Status = Literal["optimal", "bounded", "time_limit", "stopped"]

OPTIMAL_GAP = 1e-4
_SETTLED_GAP = 1e-5
# In the model's units, where the largest cost per unit of y and a typical y are both about one.
_NOISE = 1e-6
# A lower bound may pass its upper bound by this much, in the same units, before that is an error.
_ROUNDING = 1e-5


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The best plan so far, whose value is at most `upper`. No plan's is below `lower`."""

    iteration: int
    seconds: float
    x: Choice
    upper: float
    lower: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A plan and both bounds, in the leader's costs.

    Attributes:
        status: "optimal" where the bounds are within 0.01% of each other.
        value: The method's value for x. The true worst expected cost of x is at most this, except
            under discrete and ts-bp.
        bound: After `solve`, no plan's value under the method is lower; after `evaluate`, x's
            is not.
        iterations: The subproblems solved, plus one for the master that closes the gap.
        trace: Both bounds after each iteration.
        probabilities: Under discrete, the worst distribution found for x, one per scenario.
        expected: The cost of x under those probabilities.
    """

    method: str
    status: Status
    x: Choice
    value: float
    bound: float
    seconds: float
    iterations: int
    trace: tuple[Iteration, ...] = field(repr=False)
    probabilities: Floats | None = None
    expected: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(eq=False)
class _Plan:
    """What is known of one plan's second-stage value."""

    x: Choice
    cost: float
    steps: Iterator[Step]
    lower: float
    upper: float
    worst: Step | None = None
    screens: int = 0
    visited: bool = False
    finished: bool = False


class Search:
    def __init__(
        self,
        method: Method,
        *,
        plain: bool,
        only: Choice | None,
        relax: Relax,
        on_progress: Callable[[Iteration], object] | None,
    ) -> None:
        self._method, self._model, self._clock = method, method.model, method.clock
        self._relax, self._on_progress = relax, on_progress
        self._master = Master(self._model, method.solver, self._clock, plain, only)
        self._prune = not plain and only is None and len(self._model.w) > 0
        self._plans: dict[Choice, _Plan] = {}
        self._trace: list[Iteration] = []
        self.incumbent = self._plan(self._master.first)

    @property
    def upper(self) -> float:
        return self.incumbent.cost + self.incumbent.upper

    @property
    def lower(self) -> float:
        closed = (plan.cost + plan.lower for plan in self._plans.values() if plan.finished)
        return min(self._master.bound, self.upper, *closed)

    @property
    def _noise(self) -> float:
        """A very wide support inflates the model's unit, so the leader's costs cap the noise."""
        return min(_NOISE, _SETTLED_GAP * abs(self._model.w).max(initial=0.0) or _NOISE)

    def beaten(self, value: float) -> bool:
        """Whether a plan that costs at least this cannot usefully improve on the incumbent."""
        slack = _SETTLED_GAP * abs(value) + _NOISE * self._noise
        return value + slack >= self.upper

    def _plan(self, x: Choice) -> _Plan:
        if x not in self._plans:
            upper = math.inf if self._model.follower(x).V.count_nonzero() else 0.0
            self._plans[x] = _Plan(x, self._model.cost(x), self._steps(x), -math.inf, upper)
        return self._plans[x]

    def _steps(self, x: Choice) -> Iterator[Step]:
        yield from self._method.steps(self._model.follower(x), self._prune)

    def record(self, x: Choice, step: Step) -> None:
        """Takes in one step's bounds, and adds the cut."""
        plan, master = self._plan(x), self._master
        plan.lower, plan.visited = max(plan.lower, step.lower), True
        if step.probabilities is not None:
            plan.worst = step
        if step.upper is None:
            plan.screens += 1
        elif step.upper < plan.upper:
            plan.upper = step.upper
        known = max(plan.lower, master.floor)
        if known > plan.upper + _ROUNDING * (1 + abs(known)):
            raise SolverError(
                f"The bounds on plan {x} contradict each other, so neither can be trusted. "
                "The data may be too badly scaled for this method."
            )
        if plan.cost + plan.upper < self.upper:
            self.incumbent = plan
        if plan.upper - known <= _SETTLED_GAP * abs(plan.cost + known):
            self._close(plan)
        master.cut(x, known)
        if step.upper is not None:
            if plan is self.incumbent and step.mean is not None and master.relaxation is not None:
                master.relaxation = self._relax(self._model, step.mean)
            self._report()

    def _close(self, plan: _Plan) -> None:
        """The master is told the upper bound, so that it moves on; `lower` remembers the rest."""
        plan.lower = max(plan.lower, self._master.floor, self._master.bound - plan.cost)
        plan.finished, plan.steps = True, iter(())
        self._master.cut(plan.x, plan.upper)

    def _report(self) -> None:
        upper, unit = self.upper, self._model.unit
        if upper == math.inf:
            # With no subproblem solved yet, all that is known is the most that y could cost.
            follower = self._model.follower(self.incumbent.x)
            upper = self.incumbent.cost + follower.most(follower.V)
        lower = min(self.lower, upper)
        if OPTIMAL_GAP * abs(lower) < upper - lower <= self._noise:
            lower = upper
        self._trace.append(
            Iteration(
                iteration=len(self._trace) + 1,
                seconds=self._clock.elapsed,
                x=self.incumbent.x,
                upper=float(upper * unit),
                lower=float(lower * unit),
            )
        )
        if self._on_progress is not None:
            self._on_progress(self._trace[-1])

    def _iterate(self) -> None:
        master = self._master
        x, solved = (master.solve() if self._prune else master.first), False
        while not self.beaten(master.bound):
            plan = self._plan(x)
            # A listed master is free to solve, so it is asked after every step, once one plan has
            # been taken far enough to give an answer at a time limit. A MILP is asked per plan.
            while not plan.finished:
                self._clock.check()
                if (step := next(plan.steps, None)) is None:
                    if plan.upper == math.inf:
                        raise SolverError(f"The subproblem of plan {x} could not be solved.")
                    self._close(plan)
                    break
                self.record(x, step)
                solved = solved or (step.upper is not None and plan.screens > 0)
                if self.beaten(master.value(x)):
                    plan.steps = iter(())
                    break
                if master.plans is not None and (solved or plan.screens < 2):
                    break
            x = master.solve()

    def run(self, name: str, opening: Callable[[Search], None] | None = None) -> Solution:
        """`opening` may record steps of its own before the loop takes over."""
        status: Status = "bounded"
        try:
            self._method.start()
            relaxation = self._relax(self._model, self._method.mean)
            self._master.raise_floor(relaxation)
            if self._prune and self._master.plans is None:
                self._master.relaxation = relaxation
            if opening is not None:
                opening(self)
                self._prune = True
            self._iterate()
            # A plan that y cannot affect is settled unseen, so its worst case is still to find.
            if not self.incumbent.visited:
                self.record(self.incumbent.x, next(self.incumbent.steps, Step(-math.inf)))
        except Interrupted:
            status = self._clock.interruption() or "time_limit"
        self._report()
        last, worst = self._trace[-1], self.incumbent.worst
        if last.upper - last.lower <= OPTIMAL_GAP * abs(last.lower):
            status = "optimal"
        return Solution(
            method=name,
            status=status,
            x=last.x,
            value=last.upper,
            bound=last.lower,
            seconds=self._clock.elapsed,
            iterations=last.iteration,
            trace=tuple(self._trace),
            probabilities=worst.probabilities if worst else None,
            expected=float(self.incumbent.cost + worst.lower) * self._model.unit if worst else None,
            warnings=tuple(self._method.warnings),
        )
