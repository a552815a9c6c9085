"""A checked study as arrays: the form that every method works on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from drbp._arrays import Flags, Floats
from drbp._errors import InputError
from drbp.study import (
    Demand,
    Study,
    distance_matrix,
    estimate_demand,
    place_ids,
    site_ids,
    slope_matrix,
    study_problems,
)

Plan = tuple[int, ...]
"""The entrant's open sites, required ones included, as sorted positions in `Market.sites`."""


@dataclass(frozen=True, eq=False)
class Market:
    """Sites and places are sorted by id, so that no answer depends on the order of a file's rows.

    Attributes:
        rival, required: Per site. A site that is neither is a candidate.
        must_open, may_open: Per site, after the study's forced choices. Both hold the required
            sites and neither holds the rival's.
        capacity: Infinite where unlimited.
        opening_cost, margin: Zero at the rival's sites.
        distance: One row per site and one column per place.
        distance_slopes, margin_slopes: Row `site * len(places) + place`, a column per driver.
        max_stores: The most candidates to open, at most the number that may.
        budget, max_distance: Infinite where there is none.
    """

    sites: tuple[str, ...]
    places: tuple[str, ...]
    rival: Flags
    required: Flags
    must_open: Flags
    may_open: Flags
    capacity: Floats
    opening_cost: Floats
    margin: Floats
    distance: Floats
    distance_slopes: sparse.csr_array | None
    margin_slopes: sparse.csr_array | None
    demand: Demand
    gamma1: float
    gamma2: float
    max_stores: int
    budget: float
    max_distance: float
    optimistic: bool

    @property
    def has_slopes(self) -> bool:
        return self.distance_slopes is not None or self.margin_slopes is not None

    def plan_of(self, open_sites: Iterable[str]) -> Plan:
        """The plan that opens these sites and the required ones."""
        ours = {key: index for index, key in enumerate(self.sites) if not self.rival[index]}
        keys = [open_sites] if isinstance(open_sites, str) else [str(key) for key in open_sites]
        if unknown := [key for key in keys if key not in ours]:
            choices = ", ".join(list(ours)[:12]) + (", ..." if len(ours) > 12 else "")
            raise InputError(
                *(f"{key!r} is not one of your sites. Choose among: {choices}." for key in unknown)
            )
        return tuple(
            sorted({*(ours[key] for key in keys), *np.flatnonzero(self.required).tolist()})
        )

    def ids_of(self, plan: Plan) -> tuple[str, ...]:
        return tuple(self.sites[site] for site in plan)

    def cost_of(self, plan: Plan) -> float:
        return float(self.opening_cost[list(plan)].sum())

    def confined_to(self, plan: Plan) -> Market:
        """The market in which exactly this plan's sites may open, whatever the study forces."""
        opened = np.isin(np.arange(len(self.sites)), plan)
        return replace(self, must_open=opened, may_open=opened)

    def allows(self, plan: Plan) -> bool:
        """Whether the plan keeps to the number of stores, the budget and the forced choices."""
        sites = list(plan)
        return bool(
            self.may_open[sites].all()
            and self.must_open[sites].sum() == self.must_open.sum()
            and len(sites) - self.required.sum() <= self.max_stores
            and self.cost_of(plan) <= self.budget * (1 + 1e-12)
        )


def build_market(study: Study) -> Market:
    """Raises `InputError` with all the study's problems, if it has any."""
    if problems := study_problems(study):
        raise InputError(*problems)
    sites, places = site_ids(study), place_ids(study)
    table = study.locations.set_index("id").loc[sites]
    rival = (table["role"] == "competitor").to_numpy()
    required = (table["role"] == "required").to_numpy()
    may_open = ~rival & ~table.index.isin(study.force_closed)
    choices = int((may_open & ~required).sum())

    margin_slopes = study.margin_slopes
    if margin_slopes is not None:
        margin_slopes = margin_slopes[~margin_slopes["site"].isin(table.index[rival])]
    return Market(
        sites=tuple(sites),
        places=tuple(places),
        rival=rival,
        required=required,
        must_open=required | table.index.isin(study.force_open),
        may_open=may_open,
        capacity=table["capacity"].fillna(np.inf).to_numpy(),
        opening_cost=np.where(rival, 0.0, table["opening_cost"].fillna(0.0)),
        margin=np.where(rival, 0.0, table["margin"]),
        distance=distance_matrix(study, sites, places),
        distance_slopes=slope_matrix(study.distance_slopes, sites, places),
        margin_slopes=slope_matrix(margin_slopes, sites, places),
        demand=estimate_demand(study),
        gamma1=float(study.gamma1),
        gamma2=float(study.gamma2),
        max_stores=choices if study.max_stores is None else min(int(study.max_stores), choices),
        budget=np.inf if study.budget is None else float(study.budget),
        max_distance=np.inf if study.max_distance is None else float(study.max_distance),
        optimistic=study.ties == "optimistic",
    )
