"""Why a site is in a plan or out of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.analysis._average import AverageDemand
from drbp.analysis._bounds import Bounds, plan_value
from drbp.market import Plan, Result
from drbp.methods import Options, run
from drbp.study import Study, display_names, site_ids

_PLACES_LISTED = 10
_MOST_PAIRS_TRIED = 20_000


@dataclass(frozen=True, eq=False)
class SiteCase:
    """The plan with a site against the plan without it, at average demand and before any reply.

    Attributes:
        sales: What it sells or would sell, split into the three figures after it.
        adds: To the profit per period, after its costs and what it takes from our other stores.
        sources: The `name`, `side` (ours or rival) and `amount` of each store that loses sales.
        places: The `id`, `name` and `amount` of the places that buy the most from it.
        replaces: Our stores that cannot be open beside it, and so are open only without it.
        obstacles: The study's limits that the plan would break by adding it, in sentences.
    """

    site: str
    is_open: bool
    sales: float
    from_rivals: float
    from_own: float
    new_demand: float
    adds: float
    sources: pd.DataFrame
    places: pd.DataFrame
    replaces: tuple[str, ...]
    obstacles: tuple[str, ...]


def explain_site(study: Study, open_sites: Iterable[str], site: str) -> SiteCase:
    """What one of your sites sells or would sell beside a plan's other stores, and from whom."""
    average = AverageDemand(study)
    market = average.market
    market.plan_of([site])
    return _site_case(average, market.plan_of(open_sites), market.sites.index(str(site)))


def _site_case(average: AverageDemand, plan: Plan, site: int) -> SiteCase:
    market, is_open = average.market, site in plan
    without, within = (
        (average.without_site(plan, site), plan)
        if is_open
        else (plan, average.with_site(plan, site))
    )
    shift = average.shift(without, within)
    taken, sales = shift.taken[shift.row(site), :-1], shift.after[shift.row(site)]
    sources = [
        (average.names[shift.sites[row]], "ours" if shift.ours[row] else "rival", taken[row])
        for row in np.argsort(-taken, kind="stable")
        if taken[row] > 0
    ]
    names = display_names(average.study)
    places = [
        (market.places[place], names[market.places[place]], sales[place])
        for place in np.argsort(-sales, kind="stable")[:_PLACES_LISTED]
        if sales[place] > 0
    ]
    return SiteCase(
        site=market.sites[site],
        is_open=is_open,
        **shift.sources(site),
        adds=average.profit(within) - average.profit(without),
        sources=pd.DataFrame(sources, columns=["name", "side", "amount"]),
        places=pd.DataFrame(places, columns=["id", "name", "amount"]),
        replaces=market.ids_of(tuple(other for other in without if other not in within)),
        obstacles=() if is_open else tuple(market.rules.breaches(within)),
    )


def best_sites_left_out(study: Study, open_sites: Iterable[str], count: int) -> list[SiteCase]:
    """The sites that would each add the most to the plan, the study's limits aside.

    In a large market with full stores each trial is a transport problem, so only the `count` most
    promising sites are tried.
    """
    average = AverageDemand(study)
    market = average.market
    plan = market.plan_of(open_sites)
    free = market.ours & ~np.isin(market.plot, market.plot[market.rival])
    left_out = [site for site in np.flatnonzero(free).tolist() if site not in plan]
    if (
        market.customers == "nearest"
        and len(left_out) * len(market.places) > _MOST_PAIRS_TRIED
        and average.model.respond(plan).overflows(market.demand.mean)
    ):
        promise = _promise(average, plan)
        left_out = sorted(left_out, key=lambda site: -promise[site])[:count]
        cases = [_site_case(average, plan, site) for site in left_out]
        return sorted(cases, key=lambda case: -case.adds)
    left_out.sort(key=lambda site: -average.profit(average.with_site(plan, site)))
    return [_site_case(average, plan, site) for site in left_out[:count]]


def _promise(average: AverageDemand, plan: Plan) -> Floats:
    """Per site, its profit on the others' customers to whom it is nearer, up to its capacity."""
    market, found = average.market, average.allocation(plan)
    row, place = np.nonzero(found.amounts * ~market.ours[found.stores, None])
    is_nearer = market.distance[:, place] < market.distance[found.stores[row], place]
    in_reach = market.distance < market.max_distance
    sales = is_nearer @ found.amounts[row, place] + in_reach @ found.unserved
    return market.margin * np.minimum(sales, market.capacity) - market.site_cost


@dataclass(frozen=True)
class Forcing:
    """The best plan with a site forced the other way.

    Attributes:
        cost: The given plan's worst-case profit less the best one's with the site so forced. It is
            negative where forcing does better, and None where `problems` rule it out.
        open: The best plan found with the site so forced.
    """

    site: str
    forced_open: bool
    cost: Bounds | None
    open: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "cost": self.cost and self.cost.to_list()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Forcing:
        cost = data["cost"] and Bounds.from_list(data["cost"])
        sites, problems = tuple(data["open"]), tuple(data["problems"])
        return cls(data["site"], data["forced_open"], cost, sites, problems)


def forcing_cost(
    study: Study,
    result: Result,
    site: str,
    *,
    time_limit: float | None = None,
    solver: str | None = None,
    stop: Callable[[], bool] | None = None,
) -> Forcing:
    """Solves again, by auto, with the site forced out if the result has it, and else forced in."""
    options, forced_open = Options(time_limit=time_limit, solver=solver), site not in result.open
    if site in site_ids(study, "required"):
        problem = "It is required, so every plan has it. Make it an existing store to let it close."
        return Forcing(site, forced_open, None, problems=(problem,))
    opened, closed = set(study.force_open) - {site}, set(study.force_closed) - {site}
    (opened if forced_open else closed).add(site)
    try:
        forced = run(
            study.replace(force_open=opened, force_closed=closed), None, options, stop=stop
        )
    except InputError as error:
        return Forcing(site, forced_open, None, problems=tuple(error.problems))
    if result.method != "auto":
        result = run(study, result.open, options, stop=stop)
    cost = plan_value(result) - Bounds(forced.profit, forced.ceiling)
    return Forcing(site, forced_open, cost, forced.open)
