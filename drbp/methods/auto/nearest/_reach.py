"""What each site could sell under one distribution, whatever the plan: the search's cuts.

Prices only fall as stores open, so a site can serve a place only if it is no dearer than what the
place pays with just the stores that are open in every plan. That is the site's reach. Let w_ij be
the margin within reach, and zero beyond. Relaxing the capacities with any Lagrange multipliers
t >= 0 bounds the revenue of every plan x, at each demand d:

    revenue <= sum_i t_i capacity_i x_i + sum_j d_j max_i (w_ij - t_i)+ x_i

Arrays are by atom (A), site (S) and place (P). Atoms may share one table of w, and then A is 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp._clock import Clock
from drbp.market import Distribution, Response
from drbp.methods.auto.nearest._multipliers import capacity_multipliers

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

SUPPORT = 1e-9
"""A site is in the support of a fractional plan if more than this much of it is open."""

_MOST_ATOMS = 16
_MOST_ENTRIES = 3_000_000
_ROUNDING = 1e-9


def reach_at(
    objective: NearestObjective, base: Response, sites: Indices, demand: Floats
) -> tuple[Flags, Floats]:
    """By site and place: whether the site is within reach at this demand, and what a unit earns."""
    stores = np.concatenate([base.stores, sites])
    (cost,), (margins,) = objective.customers.terms(stores, demand[None])
    prices = np.zeros(len(base.stores), dtype=np.int64)
    prices[: len(base.capacity)] = base.serve(demand)[0].prices[:-1]
    paid = (cost[: len(prices)] + prices[:, None]).min(axis=0)
    # With margin slopes, the scale of the tie surcharges depends on which stores are open.
    leeway = objective.customers.tie_width * (objective.market.margin_slopes is not None)
    return cost[len(prices) :] <= paid + leeway, objective.worth(
        sites[:, None], margins[len(prices) :]
    )


@dataclass(frozen=True)
class ReachCut:
    """Mean revenue less the charge is at most `constant + sites @ x + places @ earned`, where x
    marks the open sites and `earned` is the best margin at which each place may be served."""

    constant: float
    sites: Floats
    places: Floats

    def at(self, chosen: Floats, earned: Floats) -> float:
        return self.constant + float(self.sites @ chosen + self.places @ earned)


class Reach:
    """`worth` is w, shape (A, S, P). `is_linear` says that one cut is exact for all plans."""

    def __init__(
        self,
        objective: NearestObjective,
        base: Response,
        sites: Indices,
        distribution: Distribution,
        clock: Clock,
    ) -> None:
        varies = objective.market.has_slopes or len(base.capacity) > 0
        room = _MOST_ENTRIES // max(len(sites) * len(objective.market.places), 1)
        self.distribution = distribution = distribution.merged(int(np.clip(room, 1, _MOST_ATOMS)))
        tables = []
        for demand in distribution.demands[: None if varies else 1]:
            clock.check()
            within, worth = reach_at(objective, base, sites, demand)
            tables.append(np.maximum(worth, 0.0) * within)
        self.worth = np.array(tables)
        self._charge = objective.charge * float(
            distribution.probabilities @ distribution.demands.sum(1)
        )
        capacity = objective.market.capacity[sites]
        self.can_fill: Flags = _totals(self.worth > 0, distribution.demands).max(axis=0) > capacity
        self._capacity = np.where(self.can_fill, capacity, 0.0)
        self._top = self.worth.max(axis=(0, 2), initial=0.0)  # Each site's highest margin.
        self.is_linear = not varies and not self.can_fill.any()

    def ceilings(self, plans: Indices) -> Floats:
        """A ceiling on mean revenue less the charge, for each row of sites; -1 pads a row.

        Each store counts either as full (t is its margin) or as taking all within its reach (t is
        zero), whichever way of choosing gives the least in each atom.
        """
        relevant = self.worth[:, np.unique(plans[plans >= 0])].any(axis=(0, 1))
        worth = np.pad(self.worth[..., relevant], ((0, 0), (0, 1), (0, 0)))
        demands = self.distribution.demands[:, relevant]
        full = np.append(np.where(self.can_fill, self._top * self._capacity, np.inf), np.inf)

        def least(column: int, best: Floats, of_full: Floats) -> Floats:
            """By (atom, plan), given the earlier columns' best margins and full stores' revenue."""
            if column == plans.shape[1]:
                return (demands @ best[0].T if len(best) == 1 else _totals(best, demands)) + of_full
            sites = plans[:, column]
            value = least(column + 1, np.maximum(best, worth[:, sites]), of_full)
            if np.isfinite(full[sites]).any():
                value = np.minimum(value, least(column + 1, best, of_full + full[sites]))
            return value

        nothing = np.zeros((len(worth), len(plans), worth.shape[2]))
        return (
            self.distribution.probabilities @ least(0, nothing, np.zeros(len(plans))) - self._charge
        )

    def cut(self, chosen: Floats, earned: Floats) -> tuple[float, ReachCut]:
        """A cut that is low at the fractional plan `chosen` (S,), and its value there.

        A place's term max_i (w_ij - t_i)+ x_i has these linear upper bounds: `earned` (P,), and
        for any level L >= 0, L + sum_i (w_ij - t_i - L)+ x_i. Each place in each atom takes the
        lowest of `earned`, L = 0, and L = the least margin in the plan's support.
        """
        mass, demands = self.distribution.probabilities, self.distribution.demands
        if self.is_linear:
            cut = ReachCut(-self._charge, 0 * chosen, mass @ demands)
            return cut.at(chosen, earned), cut

        support = np.flatnonzero(chosen > SUPPORT)
        opened, worth, capacity = chosen[support], self.worth[:, support], self._capacity[support]
        level = float(self._top[support].min(initial=self._top.max(initial=0.0)))
        most = self._top[support] * self.can_fill[support]
        multipliers = capacity_multipliers(worth, demands, opened, capacity, most, earned, level)
        net = np.maximum(worth - multipliers[:, :, None], 0.0)  # (A, support, P)

        # Choose each place's bound. All of these are (A, P).
        plain, levelled = opened @ net, level + opened @ np.maximum(net - level, 0.0)
        uses_earned = earned < np.minimum(plain, levelled) - _ROUNDING * level
        levels = np.where(levelled < plain, level, 0.0)
        direct = demands * ~uses_earned

        # The coefficients of x, (A, S). A closed site does not move the cut's value here, so it
        # takes whichever of t = 0 and t = its margin gives it the lower coefficient.
        gains = _totals(np.maximum(self.worth - levels[:, None], 0.0), direct)
        gains = np.where(self.can_fill, np.minimum(gains, self._top * self._capacity), gains)
        gains[:, support] = _totals(np.maximum(net - levels[:, None], 0.0), direct)
        gains[:, support] += multipliers * capacity

        constant = float(mass @ (direct * levels).sum(axis=1)) - self._charge
        cut = ReachCut(constant, mass @ gains, mass @ (demands * uses_earned))
        return cut.at(chosen, earned), cut


def _totals(table: Floats | Flags, demands: Floats) -> Floats:
    """A table (A, S, P) times each atom's demand (A, P), summed over places: (A, S)."""
    return (table @ demands[:, :, None])[..., 0]
