"""A ceiling on all the plans of a node, from a linear program with fractional stores.

    max   revenue - cost @ x
    s.t.  the node's decisions and the rules on x
          earned_j <= sum_i w_ij x_i, and at most the highest w_ij          for each place j
          revenue <= constant + sites @ x + places @ earned                 for each cut

Here w_ij is site i's margin where place j is within its reach. Cuts are separated as in Kelley's
(1960) cutting-plane method, and hold for every plan, so all nodes share one program.
"""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market import Response
from drbp.methods.auto.nearest._overflow import Overflow
from drbp.methods.auto.nearest._pseudocosts import Pseudocosts
from drbp.methods.auto.nearest._reach import SUPPORT, Reach, ReachCut, reach_at
from drbp.methods.auto.search import Listing, Node, NodeBound, Relaxation, Scenario
from drbp.solvers import RepeatedProgram

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_MOST_LISTED_ENTRIES = 2e7
_LEAST_CUT_ROUNDS, _MOST_CUT_ROUNDS = 3, 50

_TAILING_OFF = 0.05
"""Cutting ends when a round closes less than this share of the way down to the cutoff."""

_CUT_DEPTH, _CUT_DEPTH_WITH_NO_CUTOFF, _LEAST_CUT_DEPTH = 0.02, 1e-3, 1e-7
"""A cut must be violated by these shares of that way, of the value, and of the scale."""

_REACH_REST = 10
"""The rounds that reach cuts sit out after an overflow cut has beaten them."""

_ROWS_BEFORE_CLEARING, _IDLE_SLACK, _LEAST_VIOLATION = 120, 1e-3, 1e-6

# Nominal seconds: for each call, and for each entry that it handles.
_SOLVE_WORK, _SOLVE_ENTRY_WORK, _CUT_ENTRY_WORK = 3e-4, 1e-7, 2e-7
_LISTING_WORK, _LISTING_ENTRY_WORK = 5e-4, 3e-9


class NearestRelaxation(Relaxation):
    """The columns are x, then `earned` in units of the top margin, then revenue over the scale.

    Places that the same sites reach form a group, which shares one column of `earned`.

    Attributes:
        sites: Those that may open, in the order of x.
        base: The response to the stores that are open in every plan.
        within: By site and place, whether the place is within reach at any demand.
        most_reaches, most_overflows: How many of the latest scenarios give each kind of cut.
    """

    most_reaches, most_overflows = 3, 1

    def __init__(self, objective: NearestObjective) -> None:
        market, high = objective.market, objective.ambiguity.high
        self.objective, self.sites = objective, np.flatnonzero(market.may_open)
        self.base = Response(objective.customers, tuple(np.flatnonzero(market.must_open).tolist()))
        self._reaches: dict[int, Reach] = {}
        self._overflows = deque[Overflow](maxlen=self.most_overflows)
        self._reach_rest = 0
        self._pseudocosts = Pseudocosts(len(self.sites))
        self.work = 0.0

        worth = np.maximum(objective.margin_range[1][self.sites], 0.0)
        self._unit = float(worth.max(initial=0.0)) or 1.0
        within = np.ones(worth.shape, dtype=bool)
        if not market.has_slopes:
            within = reach_at(objective, self.base, self.sites, high)[0]
        self.within, worth = within, worth * within / self._unit
        self._never_full = within @ high <= market.capacity[self.sites]
        self._margins_differ = not market.has_slopes and len(set(objective.margin[self.sites])) > 1
        self._group = np.arange(len(market.places))
        if not (self._margins_differ or market.has_slopes):
            keys = [column.tobytes() for column in np.packbits(within, axis=0).T]
            _, first, self._group = np.unique(keys, return_index=True, return_inverse=True)
            worth, within = worth[:, first], within[:, first]
        self._worth, self._group_within = worth, within

        count, groups = worth.shape
        gain = np.concatenate(
            [-objective.cost[self.sites] / objective.scale, np.zeros(groups), [1.0]]
        )
        self._program = RepeatedProgram(gain, objective.solver)
        most = self._unit * high.sum() / objective.scale
        self._lower = np.append(np.zeros(groups), -most * objective.charge)
        self._upper = np.append(worth.max(axis=0, initial=0.0), most)
        # The first row says how many sites a node's plans open at least; the rules follow.
        rules = market.rules.matrix[:, self.sites]
        self._program.add_rows(-np.ones((1, count)), np.zeros(1))
        self._program.add_rows(rules, market.rules.limit)
        self._add_earned_rows(np.arange(groups), worth, np.zeros(groups))
        self._lasting = self._kept = len(self._program.limit)

    def reach_of(self, scenario: Scenario, clock: Clock) -> Reach:
        return Reach(self.objective, self.base, self.sites, scenario.distribution, clock)

    def overflow_of(self, scenario: Scenario) -> Overflow | None:
        mean = scenario.distribution.probabilities @ scenario.distribution.demands
        if not Overflow.applies(self.objective, mean):
            return None
        return Overflow(self.objective, self.sites, self.within, mean)

    def learn(self, scenario: Scenario, clock: Clock) -> None:
        reach = self.reach_of(scenario, clock)
        if reach.is_linear:
            self.add_cuts([reach.cut(np.zeros(len(self.sites)), np.zeros(len(self._group)))[1]])
        self._reaches[max(self._reaches, default=0) + 1] = reach
        if len(self._reaches) > self.most_reaches:
            del self._reaches[min(self._reaches)]
        if (overflow := self.overflow_of(scenario)) is not None:
            self._overflows.append(overflow)

    @property
    def _curved(self) -> list[Reach]:
        """The distributions whose cuts depend on where they are taken."""
        return [reach for reach in self._reaches.values() if not reach.is_linear]

    def can_list(self, node: Node) -> bool:
        """Whether bounding each plan is cheap. That pays where fractional stores pool room.

        Lists are bounded by reach alone, which says little where the rival overflows.
        """
        if self._overflows or not self._curved:
            return False
        count, size = node.shape
        entries = max(reach.worth[:, 0].size for reach in self._reaches.values())
        return count * 2**size * entries <= _MOST_LISTED_ENTRIES

    def tighten(self, listing: Listing, cutoff: float, clock: Clock) -> bool:
        """Lower the ceilings that are above the cutoff; False if there was nothing new to try."""
        new = sorted(set(self._reaches) - listing.bounded_by, reverse=True)
        costs = np.append(self.objective.cost[self.sites], 0.0)
        for number in new:
            clock.check()
            rows = np.flatnonzero(listing.ceilings > cutoff)
            plans, reach = listing.plans[rows], self._reaches[number]
            found = reach.ceilings(plans) - costs[plans].sum(axis=1) - self.objective.base_cost
            listing.ceilings[rows] = np.minimum(listing.ceilings[rows], found)
            listing.bounded_by.add(number)
            entries = len(rows) * 2 ** plans.shape[1] * reach.worth[:, 0].size
            self.work += _LISTING_WORK + _LISTING_ENTRY_WORK * entries
        return bool(new)

    def bound(self, node: Node, cutoff: float, clock: Clock) -> NodeBound | None:
        """A ceiling on the node, and the fractional plan behind it. Work ends at the cutoff."""
        count, scale = len(self.sites), self.objective.scale
        lower = np.concatenate([node.opened, self._lower])
        upper = np.concatenate([node.allowed, self._upper])
        self._program.set_limit(0, -node.least)
        best, previous = np.inf, np.inf
        for attempt in range(_MOST_CUT_ROUNDS):
            if (solved := self._program.solve(lower, upper, clock)) is None:
                return None
            self.work += _SOLVE_WORK + _SOLVE_ENTRY_WORK * self._program.matrix.nnz
            value, point = solved[0] * scale - self.objective.base_cost, solved[1]
            best, chosen = min(best, value), point[:count]
            if np.isfinite(cutoff):
                is_slow = previous - value < _TAILING_OFF * (value - cutoff)
                if best <= cutoff or (is_slow and attempt >= _LEAST_CUT_ROUNDS):
                    break
                depth = _CUT_DEPTH * (value - cutoff)
            else:
                depth = _CUT_DEPTH_WITH_NO_CUTOFF * abs(value)
            previous = value
            if not self._separate(point, max(depth, _LEAST_CUT_DEPTH * scale)):
                break
        if self._overflows:
            return NodeBound(best, chosen, self._pseudocosts.urgency(node, chosen, best, cutoff))
        # With capacities, deciding the favourites first leads soonest to a short listing.
        doubt = np.minimum(chosen, 1 - chosen)
        return NodeBound(best, chosen, chosen if self._curved else doubt * (1 + chosen))

    def _separate(self, point: Floats, depth: float) -> bool:
        """Add the cuts that this solution violates by `depth` or more; False if there are none."""
        self._clear_idle_rows(point)
        chosen = point[: len(self.sites)]
        earned = point[len(self.sites) : -1][self._group] * self._unit
        revenue = point[-1] * self.objective.scale
        cuts = [cut for value, cut in self.cuts_at(chosen, earned) if value < revenue - depth]
        self.add_cuts(cuts)
        return self._add_closest_store_rows(point) or bool(cuts)

    def cuts_at(self, chosen: Floats, earned: Floats) -> list[tuple[float, ReachCut]]:
        """Cuts that are low at this fractional plan, each with its value there."""
        found = []
        for overflow in self._overflows:
            found += [(cut.at(chosen, earned), cut) for cut in overflow.cuts(chosen, earned)]
            self.work += overflow.work
        if self._reach_rest > 0:
            self._reach_rest -= 1
            return found
        by_reach = [reach.cut(chosen, earned) for reach in self._reaches.values()]
        entries = sum(reach.distribution.demands.size for reach in self._curved)
        self.work += _CUT_ENTRY_WORK * (chosen > 0).sum() * entries
        if found and min(value for value, _ in found) < min(value for value, _ in by_reach):
            self._reach_rest = _REACH_REST
        return by_reach + found

    def add_cuts(self, cuts: list[ReachCut]) -> None:
        if not cuts:
            return
        scale = self.objective.scale
        sites = np.array([cut.sites for cut in cuts])
        groups = self._unit * np.array([np.bincount(self._group, cut.places) for cut in cuts])
        rows = np.hstack([-sites / scale, -groups / scale, np.ones((len(cuts), 1))])
        limits = np.array([cut.constant for cut in cuts]) / scale
        self._program.add_rows(rows, limits)

    def _add_earned_rows(self, groups: Indices, gains: Floats, levels: Floats) -> None:
        """For each of these groups: earned <= its level + x @ its column of `gains`."""
        row, site = gains.T.nonzero()
        ends = np.searchsorted(row, np.arange(len(groups)), side="right")
        values = np.insert(-gains[site, row], ends, 1.0)
        columns = np.insert(site, ends, len(self.sites) + groups)
        starts = np.append(0, ends + np.arange(1, len(groups) + 1))
        self._program.add_rows(sparse.csr_array((values, columns, starts)), levels)

    def _clear_idle_rows(self, point: Floats) -> None:
        program = self._program
        room = _ROWS_BEFORE_CLEARING + self._margins_differ * self._lasting
        if len(program.limit) > self._kept + room:
            idle = program.matrix @ point < program.limit - _IDLE_SLACK
            idle[: self._lasting] = False
            program.remove_rows(idle)
            self._kept = len(program.limit)

    def _add_closest_store_rows(self, point: Floats) -> bool:
        """Closest-assignment rows: customers pass no open store that has room.

        Take a place, a pivot site k that never fills, and a level L >= w_k. If k is open, the place
        earns w_k or a nearer site's margin. Otherwise it earns L or a higher margin. So

            earned <= L - (L - w_k) x_k + sum over nearer i of (w_i - w_k)+ x_i
                                        + sum over further i of (w_i - L)+ x_i
        """
        count = len(self.sites)
        chosen, earned = point[:count], point[count:-1]
        support = np.flatnonzero(chosen > SUPPORT)
        if not self._margins_differ or not len(support):
            return False
        cost = self.objective.customers.cost[self.sites]
        near_cost, near_worth = cost[support], self._worth[support]
        # By (pivot, place): the right side at this solution, with L the best margin further on.
        heights, levels = np.empty((2, *near_worth.shape))
        for index, site in enumerate(support):
            own, nearer = self._worth[site], near_cost <= cost[site]
            pivots = self._group_within[site] & self._never_full[site]
            levels[index] = np.maximum(own, np.where(nearer, 0.0, near_worth).max(axis=0))
            height = chosen[support] @ (np.maximum(near_worth - own, 0.0) * nearer)
            height += levels[index] - (levels[index] - own) * chosen[site]
            heights[index] = np.where(pivots, height, np.inf)
        places = np.flatnonzero(heights.min(axis=0) < earned - _LEAST_VIOLATION)
        if not len(places):
            return False
        index = heights[:, places].argmin(axis=0)
        pivot, level = support[index], levels[index, places]
        own, nearer = self._worth[pivot, places], cost[:, places] <= cost[pivot, places]
        gains = np.maximum(self._worth[:, places] - np.where(nearer, own, level), 0.0)
        gains[pivot, np.arange(len(places))] = own - level
        self._add_earned_rows(places, gains, level)
        return True
