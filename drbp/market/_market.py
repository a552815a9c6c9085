"""A checked study as arrays: the form that every method works on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from drbp._arrays import Flags, Floats, Indices
from drbp._errors import InputError
from drbp.market._pull import Pull, build_pull
from drbp.market._rules import Plan as Plan
from drbp.market._rules import PlanRules, plan_rules
from drbp.study import (
    OUR_ROLES,
    Demand,
    Study,
    distance_matrix,
    estimate_demand,
    for_latest_study,
    level_payment,
    place_ids,
    rows_of,
    site_ids,
    slope_matrix,
    study_problems,
)

Reply = tuple[int, ...]
"""The sites that the rival opens after seeing a plan, as sorted positions in `Market.sites`."""


@dataclass(frozen=True, eq=False)
class Market:
    """Sites and places are sorted by id, so that no answer depends on the order of a file's rows.

    Attributes:
        ours, rival: Per site: those that a plan can hold, and the rival's open stores. A site that
            is neither is one that only the rival can take.
        required: Those of ours that every plan holds.
        contested: The sites that the rival can take, where the plan leaves their plot free.
        plot: Per site, a number that alternatives share.
        capacity: Infinite where unlimited.
        margin, opening_cost, closing_cost, investment: As stated, and zero at others' sites.
        payment: The charge per period for each unit of investment.
        distance: One row per site and one column per place.
        distance_slopes, margin_slopes: Row `site * len(places) + place`, a column per driver.
        max_distance: Infinite where there is none, unless some pair has no route.
        no_route: The distance that stands for such a pair, which is beyond `max_distance`.
        customers: The name of the customer model. `pull` is None unless that is huff.
    """

    sites: tuple[str, ...]
    places: tuple[str, ...]
    ours: Flags
    rival: Flags
    required: Flags
    contested: Flags
    plot: Indices
    rules: PlanRules
    capacity: Floats
    margin: Floats
    opening_cost: Floats
    closing_cost: Floats
    investment: Floats
    payment: float
    distance: Floats
    distance_slopes: sparse.csr_array | None
    margin_slopes: sparse.csr_array | None
    demand: Demand
    gamma1: float
    gamma2: float
    max_distance: float
    no_route: float
    optimistic: bool
    customers: str
    pull: Pull | None
    rival_openings: int

    @property
    def must_open(self) -> Flags:
        return self.rules.must_open

    @property
    def may_open(self) -> Flags:
        return self.rules.may_open

    @property
    def existing(self) -> Flags:
        return self.rules.existing

    @property
    def max_stores(self) -> int:
        return self.rules.max_stores

    @property
    def has_slopes(self) -> bool:
        return self.distance_slopes is not None or self.margin_slopes is not None

    @property
    def today(self) -> Plan:
        """The entrant's stores before any plan: the existing and the required ones."""
        return tuple(np.flatnonzero(self.existing | self.required).tolist())

    @property
    def site_cost(self) -> Floats:
        """What holding each site adds to a period's costs. A closing cost can make it negative."""
        return self.opening_cost + self.payment * self.investment - self.closing_cost

    @property
    def base_cost(self) -> float:
        """A period's costs with every store closed."""
        return float(self.closing_cost.sum())

    def cost_of(self, plan: Plan) -> float:
        """Per period: the open stores' costs and repayments, and the closed ones' closing costs."""
        return self.base_cost + float(self.site_cost[list(plan)].sum())

    def closed_by(self, plan: Plan) -> Plan:
        """The existing stores that the plan closes."""
        return tuple(np.flatnonzero(self.existing & ~self.rules.marks(plan)).tolist())

    def plan_of(self, open_sites: Iterable[str]) -> Plan:
        """The plan that opens these sites and the required ones."""
        chosen = self._positions(open_sites, self.ours, "one of your sites")
        return tuple(sorted({*chosen, *np.flatnonzero(self.required).tolist()}))

    def ids_of(self, plan: Plan) -> tuple[str, ...]:
        return tuple(self.sites[site] for site in plan)

    def allows(self, plan: Plan) -> bool:
        return self.rules.allows(plan)

    def with_max_stores(self, count: int) -> Market:
        return replace(self, rules=self.rules.with_max_stores(count))

    def confined_to(self, plan: Plan) -> Market:
        """The market in which exactly this plan is allowed, whatever the study says."""
        return replace(self, rules=self.rules.confined_to(plan))

    def reply_sites(self, plan: Plan) -> Flags:
        """Where the rival can open after this plan. It opens at most one store to a plot."""
        taken = np.zeros(len(self.sites), dtype=bool)
        taken[self.plot[self.rival]] = taken[self.plot[list(plan)]] = True
        return self.contested & ~taken[self.plot]

    def reply_of(self, plan: Plan, sites: Iterable[str]) -> Reply:
        """A reply that a user names. It may open more stores than `rival_openings`."""
        what = "a site that this plan leaves free for the rival"
        reply = tuple(sorted(set(self._positions(sites, self.reply_sites(plan), what))))
        if len(set(self.plot[list(reply)])) < len(reply):
            raise InputError(
                f"Two of {', '.join(self.ids_of(reply))} share a plot, which holds one store. "
                "Leave one out."
            )
        return reply

    def after_reply(self, reply: Reply) -> Market:
        """The market in which these are the rival's stores, of unlimited capacity, and it rests."""
        new = self.rules.marks(reply)
        slopes = self.margin_slopes
        if slopes is not None:
            slopes = sparse.csr_array(slopes.multiply(np.repeat(~new, len(self.places))[:, None]))
        may_open = self.may_open & ~np.isin(self.plot, self.plot[new])
        return replace(
            self,
            ours=self.ours & ~new,
            rival=self.rival | new,
            rules=replace(self.rules, may_open=may_open),
            capacity=np.where(new, np.inf, self.capacity),
            margin=np.where(new, 0.0, self.margin),
            margin_slopes=slopes,
            rival_openings=0,
        )

    def _positions(self, ids: Iterable[str], among: Flags, what: str) -> list[int]:
        known = {self.sites[site]: site for site in np.flatnonzero(among).tolist()}
        keys = [ids] if isinstance(ids, str) else [str(key) for key in ids]
        if unknown := [key for key in keys if key not in known]:
            choices = ", ".join(list(known)[:12]) + (", ..." if len(known) > 12 else "")
            raise InputError(
                *(f"{key!r} is not {what}. Choose among: {choices}." for key in unknown)
            )
        return [known[key] for key in keys]


@for_latest_study
def build_market(study: Study) -> Market:
    """Raises `InputError` with all the study's problems, if it has any."""
    if problems := study_problems(study):
        raise InputError(*problems)
    sites, places = site_ids(study), place_ids(study)
    table = rows_of(study, sites)
    role = table["role"].to_numpy()
    ours = np.isin(role, OUR_ROLES)
    # A plot takes the number of its first site.
    first: dict[str, int] = {}
    names = enumerate(table["plot"].tolist())
    plot = np.array([first.setdefault(name, site) if name else site for site, name in names])

    def money(column: str, where: Flags) -> Floats:
        return np.where(where, np.nan_to_num(table[column].to_numpy()), 0.0)

    margin_slopes = study.margin_slopes
    if margin_slopes is not None:
        margin_slopes = margin_slopes[~margin_slopes["site"].isin(table.index[~ours])]
    distance = distance_matrix(study, sites, places)
    is_huff = study.customers == "huff"
    pull = build_pull(study, table, rows_of(study, places), distance) if is_huff else None
    max_distance = np.inf if study.max_distance is None else float(study.max_distance)
    no_route = np.inf
    if (unlinked := np.isinf(distance)).any():
        # A pair with no route is put beyond a cutoff, which is itself beyond every real trip.
        longest = float(distance[~unlinked].max(initial=0.0)) or 1.0
        max_distance = 2 * longest if study.max_distance is None else max_distance
        distance[unlinked] = no_route = 2 * max(longest, max_distance)
    return Market(
        sites=tuple(sites),
        places=tuple(places),
        ours=ours,
        rival=role == "competitor",
        required=role == "required",
        contested=(role == "candidate") | (role == "rival_candidate"),
        plot=plot,
        rules=plan_rules(study, table, ours, plot),
        capacity=np.where(role == "rival_candidate", np.inf, table["capacity"].fillna(np.inf)),
        margin=money("margin", ours),
        opening_cost=money("opening_cost", ours),
        closing_cost=money("closing_cost", role == "existing"),
        investment=money("investment", ours),
        payment=level_payment(study),
        distance=distance,
        distance_slopes=slope_matrix(study.distance_slopes, sites, places),
        margin_slopes=slope_matrix(margin_slopes, sites, places),
        demand=estimate_demand(study),
        gamma1=float(study.gamma1),
        gamma2=float(study.gamma2),
        max_distance=max_distance,
        no_route=no_route,
        optimistic=study.ties == "optimistic",
        customers=study.customers,
        pull=pull,
        rival_openings=int(study.rival_openings),
    )
