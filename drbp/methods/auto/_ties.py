"""Plans that tie because their stores are full, and the choice among them.

A store that is always full earns its margin on its capacity wherever it stands, so profit cannot
choose among such sites. The one to prefer has the most demand to spare: the most customers who
would come, on average, if no store had a limit. That is a second search, with no capacities.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from drbp._arrays import Flags
from drbp._clock import Clock, Interrupted
from drbp.market import Plan
from drbp.methods.auto._objectives import objective_for
from drbp.methods.auto.search import BranchAndBound, Objective, PlanBounds

_MOST_SECONDS = 10.0
_PLANS_TRIED = 4
_FULL = 1 - 1e-9


def break_tie(best: PlanBounds, clock: Clock) -> tuple[PlanBounds, str | None]:
    """A plan with as high a floor and the most demand to spare, and a sentence if any tied."""
    objective = best.objective
    movable, alike = _interchangeable(best)
    if not movable.any() or not (alike & ~movable).any():
        return best, None
    clock = clock.within(_MOST_SECONDS)
    chosen, is_tied = best, False
    try:
        spare = _spare_demand_search(objective, best.plan, movable, alike)
        spare.run(clock.within(_MOST_SECONDS / 2), _PLANS_TRIED)

        def drawn(plan: Plan) -> float:
            leaf = spare.leaf(plan)
            return leaf.value_under(spare.objective.at_mean(), clock)

        ranked = [leaf.plan for leaf in spare.ranking(_PLANS_TRIED)]
        for plan in ranked:
            if plan != best.plan and (equal := _if_as_good(plan, best, clock)):
                chosen, is_tied = max(best, equal, key=lambda leaf: drawn(leaf.plan)), True
                break
        else:
            # The favourite leaves a store short of customers, so move towards it site by site.
            for site in sorted(set(ranked[0]) - set(best.plan)):
                swaps = [
                    tuple(sorted({*chosen.plan, site} - {old}))
                    for old in chosen.plan
                    if movable[old] and old not in ranked[0]
                ]
                plan = max(filter(objective.market.allows, swaps), key=drawn, default=())
                if plan and (equal := _if_as_good(plan, best, clock)):
                    chosen, is_tied = max(chosen, equal, key=lambda leaf: drawn(leaf.plan)), True
    except Interrupted:
        pass
    if not is_tied:
        return best, None
    full, count = int(movable.sum()), len(best.plan)
    stores = "every store of this plan is" if full == count else f"{full} of its {count} stores are"
    return chosen, (
        f"Other plans tie with this one: {stores} full even in the worst case, and a full store "
        "earns the same at any site that can fill it. Among the equals found, this plan has the "
        "most demand to spare. Capacity limits the profit here, more than location does."
    )


def _interchangeable(best: PlanBounds) -> tuple[Flags, Flags]:
    """The plan's least rewarding full stores, and the sites that would earn the same if full."""
    objective, market = best.objective, best.objective.market
    limited = market.rules.counted & market.may_open & ~market.must_open
    limited &= np.isfinite(market.capacity)
    full = limited & market.rules.marks(best.plan)
    when_full = objective.margin[:-1] * np.where(limited, market.capacity, 0.0) - objective.cost

    def like(sites: Flags) -> Flags:
        gaps = np.abs(when_full[:, None] - when_full[sites])
        return limited & (gaps <= objective.rounding).any(axis=1)

    if not (like(full) & ~full).any():
        return full & False, full
    response = objective.customer_model().respond(best.plan, best.worst.reply, best.worst.decay)
    for demand in best.worst.distribution.demands:
        allocation, sales = response.allocation(demand), np.zeros(len(full))
        sales[allocation.stores] = allocation.amounts.sum(axis=1)
        if not (full := full & (sales >= _FULL * market.capacity)).any():
            return full, full
    full &= when_full <= when_full[full].min() + objective.rounding
    return full, like(full) & (full | ~market.rules.marks(best.plan))


def _spare_demand_search(
    objective: Objective, plan: Plan, movable: Flags, alike: Flags
) -> BranchAndBound:
    """A search for the most sales at mean demand, with no capacities, moving only full stores."""
    market = objective.market
    staying = market.rules.marks(plan) & ~movable
    rules = dataclasses.replace(
        market.rules,
        must_open=staying,
        may_open=staying | alike,
        max_stores=int(market.rules.counted[list(plan)].sum()),
    )
    pull = market.pull and dataclasses.replace(market.pull, decay=(market.pull.middle_decay,) * 2)
    roomy = dataclasses.replace(
        market,
        rules=rules,
        pull=pull,
        capacity=np.full(len(market.sites), np.inf),
        distance_slopes=None,
        margin_slopes=None,
        gamma1=0.0,
        rival_openings=0,
    )
    return BranchAndBound(objective_for(roomy, share=0.0, solver=objective.solver))


def _if_as_good(plan: Plan, best: PlanBounds, clock: Clock) -> PlanBounds | None:
    enough = best.floor - best.objective.rounding
    search = BranchAndBound(best.objective, only=plan, enough=enough)
    search.run(clock)
    clock.check()
    if not search.has_enough:
        return None
    # Its own worst case will be reported, so it is settled as the incumbent was.
    leaf = search.incumbent
    with best.objective.interruptible(clock):
        while not (leaf.finished or leaf.is_settled):
            leaf.refine(clock)
    return leaf
