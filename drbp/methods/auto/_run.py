"""The default method: run the branch and bound, and report what it has proven."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from drbp._clock import Clock
from drbp._errors import SolverError
from drbp.market import (
    OPTIMAL_GAP,
    Alternative,
    Progress,
    Result,
    Status,
    WorstCase,
    relative_gap,
)
from drbp.methods.auto._nothing import why_nothing_opens
from drbp.methods.auto._ties import break_tie
from drbp.methods.auto.search import BranchAndBound, PlanBounds

DEFAULT_TIME_LIMIT = 120.0

_MOST_CROSSING = 100
"""In multiples of the objective's rounding: how far a floor may pass a ceiling by rounding alone.
A worst case may miss the moment conditions by 1e-8 standard deviations."""

_MOST_TRACE_STEPS = 200


def run_auto(
    search: BranchAndBound,
    clock: Clock,
    plans: int = 1,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The best plan is settled first, so that asking for runners-up never costs it time."""
    market, trace = search.objective.market, list[Progress]()

    def record(best: PlanBounds | None = None) -> None:
        best = best or search.incumbent
        floor, ceiling = _bounds(best, min(search.ceiling, trace[-1].ceiling if trace else np.inf))
        step = Progress(
            seconds=clock.elapsed,
            iteration=search.steps,
            open=market.ids_of(best.plan),
            profit=floor,
            ceiling=ceiling,
        )
        if not trace or (floor, ceiling) != (trace[-1].profit, trace[-1].ceiling):
            trace.append(step)
            if on_progress is not None:
                on_progress(step)
        elif step.open != trace[-1].open:
            trace[-1] = step

    record()
    complete = search.run(clock, 1, record)
    if complete and not search.incumbent.is_settled:
        search.objective.finish(search.incumbent, clock)
        complete = clock.interruption() is None
    best, warnings = search.incumbent, []
    if complete and search.is_open_ended and best.plan not in search.untied:
        best, tie = break_tie(best, clock)
        if tie is None:
            search.untied.add(best.plan)
        else:
            warnings.append(tie)
    record(best)

    def leader() -> PlanBounds:
        """Ranking runners-up may find a better plan, but an equal one does not undo the choice."""
        found = search.incumbent
        is_better = found.floor > best.floor + search.objective.rounding
        return found if is_better or found.plan == best.plan else best

    ranked = complete and (plans == 1 or search.run(clock, plans, lambda: record(leader())))
    record(best := leader())
    others = [leaf for leaf in search.ranking(plans) if leaf.plan != best.plan][: plans - 1]
    if best.worst_value == np.inf:
        best.try_scenario(best.worst, Clock())
    profit, ceiling = trace[-1].profit, trace[-1].ceiling
    status: Status = "optimal" if relative_gap(profit, ceiling) <= OPTIMAL_GAP else "bounded"
    if status != "optimal" and not complete:
        status = clock.interruption() or "stopped"

    is_first = search.is_open_ended and best.plan == market.today
    if is_first and status in ("time_limit", "stopped"):
        warnings.append(_nothing_found(status, bool(best.plan)))
    elif status == "time_limit":
        warnings.append("The time limit ended the search. A longer one may narrow the gap.")
    elif not best.plan and search.is_open_ended:
        warnings.append(why_nothing_opens(market, proven=status == "optimal"))
    if plans > 1 and not ranked:
        warnings.append("The runners-up are the best found in the time; better ones may exist.")
    return Result(
        method="auto",
        status=status,
        open=market.ids_of(best.plan),
        rival_reply=market.ids_of(best.worst.reply),
        closed=market.ids_of(market.closed_by(best.plan)),
        profit=profit,
        ceiling=ceiling,
        seconds=clock.elapsed,
        worst_case=WorstCase(
            locations=market.places,
            probabilities=tuple(best.worst.distribution.probabilities.tolist()),
            demands=tuple(map(tuple, best.worst.distribution.demands.tolist())),
            profit=max(best.worst_value, profit),
            decay=best.worst.decay,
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


def _nothing_found(status: Status, has_stores: bool) -> str:
    cause = "The time limit ended the search" if status == "time_limit" else "It was stopped"
    found = "any change to your stores was shown to pay" if has_stores else "any plan was found"
    advice = "keep things as they are" if has_stores else "open nothing"
    start = "Time ran out. " * (status == "time_limit")
    return f"{start}{cause} before {found}. This is not advice to {advice}: allow more time."


def _bounds(leaf: PlanBounds, ceiling: float) -> tuple[float, float]:
    """The leaf's floor and this ceiling, made equal where only rounding parts them."""
    rounding, lowest = leaf.objective.rounding, min(leaf.ceiling, ceiling)
    if not leaf.floor <= lowest + _MOST_CROSSING * rounding:
        raise SolverError(
            f"A floor of {leaf.floor:.10g} came out above a ceiling of {lowest:.10g}, so "
            "neither can be trusted. Please report this, with the study."
        )
    floor = float(min(leaf.floor, lowest)) + 0.0
    return floor, floor if ceiling - floor <= 2 * rounding else float(ceiling)


def _thinned(trace: list[Progress]) -> list[Progress]:
    kept = np.unique(np.linspace(0, len(trace) - 1, _MOST_TRACE_STEPS).round().astype(int))
    return [trace[index] for index in kept]
