"""The sites from which the rival can hurt one plan, and floors on whole sets of replies.

Without slopes, a further store of the rival's never adds to the sales of any of ours. So a site
that draws no customer who matters to us can be left out, and so can one that another outdoes.

Whatever else happens, a store sells at least the lesser of its capacity and its catchment, the
places that have it nearest. The worst mean F of the margin on those sales is concave in the
catchments, and rises with them. If q sites take the parts l_1, ..., l_q of the catchments c, then

    F(what is left) >= F(c - l_1 - ... - l_q) >= (F(c - q l_1) + ... + F(c - q l_q)) / q

by Jensen's inequality. Each site thus has a score, and the q lowest scores bound every reply.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp.market import BARRED, Distribution, Plan, Reply, Wholes

if TYPE_CHECKING:
    from drbp.methods.auto.nearest_reply._objective import ReplyObjective

_WIDTH_ROUNDS = 4
_CALL_WORK, _ENTRY_WORK = 2e-4, 1e-8


def threats(objective: ReplyObjective, plan: Plan) -> Indices:
    """Sites among which the rival has a worst reply to this plan."""
    market, twinned = objective.market, objective.twinned
    sites = np.flatnonzero(market.reply_sites(plan)) if plan else np.zeros(0, dtype=np.intp)
    if market.has_slopes or not len(sites):
        return sites
    # Prices are at their highest before the reply and at the highest demand.
    response, cost = twinned.response(plan), twinned.customers.cost
    prices = np.zeros(len(response.stores), dtype=np.int64)
    prices[: len(response.capacity)] = response.serve(twinned.ambiguity.high)[0].prices[:-1]
    open_cost = cost[response.stores]
    paid = (open_cost + prices[:, None]).min(axis=0)
    # A rival's store that never fills passes no customers on to us.
    matters = np.isin(response.stores, plan) | (prices > 0)
    places = np.flatnonzero((open_cost[matters] <= paid).any(axis=0))

    offers = cost[np.ix_(objective.twin[sites], places)]
    offers[offers > paid[places]] = BARRED
    offers[offers < open_cost[:, places].min(axis=0)] = -BARRED
    draws = (offers < BARRED).any(axis=1)
    sites, offers = sites[draws], offers[draws]
    return sites[~_outdone(offers, market.plot[sites])]


def _outdone(offers: Wholes, plot: Indices) -> Flags:
    """The sites that can give way to another, at least as near to every place, in any reply."""
    draws = (offers < BARRED).astype(np.float32)
    covers = draws @ draws.T == draws.sum(axis=1)
    np.fill_diagonal(covers, False)
    for site in np.flatnonzero(covers.any(axis=1)):
        covers[site, covers[site]] = (offers[site] <= offers[covers[site]]).all(axis=1)
    # Of two equals, the first stays.
    covers &= ~np.tril(covers.T)
    outdone = (covers & (plot[:, None] == plot)).any(axis=0)
    # A site on another plot is a sure substitute only if the reply has no other use for that plot.
    is_alone = np.bincount(plot[~outdone], minlength=plot.max(initial=0) + 1)[plot] == 1
    return outdone | covers[is_alone & ~outdone].any(axis=0)


class CatchmentFloors:
    """Floors on the worst mean of revenue less the charge, in a market without slopes.

    Only the plan's own places are kept, sorted into groups: first those of all the stores that
    never fill, then those of each other store.
    """

    def __init__(self, objective: ReplyObjective, plan: Plan, sites: Indices) -> None:
        twinned, self._ambiguity = objective.twinned, objective.twinned.ambiguity
        ambiguity, customers, self._charge = self._ambiguity, twinned.customers, objective.charge
        stores = np.array([*plan, *customers.always_open])
        nearest = customers.cost[stores].argmin(axis=0)
        loads = np.bincount(nearest, ambiguity.high, len(stores))[: len(plan)]
        fills = loads > customers.capacity[stores[: len(plan)]]
        limited = stores[: len(plan)][fills]
        self._when_full = twinned.margin[limited] * customers.capacity[limited]

        places = np.flatnonzero(nearest < len(plan))
        group = (np.cumsum(fills) * fills)[nearest[places]]
        self._places = places = places[np.argsort(group, kind="stable")]
        self._starts = np.searchsorted(np.sort(group), np.arange(len(limited) + 2))
        self._margins = twinned.margin[stores[nearest[places]]]
        self._row = {site: row for row, site in enumerate(sites.tolist())}
        offers = customers.cost[np.ix_(objective.twin[sites], places)]
        self._takes = offers <= customers.cost[stores[nearest[places]], places]
        self._factor = ambiguity.factor[places]
        self.work = _CALL_WORK + _ENTRY_WORK * self._takes.size

    def _left(self, reply: Reply) -> Floats:
        """Per place, the margin of the store that still has it in its catchment, or zero."""
        return self._margins * ~self._takes[[self._row[site] for site in reply]].any(axis=0)

    def scores(self, reply: Reply, sites: Indices, count: int) -> Floats:
        """With this reply open: each site's score as one of `count` more, and last that of none."""
        left = self._left(reply)
        takes = self._takes[[self._row[site] for site in sites.tolist()]]
        self.work += _CALL_WORK * (1 + bool(len(self._when_full))) + _ENTRY_WORK * takes.size
        return self._floors(np.vstack([left * (1 - count * takes), left]))

    def hard_distribution(self, reply: Reply) -> Distribution:
        """Demand held where the catchments earn least: the worst case, if no store fills."""
        ambiguity = self._ambiguity
        gradient = np.full(len(ambiguity.mean), -self._charge)
        gradient[self._places] += self._left(reply)
        return ambiguity.admit(np.ones(1), ambiguity.lowest_shift(gradient)[None])

    def _floors(self, margins: Floats) -> Floats:
        """A lower bound on F for each row of margins by place, of either sign."""
        ambiguity, places = self._ambiguity, self._places
        low, high = ambiguity.low[places], ambiguity.high[places]
        least = self._totals(np.minimum(margins * low, margins * high))
        most = self._totals(np.maximum(margins * low, margins * high))
        in_box = least[:, 0] + np.minimum(least[:, 1:], self._when_full).sum(axis=1)
        in_box -= self._charge * ambiguity.high.sum()

        # A store earns its capacity's worth, less a shortfall max(s, 0) with s linear in demand.
        means, products = self._totals(margins * ambiguity.mean[places]), self._products(margins)
        base = means[:, 0] + self._when_full.sum() - self._charge * ambiguity.mean.sum()
        short = self._when_full - means[:, 1:]
        variance = np.einsum("rgg->rg", products)[:, 1:]
        is_linear = (self._when_full >= most[:, 1:]) | ((variance == 0) & (short > 0))
        is_kinked = ~is_linear & (self._when_full > least[:, 1:]) & (variance > 0)
        best, drift = in_box, np.zeros(short.shape)
        # For any width a > 0, max(s, 0) <= (s + a)^2 / 4a, whose mean needs only two moments.
        for _ in range(_WIDTH_ROUNDS if is_kinked.any() else 1):
            square = np.maximum(short**2 - 2 * short * drift + variance, 1e-12 * variance)
            width = np.where(is_kinked, np.sqrt(square), 1.0)
            loss = np.where(is_kinked, ((short + width) ** 2 + variance) / (4 * width), 0.0)
            slopes = np.where(is_kinked, (short + width) / (2 * width), is_linear)
            slopes = np.column_stack([np.ones(len(slopes)), slopes])
            pull = np.einsum("rgh,rh->rg", products, slopes)
            length = np.sqrt(np.maximum((pull * slopes).sum(axis=1), 0.0))
            loss = (loss + is_linear * short).sum(axis=1)
            best = np.maximum(best, base - loss - ambiguity.radius * length)
            drift = (drift - ambiguity.radius * pull[:, 1:] / (length[:, None] + 1e-300)) / 2
        return best

    @property
    def _groups(self) -> list[slice]:
        return [slice(*ends) for ends in zip(self._starts, self._starts[1:], strict=False)]

    def _totals(self, values: Floats) -> Floats:
        """From (row, place) to (row, group)."""
        return np.stack([values[:, group].sum(axis=1) for group in self._groups], axis=1)

    def _products(self, margins: Floats) -> Floats:
        """By (row, group, group): the products of the groups' gradients in standard demand.

        The first group's gradient takes in the charge, which falls on every place.
        """
        ambiguity = self._ambiguity
        shared = np.stack([margins[:, group] @ self._factor[group] for group in self._groups], 1)
        shared[:, 0] -= self._charge * ambiguity.factor.sum(axis=0)
        products = shared @ shared.transpose(0, 2, 1)
        if ambiguity.own_spread is not None:
            variance, groups = ambiguity.own_spread**2, np.arange(products.shape[1])
            products[:, groups, groups] += self._totals(margins**2 * variance[self._places])
            crossed = self._charge * self._totals(margins * variance[self._places])
            products[:, 0] -= crossed
            products[:, :, 0] -= crossed
            products[:, 0, 0] += self._charge**2 * variance.sum()
        return products
