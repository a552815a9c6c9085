"""Cuts from a reply where stores may fill, or slopes apply.

Each is the default method's cut for the market in which the whole reply opens, plus a refund for
each of the reply's plots that a plan holds. Were the rival to lose a store, all the other stores
together would gain no more than it sold, and it sells most beside the fewest stores of ours.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp._clock import Clock
from drbp.market import Distribution, Reply, Response
from drbp.methods.auto.nearest import Overflow, Reach, ReachCut
from drbp.methods.auto.search import Scenario

if TYPE_CHECKING:
    from drbp.methods.auto.nearest_reply._objective import ReplyObjective


class ReachAfterReply(Reach):
    def __init__(
        self, objective: ReplyObjective, sites: Indices, scenario: Scenario, clock: Clock
    ) -> None:
        base = _base(objective, scenario.reply)
        super().__init__(objective.twinned, base, sites, scenario.distribution, clock)
        self._refunds = _refunds(objective, sites, scenario.reply, self.distribution)

    def ceilings(self, plans: Indices) -> Floats:
        return super().ceilings(plans) + np.append(self._refunds, 0.0)[plans].sum(axis=1)

    def cut(self, chosen: Floats, earned: Floats) -> tuple[float, ReachCut]:
        _, cut = super().cut(chosen, earned)
        # A linear cut counts every place as before the reply.
        cut = cut if self.is_linear else replace(cut, sites=cut.sites + self._refunds)
        return cut.at(chosen, earned), cut


class OverflowAfterReply(Overflow):
    def __init__(
        self, objective: ReplyObjective, sites: Indices, within: Flags, demand: Floats, reply: Reply
    ) -> None:
        super().__init__(objective.twinned, sites, within, demand, objective.open_sites((), reply))
        self._refunds = _refunds(objective, sites, reply, Distribution(np.ones(1), demand[None]))

    def cuts(self, chosen: Floats, earned: Floats) -> list[ReachCut]:
        return [
            replace(cut, sites=cut.sites + self._refunds) for cut in super().cuts(chosen, earned)
        ]


def _base(objective: ReplyObjective, reply: Reply) -> Response:
    """The customers' response to the reply and the stores that every plan has."""
    certain = tuple(np.flatnonzero(objective.market.must_open).tolist())
    return objective.twinned.response(objective.open_sites(certain, reply))


def _refunds(
    objective: ReplyObjective, sites: Indices, reply: Reply, distribution: Distribution
) -> Floats:
    """Per site, the most mean revenue that it adds by keeping a store of the reply off its plot."""
    market, twinned, base = objective.market, objective.twinned, _base(objective, reply)
    sales = np.zeros(len(twinned.margin))
    for mass, demand in zip(distribution.probabilities, distribution.demands, strict=True):
        shipment, _, sellers = base.serve(demand)
        sales += mass * np.bincount(sellers.ravel(), shipment.flow.ravel(), len(sales))
    freed = sales[objective.twin[list(reply)]]
    if market.margin_slopes is not None:
        # Displaced customers then change what a store earns on the same sales.
        freed[:] = sales.sum()
    top = float(twinned.margin_range[1][sites].max(initial=0.0))
    return top * (market.plot[sites, None] == market.plot[list(reply)]) @ freed
