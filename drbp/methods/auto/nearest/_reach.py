"""What each site could sell under one distribution, whatever the plan: the search's cuts.

Prices only fall as stores open, so a site can serve a place only if it is no dearer than what the
place pays with just the stores that are open in every plan. That is the site's reach. For any tolls
of zero or more, revenue is then at most the tolls on the open stores' capacities, plus each place's
demand at the best margin less toll among the open stores that reach it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp._clock import Clock
from drbp.market import Distribution, Response
from drbp.methods.auto.nearest._objective import NearestObjective

_MOST_ATOMS = 16
_MOST_ENTRIES = 3_000_000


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


class Reach:
    """`worth` is by (atom, site, place), and zero out of reach; atoms may share one such table."""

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
        loads = ((self.worth > 0) @ distribution.demands[:, :, None])[..., 0]
        self._limited: Flags = loads.max(axis=0) > capacity
        self._capacity = np.where(self._limited, capacity, 0.0)
        self._top = self.worth.max(axis=(0, 2), initial=0.0)
        self.is_linear = not varies and not self._limited.any()

    def ceilings(self, plans: Indices) -> Floats:
        """A ceiling on mean revenue less the charge, for each row of sites; -1 pads a row.

        Each store counts either as full or as taking all within its reach, whichever way of
        choosing gives the least in each atom.
        """
        relevant = self.worth[:, np.unique(plans[plans >= 0])].any(axis=(0, 1))
        worth = np.pad(self.worth[..., relevant], ((0, 0), (0, 1), (0, 0)))
        demands = self.distribution.demands[:, relevant]
        full = np.append(np.where(self._limited, self._top * self._capacity, np.inf), np.inf)

        def least(column: int, best: Floats, of_full: Floats) -> Floats:
            if column == plans.shape[1]:
                reached = (
                    demands @ best[0].T if len(best) == 1 else (best @ demands[..., None])[..., 0]
                )
                return reached + of_full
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
        if not top.any() or not self.worth[:, some].any():
            return np.zeros((len(atoms), len(some)))
        options = np.array([0 * top, top, np.maximum(top - level, 0.0)])
        options = options if options[2].any() else options[:2]
        relevant = self.worth[:, some].any(axis=(0, 1))
        demands, earned = demands[:, relevant], earned[relevant]
        worth = self.worth[:, some][..., relevant]
        net = np.maximum(worth[:, None] - options[:, :, None], 0.0)
        # By (form, atom, option, site, place): a site's part in the plain and the levelled form.
        forms = [net, np.maximum(net - level, 0.0)] if worth.max() > level else [net]
        parts = np.stack(forms) * chosen[:, None]
        parts = np.broadcast_to(parts, (len(forms), len(atoms), *parts.shape[2:]))
        refunds, sites = options * self._capacity[some] * chosen, np.arange(len(some))

        # A site starts as full if its share of the places that it reaches would fill it.
        crowding = np.maximum(chosen @ (worth > 0), 1.0)
        load = ((worth > 0) @ (demands / crowding)[:, :, None])[..., 0]
        picked = (load > self._capacity[some]).astype(int)
        for _ in sites:
            own, own_refund = (
                parts[:, atoms[:, None], picked[atoms], sites],
                refunds[picked[atoms], sites],
            )
            totals = (own.sum(axis=2, keepdims=True) - own)[:, :, None] + parts[:, atoms]
            each = np.minimum(
                totals[0], np.minimum(earned, level + totals[1] if len(forms) > 1 else level)
            )
            values = (each @ demands[atoms, None, :, None])[..., 0] + refunds
            values += (own_refund.sum(axis=1, keepdims=True) - own_refund)[:, None]
            now = values[np.arange(len(atoms)), picked[atoms, 0], 0]
            values = values.reshape(len(atoms), -1)
            improving = values.min(axis=1) < now * (1 - 1e-9)
            option, site = np.divmod(values[improving].argmin(axis=1), len(some))
            if not len(atoms := atoms[improving]):
                break
            picked[atoms, site] = option
        return options[picked, sites]
