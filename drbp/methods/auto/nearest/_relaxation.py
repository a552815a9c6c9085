"""A ceiling on a whole node of plans, from a linear program with fractional stores."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Response
from drbp.methods.auto.nearest._objective import NearestObjective
from drbp.methods.auto.nearest._reach import Reach, ReachCut, reach_at
from drbp.methods.auto.search import Listing, Node, NodeBound, Relaxation, Scenario
from drbp.solvers import RepeatedProgram

_MOST_DISTRIBUTIONS = 3
_MOST_LISTED_ENTRIES = 2e7
_ROWS_BEFORE_CLEARING = 120
_LEAST_CUT_ROUNDS, _MOST_CUT_ROUNDS = 3, 50


class NearestRelaxation(Relaxation):
    """Maximises revenue less costs over x, the sites that may open, within the study's limits.

    The other columns are each place's best margin, shared by places that the same sites reach, and
    last the mean revenue, which every cut bounds. Cuts are added as they are needed.
    """

    def __init__(self, objective: NearestObjective) -> None:
        market, box = objective.market, objective.ambiguity
        self.objective, self.sites = objective, np.flatnonzero(market.may_open)
        self._base = Response(objective.customers, tuple(np.flatnonzero(market.must_open).tolist()))
        self._reaches: dict[int, Reach] = {}
        self.work = 0.0

        worth = np.maximum(objective.margin_range[1][self.sites], 0.0)
        self._unit = float(worth.max(initial=0.0)) or 1.0
        within = np.ones(worth.shape, dtype=bool)
        if not market.has_slopes:
            within = reach_at(objective, self._base, self.sites, box.high)[0]
        worth = worth * within / self._unit
        self._never_full = within @ box.high <= market.capacity[self.sites]
        self._margins_differ = not market.has_slopes and len(set(objective.margin[self.sites])) > 1
        self._group = np.arange(len(market.places))
        if not (self._margins_differ or market.has_slopes):
            keys = [column.tobytes() for column in np.packbits(within, axis=0).T]
            _, first, self._group = np.unique(keys, return_index=True, return_inverse=True)
            worth, within = worth[:, first], within[:, first]
        self._worth, self._within = worth, within

        count, groups = worth.shape
        gain = np.concatenate(
            [-objective.cost[self.sites] / objective.scale, np.zeros(groups), [1.0]]
        )
        self._program = RepeatedProgram(gain, objective.solver)
        most = self._unit * box.high.sum() / objective.scale
        self._lower = np.append(np.zeros(groups), -most * objective.charge)
        self._upper = np.append(worth.max(axis=0, initial=0.0), most)
        # The first row says how many sites a node's plans open at least; the rules follow.
        rules = market.rules
        rows = sparse.vstack([sparse.csr_array(-np.ones((1, count))), rules.matrix[:, self.sites]])
        blocks = [
            [rows, None, sparse.csr_array((rows.shape[0], 1))],
            [sparse.csr_array(-worth.T), sparse.eye_array(groups), None],
        ]
        bounds = np.concatenate([[0.0], rules.limit, np.zeros(groups)])
        self._program.add_rows(sparse.block_array(blocks, format="csr"), bounds)
        self._lasting = self._kept = len(bounds)

    def learn(self, scenario: Scenario, clock: Clock) -> None:
        reach = Reach(self.objective, self._base, self.sites, scenario.distribution, clock)
        if reach.is_linear:
            self._add_cuts([reach.cut(np.zeros(len(self.sites)), np.zeros(len(self._group)))[1]])
        self._reaches[max(self._reaches, default=0) + 1] = reach
        if len(self._reaches) > _MOST_DISTRIBUTIONS:
            del self._reaches[min(self._reaches)]

    @property
    def is_curved(self) -> bool:
        """Whether capacities matter to the cuts."""
        return self._curved_entries > 0

    @property
    def _curved_entries(self) -> int:
        curved = (reach for reach in self._reaches.values() if not reach.is_linear)
        return sum(reach.distribution.demands.size for reach in curved)

    def can_list(self, node: Node) -> bool:
        """Whether bounding each plan is cheap. That pays where fractional stores pool room."""
        count, size = node.shape
        entries = max(reach.worth[:, 0].size for reach in self._reaches.values())
        return self.is_curved and count * 2**size * entries <= _MOST_LISTED_ENTRIES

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
            self.work += 5e-4 + 3e-9 * len(rows) * 2 ** plans.shape[1] * reach.worth[:, 0].size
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
            self.work += 3e-4 + 1e-7 * self._program.matrix.nnz
            value, point = solved[0] * scale - self.objective.base_cost, solved[1]
            best, chosen = min(best, value), point[:count]
            slowing = previous - value < 0.05 * (value - cutoff) and attempt >= _LEAST_CUT_ROUNDS
            if best <= cutoff or (slowing and np.isfinite(cutoff)):
                break
            previous = value
            self._clear_idle_rows(point)
            earned = point[count:-1][self._group] * self._unit
            found = [reach.cut(chosen, earned) for reach in self._reaches.values()]
            self.work += 2e-7 * (chosen > 0).sum() * self._curved_entries
            worth_cutting = 0.02 * (value - cutoff) if np.isfinite(cutoff) else 1e-3 * abs(value)
            violation = max(1e-7 * scale, worth_cutting)
            cuts = [cut for height, cut in found if height < point[-1] * scale - violation]
            self._add_cuts(cuts)
            if not (self._add_nearest_store_rows(point) or cuts):
                break
        # With capacities, deciding the favourites first leads soonest to a short listing.
        doubt = np.minimum(chosen, 1 - chosen)
        return NodeBound(best, chosen, chosen if self.is_curved else doubt * (1 + chosen))

    def _add_cuts(self, cuts: list[ReachCut]) -> None:
        if not cuts:
            return
        scale = self.objective.scale
        sites = np.array([cut.sites for cut in cuts])
        groups = self._unit * np.array([np.bincount(self._group, cut.places) for cut in cuts])
        rows = np.hstack([-sites / scale, -groups / scale, np.ones((len(cuts), 1))])
        limits = np.array([cut.constant for cut in cuts]) / scale
        self._program.add_rows(sparse.csr_array(rows), limits)

    def _clear_idle_rows(self, point: Floats) -> None:
        program = self._program
        if (
            len(program.limit)
            > self._kept + _ROWS_BEFORE_CLEARING + self._margins_differ * self._lasting
        ):
            idle = program.matrix @ point < program.limit - 1e-3
            idle[: self._lasting] = False
            program.remove_rows(idle)
            self._kept = len(program.limit)

    def _add_nearest_store_rows(self, point: Floats) -> bool:
        """Customers pass no open store that has room, whatever the margins further on.

        If such a pivot site is open, a place earns its margin or that of a nearer site; otherwise
        it earns at most a level, plus what each open site exceeds that by.
        """
        count = len(self.sites)
        chosen, earned = point[:count], point[count:-1]
        some = np.flatnonzero(chosen > 1e-9)
        if not self._margins_differ or not len(some):
            return False
        cost = self.objective.customers.cost[self.sites]
        near_cost, near_worth = cost[some], self._worth[some]
        heights, levels = np.empty((2, *near_worth.shape))
        for index, site in enumerate(some):
            own, nearer = self._worth[site], near_cost <= cost[site]
            pivots = self._within[site] & self._never_full[site]
            levels[index] = np.maximum(own, np.where(nearer, 0.0, near_worth).max(axis=0))
            height = chosen[some] @ (np.maximum(near_worth - own, 0.0) * nearer)
            height += levels[index] - (levels[index] - own) * chosen[site]
            heights[index] = np.where(pivots, height, np.inf)
        places = np.flatnonzero(heights.min(axis=0) < earned - 1e-6)
        if not len(places):
            return False
        index = heights[:, places].argmin(axis=0)
        pivot, level = some[index], levels[index, places]
        own, nearer = self._worth[pivot, places], cost[:, places] <= cost[pivot, places]
        gains = np.maximum(self._worth[:, places] - np.where(nearer, own, level), 0.0)
        gains[pivot, np.arange(len(places))] = own - level
        marks = sparse.eye_array(len(earned) + 1, format="csr")[places]
        self._program.add_rows(sparse.hstack([sparse.csr_array(-gains.T), marks], "csr"), level)
        return True
