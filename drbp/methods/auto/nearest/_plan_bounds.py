"""The worst-case value of one plan, between a floor and a ceiling that close round by round."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Distribution, Plan, Response, Wholes
from drbp.methods.auto.nearest._catchment import trial_catchments
from drbp.methods.auto.nearest._cell_program import MOST_DIRECTIONS, CellProgram
from drbp.methods.auto.nearest._cells import PriceSpace, TooManyArcs
from drbp.methods.auto.nearest._partition import Partition, Probe
from drbp.methods.auto.search import PlanBounds, Scenario
from drbp.methods.auto.worst_case import linear_worst_case

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_MOST_STEP_SECONDS = 0.5
"""A step of the moment program cannot be interrupted, so this bounds the overrun of a limit."""

_QUICK_STEP_SECONDS = 0.002
_MOST_ROUNDS, _MOST_ROUNDS_WITH_SLOPES = 60, 10


class NearestPlanBounds(PlanBounds):
    """The floor comes from catchments and cells, and the ceiling from distributions in the set."""

    objective: NearestObjective

    def __init__(self, objective: NearestObjective, plan: Plan, ceiling: float) -> None:
        self.partition = objective.partitions.get(plan)
        self._cost = objective.cost_of(plan)
        least_margin = objective.margin_range[0][list(plan)].min(initial=0.0)
        least = (least_margin - objective.charge) * objective.ambiguity.high.sum()
        super().__init__(objective, plan, float(least - self._cost), ceiling)
        self._catchment_prices: Wholes | None = None

    @property
    def _response(self) -> Response:
        return self.objective.response(self.plan)

    @property
    def _flow_work(self) -> float:
        return 1e-4 + 1e-6 * len(self.objective.ambiguity.mean) * len(self._response.capacity)

    def try_distribution(self, distribution: Distribution, clock: Clock) -> None:
        self.try_scenario(Scenario(distribution), clock)

    def value_under(self, scenario: Scenario, clock: Clock) -> float:
        distribution, values = scenario.distribution, []
        for demand in distribution.demands:
            clock.check()
            revenue = 0.0
            if self.plan:
                shipment, margins, sites = self._response.serve(demand)
                revenue = float(np.vdot(shipment.flow, self.objective.worth(sites, margins)))
            values.append(revenue - self.objective.charge * demand.sum())
        self.work += len(values) * self._flow_work
        return float(distribution.probabilities @ values) - self._cost

    def refine(self, clock: Clock) -> None:
        start, market = self.work, self.objective.market
        if self.worst_value == np.inf:
            self.try_scenario(self.worst, clock)
        self.rounds += 1
        has_catchments = self.objective.is_large and not market.has_slopes
        if (
            self.rounds == 1
            and has_catchments
            and self._response.overflows(self.objective.ambiguity.high)
        ):
            can_go_on = self._catchment_round(clock)
        else:
            can_go_on = self._partition_round(clock)
        self.last_work = self.work - start
        clock.check()
        most = _MOST_ROUNDS_WITH_SLOPES if market.has_slopes else _MOST_ROUNDS
        self.finished = not can_go_on or self.rounds >= most

    def _is_settled_by(self, distributions: Iterable[Distribution], clock: Clock) -> bool:
        for distribution in distributions:
            self.try_distribution(distribution, clock)
            if self.is_settled:
                return True
        return False

    def _raise_floor(self, revenue: float) -> None:
        if np.isfinite(revenue):
            self.floor = max(self.floor, float(revenue) - self._cost)

    def _probe(self, demand: Floats) -> Probe:
        """The true response, valued at the margins that cells use."""
        demand = np.clip(demand, self.objective.ambiguity.low, self.objective.ambiguity.high)
        shipment, _, sites = self._response.serve(demand)
        used = shipment.flow.nonzero()
        margins = self.objective.arc_margins(sites[used], used[1])[0]
        return Probe(demand, float(margins @ shipment.flow[used]), shipment.prices)

    def _catchment_round(self, clock: Clock) -> bool:
        found = []
        for catchments in trial_catchments(self.objective, self._response):
            found.append(catchments)
            self._raise_floor(catchments.floor)
            self.work += 2 * self._flow_work
            clock.check()
        catchments = max(found, key=lambda catchments: catchments.floor)
        self._catchment_prices = catchments.prices
        return not self._is_settled_by(
            catchments.hard_distributions(self.objective.ambiguity), clock
        )

    def _partition_round(self, clock: Clock) -> bool:
        if self.partition is None:
            try:
                space = PriceSpace(self._response, self.objective)
            except TooManyArcs:
                return False
            self.partition = Partition(space, self.objective.ambiguity)
            self.objective.partitions[self.plan] = self.partition
            self.work += 10 * self._flow_work
        partition, flows = self.partition, self.partition.flows_solved
        if self._catchment_prices is not None and len(partition.cells) == 1:
            partition.split_at(self._catchment_prices)
        self._catchment_prices = None
        can_go_on = (self._linear_round if partition.is_linear else self._cell_round)(
            partition, clock
        )
        self.work += (partition.flows_solved - flows) * 2 * self._flow_work
        return can_go_on

    def _linear_round(self, partition: Partition, clock: Clock) -> bool:
        objective, ambiguity, cell = self.objective, self.objective.ambiguity, partition.cells[0]
        cut = cell.cuts[0]
        bound, shift = linear_worst_case(
            ambiguity, cut.gradient - objective.charge, clock, objective.solver
        )
        self._raise_floor(bound + cut.constant)
        distribution = ambiguity.admit(np.ones(1), shift[None])
        self.try_distribution(distribution, clock)
        if self.is_settled:
            return False
        probe = self._probe(distribution.demands[0])
        return partition.tighten(cell, probe, objective.tolerance(self.ceiling) / 4, clock)

    def _cell_round(self, partition: Partition, clock: Clock) -> bool:
        objective, ambiguity, cells = self.objective, self.objective.ambiguity, partition.cells
        program = CellProgram(objective, partition)
        if len(program.basis) > MOST_DIRECTIONS or program.step_seconds > _MOST_STEP_SECONDS:
            return False
        # A large program is solved only as finely as the gap that is left deserves.
        tolerance, is_large = (
            objective.tolerance(self.ceiling),
            program.step_seconds > _QUICK_STEP_SECONDS,
        )
        accuracy = max(tolerance / 4, self.gap / 300 if is_large else 0.0)
        bound, moments = program.solve(accuracy, clock)
        self.work += 20 * (5e-4 + program.step_seconds)
        has_risen = bound - self._cost > self.floor + tolerance
        self._raise_floor(bound)
        live = np.flatnonzero(moments.masses > 1e-7 + 0.1 * accuracy / objective.scale)
        if not len(live):
            return False
        masses, shifts = moments.masses[live], moments.atoms[live] @ program.basis
        if self._is_settled_by(ambiguity.near(masses, shifts), clock):
            return False
        if has_risen and is_large:
            partition.drop_idle_rows(moments.weights)

        demands = ambiguity.mean + ambiguity.spread(shifts)
        groups = program.place_groups() if objective.is_large else None
        can_go_on, probes, lacking = accuracy > max(tolerance, self.gap / 100), [], 0.0
        for index, mass, demand in zip(live, masses, demands, strict=True):
            clock.check()
            can_go_on |= partition.add_walls(cells[index], demand, groups, 1e-8 / mass)
            probes.append(probe := self._probe(demand))
            lacking += mass * (probe.revenue - cells[index].bound_at(probe.demand))
        # Cells that account for little of the gap are left alone, to keep the program small.
        least = max(tolerance / 2, 0.3 * lacking) / len(live)
        for index, mass, probe in zip(live, masses, probes, strict=True):
            can_go_on |= partition.tighten(cells[index], probe, least / mass, clock)
        return can_go_on
