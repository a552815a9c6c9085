"""A market written as the paper's bilevel problem."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from drbp._arrays import Flags, Floats, Indices
from drbp.bilevel import Ambiguity, Model, Problem, Relaxation
from drbp.market import Market, Plan

# Any distance beyond the longest makes the virtual rival a last resort. Decision rules lose less
# the further it is, and solvers lose accuracy.
_LAST_RESORT = 10.0


@dataclass(frozen=True, eq=False)
class Translation:
    """x has an entry per site in `choices`, y one per pair, and xi one per place that varies.

    The sites in `fixed` are open in every plan. Where a virtual rival is needed it is the last
    site. Profit is minus the problem's value, less the opening costs of `fixed`.
    """

    market: Market
    fixed: Plan
    choices: Plan

    @cached_property
    def varies(self) -> Flags:
        """Constant demand is left out of xi, as the support must be full-dimensional."""
        demand = self.market.demand
        return demand.high - demand.low > 1e-12 * demand.high

    @cached_property
    def _total(self) -> float:
        return float(self.market.demand.high.sum())

    @cached_property
    def has_virtual_rival(self) -> bool:
        # This does not depend on the plan, so that solving and evaluating give the same value.
        market = self.market
        certain = market.capacity[market.rival | market.required]
        short = certain.sum() < self._total * (1 - 1e-14)
        return bool(short or not len(certain) or np.isfinite(market.max_distance))

    @cached_property
    def sites(self) -> Indices:
        """Positions in the market of the real sites, with `choices` first."""
        rivals = np.flatnonzero(self.market.rival)
        return np.array([*self.choices, *self.fixed, *rivals], dtype=np.intp)

    @cached_property
    def capacity(self) -> Floats:
        real = np.minimum(self.market.capacity[self.sites], self._total)
        return np.r_[real, [self._total] * self.has_virtual_rival]

    def _affine(
        self, level: Floats, slopes: sparse.csr_array | None, virtual: float = 0.0
    ) -> tuple[sparse.csr_array, Floats]:
        """Slopes on xi and a constant, for every site and place, from the market's tables."""
        places = len(self.market.places)
        constant = np.r_[level[self.sites].ravel(), [virtual] * places * self.has_virtual_rival]
        if slopes is None:
            return sparse.csr_array((len(constant), int(self.varies.sum()))), constant
        slopes = slopes[(self.sites[:, None] * places + np.arange(places)).ravel()]
        slopes.resize((len(constant), places))
        steady = np.where(self.varies, 0.0, self.market.demand.mean)
        return slopes[:, self.varies], constant + slopes @ steady

    @cached_property
    def _distance(self) -> tuple[sparse.csr_array, Floats]:
        market = self.market
        virtual, longest = market.max_distance, market.distance.max()
        if np.isinf(virtual):
            if market.distance_slopes is not None:
                longest += (market.distance_slopes.maximum(0) @ market.demand.high).max()
            virtual = _LAST_RESORT * longest or 1.0
        return self._affine(market.distance, market.distance_slopes, virtual)

    @cached_property
    def _margin(self) -> tuple[sparse.csr_array, Floats]:
        level = np.broadcast_to(self.market.margin[:, None], self.market.distance.shape)
        return self._affine(level, self.market.margin_slopes)

    def _highest(self, slopes: sparse.csr_array, constant: Floats) -> Floats:
        low, high = self.market.demand.low[self.varies], self.market.demand.high[self.varies]
        return constant + slopes.maximum(0) @ high + slopes.minimum(0) @ low

    @cached_property
    def pairs(self) -> Indices:
        """`site * len(places) + place` for each pair that can be within `max_distance`."""
        slopes, constant = self._distance
        return np.flatnonzero(-self._highest(-slopes, -constant) <= self.market.max_distance)

    @property
    def rows(self) -> int:
        """The number of the follower's constraints under the largest plan."""
        closed = max(len(self.choices) - max(self._free_stores, 0), 0)
        sites, places = len(self.capacity) - closed, len(self.market.places)
        pairs = sites * places
        if np.isfinite(self.market.max_distance):
            pairs = min(pairs, len(self.pairs))
        return pairs + sites + places

    @property
    def _free_stores(self) -> int:
        """The most of `choices` that a plan can open."""
        rules = self.market.rules
        room = rules.max_stores - int(rules.counted[list(self.fixed)].sum())
        return room + int(rules.existing[list(self.choices)].sum())

    def problem(self, *, exact_demand: bool = False) -> Problem:
        """The paper serves at least the demand; `exact_demand` forbids serving more."""
        market, count, d = self.market, len(self.pairs), len(self.choices)
        site, place = np.divmod(self.pairs, len(market.places))
        served, sold = _sums(place, len(market.places)), _sums(site, len(self.capacity))
        drivers = sparse.eye_array(len(market.places), format="csr")[:, self.varies]
        steady = np.where(self.varies, 0.0, market.demand.mean)
        signs = (-1, 1) if exact_demand else (-1,)

        A = sparse.vstack([sold, *(sign * served for sign in signs), -sparse.eye_array(count)])
        nothing = sparse.csr_array((len(self.capacity), drivers.shape[1]))
        B0 = sparse.vstack([nothing, *(sign * drivers for sign in signs)], format="csr")
        B0.resize((A.shape[0], drivers.shape[1]))
        b0 = np.concatenate([self.capacity, *(sign * steady for sign in signs), np.zeros(count)])
        b = sparse.csr_array((b0[:d].copy(), (np.arange(d), np.arange(d))), shape=(d, len(b0)))
        b0[:d] = 0.0

        cost, rules = market.site_cost[list(self.choices)], market.rules
        room = rules.limit - rules.matrix @ rules.marks(self.fixed)
        return Problem(
            **{"w": cost, "A": A, "B0": B0, "b0": b0, "b": b},
            C=self._distance[0][self.pairs],
            c0=self._distance[1][self.pairs],
            V=-self._margin[0][self.pairs],
            v0=-self._margin[1][self.pairs],
            G=rules.matrix[:, list(self.choices)].toarray() if d else None,
            g=room if d else None,
            optimistic=market.optimistic,
        )

    def ambiguity(self) -> Ambiguity:
        demand, varies = self.market.demand, self.varies
        covariance = demand.covariance()
        if (pinned := ~varies & (demand.deviation > 0)).any():
            # Bounds that pin a demand also rule out every joint movement that would shift it.
            factor = np.column_stack([demand.factor, np.diag(demand.own_spread)])
            factor = factor @ linalg.null_space(factor[pinned] / demand.deviation[pinned, None])
            factor[np.linalg.norm(factor, axis=1) < 1e-9 * demand.deviation] = 0.0
            covariance = factor @ factor.T
        identity = np.eye(varies.sum())
        return Ambiguity(
            mean=np.clip(demand.mean, demand.low, demand.high)[varies],
            covariance=covariance[np.ix_(varies, varies)],
            W=np.vstack([identity, -identity]),
            h=np.r_[demand.low[varies], -demand.high[varies]],
            gamma1=self.market.gamma1,
            gamma2=self.market.gamma2,
        )

    def demands(self, points: Floats) -> Floats:
        """Every place's demand, for each row of values of xi."""
        demands = np.tile(self.market.demand.mean, (len(points), 1))
        demands[:, self.varies] = points
        return demands

    def plan(self, x: tuple[int, ...]) -> Plan:
        opened = (site for site, flag in zip(self.choices, x, strict=True) if flag)
        return tuple(sorted((*self.fixed, *opened)))

    @cached_property
    def usable(self) -> Flags:
        """False for the pairs that customers use under no plan and no demand within the bounds.

        A place passes a store only if that store is full. So it uses no site beyond a set of
        always-open stores that has room for all the demand that could come to it.
        """
        places, high = len(self.market.places), self.market.demand.high
        slopes, constant = self._distance
        usable = np.isin(np.arange(len(constant)), self.pairs).reshape(-1, places)
        always = np.arange(len(self.choices), len(usable))
        nearer = np.zeros((len(always), *usable.shape), bool)
        for row, site in enumerate(always):
            same = site * places + np.arange(len(constant)) % places
            lead = self._highest(slopes[same] - slopes, constant[same] - constant)
            nearer[row] = (lead < -1e-9 * (abs(constant) + abs(constant[same]))).reshape(-1, places)
        usable &= np.tensordot(self.capacity[always], nearer, 1) < max(self._total, 1e-300)
        while True:
            roomy = usable[always] @ high < self.capacity[always]
            if not (passed := usable & nearer[roomy].any(axis=0)).any():
                return usable.ravel()[self.pairs]
            usable &= ~passed

    def capture(self, model: Model, z: Floats) -> Relaxation:
        """No plan earns more than if it could send the mean demand z to its best usable stores."""
        margin = self._highest(*self._margin)[self.pairs]
        earning = self.usable & (margin > 0)
        site, place = np.divmod(self.pairs[earning], len(self.market.places))
        mean = self.demands((model.support.to_user() @ z)[None, :-1])[0]
        d, count, capacity = len(self.choices), len(self.capacity), self.capacity
        # y is the share of a place's demand. Its pair and its site both need the site to be open.
        opened = sparse.eye_array(count, d, format="csr")
        load = _sums(site, count) * (mean[place] / np.where(capacity > 0, capacity, 1.0)[site])
        rows = [
            [None, _sums(place, len(mean))],
            [-opened, load],
            [-opened[site], sparse.eye_array(len(site))],
        ]
        always = 1.0 * (np.arange(count) >= d)
        return Relaxation(
            -margin[earning] * mean[place] / model.unit,
            0.0,
            sparse.block_array(rows, format="csr"),
            np.r_[np.ones(len(mean)), always, always[site]],
            np.zeros(len(site)),
        )


def _sums(groups: Indices, count: int) -> sparse.csr_array:
    """The matrix that adds up the entries of each group."""
    columns = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(groups)), (groups, columns)), shape=(count, len(groups)))


def translate(market: Market, plan: Plan | None) -> Translation:
    """With a plan, its sites are fixed and nothing is left to choose."""
    if plan is not None:
        return Translation(market, plan, ())
    choices = np.flatnonzero(market.may_open & ~market.must_open)
    return Translation(
        market, tuple(np.flatnonzero(market.must_open).tolist()), tuple(choices.tolist())
    )
