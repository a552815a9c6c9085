"""What each number of stores can guarantee: in profit, and in market share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from drbp._clock import Clock
from drbp._errors import InputError
from drbp.market import Plan, Result, build_market
from drbp.methods._options import Options
from drbp.methods._solve import one_thread
from drbp.methods.auto import BranchAndBound, objective_for, run_auto
from drbp.study import Study


@dataclass(frozen=True, kw_only=True)
class ShareResult:
    """The fewest stores for a market share: mean sales over mean demand, served or not.

    Attributes:
        stores: How many candidates the plan opens; required and existing sites are not counted.
        share: What the plan guarantees, under every distribution in the ambiguity set.
        reached: Whether that meets the target. If not, this is the best plan found for it.
        proven: That no fewer stores reach the target or, if it is not reached, that no plan does.
        profit: The plan's guaranteed average profit.
    """

    open: tuple[str, ...]
    stores: int
    share: float
    reached: bool
    proven: bool
    profit: float
    warnings: tuple[str, ...] = ()


def profit_by_stores(
    study: Study,
    *,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
    on_result: Callable[[tuple[int, Result]], None] | None = None,
) -> tuple[tuple[int, Result], ...]:
    """The best plan of at most n stores, as pairs (n, result), for each n up to `max_stores`.

    The time limit is for each n.
    """
    options, market = Options(time_limit=time_limit), build_market(study)
    objective, found = objective_for(market), []
    forced = int((market.must_open & market.rules.counted).sum())
    best: Plan | None = None
    with one_thread():
        for count in range(forced, market.max_stores + 1):
            clock = options.clock(stop)
            search = BranchAndBound(objective.varied(market.with_max_stores(count), None))
            if best is not None:
                search.leaf(best)
            found.append((count, run_auto(search, clock)))
            best = search.incumbent.plan
            if on_result is not None:
                on_result(found[-1])
            if stop is not None and stop():
                break
    return tuple(found)


def fewest_stores(
    study: Study,
    share: float,
    *,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
) -> ShareResult:
    """The fewest stores that guarantee a market share, given as a fraction.

    The budget and the forced choices hold; `max_stores` does not. The time limit is for the whole.
    """
    if not (isinstance(share, Real) and 0 <= share <= 1):
        raise InputError(f"The market share is {share!r}. Give it as a fraction, from 0 to 1.")
    market = build_market(study.replace(max_stores=None))
    clock, objective = Options(time_limit=time_limit).clock(stop), objective_for(market)

    def stores_in(sites: Plan) -> int:
        return int(market.rules.counted[list(sites)].sum())

    def searched(search: BranchAndBound, part_of_time: float) -> BranchAndBound:
        search.run(Clock(clock.remaining * part_of_time, stop))
        return search

    def attempt(count: int) -> BranchAndBound:
        limited = objective.varied(market.with_max_stores(count), share)
        return searched(BranchAndBound(limited, enough=0.0), 0.4)

    with one_thread():
        search = attempt(market.max_stores)
        reached, proven = search.has_enough, search.has_enough or search.ceiling < 0
        if not reached:
            search = searched(BranchAndBound(search.objective), 0.5)
            reached = search.incumbent.floor >= -search.objective.rounding
            proven = proven or reached or search.ceiling < 0
        plan, too_few = (
            search.incumbent.plan,
            int((market.must_open & market.rules.counted).sum()) - 1,
        )
        while reached and stores_in(plan) > too_few + 1:
            count = (too_few + stores_in(plan)) // 2
            if (search := attempt(count)).has_enough:
                plan = search.incumbent.plan
            else:
                too_few, proven = count, search.ceiling < 0

        def appraised(target: float | None) -> BranchAndBound:
            return searched(
                BranchAndBound(objective.varied(market.confined_to(plan), target), only=plan), 0.3
            )

        profit = appraised(None).incumbent.floor
        guaranteed = max(_guaranteed_share(appraised, share), share if reached else 0.0)
    undecided = "Fewer stores may be enough" if reached else "Another plan may reach the share"
    return ShareResult(
        open=market.ids_of(plan),
        stores=stores_in(plan),
        share=guaranteed,
        reached=reached,
        proven=bool(proven),
        profit=float(profit),
        warnings=() if proven else (f"{undecided}: the search could not rule that out.",),
    )


def _guaranteed_share(appraised: Callable[[float], BranchAndBound], target: float) -> float:
    """Dinkelbach's iteration: each round aims at the share of the last round's worst case.

    If sales less `target` times demand average at least some floor, the share is at least the
    target plus that floor over mean demand, which the ambiguity set bounds both ways.
    """
    guaranteed = 0.0
    for _ in range(6):
        search = appraised(target)
        plan, ambiguity = search.incumbent, search.objective.ambiguity
        sign = np.full(len(ambiguity.mean), -1.0 if plan.floor > 0 else 1.0)
        total = abs(max(ambiguity.linear_floor(sign, sign), ambiguity.linear_floor(sign, 0 * sign)))
        if total > 0:
            guaranteed = max(guaranteed, target + plan.floor / total)
        worst = plan.worst.distribution
        demand = float(worst.probabilities @ worst.demands.sum(axis=1))
        if abs(plan.worst_value) <= 1e-6 * demand or demand == 0:
            break
        target = float(np.clip(target + plan.worst_value / demand, 0.0, 1.0))
    return float(min(guaranteed, 1.0))
