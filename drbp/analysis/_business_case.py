"""Money as a committee speaks of it, for a plan and for each move, and an order for the moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from drbp.analysis._average import AverageDemand
from drbp.market import Plan
from drbp.study import Study

_COLUMNS = [
    *("order", "id", "name", "action", "closes"),
    *("investment", "cash", "adds", "payback", "npv"),
    *("step_gain", "running_gain"),
]


@dataclass(frozen=True, eq=False)
class BusinessCase:
    """A plan against today's network, at average demand and before any reply.

    Attributes:
        investment: One-off, beyond what today's network calls for.
        cash: The gain per period before the investment is repaid.
        adds: The gain per period after that.
        payback: The years until the undiscounted cash has repaid the investment: infinite if it
            never does, and NaN with nothing to repay.
        npv: The cash of `years` years, discounted, less the investment; NaN with no horizon.
        has_investment: Whether any site of the study has one.
        moves: One row for each store to `open`, to `close`, or that is to `replace` one, in the
            suggested `order`; `closes` names the stores that must make way for it. It has the five
            figures above for the plan against the same plan without that move. Stores share
            customers, so those do not add up to the plan's. What does is `step_gain`, the profit
            added when its turn comes, with its `running_gain`.
    """

    investment: float
    cash: float
    adds: float
    payback: float
    npv: float
    years: float | None
    has_investment: bool
    moves: pd.DataFrame


def business_case(study: Study, open_sites: Iterable[str]) -> BusinessCase:
    """Investment, payback and net present value, for a plan and its moves in a suggested order."""
    average = AverageDemand(study)
    market = average.market
    today, plan = market.today, market.plan_of(open_sites)
    rows, reached = [], today
    for order, (site, following) in enumerate(_ordered_moves(average, plan), 1):
        if site in plan:
            action = "replace" if market.plot[site] in market.plot[list(today)] else "open"
            undone = average.without_site(plan, site)
        else:
            action, undone = "close", average.with_site(plan, site)
        displaced = (other for other in reached if other not in following and other != site)
        rows.append(
            {
                "order": order,
                "id": market.sites[site],
                "name": average.names[site],
                "action": action,
                "closes": ", ".join(average.names[other] for other in displaced),
                **_appraisal(average, undone, plan),
                "step_gain": average.profit(following) - average.profit(reached),
                "running_gain": average.profit(following) - average.profit(today),
            }
        )
        reached = following
    return BusinessCase(
        **_appraisal(average, today, plan),
        years=study.years,
        has_investment=bool(market.investment.any()),
        moves=pd.DataFrame(rows, columns=_COLUMNS),
    )


def _appraisal(average: AverageDemand, before: Plan, after: Plan) -> dict[str, float]:
    market = average.market
    investment = float(market.investment[list(after)].sum() - market.investment[list(before)].sum())
    adds = average.profit(after) - average.profit(before)
    cash = adds + market.payment * investment
    yearly = cash * (average.study.periods_per_year or 0.0)
    return {
        "investment": investment,
        "cash": cash,
        "adds": adds,
        "payback": math.nan if investment <= 0 else investment / yearly if cash > 0 else math.inf,
        # One unit a period is worth 1 / payment today, by the level payment's definition.
        "npv": adds / market.payment if market.payment else math.nan,
    }


def _ordered_moves(average: AverageDemand, plan: Plan) -> Iterator[tuple[int, Plan]]:
    """Each move's site and the network after it, taking next the move that adds the most.

    A store that stands in a new one's way closes with that opening, and is no move of its own.
    An opening's gain shrinks as others open, so its last known gain serves as a bound: this is
    the lazy greedy rule of Minoux (1978). A closure can raise any gain, and so resets the bounds.
    """
    reached = average.market.today
    new = [site for site in plan if site not in reached]
    closures = [
        site
        for site in average.market.closed_by(plan)
        if not average.excluded_by(site).intersection(new)
    ]

    def after(site: int) -> Plan:
        gone = {site} if site in closures else average.excluded_by(site).difference(plan)
        return tuple(sorted({*reached, site} - gone))

    gains = dict.fromkeys([*new, *closures], math.inf)
    while gains:
        current: set[int] = set()
        while (site := max(gains, key=gains.__getitem__)) not in current:
            gains[site] = average.profit(after(site)) - average.profit(reached)
            current.add(site)
        del gains[site]
        following = after(site)
        has_closed = not set(reached) <= set(following)
        gains |= {other: math.inf for other in gains if has_closed or other in closures}
        reached = following
        yield site, reached
