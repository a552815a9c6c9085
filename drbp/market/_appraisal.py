"""The worst-case value of one plan, between a floor and a ceiling that close round by round."""

from __future__ import annotations

import numpy as np

from drbp._clock import Clock
from drbp.market._ambiguity import Distribution
from drbp.market._catchment import catchment_floor
from drbp.market._cell_program import CellProgram
from drbp.market._cells import PriceSpace
from drbp.market._customers import Response
from drbp.market._demand import Floats
from drbp.market._goal import MOST_DIRECTIONS, Goal
from drbp.market._linear_case import linear_worst_case
from drbp.market._market import Plan
from drbp.market._partition import Partition, Probe, broken_walls

MOST_STEP_WORK = 2e10
MOST_ROUNDS = 60
MOST_SLOPED_ROUNDS = 10
SMALL = 20
DEPTH = 2
LOG = False


class Appraisal:
    """The floor comes from cells and the ceiling from distributions, so both hold at any moment.

    Attributes:
        worst, worst_value: The worst distribution tried, and the plan's true value under it.
        finished: No further round will move either bound.
        work: Effort so far in nominal seconds. It is counted, not timed, so that runs repeat.
    """

    def __init__(
        self, goal: Goal, plan: Plan, ceiling: float = np.inf, partition: Partition | None = None
    ) -> None:
        self.goal, self.plan, self.partition = goal, plan, partition
        self._cost = goal.cost_of(plan)
        box = goal.ambiguity
        least_margin = goal.margin_range[0][list(plan)].min(initial=0.0)
        self.floor = float((least_margin - goal.charge) * box.high.sum() - self._cost)
        self.ceiling = ceiling
        self.worst, self.worst_value = box.at_mean(), np.inf
        self.finished, self.rounds, self.work = False, 0, 0.0
        self.last_work = 0.0
        self._tried: list[Distribution] = []

    @property
    def _response(self) -> Response:
        return self.goal.response(self.plan)

    @property
    def gap(self) -> float:
        return self.ceiling - self.floor

    def has_tried(self, distribution: Distribution) -> bool:
        return any(distribution is other for other in self._tried)

    def try_distribution(self, distribution: Distribution, clock: Clock) -> None:
        """Lower the ceiling to the plan's true value under a distribution in the set."""
        value = -self._cost
        for probability, demand in zip(
            distribution.probabilities, distribution.demands, strict=True
        ):
            clock.check()
            shipment, margins, sites = self._response.serve(demand)
            revenue = np.vdot(shipment.flow, self.goal.worth(sites, margins))
            value += float(probability * (revenue - self.goal.charge * demand.sum()))
        self.work += len(distribution.probabilities) * self._flow_work
        self._tried.append(distribution)
        if value < self.worst_value:
            self.worst, self.worst_value = distribution, value
            self.ceiling = min(self.ceiling, value)

    @property
    def _flow_work(self) -> float:
        return 1e-4 + 1e-6 * len(self.goal.ambiguity.mean) * len(self._response.capacity)

    def refine(self, clock: Clock) -> None:
        """One round. If the clock interrupts it, both bounds remain valid."""
        start = self.work
        if self.worst_value == np.inf:
            self.try_distribution(self.worst, clock)
        if self.partition is None:
            space = PriceSpace(self._response, self.goal)
            self.partition = Partition(space, self.goal.ambiguity.mean)
            self.work += 10 * self._flow_work
        partition, before = self.partition, self.partition.flows_solved
        market, space = self.goal.market, partition.space
        if (
            self.rounds == 0
            and len(space.fillable)
            and len(market.places) > SMALL
            and not market.has_slopes
        ):
            self._raise_floor(catchment_floor(self.goal, self._response, clock))
        self.rounds += 1
        is_linear = len(partition.cells) == len(partition.cells[0].cuts) == 1
        if is_linear and space.margin_slopes is None:
            changed = self._linear_round(partition, clock)
        else:
            changed = self._cell_round(partition, clock)
        self.work += (partition.flows_solved - before) * 3 * self._flow_work
        self.last_work = self.work - start
        clock.check()
        most = MOST_SLOPED_ROUNDS if market.has_slopes else MOST_ROUNDS
        self.finished = not changed or self.rounds >= most

    def _raise_floor(self, bound: float) -> None:
        if np.isfinite(bound):
            self.floor = max(self.floor, float(bound) - self._cost)

    def _is_settled(self) -> bool:
        return self.gap <= self.goal.tolerance(self.ceiling)

    def _probe(self, partition: Partition, demand: Floats) -> Probe:
        """The true response, valued at the margins that cells use."""
        box = self.goal.ambiguity
        demand = np.clip(demand, box.low, box.high)
        shipment, _, sites = self._response.serve(demand)
        used = shipment.flow.nonzero()
        margins = self.goal.arc_margins(sites[used], used[1])[0]
        return Probe(demand, float(margins @ shipment.flow[used]), shipment.prices)

    def _linear_round(self, partition: Partition, clock: Clock) -> bool:
        goal, box, cell = self.goal, self.goal.ambiguity, partition.cells[0]
        cut = cell.cuts[0]
        bound, shift = linear_worst_case(box, cut.gradient - goal.charge, clock, goal.solver)
        self._raise_floor(bound + cut.constant)
        distribution = box.admit(np.ones(1), shift[None])
        self.try_distribution(distribution, clock)
        if self._is_settled():
            return False
        probe = self._probe(partition, distribution.demands[0])
        return partition.tighten(cell, probe, goal.tolerance(self.ceiling) / 4, DEPTH, clock)

    def _cell_round(self, partition: Partition, clock: Clock) -> bool:
        goal, box, cells = self.goal, self.goal.ambiguity, partition.cells
        program = CellProgram(goal, partition.space, cells)
        if len(program.basis) > MOST_DIRECTIONS or program.step_work > MOST_STEP_WORK:
            return False
        tolerance, is_large = goal.tolerance(self.ceiling), program.step_work > 3e7
        accuracy = max(tolerance / 10, self.gap / 300 if is_large else 0.0)
        import time

        t0 = time.perf_counter()
        bound, moments = program.solve(accuracy, clock)
        self.work += 15 * (5e-4 + 2e-11 * program.step_work)
        rose = bound - self._cost > self.floor + tolerance
        self._raise_floor(bound)
        live = np.flatnonzero(moments.masses > 1e-7 + 0.1 * accuracy / goal.scale)
        masses, shifts = moments.masses[live], moments.atoms[live] @ program.basis
        self.try_distribution(box.admit(masses, shifts), clock)
        if LOG:
            print(
                f"r{self.rounds} P={len(cells)} s={len(program.basis)} rows={len(program.normals)} live={len(live)} b={bound - self._cost:.1f} fl={self.floor:.1f} ce={self.ceiling:.1f} ipm={time.perf_counter() - t0:.3f} w={2e-11 * program.step_work * 15:.3f}"
            )
        if self._is_settled():
            return False
        if rose and is_large:
            partition.drop_idle_rows(moments.weights)

        groups = None
        if len(box.mean) > SMALL and partition.space.margin_slopes is None:
            labels = np.unique(program.normals.T.round(9), axis=0, return_inverse=True)[1]
            groups = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
        changed, probes, lacking = is_large and accuracy > tolerance, [], []
        for index, mass, demand in zip(live, masses, box.mean + box.spread(shifts), strict=True):
            clock.check()
            walls = broken_walls(box, demand, groups, 1e-8 / mass)
            walls = [w for w in walls if not any((w == old).all() for old in cells[index].walls)]
            cells[index].walls += walls
            changed |= bool(walls)
            probes.append(probe := self._probe(partition, demand))
            known = max(cut.at(probe.demand) for cut in cells[index].cuts)
            lacking.append(mass * (probe.revenue - known))
        least = max(tolerance / 2, 0.3 * sum(lacking)) / len(live)
        for index, mass, probe in zip(live, masses, probes, strict=True):
            changed |= partition.tighten(cells[index], probe, least / mass, DEPTH, clock)
        return changed
