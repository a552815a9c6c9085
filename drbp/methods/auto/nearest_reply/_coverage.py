"""Cuts that bound every plan by one reply and one mean demand, as if no store could fill.

Let r be a site of the reply. Unless the plan holds r's plot, a place earns nothing without an open
store that is nearer than r. So its margin is at most the sum of the margins of such stores, plus
the best margin on offer there if the plan does hold that plot. That is linear in the plan.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp.market import Reply
from drbp.methods.auto.nearest import ReachCut

if TYPE_CHECKING:
    from drbp.methods.auto.nearest_reply._objective import ReplyObjective

_ROUNDING = 1e-9
_CALL_WORK, _PAIR_WORK = 5e-4, 3e-8


class Coverage:
    """`within` says which of `sites` can serve which place. Plans are by position in `sites`.

    A threat is a pair of a contested site and a place that it could take from one of `sites`.
    """

    def __init__(self, objective: ReplyObjective, sites: Indices, within: Flags) -> None:
        market, cost = objective.market, objective.twinned.customers.cost
        self._objective, self._plot = objective, market.plot
        self._own_plot = market.plot[sites]
        self._margin = objective.margin[sites]
        self._top = (within * self._margin[:, None]).max(axis=0, initial=0.0)
        self._within, self._cost = within, cost[sites]

        contested = np.flatnonzero(market.reply_sites(tuple(np.flatnonzero(market.must_open))))
        offers = cost[objective.twin[contested]]
        farthest = np.where(within, self._cost, np.iinfo(np.int64).min).max(axis=0, initial=-1)
        row, self._place = np.nonzero(offers < farthest)
        self._threat = contested[row]
        self._starts = np.searchsorted(self._threat, np.arange(len(market.sites) + 1))

        # All pairs in order of place and cost: a running sum then covers the nearer stores.
        site, place = np.nonzero(within)
        places = np.append(place, self._place)
        order = np.lexsort((np.append(self._cost[site, place], offers[row, self._place]), places))
        is_ours = order < len(site)
        self._pair_site = site[order[is_ours]]
        self._nearer_end = np.empty(len(row), dtype=np.intp)
        self._nearer_end[order[~is_ours] - len(site)] = np.cumsum(is_ours)[~is_ours]
        self._nearer_start = np.searchsorted(places[order[is_ours]], self._place)
        self.work = _CALL_WORK + _PAIR_WORK * len(order)

    def greedy_reply(self, chosen: Floats, earned: Floats, demand: Floats) -> Reply:
        """A reply that hurts this fractional plan, picked one site at a time."""
        running = np.append(0.0, np.cumsum((self._margin * chosen)[self._pair_site]))
        held = np.bincount(self._own_plot, chosen, len(self._plot))[self._plot]
        kept = running[self._nearer_end] - running[self._nearer_start]
        kept += self._top[self._place] * held[self._threat]
        hurts = np.flatnonzero(kept < earned[self._place] - _ROUNDING)
        threat, place, kept = self._threat[hurts], self._place[hurts], kept[hurts]

        earned, reply, weight = earned.copy(), list[int](), demand[place]
        for _ in range(self._objective.market.rival_openings):
            losses = weight * np.maximum(earned[place] - kept, 0.0)
            loss = np.bincount(threat, losses, len(self._plot))
            loss[np.isin(self._plot, self._plot[reply])] = 0.0
            if loss.max() <= 0:
                break
            reply.append(site := int(loss.argmax()))
            taken = threat == site
            earned[place[taken]] = np.minimum(earned[place[taken]], kept[taken])
        return tuple(sorted(reply))

    def margins(self, reply: Reply, chosen: Floats, earned: Floats) -> tuple[Floats, Indices]:
        """Per place, the lowest bound on its margin, and the reply's site behind it, or -1."""
        least, behind, support = earned.copy(), np.full(len(earned), -1), np.flatnonzero(chosen)
        for site in reply:
            places = self._place[self._starts[site] : self._starts[site + 1]]
            bound = chosen[support] @ self._terms(site, support, places)
            lower = bound < least[places] - _ROUNDING
            least[places[lower]], behind[places[lower]] = bound[lower], site
        return least, behind

    def cut(self, reply: Reply, behind: Indices, demand: Floats) -> ReachCut:
        ours, gains = np.arange(len(self._margin)), np.zeros(len(self._margin))
        for site in reply:
            places = np.flatnonzero(behind == site)
            gains += self._terms(site, ours, places) @ demand[places]
        charge = self._objective.charge * float(demand.sum())
        return ReachCut(-charge, gains, demand * (behind < 0))

    def _terms(self, site: int, ours: Indices, places: Indices) -> Floats:
        """By (our site, place): the terms of the bound that the rival's site gives."""
        pairs, objective = np.ix_(ours, places), self._objective
        offer = objective.twinned.customers.cost[objective.twin[site], places]
        terms = (self._within[pairs] & (self._cost[pairs] <= offer)) * self._margin[ours, None]
        terms[self._own_plot[ours] == self._plot[site]] = self._top[places]
        return terms
