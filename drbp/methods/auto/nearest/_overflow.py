"""Cuts for a rival whose stores overflow, from the demand that it is sure to keep.

A site's reach is then wide, because it is measured at the prices of a rival that nobody relieves.
These cuts hold at any prices. Fix a price for each rival store, give each place to its cheapest,
and let each store *hold* up to its capacity of the demand that it was given. Under any plan:

- a store whose true price is higher than the fixed one is full, so it sells as much as it holds;
- demand that any other store holds goes to none of those, and comes to us only at a site that
  undercuts the fixed price.

So with m the highest margin of any open site,

    revenue <= m (demand that is not held) + sum_j held_j (best margin that undercuts j)

One of our own stores may hold demand as well. It is then counted as full, and what it holds is
released if it does not open. Arrays are by site (S), place (P) and lot (H): an amount of one place
that one store may hold.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from drbp._arrays import Flags, Floats, Indices
from drbp.market import BARRED, Reply, Response, Wholes, ship
from drbp.methods.auto.nearest._reach import SUPPORT, ReachCut

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_RELIEFS = ((0.05, 0.3), (0.01, 0.15), (0.1, 0.5))
"""Prices are those at which each place can turn to the nearest sites that add up to this much of
a store. The pairs take turns, or the linear program would settle just below a fixed amount."""

_MOSTLY_OPEN = 0.5
"""From here on, a site of ours with a capacity takes part in setting the prices as it is."""

_FEW_SITES = 8
"""A small market with no more sites is searched faster without these cuts."""

_MOST_ENTRIES = 5_000_000
"""Sites times places. A cut cannot be interrupted, and holds several tables of this size."""

_ROUNDING = 1e-9
_CUT_WORK, _CUT_ENTRY_WORK = 4e-4, 6e-7


@dataclass(frozen=True)
class _Lots:
    """The demand that each store may hold at fixed prices."""

    place: Indices  # (H,)
    amount: Floats  # (H,)
    holder: Indices  # (H,): the rival's stores, then `own`, and last the stores with no limit
    capacity: Floats  # Per holder.
    own: Indices  # The sites of ours that hold demand.
    cost: Wholes  # (S, H): the customers' cost at each site
    undercuts: Flags  # (S, H)


class Overflow:
    """The cuts are taken at one `demand`, the mean of a distribution in the ambiguity set.

    `within` is each site's widest reach, (S, P). `opened` are further sites that the rival holds.
    """

    def __init__(
        self,
        objective: NearestObjective,
        sites: Indices,
        within: Flags,
        demand: Floats,
        opened: Reply = (),
    ) -> None:
        self._objective, self._sites, self._within, self.demand = objective, sites, within, demand
        self._rival = Response(objective.customers, opened)
        self._margin, self._capacity = objective.margin[sites], objective.market.capacity[sites]
        self._reliefs = itertools.cycle(_RELIEFS)
        # Warm starts for a pair of reliefs: at the rival's stores, our sites and the outside.
        self._prices = np.zeros(
            (len(_RELIEFS[0]), len(self._rival.capacity) + len(sites) + 1), dtype=np.int64
        )

    @staticmethod
    def applies(objective: NearestObjective, demand: Floats) -> bool:
        """With margin slopes the customers' costs depend on the plan, and the proof fails."""
        market = objective.market
        sites = int(market.may_open.sum())
        is_worth_it = objective.is_large or sites > _FEW_SITES
        return (
            is_worth_it
            and 0 < sites * len(market.places) <= _MOST_ENTRIES
            and market.margin_slopes is None
            and objective.response(()).overflows(demand)
        )

    @property
    def work(self) -> float:
        """Nominal seconds for one call of `cuts`."""
        entries = len(self.demand) * len(self._rival.capacity)
        return len(self._prices) * (_CUT_WORK + _CUT_ENTRY_WORK * entries)

    def cuts(self, chosen: Floats, earned: Floats) -> list[ReachCut]:
        """Cuts that are low at the fractional plan `chosen` (S,), with `earned` (P,)."""
        return [
            self._cut(self._lots(chosen, relief, prices), chosen, earned)
            for relief, prices in zip(next(self._reliefs), self._prices, strict=True)
        ]

    def _lots(self, chosen: Floats, relief: float, warm_start: Wholes) -> _Lots:
        rival, demand = self._rival, self.demand
        stores = np.concatenate([rival.stores, self._sites])
        (cost,), _ = self._objective.customers.terms(stores, demand[None])
        limited, unlimited, ours = np.split(cost, [len(rival.capacity), len(rival.stores)])
        unlimited = unlimited.min(axis=0)

        # Our sites are made a step cheaper, so that they do not undercut where they only tie.
        is_store = np.isfinite(self._capacity) & (chosen >= _MOSTLY_OPEN)
        own, spread = np.flatnonzero(is_store), np.flatnonzero((chosen > SUPPORT) & ~is_store)
        nearest = _quantile(ours[spread], chosen[spread], relief, BARRED) - 1
        table = np.vstack([limited, ours[own] - 1, np.minimum(unlimited, nearest)])
        capacity = np.concatenate([rival.capacity, self._capacity[own], [np.inf]])
        rows = np.concatenate([np.arange(len(limited)), len(limited) + own, [-1]])
        shipment = ship(table, demand, capacity[:-1], warm_start[rows])
        warm_start[rows] = shipment.prices

        # Of ours, only the full stores hold demand. What the rest sell goes to the cheapest holder.
        is_full = shipment.prices[len(limited) : -1] > 0
        holds = np.concatenate([np.ones(len(limited), dtype=bool), is_full, [True]])
        priced = (np.vstack([table[:-1], unlimited]) + shipment.prices[:, None])[holds]
        flow = shipment.flow[holds]
        flow[-1, nearest < unlimited] = 0.0
        flow[priced.argmin(axis=0), np.arange(len(demand))] += demand - flow.sum(axis=0)
        holder, place = np.nonzero(flow > 0)
        undercuts = ours[:, place] <= priced.min(axis=0)[place]
        amount = flow[holder, place]
        return _Lots(
            place, amount, holder, capacity[holds], own[is_full], ours[:, place], undercuts
        )

    def _cut(self, lots: _Lots, chosen: Floats, earned: Floats) -> ReachCut:
        margin = self._margin.copy()
        margin[lots.own] = 0.0
        # Linear bounds `level + x @ slopes` on what a unit of each lot earns, if held and if not.
        anywhere = np.broadcast_to(margin[:, None], lots.undercuts.shape)
        held_level, held_slopes = self._per_unit(anywhere * lots.undercuts, lots, chosen)
        free_level, free_slopes = self._per_unit(anywhere, lots, chosen)
        # Where the sites that undercut are all those within reach, `earned` says the same for
        # every plan at once.
        uses_earned = (lots.undercuts == self._within[:, lots.place]).all(axis=0)
        if_held = held_level + chosen @ held_slopes
        uses_earned &= earned[lots.place] <= if_held + _ROUNDING * margin.max()
        saving = free_level + chosen @ free_slopes - if_held

        held = _fill(lots, saving)
        direct, free = held * ~uses_earned, lots.amount - held
        gains = held_slopes @ direct + free_slopes @ free
        constant = held_level @ direct + free_level @ free
        # A site with a capacity may be counted as full instead, and one that holds demand is.
        is_limited = np.isfinite(self._capacity)
        when_full = self._margin * np.where(is_limited, self._capacity, 0.0)
        gains = np.where(is_limited, np.minimum(gains, when_full), gains)
        loss = margin.max() * held - held_level * direct
        released = np.bincount(lots.holder, loss, len(lots.capacity))
        released = released[len(self._rival.capacity) : -1]
        gains[lots.own] = when_full[lots.own] - released
        constant += released.sum() - self._objective.charge * self.demand.sum()
        places = np.bincount(lots.place, held * uses_earned, len(earned)).astype(float)
        return ReachCut(float(constant), gains, places)

    def _per_unit(self, worth: Floats, lots: _Lots, chosen: Floats) -> tuple[Floats, Floats]:
        """A linear bound on what a unit of each lot earns, if each site would earn `worth` (S, H).

        For any level L, the best of the open sites is at most L + sum_i (w_i - L)+ x_i, which is
        least where the best sites add up to one store. And where a pivot site k with no capacity
        limit is open and undercuts the lot, the unit goes there or nearer, so that it is at most

            L - (L - w_k) x_k + sum over nearer i of (w_i - w_k)+ x_i + the rest's (w_i - L)+ x_i
        """
        support = np.flatnonzero(chosen > SUPPORT)
        level = -_quantile(-worth[support], chosen[support], 1 - _ROUNDING, 0)
        plain = np.maximum(worth - level, 0.0)
        slopes, lowest = plain.copy(), chosen @ plain
        for pivot in support[np.isinf(self._capacity[support])]:
            near = np.flatnonzero(lots.undercuts[pivot] & (worth[pivot] < level))
            if len(near):
                own, is_nearer = worth[pivot, near], lots.cost[:, near] <= lots.cost[pivot, near]
                trial = np.where(is_nearer, np.maximum(worth[:, near] - own, 0.0), plain[:, near])
                trial[pivot] = own - level[near]
                lower = chosen @ trial < lowest[near]
                slopes[:, near[lower]] = trial[:, lower]
                lowest[near[lower]] = chosen @ trial[:, lower]
        return level, slopes


def _fill(lots: _Lots, saving: Floats) -> Floats:
    """How much of each lot to hold: each store fills up with those that lower the cut most."""
    order = np.lexsort((-saving, lots.holder))
    amount, holder = lots.amount[order], lots.holder[order]
    before = np.cumsum(amount) - amount
    before -= before[np.searchsorted(holder, holder)]
    held = np.empty(len(order))
    held[order] = np.clip(lots.capacity[holder] - before, 0.0, amount)
    return held


def _quantile(table: NDArray, weights: Floats, total: float, otherwise: int) -> NDArray:
    """Per column, the entry at which the rows' weights, least entry first, reach a total."""
    order = np.argsort(table, axis=0, kind="stable")
    is_enough = np.cumsum(weights[order], axis=0) >= total
    entries = np.where(is_enough, np.take_along_axis(table, order, axis=0), otherwise)
    return entries.min(axis=0, initial=otherwise)
