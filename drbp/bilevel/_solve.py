"""The two verbs, and the checks that come before any solving."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError
from drbp.bilevel._big_m import run_milp
from drbp.bilevel._discrete import MOST_SCENARIOS, Discrete
from drbp.bilevel._faces import MOST_FACES, MOST_PARAMETERS, can_list_faces
from drbp.bilevel._master import Relax, high_point
from drbp.bilevel._methods import Conic, Copositive, KnownMoments, Method, MomentCuts
from drbp.bilevel._model import Model, build_model
from drbp.bilevel._problem import Ambiguity, Problem, dense, matrix
from drbp.bilevel._search import Iteration, Search, Solution
from drbp.solvers import check_solver

METHODS = ("sdp", "ia-cop", "cop", "milp-cut", "discrete", "ts-bp")

# At these sizes a conic solver's set-up, which cannot be interrupted, takes a second or two.
MOST_RULE_PARAMETERS = 30
MOST_COEFFICIENTS = 12_000
MOST_KNOWN_MOMENT_COEFFICIENTS = 60_000
MOST_DISCRETE_PARAMETERS = 500
MOST_PRICED = 2_000_000
MOST_LAYOUT = 20_000_000


def solve(
    problem: Problem,
    ambiguity: Ambiguity,
    *,
    method: str = "sdp",
    scenarios: Any = None,
    plain: bool = False,
    solver: str | None = None,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
    on_progress: Callable[[Iteration], object] | None = None,
) -> Solution:
    """The leader's best plan under one of `METHODS`, with a bound on either side of its value.

    Args:
        scenarios: For discrete, the finite support: one row per value of xi.
        plain: Run the paper's algorithm as printed, with no pruning.
        solver: Used for the problem classes that it can take.
        time_limit, stop: End early, with valid bounds, after these seconds or once `stop()` is
            true.
        on_progress: Called after each iteration.

    Raises:
        InputError: The data break an assumption of the paper, or are too large for the method.
    """
    model, points, clock = _prepare(problem, ambiguity, method, scenarios, time_limit, stop)
    return run(
        model, method, clock, scenarios=points, plain=plain, solver=solver, on_progress=on_progress
    )


def evaluate(
    problem: Problem,
    ambiguity: Ambiguity,
    x: Any,
    *,
    method: str = "sdp",
    scenarios: Any = None,
    solver: str | None = None,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
) -> Solution:
    """The value of the plan x, which need not meet G x <= g. The options are those of `solve`."""
    plan = dense("x", x, len(dense("w", problem.w, None)))
    if not np.isin(plan, (0, 1)).all():
        raise InputError(f"x is {plan.tolist()}. Every entry must be 0 or 1.")
    model, points, clock = _prepare(problem, ambiguity, method, scenarios, time_limit, stop)
    only = tuple(plan.astype(int).tolist())
    return run(model, method, clock, scenarios=points, solver=solver, only=only)


def _prepare(
    problem: Problem,
    ambiguity: Ambiguity,
    method: str,
    scenarios: Any,
    time_limit: float | None,
    stop: Callable[[], bool] | None,
) -> tuple[Model, Floats | None, Clock]:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose among: {', '.join(METHODS)}.")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time_limit is {time_limit!r}. Give 0 seconds or more, or None.")
    if (method == "discrete") != (scenarios is not None):
        raise InputError("discrete needs scenarios, and no other method takes them.")
    if problem.optimistic and method != "discrete":
        raise InputError(
            f"{method} is derived for a pessimistic follower. For an optimistic one, use discrete."
        )
    clock, k = Clock(time_limit, stop), len(ambiguity.mean)
    points = None if scenarios is None else dense("scenarios", scenarios, None, k)
    n, m = len(dense("c0", problem.c0, None)), len(dense("b0", problem.b0, None))
    count = 0 if points is None else len(points)
    sloped = matrix("C", problem.C, n, k).count_nonzero() > 0
    size = Size(k, max(n, m), len(ambiguity.h), sloped, count, m * len(dense("w", problem.w, None)))
    if reason := too_large(method, size):
        small = not too_large("sdp", size) and not problem.optimistic
        other = "discrete with fewer scenarios" if method == "discrete" else "discrete"
        raise InputError(f"{reason} Use {'sdp' if small else other}.")
    return build_model(problem, ambiguity), points, clock


class Size(NamedTuple):
    """What the work and the memory grow with.

    Attributes:
        rows: The follower's constraints, under the largest plan.
        facets: The support's constraints.
        sloped: Whether C is in use.
        layout: The leader's choices times the follower's constraints, for all plans at once.
    """

    k: int
    rows: int
    facets: int
    sloped: bool
    scenarios: int
    layout: int


def too_large(method: str, model: Size) -> str | None:
    """Why the method cannot take a model of this size, if it cannot."""
    k, rows, facets, sloped, scenarios, layout = model
    most = MOST_COEFFICIENTS // 2 if sloped else MOST_COEFFICIENTS
    if method == "ts-bp":
        most = MOST_KNOWN_MOMENT_COEFFICIENTS
    sizes = [(rows * max(k + 1, facets // 2), most, "decision-rule coefficients")]
    if method == "discrete":
        sizes = [
            (scenarios, MOST_SCENARIOS, "scenarios"),
            (k, MOST_DISCRETE_PARAMETERS, "uncertain parameters"),
            (rows * scenarios, MOST_PRICED, "follower's constraints over all scenarios"),
        ]
    elif method != "ts-bp":
        most = MOST_PARAMETERS if method == "cop" else MOST_RULE_PARAMETERS
        sizes.insert(0, (k, most, "uncertain parameters"))
        if method in ("ia-cop", "cop", "sum"):
            sizes.append((facets, 4 * MOST_RULE_PARAMETERS, "constraints on the support"))
    sizes.append((layout, MOST_LAYOUT, "combinations of a choice and a follower's constraint"))
    for size, limit, what in sizes:
        if size > limit:
            return f"This model has {size:,} {what}, and {method} takes at most {limit:,}."
    return None


def run(
    model: Model,
    method: str,
    clock: Clock,
    *,
    scenarios: Floats | None = None,
    plain: bool = False,
    solver: str | None = None,
    on_progress: Callable[[Iteration], object] | None = None,
    relax: Relax = high_point,
    only: tuple[int, ...] | None = None,
) -> Solution:
    """Searches all plans, or `only` one. `method` may also be "sum", for both cones together."""
    solver = check_solver(solver)
    engine: Method
    if scenarios is not None:
        engine = Discrete(model, solver, clock, scenarios)
    elif method == "cop":
        if not can_list_faces(model.support.H):
            raise InputError(
                f"With its {len(model.support.H)} constraints, the support may have more than the "
                f"{MOST_FACES:,} faces that cop can search. Use sdp."
            )
        engine = Copositive(model, solver, clock)
    elif method == "milp-cut":
        engine = MomentCuts(model, solver, clock)
    elif method == "ts-bp":
        engine = KnownMoments(model, solver, clock)
    else:
        engine = Conic(model, solver, clock, method)
    opening = None
    if plain and isinstance(engine, MomentCuts) and len(model.w):
        opening = partial(run_milp, engine)
    search = Search(engine, plain=plain, only=only, relax=relax, on_progress=on_progress)
    return search.run(method, opening)
