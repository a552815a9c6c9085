"""What each site could sell under one distribution, whatever the plan: the search's cuts.

Prices only fall as stores open, so a site can serve a place only if it is no dearer than what the
place pays with just the stores that are open in every plan. That is the site's reach. For any tolls
of zero or more, revenue is then at most the tolls on the open stores' capacities, plus each place's
demand at the best margin less toll among the open stores that reach it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._clock import Clock
from drbp.market._ambiguity import Distribution
from drbp.market._customers import Response
from drbp.market._demand import Floats
from drbp.market._goal import Goal
from drbp.market._market import Flags, Indices

_MOST_ATOMS = 16
_MOST_ENTRIES = 3_000_000


def reach_at(goal: Goal, base: Response, sites: Indices, demand: Floats) -> tuple[Flags, Floats]:
    """By site and place: whether the site is within reach at this demand, and what a unit earns."""
    stores = np.concatenate([base.stores, sites])
    (cost,), (margins,) = goal.customers.terms(stores, demand[None])
    prices = np.zeros(len(base.stores), dtype=np.int64)
    prices[: len(base.capacity)] = base.serve(demand)[0].prices[:-1]
    paid = (cost[: len(prices)] + prices[:, None]).min(axis=0)
    # With margin slopes, the scale of the tie surcharges depends on which stores are open.
    leeway = goal.customers.tie_width * (goal.market.margin_slopes is not None)
    return cost[len(prices) :] <= paid + leeway, goal.worth(sites[:, None], margins[len(prices) :])


@dataclass(frozen=True)
class ReachCut:
    """Mean revenue less the charge is at most `constant + sites @ x + places @ earned`, where x
    marks the open sites and `earned` is the best margin at which each place may be served."""

    constant: float
    sites: Floats
    places: Floats


class Reach:
    """`worth` is by (atom, site, place), and zero out of reach; atoms may share one such table."""

    def __init__(
        self, goal: Goal, base: Response, sites: Indices, distribution: Distribution, clock: Clock
    ) -> None:
        varies = goal.market.has_slopes or len(base.capacity) > 0
        room = _MOST_ENTRIES // max(len(sites) * len(goal.market.places), 1)
        self.distribution = distribution = distribution.merged(int(np.clip(room, 1, _MOST_ATOMS)))
        tables = []
        for demand in distribution.demands[: None if varies else 1]:
            clock.check()
            within, worth = reach_at(goal, base, sites, demand)
            tables.append(np.maximum(worth, 0.0) * within)
        self.worth = np.array(tables)
        self._charge = goal.charge * float(distribution.probabilities @ distribution.demands.sum(1))
        capacity = goal.market.capacity[sites]
        self._limited = (
            ((self.worth > 0) @ distribution.demands[:, :, None])[..., 0] > capacity
        ).any(0)
        self._capacity = np.where(self._limited, capacity, 0.0)
        self._top = self.worth.max(axis=(0, 2), initial=0.0)
        self.is_linear = not varies and not self._limited.any()

    def cut(self, chosen: Floats, earned: Floats) -> tuple[float, ReachCut]:
        """A cut that is low at this fractional plan, and its value there.

        A place's best margin less toll is at most `earned`; it is also at most any level, plus
        what each open site exceeds that level by. Each place takes the lowest of these.
        """
        mass = self.distribution.probabilities
        demands = self.distribution.demands
        if self.is_linear:
            places = mass @ demands
            return float(places @ earned) - self._charge, ReachCut(
                -self._charge, 0 * chosen, places
            )
        some = np.flatnonzero(chosen > 1e-9)
        level = float(self._top[some].min(initial=self._top.max(initial=0.0)))
        tolls = self._tolls(some, chosen[some], earned, level)

        net = np.maximum(self.worth[:, some] - tolls[:, :, None], 0.0)
        plain, levelled = chosen[some] @ net, level + chosen[some] @ np.maximum(net - level, 0.0)
        through_earned = earned < np.minimum(plain, levelled) - 1e-9 * level
        levels = np.where(levelled < plain, level, 0.0)
        direct = demands * ~through_earned
        gains = (np.maximum(self.worth - levels[:, None], 0.0) @ direct[:, :, None])[..., 0]
        gains = np.where(self._limited, np.minimum(gains, self._top * self._capacity), gains)
        gains[:, some] = (np.maximum(net - levels[:, None], 0.0) @ direct[:, :, None])[..., 0]
        gains[:, some] += tolls * self._capacity[some]
        constant = float(mass @ (direct * levels).sum(axis=1)) - self._charge
        cut = ReachCut(constant, mass @ gains, mass @ (demands * through_earned))
        return cut.constant + float(cut.sites @ chosen + cut.places @ earned), cut

    def _tolls(self, some: Indices, chosen: Floats, earned: Floats, level: float) -> Floats:
        """Tolls by (atom, site) that lower the cut, found by changing one site at a time.

        A toll is nothing, the whole margin, or the part of it above the lowest one.
        """
        demands, top = self.distribution.demands, self._top[some] * self._limited[some]
        atoms = np.arange(len(demands))
        if not top.any():
            return np.zeros((len(atoms), len(some)))
        options = np.array([0 * top, top, np.maximum(top - level, 0.0)])
        options = options if options[2].any() else options[:2]
        relevant = self.worth[:, some].any(axis=(0, 1))
        demands, earned = demands[:, relevant], earned[relevant]
        net = np.maximum(self.worth[:, None, some][..., relevant] - options[:, :, None], 0.0)
        # By (form, atom, option, site, place): a site's part in the plain and the levelled form.
        parts = np.stack([net, np.maximum(net - level, 0.0)]) * chosen[:, None]
        parts = np.broadcast_to(parts, (2, len(atoms), *parts.shape[2:]))
        refunds = options * self._capacity[some] * chosen

        best, lowest = np.zeros((len(atoms), len(some)), dtype=int), np.full(len(atoms), np.inf)
        sites = np.arange(len(some))
        for start in range(len(options)):
            picked = np.full_like(best, start)
            for _ in range(len(some) + 1):
                own, own_refund = parts[:, atoms[:, None], picked, sites], refunds[picked, sites]
                plain, levelled = (own.sum(axis=2, keepdims=True) - own)[:, :, None] + parts
                each = np.minimum(np.minimum(plain, levelled + level), earned)
                values = (each @ demands[:, None, :, None])[..., 0] + refunds
                values += (own_refund.sum(axis=1, keepdims=True) - own_refund)[:, None]
                now = values[atoms, picked[:, 0], 0]
                best[now < lowest], lowest = picked[now < lowest], np.minimum(now, lowest)
                option, site = np.divmod(values.reshape(len(atoms), -1).argmin(axis=1), len(some))
                improving = values[atoms, option, site] < now * (1 - 1e-9)
                if not improving.any():
                    break
                picked[improving, site[improving]] = option[improving]
        return options[best, sites]
