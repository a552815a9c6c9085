"""A leader and a follower written in cvxpy, turned into the paper's matrices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from drbp._errors import InputError
from drbp.bilevel._expressions import Part, Symbols, as_inequalities, quote
from drbp.bilevel._problem import Ambiguity, Problem
from drbp.bilevel._search import Iteration, Solution
from drbp.bilevel._solve import evaluate, solve

_X, _Y, _XI, _X_XI, _XI_Y = ("x",), ("y",), ("xi",), ("x", "xi"), ("xi", "y")
_OBJECTIVE_ADVICE = (
    "Only the uncertainty may multiply a variable. To let a decision switch a variable off, "
    "bound the variable by the decision in the follower's constraints."
)
_LEADER_OBJECTIVE = Part("the leader's objective", (_X, _Y, _XI, _X_XI, _XI_Y), _OBJECTIVE_ADVICE)
_FOLLOWER_OBJECTIVE = replace(_LEADER_OBJECTIVE, name="the follower's objective")
_LEADER_CONSTRAINTS = Part(
    "the leader's constraints",
    (_X,),
    "They must be linear in its decisions alone, which come before the uncertainty and the "
    "follower's response.",
)
_FOLLOWER_CONSTRAINTS = Part(
    "the follower's constraints",
    (_X, _Y, _XI, _X_XI),
    "The only product allowed there is a leader's decision times the uncertainty.",
)
_SUPPORT = Part("the support", (_XI,), "It must be linear in the uncertainty alone.")
_BOUNDS = {"nonneg", "nonpos", "pos", "neg", "bounds"}


@dataclass(frozen=True, eq=False)
class CvxpyProblem:
    """What `from_cvxpy` builds. Its methods answer in the sense of the leader's own objective.

    For a leader that maximises, a solution's `value` is thus a floor, and its `bound` a ceiling.

    Attributes:
        problem, ambiguity: The paper's matrices, in which the leader always minimises a cost.
        decisions: The leader's variables, in the order of x.
        maximises: Whether the leader's objective is minus that cost.
    """

    problem: Problem
    ambiguity: Ambiguity
    decisions: tuple[cp.Variable, ...]
    maximises: bool

    def solve(
        self, *, on_progress: Callable[[Iteration], object] | None = None, **options: Any
    ) -> Solution:
        """As `bilevel.solve`. It also puts the plan in each decision's `value`."""
        if on_progress is not None:
            options["on_progress"] = lambda step: on_progress(self._own_iteration(step))
        solution = solve(self.problem, self.ambiguity, **options)
        entries = iter(solution.x)
        for variable in self.decisions:
            variable.value = np.fromiter(entries, float, variable.size).reshape(variable.shape)
        return self._own_solution(solution)

    def evaluate(self, x: Any, **options: Any) -> Solution:
        """As `bilevel.evaluate`, with the decisions flattened into one list x."""
        return self._own_solution(evaluate(self.problem, self.ambiguity, x, **options))

    def _own_iteration(self, step: Iteration) -> Iteration:
        return replace(step, upper=-step.lower, lower=-step.upper) if self.maximises else step

    def _own_solution(self, solution: Solution) -> Solution:
        if not self.maximises:
            return solution
        return replace(
            solution,
            value=-solution.value,
            bound=-solution.bound,
            expected=None if solution.expected is None else -solution.expected,
            trace=tuple(map(self._own_iteration, solution.trace)),
        )


def from_cvxpy(
    leader: cp.Problem,
    follower: cp.Problem,
    *,
    decisions: cp.Variable | Sequence[cp.Variable],
    uncertainty: cp.Parameter | Sequence[cp.Parameter],
    support: cp.Constraint | Iterable[cp.Constraint] = (),
    mean: Any,
    covariance: Any,
    gamma1: float = 0.0,
    gamma2: float = 1.0,
    optimistic: bool = False,
) -> CvxpyProblem:
    """Build a bilevel problem from two cvxpy problems, each of which may minimise or maximise.

    Args:
        decisions: The leader's boolean variables, x. The follower chooses all others, y.
        uncertainty: The parameters that make up xi. Any other parameter counts at its value now.
        support: Linear constraints on the uncertainty, beside the parameters' own bounds.
        mean, covariance, gamma1, gamma2: As in `Ambiguity`. Several variables or parameters are
            taken in the order given, and a matrix row by row.
        optimistic: Whether an indifferent follower does what is best for the leader.

    Raises:
        InputError: An expression is outside the paper's form. The message quotes it.
    """
    for name, level in (("leader", leader), ("follower", follower)):
        if not isinstance(level, cp.Problem):
            raise InputError(f"The {name} is {quote(level)}. Give a cvxpy Problem.")
    x = _leaves("decisions", decisions, cp.Variable)
    xi = _leaves("uncertainty", uncertainty, cp.Parameter)
    y = [item for item in follower.variables() if item.id not in {chosen.id for chosen in x}]
    _check_attributes(x, y, xi)
    symbols = Symbols(x, y, xi)
    support = [support] if isinstance(support, cp.Constraint) else support
    if isinstance(mean, Real) and isinstance(covariance, Real):
        mean, covariance = [mean], [[covariance]]
    if np.shape(mean) != (symbols.k,):
        raise InputError(
            f"mean has shape {np.shape(mean)}. Give a list of {symbols.k} numbers, one for each "
            "entry of the uncertainty."
        )

    def objective(level: cp.Problem, part: Part) -> Any:
        """(k + 1, d + n + 1): the cost is (xi, 1) @ this @ (x, y, 1)."""
        symbols.terms(level.objective.expr, part)
        sign = -1 if isinstance(level.objective, cp.Maximize) else 1
        return sign * sparse.vstack(symbols.coefficients([level.objective.expr])).toarray()

    def constraints(given: Iterable[Any], leaves: list[Any], part: Part) -> list[sparse.csr_array]:
        """The coefficients of rows that are at most zero, the leaves' own bounds among them."""
        rows = []
        for constraint in [*given, *(bound for leaf in leaves for bound in leaf.domain)]:
            sides = as_inequalities(constraint, part)
            if _Y not in symbols.terms(sides[0], part) and part is _FOLLOWER_CONSTRAINTS:
                raise InputError(
                    f"In {part.name}, {quote(constraint)} has no variable of the follower's. "
                    "Move it to the leader's constraints or to the support."
                )
            rows += sides
        return symbols.coefficients(rows)

    problem = _assemble(
        symbols.d,
        objective(leader, _LEADER_OBJECTIVE),
        constraints(leader.constraints, x, _LEADER_CONSTRAINTS)[-1].toarray(),
        objective(follower, _FOLLOWER_OBJECTIVE),
        constraints(follower.constraints, y, _FOLLOWER_CONSTRAINTS),
    )
    facets = sparse.hstack([part[:, -1:] for part in constraints(support, xi, _SUPPORT)]).toarray()
    ambiguity = Ambiguity(
        mean=mean,
        covariance=covariance,
        W=-facets[:, :-1],
        h=facets[:, -1],
        gamma1=gamma1,
        gamma2=gamma2,
    )
    maximises = isinstance(leader.objective, cp.Maximize)
    return CvxpyProblem(replace(problem, optimistic=optimistic), ambiguity, tuple(x), maximises)


def _leaves(name: str, given: Any, kind: type) -> list[Any]:
    leaves = list(given) if isinstance(given, list | tuple) else [given]
    for leaf in leaves:
        if not isinstance(leaf, kind):
            raise InputError(f"{name} holds {quote(leaf)}. Give whole cvxpy {kind.__name__}s.")
    return list({leaf.id: leaf for leaf in leaves}.values())


def _check_attributes(x: list[Any], y: list[Any], xi: list[Any]) -> None:
    if not y:
        raise InputError(
            "The follower has no variable of its own. Give it one, or use cvxpy alone."
        )
    for leaf in x:
        if leaf.attributes["boolean"] is not True:
            raise InputError(
                f"The leader's decision {quote(leaf)} is not binary. Declare it with boolean=True."
            )
    follower_advice = "The follower's are continuous; name the leader's in `decisions`."
    for leaves, allowed, advice in (
        (x, _BOUNDS | {"boolean"}, "State that in the leader's constraints."),
        (y, _BOUNDS, follower_advice),
        (xi, _BOUNDS, "The uncertainty ranges over a polytope; state it in `support`."),
    ):
        for leaf in leaves:
            for name, value in leaf.attributes.items():
                if name not in allowed and value is not None and value is not False:
                    raise InputError(f"{quote(leaf)} is declared {name}. {advice}")


def _assemble(
    d: int, leader_cost: Any, limits: Any, follower_cost: Any, rows: list[sparse.csr_array]
) -> Problem:
    """The paper's matrices. All columns are (x, y, 1), and `rows` is indexed by (xi, 1)."""
    k, ys = len(rows) - 1, slice(d, -1)
    A, V, C = rows[-1][:, ys], leader_cost[:, ys].T, follower_cost[:, ys].T
    # The right-hand side's part for each entry of (x, 1): (m, k + 1), with columns (xi, 1).
    by_column = [matrix.tocsc() for matrix in rows]
    sides = [-sparse.hstack([matrix[:, [i]] for matrix in by_column]) for i in (*range(d), -1)]

    # The paper's leader pays only w'x and for y. For a constant, or xi alone or times x[i], the
    # follower gets one more variable, held equal to 1 or to x[i], and the leader pays for that.
    leftover = np.column_stack([leader_cost[:, :d], leader_cost[:, -1]])  # (k + 1, d + 1)
    leftover[-1, :d] = 0
    copied = np.flatnonzero(leftover.any(axis=0))
    if len(copied):
        both_ways = np.vstack([np.eye(len(copied)), -np.eye(len(copied))])
        A = sparse.block_diag([A, both_ways])
        V = np.vstack([V, leftover[:, copied].T])
        C = np.vstack([C, np.zeros((len(copied), k + 1))])
        sides = [
            sparse.vstack([side, np.outer(both_ways @ (copied == i), np.eye(k + 1)[-1])])
            for i, side in enumerate(sides)
        ]

    sides = [sparse.csr_array(side) for side in sides]
    constants = sparse.hstack([side[:, -1:] for side in sides]).toarray().T  # (d + 1, m)
    return Problem(
        w=leader_cost[-1, :d],
        G=limits[:, :d],
        g=-limits[:, -1],
        A=sparse.csr_array(A),
        B=[side[:, :-1] for side in sides[:-1]],
        B0=sides[-1][:, :-1],
        b=constants[:-1],
        b0=constants[-1],
        C=C[:, :-1],
        c0=C[:, -1],
        V=V[:, :-1],
        v0=V[:, -1],
    )
