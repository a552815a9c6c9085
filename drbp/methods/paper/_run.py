"""The paper's methods on a market."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock, Interrupted
from drbp._errors import InputError, SolverError
from drbp.bilevel import (
    METHODS,
    Iteration,
    Model,
    NoDistribution,
    Size,
    Solution,
    build_model,
    quick_upper,
    run,
    too_large,
)
from drbp.market import Market, Plan, Progress, Result, WorstCase
from drbp.methods.paper._problem import Translation, translate

_WIDEST_BOUND = 1e6
_NO_WEIGHT = 1e-10


def run_paper_method(
    market: Market,
    method: str,
    *,
    plan: Plan | None,
    clock: Clock,
    solver: str | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    plain: bool = False,
    draws: int = 0,
    seed: int = 0,
) -> Result:
    """Solves the market, or evaluates `plan`. `draws` adds seeded scenarios to discrete's."""
    translation = translate(market, plan)
    _check(translation, method, draws, seed)
    problem = translation.problem(exact_demand=method == "discrete")
    model = build_model(problem, translation.ambiguity(), fixed=market.cost_of(translation.fixed))

    def progress(step: Iteration) -> Progress:
        return Progress(
            seconds=step.seconds,
            iteration=step.iteration,
            open=market.ids_of(translation.plan(step.x)),
            profit=0.0 - step.upper,
            ceiling=0.0 - step.lower,
        )

    search = partial(
        run,
        *(model, method, clock),
        plain=plain,
        solver=solver,
        on_progress=None if on_progress is None else lambda step: on_progress(progress(step)),
        relax=translation.capture,
    )
    warnings: list[str] = []
    worst_case = None
    if method == "discrete":
        solution, scenarios = _run_discrete(search, translation, model, draws, seed, warnings)
        worst_case = _worst_case(translation, solution, scenarios)
    else:
        solution = search()
        if translation.has_virtual_rival and np.isinf(market.max_distance):
            warnings.append(
                f"{method} assumes that the rival's and required stores can serve all demand, and "
                "here they cannot. A distant store of last resort stands in for unserved demand, "
                "which can make its profit very cautious. auto has no such loss."
            )
    trace = tuple(map(progress, solution.trace))
    if plan is None and solution.status in ("time_limit", "stopped"):
        warnings[:0] = _unfinished(market, translation.plan(solution.x), solution.status)
    return Result(
        method=method,
        status=solution.status,
        open=trace[-1].open,
        profit=trace[-1].profit,
        ceiling=trace[-1].ceiling,
        seconds=solution.seconds,
        worst_case=worst_case,
        warnings=(*warnings, *solution.warnings),
        iterations=solution.iterations,
        trace=trace,
    )


def _unfinished(market: Market, plan: Plan, status: str) -> list[str]:
    """The search starts from the cheapest plan, which opens nothing and may close every store."""
    if not set(plan) <= set(market.rules.first_plan):
        return []
    cause = "Time ran out" if status == "time_limit" else "It was stopped"
    advice = "close stores, or to open none" if market.closed_by(plan) else "open nothing"
    return [
        f"{cause}. No new store had yet been shown to pay, so this is not advice to {advice}: "
        "allow more time, or use auto."
    ]


def decision_rule_floor(
    market: Market, plan: Plan, clock: Clock, solver: str | None = None, *, above: float = -np.inf
) -> float | None:
    """A proven floor on the plan's profit, under either tie rule, from decision rules.

    It uses the sum of the cones of sdp and ia-cop, and leaves out of the customers' prices the
    pairs that they never use, so it is at least as high as either method's. None where the model
    is too large, or where the clock ran out first. Also None, and far sooner, where a cheap test
    shows that the floor cannot exceed `above`.
    """
    translation = translate(market, plan)
    if _too_large(translation, "sum", 0) or clock.interruption():
        return None
    model = build_model(translation.problem(), translation.ambiguity(), active=translation.usable)
    cost = market.cost_of(plan)
    try:
        upper = quick_upper(model, (-above - cost) / model.unit, solver, clock)
    except (Interrupted, SolverError):
        return None
    return None if upper is None else float(0.0 - upper * model.unit - cost)


def _too_large(translation: Translation, method: str, scenarios: int) -> str | None:
    k = int(translation.varies.sum())
    sloped = translation.market.distance_slopes is not None
    layout = len(translation.sites) ** 2 * len(translation.market.places)
    reason = too_large(method, Size(k, translation.rows, 2 * k, sloped, scenarios, layout))
    return reason and reason.replace("uncertain parameters", "places with uncertain demand")


def _check(translation: Translation, method: str, draws: int, seed: int) -> None:
    market, history = translation.market, translation.market.demand.history
    if method not in METHODS:
        raise InputError(
            f"There is no method {method!r}. Choose among: auto, {', '.join(METHODS)}."
        )
    for name, value in (("draws", draws), ("seed", seed)):
        if not isinstance(value, int | np.integer) or value < 0:
            raise InputError(f"{name} is {value!r}. Set it to a whole number, 0 or more.")
    if draws and method != "discrete":
        raise InputError(f"draws adds scenarios to discrete, and {method} has none. Leave it out.")
    if (high := market.demand.high.max()) > _WIDEST_BOUND * (mean := market.demand.mean.max()) > 0:
        raise InputError(
            f"A demand_high of {high:g} beside mean demands of up to {mean:g} is too wide "
            f"for {method} "
            "to solve accurately. Lower it, leave it blank, or use auto."
        )
    if method == "discrete" and history is None and not draws:
        raise InputError(
            "discrete reweights the periods of a demand history, and this study has none. "
            "Give a history, ask for random draws, or use auto."
        )
    if method == "ts-bp" and market.demand.deviation[~translation.varies].any():
        raise InputError(
            "ts-bp takes the spread of demand as exact, but the bounds hold some demand constant. "
            "Widen the bounds, or use auto or sdp."
        )
    if reason := _too_large(translation, method, draws + (0 if history is None else len(history))):
        also = "" if _too_large(translation, "sdp", 0) or market.optimistic else " or sdp"
        raise InputError(f"{reason} Use auto{also} instead.")


def _run_discrete(
    search: Callable[..., Solution],
    translation: Translation,
    model: Model,
    draws: int,
    seed: int,
    warnings: list[str],
) -> tuple[Solution, Floats]:
    """The solution and its scenarios. Adds to `warnings` whatever was done to the history."""
    demand, support = translation.market.demand, model.support
    history = np.zeros((0, len(demand.mean))) if demand.history is None else demand.history
    slack = 1e-12 * demand.high
    inside = ((history >= demand.low - slack) & (history <= demand.high + slack)).all(axis=1)
    if not inside.all():
        warnings.append(
            f"{(~inside).sum()} of the history's {len(history)} periods lie outside the demand "
            "bounds, so discrete leaves them out. Widen the bounds to keep them."
        )
    # Draws follow the covariance, as any other direction could have no weight, and are pulled
    # back towards the mean where they would leave the bounds.
    random = np.random.default_rng(seed)
    steps = random.standard_normal((draws, support.factor.shape[1])) @ support.factor.T
    steps *= np.sqrt(support.gamma2)
    drawn = support.mean + support.reach(support.mean, steps)[:, None] * steps
    points = np.vstack([drawn, support.mean]) @ support.to_user().T
    scenarios = np.vstack([history[inside][:, translation.varies], points[:, :-1]])
    scenarios = scenarios.clip(demand.low[translation.varies], demand.high[translation.varies])
    try:
        return search(scenarios=scenarios[:-1]), scenarios[:-1]
    except NoDistribution:
        cause = "With the covariance shrunk, no" if demand.shrinkage else "No"
        warnings.append(
            f"{cause} weighting of the scenarios alone stays within gamma1 and gamma2, so "
            "discrete added the average demand as one more. Its profit may be well above the "
            "true worst case, which auto gives."
        )
        return search(scenarios=scenarios), scenarios


def _worst_case(translation: Translation, solution: Solution, points: Floats) -> WorstCase | None:
    if solution.probabilities is None or solution.expected is None:
        return None
    used = solution.probabilities > _NO_WEIGHT
    probabilities = solution.probabilities[used] / solution.probabilities[used].sum()
    return WorstCase(
        locations=translation.market.places,
        probabilities=tuple(probabilities.tolist()),
        demands=tuple(map(tuple, translation.demands(points[used]).tolist())),
        profit=0.0 - solution.expected,
    )
