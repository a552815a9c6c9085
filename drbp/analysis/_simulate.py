"""A plan's profit period by period, under the customers' true response."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError
from drbp.analysis._draws import USUAL_DRAWS, Sampler, scenario_array
from drbp.analysis._report import FORMAT
from drbp.market import (
    CustomerModel,
    Market,
    Plan,
    Reply,
    broken_limits,
    build_market,
    customer_model,
)
from drbp.methods import check_count, one_thread
from drbp.study import Study


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """One plan over many scenarios. A guarantee is on `mean`; single periods can fall far below it.

    Attributes:
        profits: One per scenario, opening costs included.
        unserved: The mean demand per period that no store serves, the rival's included.
        share: The entrant's sales over all demand.
        outside: How many scenarios lie outside the study's demand bounds. They are scored too.
        reply: The sites that the rival was taken to open as well.
    """

    open: tuple[str, ...]
    profits: Floats
    unserved: float
    share: float
    outside: int
    seconds: float
    warnings: tuple[str, ...] = ()
    reply: tuple[str, ...] = ()

    @property
    def mean(self) -> float:
        return float(self.profits.mean())

    @property
    def loss_chance(self) -> float:
        return float((self.profits < 0).mean())

    @property
    def worst_5_percent(self) -> float:
        """The mean profit of the worst twentieth of the scenarios."""
        return float(np.sort(self.profits)[: math.ceil(len(self.profits) / 20)].mean())

    def to_dict(self) -> dict[str, Any]:
        """The JSON that `drbp simulate --json` prints."""
        names = (
            "mean",
            "loss_chance",
            "worst_5_percent",
            "unserved",
            "share",
            "outside",
            "seconds",
        )
        return {
            "format": FORMAT,
            "open": list(self.open),
            "reply": list(self.reply),
            **{name: getattr(self, name) for name in names},
            "profits": self.profits.tolist(),
            "warnings": list(self.warnings),
        }

    def summary(self) -> str:
        return "\n".join(
            [
                f"Open: {', '.join(self.open) or 'nothing'}",
                *([f"After the rival opens: {', '.join(self.reply)}"] if self.reply else []),
                f"Mean profit over {len(self.profits):,} scenarios: {self.mean:,.2f}",
                f"Chance of a loss in one period: {self.loss_chance:.1%}",
                f"Mean of the worst 5%: {self.worst_5_percent:,.2f}",
                f"Market share: {self.share:.1%}",
                f"Unserved demand per period: {self.unserved:,.2f}",
            ]
        )


def simulate_plan(
    study: Study,
    open_sites: Iterable[str],
    scenarios: pd.DataFrame | None,
    distribution: str | None,
    draws: int | None,
    seed: int,
    reply: Iterable[str],
) -> Simulation:
    market = build_market(study)
    demands = choose_demands(market, scenarios, distribution, draws, seed)
    plan = market.plan_of(open_sites)
    return score(customer_model(market), plan, demands, reply=market.reply_of(plan, reply))


def choose_demands(
    market: Market,
    scenarios: pd.DataFrame | None,
    distribution: str | None,
    draws: int | None,
    seed: int,
) -> Floats:
    """The scenarios given, or draws; by default the history, or correlated draws without one."""
    check_count("seed", seed, 0)
    if scenarios is not None:
        if distribution is not None or draws is not None:
            raise InputError("Scenarios are scored as they are. Leave out distribution and draws.")
        return scenario_array(market, scenarios)
    if distribution is None and draws is None and market.demand.history is not None:
        return market.demand.history
    sampler = Sampler(market.demand, distribution or "correlated")
    with one_thread():
        return sampler.draw(
            min(USUAL_DRAWS, sampler.most_draws) if draws is None else draws, [seed]
        )


def count_outside(market: Market, demands: Floats) -> int:
    low, high = market.demand.low * (1 - 1e-12), market.demand.high * (1 + 1e-12)
    return int(((demands < low) | (demands > high)).any(axis=1).sum())


def score(
    customers: CustomerModel,
    plan: Plan,
    demands: Floats,
    stop: Callable[[], bool] | None = None,
    reply: Reply = (),
) -> Simulation:
    """Raises `Interrupted` on a stop."""
    start, market = time.perf_counter(), customers.market
    with one_thread():
        takings = customers.respond(plan, reply).takings(demands, Clock(stop=stop))
    warnings = broken_limits(market, plan)
    if outside := count_outside(market, demands):
        warnings.append(
            f"{outside:,} of {len(demands):,} scenarios lie outside the demand bounds at one place "
            "or more. They are scored, but the guarantee does not cover them."
        )
    return Simulation(
        open=market.ids_of(plan),
        profits=takings.revenue - market.cost_of(plan),
        unserved=float(takings.unserved.mean()),
        share=float(takings.sales.sum() / (demands.sum() or 1.0)),
        outside=outside,
        seconds=time.perf_counter() - start,
        warnings=tuple(warnings),
        reply=market.ids_of(reply),
    )
