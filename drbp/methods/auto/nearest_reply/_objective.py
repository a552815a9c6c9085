"""The search's objective for nearest-store customers when the rival replies."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from drbp._arrays import Indices
from drbp._clock import Clock
from drbp.market import Customers, Market, Plan, Reply
from drbp.methods.auto.nearest import NearestObjective
from drbp.methods.auto.nearest_reply._plan_bounds import ReplyPlanBounds
from drbp.methods.auto.nearest_reply._relaxation import ReplyRelaxation
from drbp.methods.auto.nearest_reply._twins import twin_positions, with_twins
from drbp.methods.auto.search import Objective, PlanBounds, Relaxation


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplyObjective(Objective):
    """`twinned` values a plan together with a given reply, as `open_sites` lists them."""

    twinned: NearestObjective

    @classmethod
    def of(cls, market: Market, share: float | None, solver: str | None) -> Self:
        both = with_twins(market)
        twinned = NearestObjective(
            market=both, share=share, solver=solver, customers=Customers(both)
        )
        return cls(market=market, share=share, solver=solver, twinned=twinned)

    @cached_property
    def twin(self) -> Indices:
        return twin_positions(self.market)

    def open_sites(self, plan: Plan, reply: Reply) -> Plan:
        return (*plan, *self.twin[list(reply)].tolist())

    def plan_bounds(self, plan: Plan, ceiling: float) -> PlanBounds:
        return ReplyPlanBounds(self, plan, ceiling)

    def relaxation(self) -> Relaxation:
        return ReplyRelaxation(self)

    @property
    def most_margin(self) -> float:
        return self.twinned.most_margin

    def heuristic_plan(self, clock: Clock) -> Plan | None:
        return self.twinned.heuristic_plan(clock)

    def interruptible(self, clock: Clock) -> AbstractContextManager[object]:
        return self.twinned.interruptible(clock)

    def varied(self, market: Market, share: float | None) -> Self:
        twinned = self.twinned.varied(with_twins(market), share)
        return replace(self, market=market, share=share, twinned=twinned)

    def with_gammas(self, gamma1: float, gamma2: float) -> Self:
        twinned = self.twinned.with_gammas(gamma1, gamma2)
        return replace(super().with_gammas(gamma1, gamma2), twinned=twinned)
