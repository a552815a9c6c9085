"""Plans of one study in a period of average demand, before any reply."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from drbp._arrays import Flags, Floats, Indices
from drbp.analysis._transfers import transfers
from drbp.market import Allocation, Plan, build_market, customer_model
from drbp.study import Study, display_names

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Shift:
    """What changes from one plan to another.

    Attributes:
        sites: Those open under either plan. Every array has a row for each, and then one for the
            demand that nobody serves.
        before, after: Sales by (row, place).
        taken: By (gainer, loser): the sales that one row gains at the expense of another.
        ours: Which rows are the entrant's.
    """

    sites: Indices
    before: Floats
    after: Floats
    taken: Floats
    ours: Flags

    def row(self, site: int) -> int:
        return int(np.searchsorted(self.sites, site))

    def sources(self, site: int) -> dict[str, float]:
        """A new store's sales, and their three origins."""
        taken = self.taken[self.row(site)]
        return {
            "sales": float(self.after[self.row(site)].sum()),
            "from_rivals": float(taken[:-1][~self.ours[:-1]].sum()),
            "from_own": float(taken[self.ours].sum()),
            "new_demand": float(taken[-1]),
        }


class AverageDemand:
    """Values many plans, each once."""

    def __init__(self, study: Study) -> None:
        self.study, self.market = study, build_market(study)
        self.model = customer_model(self.market)
        self._profits: dict[Plan, float] = {}
        self._allocations: dict[Plan, Allocation] = {}

    @cached_property
    def names(self) -> list[str]:
        """Per site."""
        names = display_names(self.study)
        return [names[key] for key in self.market.sites]

    @cached_property
    def brands(self) -> list[str]:
        """Per site; blank where the study gives none."""
        return self.study.locations.set_index("id").loc[list(self.market.sites), "brand"].tolist()

    def profit(self, plan: Plan) -> float:
        if plan not in self._profits:
            takings = self.model.respond(plan).takings(self.market.demand.mean[None])
            self._profits[plan] = float(takings.revenue[0]) - self.market.cost_of(plan)
        return self._profits[plan]

    def allocation(self, plan: Plan) -> Allocation:
        """The last two are kept: they are large, and a run of shifts has one plan in common."""
        found = self._allocations.pop(plan, None)
        if found is None:
            found = self.model.respond(plan).allocation(self.market.demand.mean)
        self._allocations = dict([*list(self._allocations.items())[-1:], (plan, found)])
        self._profits.setdefault(plan, float(found.earned.sum()) - self.market.cost_of(plan))
        return found

    def shift(self, first: Plan, second: Plan) -> Shift:
        allocations = self.allocation(first), self.allocation(second)
        sites = np.union1d(*(each.stores for each in allocations))
        before, after = np.zeros((2, len(sites) + 1, len(self.market.places)))
        for sales, each in zip((before, after), allocations, strict=True):
            sales[np.searchsorted(sites, each.stores)], sales[-1] = each.amounts, each.unserved
        capacity = np.append(self.market.capacity[sites], np.inf)
        taken = transfers(before, after, before.sum(axis=1) >= capacity * (1 - _ROUNDING))
        taken[taken <= _ROUNDING * taken.sum(axis=1, keepdims=True)] = 0.0
        return Shift(sites, before, after, taken, np.append(self.market.ours[sites], False))

    def excluded_by(self, site: int) -> set[int]:
        """The sites that cannot be open beside this one, for their plot or the least spacing."""
        rows = self._exclusions_by_site[[site]].indices
        return set(self.market.rules.exclusive[rows].indices.tolist()) - {site}

    @cached_property
    def _exclusions_by_site(self) -> sparse.csr_array:
        return sparse.csr_array(self.market.rules.exclusive.T)

    def with_site(self, plan: Plan, site: int) -> Plan:
        """The plan with this site open, in place of any store that it excludes and that may go."""
        gone = {other for other in self.excluded_by(site) if not self.market.required[other]}
        return tuple(sorted({*plan, site} - gone))

    def without_site(self, plan: Plan, site: int) -> Plan:
        """The plan without this site. An existing store that only it displaced stays open."""
        rest = set(plan) - {site}
        displaced = (other for other in self.excluded_by(site) if self.market.existing[other])
        restored = {other for other in displaced if not self.excluded_by(other) & rest}
        return tuple(sorted(rest | restored))
