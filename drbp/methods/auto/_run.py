"""The default method: run the search, and report what it has proven."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from drbp._clock import Clock
from drbp._errors import SolverError
from drbp.market import OPTIMAL_GAP, Alternative, Progress, Result, Status, WorstCase, relative_gap
from drbp.methods.auto.nearest import PlanBounds, why_nothing_opens
from drbp.methods.auto.search import BranchAndBound

DEFAULT_TIME_LIMIT = 120.0


def run_auto(
    search: BranchAndBound,
    clock: Clock,
    plans: int = 1,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The best plan is settled first, so that asking for runners-up never costs it time."""
    market, trace = search.objective.market, list[Progress]()

    def record() -> None:
        best = search.best
        floor, ceiling = _bounds(best, search.ceiling)
        if trace:
            ceiling = max(min(ceiling, trace[-1].ceiling), floor)
        if not trace or (floor, ceiling) != (trace[-1].profit, trace[-1].ceiling):
            trace.append(
                Progress(
                    seconds=clock.elapsed,
                    iteration=search.steps,
                    open=market.ids_of(best.plan),
                    profit=floor,
                    ceiling=ceiling,
                )
            )
            if on_progress is not None:
                on_progress(trace[-1])

    record()
    complete = search.run(clock, 1, record)
    if complete and market.has_slopes:
        complete = _try_decision_rule(search, clock)
    ranked = complete and (plans == 1 or search.run(clock, plans, record))
    record()

    best, *others = search.ranking(plans)
    if best.worst_value == np.inf:
        best.try_distribution(best.worst, Clock())
    profit, ceiling = _bounds(best, trace[-1].ceiling)
    status: Status = "optimal" if relative_gap(profit, ceiling) <= OPTIMAL_GAP else "bounded"
    if status != "optimal" and not complete:
        status = clock.interruption() or "stopped"
    warnings = []
    if status == "time_limit":
        warnings.append("The time limit ended the search. A longer one may narrow the gap.")
    if plans > 1 and not ranked:
        warnings.append("The runners-up are the best found in the time; better ones may exist.")
    if not best.plan and search.is_open_ended:
        warnings.append(why_nothing_opens(search.objective, proven=status == "optimal"))
    return Result(
        method="auto",
        status=status,
        open=market.ids_of(best.plan),
        profit=profit,
        ceiling=ceiling,
        seconds=clock.elapsed,
        worst_case=WorstCase(
            locations=market.places,
            probabilities=tuple(best.worst.probabilities.tolist()),
            demands=tuple(map(tuple, best.worst.demands.tolist())),
            profit=max(best.worst_value, profit),
        ),
        warnings=tuple(warnings),
        iterations=search.steps,
        trace=tuple(_thinned(trace)),
        alternatives=tuple(
            Alternative(open=market.ids_of(other.plan), profit=floor, ceiling=top)
            for other in others
            for floor, top in [_bounds(other, other.ceiling)]
        ),
    )


def _bounds(plan: PlanBounds, ceiling: float) -> tuple[float, float]:
    """The plan's floor and this ceiling, made equal where only rounding parts them."""
    if plan.floor > plan.ceiling + 1e-6 * plan.objective.scale:
        raise SolverError(
            f"A floor of {plan.floor:.10g} came out above a ceiling of {plan.ceiling:.10g}, so "
            "neither can be trusted. Please report this, with the study."
        )
    floor = float(min(plan.floor, plan.ceiling)) + 0.0
    return floor, floor if ceiling - floor <= 2 * plan.objective.rounding else float(ceiling)


def _thinned(trace: list[Progress], most: int = 200) -> list[Progress]:
    kept = np.unique(np.linspace(0, len(trace) - 1, most).round().astype(int))
    return [trace[index] for index in kept]


def _try_decision_rule(search: BranchAndBound, clock: Clock) -> bool:
    """With slopes, the paper's bound is sometimes the higher floor. False if interrupted."""
    from drbp.methods.paper import decision_rule_floor

    best, objective = search.best, search.objective
    if best.plan and best.gap > objective.tolerance(best.ceiling):
        floor = decision_rule_floor(
            objective.market, best.plan, clock, objective.solver, above=best.floor
        )
        best.floor = best.floor if floor is None else max(best.floor, floor)
    return clock.interruption() is None
