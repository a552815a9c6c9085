"""The worst-case value of one plan, between a floor and a ceiling that close round by round.

A round is one of these, from the cheapest to the dearest:

- catchments: a first floor in a large market whose stores can fill;
- linear: the closed form, while one cut describes the plan's revenue;
- cells: the moment program, after which the cells are refined at its atoms;
- sampling: with slopes, a last try at the ceiling once the cells have stopped.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Distribution, Plan, Response, Wholes
from drbp.methods.auto.nearest._catchment import trial_catchments
from drbp.methods.auto.nearest._cell_program import MOST_DIRECTIONS, CellProgram
from drbp.methods.auto.nearest._cells import Cell, PriceSpace, TooManyArcs
from drbp.methods.auto.nearest._partition import Partition, Probe
from drbp.methods.auto.search import PlanBounds, Scenario
from drbp.methods.auto.worst_case import (
    MOST_SAMPLED_DIRECTIONS,
    SAMPLED_POINTS,
    linear_worst_case,
    sampled_worst_case,
)

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_MOST_ROUNDS, _MOST_ROUNDS_WITH_SLOPES = 60, 10

_MOST_STEP_SECONDS = 0.5
"""A step of the moment program cannot be interrupted, so this bounds the overrun of a limit."""

_QUICK_STEP_SECONDS = 0.002
"""A program with slower steps is solved roughly, and loses its idle rows."""

_ROUGH_ACCURACY, _WORTH_REPEATING = 1 / 300, 1 / 100
"""Roughly means to this share of the plan's gap. A round that was rougher than the second share of
the gap that it leaves is followed by another, even if it changed no cell."""

_ACCURACY, _CELL_ERRORS = 1 / 4, 1 / 2
"""The shares of the tolerance that are allowed to the program, and to all the cells together."""

_NEGLECTED_ERROR = 0.3
"""A cell is left alone if its error is below this share of the average, to keep programs small."""

_LEAST_MASS, _MASS_PER_ACCURACY = 1e-7, 0.1
"""Lighter atoms are what the interior-point method leaves in cells that play no part."""

_BOUND_ROUNDING = 1e-8
"""In standard deviations: how far an atom's excess over a bound may move the mean."""

# Nominal seconds, and typical counts: of flows for each task, and of interior-point steps.
_FLOW_WORK, _FLOW_ENTRY_WORK, _STEP_WORK = 1e-4, 1e-6, 5e-4
_CATCHMENT_FLOWS, _PRICE_SPACE_FLOWS, _CUT_FLOWS, _PROGRAM_STEPS = 2, 10, 2, 20

_LEAST_PULL = 1e-6
"""In standard deviations times mass: how far outside its bounds a light atom may lie."""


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
        self._samples_next = False

    @property
    def _response(self) -> Response:
        return self.objective.response(self.plan)

    def _count_flows(self, count: float) -> None:
        entries = len(self.objective.ambiguity.mean) * len(self._response.capacity)
        self.work += count * (_FLOW_WORK + _FLOW_ENTRY_WORK * entries)

    def value_under(self, scenario: Scenario, clock: Clock) -> float:
        distribution, values = scenario.distribution, []
        for demand in distribution.demands:
            clock.check()
            revenue = 0.0
            if self.plan:
                shipment, margins, sites = self._response.serve(demand)
                revenue = float(np.vdot(shipment.flow, self.objective.worth(sites, margins)))
            values.append(revenue - self.objective.charge * demand.sum())
        self._count_flows(len(values))
        return float(distribution.probabilities @ values) - self._cost

    def refine(self, clock: Clock) -> None:
        objective, start = self.objective, self.work
        ambiguity, has_slopes = objective.ambiguity, objective.market.has_slopes
        if self.worst_value == np.inf:
            self.try_scenario(self.worst, clock)
        self.rounds += 1
        has_catchments = self.rounds == 1 and objective.is_large and not has_slopes
        if self._samples_next:
            can_go_on = self._sampling_round(clock)
        elif has_catchments and self._response.overflows(ambiguity.high):
            can_go_on = self._catchment_round(clock)
        else:
            can_go_on = self._partition_round(clock)
        self.last_work = self.work - start
        clock.check()

        if can_go_on and self.rounds < (_MOST_ROUNDS_WITH_SLOPES if has_slopes else _MOST_ROUNDS):
            return
        can_sample = has_slopes and objective.directions <= MOST_SAMPLED_DIRECTIONS
        self._samples_next = can_sample and not (self._samples_next or self.is_settled)
        self.finished = not self._samples_next

    def _is_settled_by(self, distributions: Iterable[Distribution], clock: Clock) -> bool:
        for distribution in distributions:
            self.try_scenario(Scenario(distribution), clock)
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

    # Each kind of round returns whether another could move a bound.

    def _catchment_round(self, clock: Clock) -> bool:
        found = []
        for catchments in trial_catchments(self.objective, self._response):
            found.append(catchments)
            self._raise_floor(catchments.floor)
            self._count_flows(_CATCHMENT_FLOWS)
            clock.check()
        best = max(found, key=lambda catchments: catchments.floor)
        self._catchment_prices = best.prices
        return not self._is_settled_by(best.hard_distributions(self.objective.ambiguity), clock)

    def _sampling_round(self, clock: Clock) -> bool:
        objective = self.objective

        def revenue(demands: Floats) -> Floats:
            takings = self._response.takings(demands, clock)
            earned = takings.revenue if objective.share is None else takings.sales
            return earned - objective.charge * demands.sum(axis=1)

        start = self.worst.distribution
        found = sampled_worst_case(objective.ambiguity, revenue, start, clock, objective.solver)
        self._count_flows(SAMPLED_POINTS)
        self.try_scenario(Scenario(found), clock)
        return False

    def _partition_round(self, clock: Clock) -> bool:
        if self.partition is None:
            try:
                space = PriceSpace(self._response, self.objective)
            except TooManyArcs:
                return False
            self.partition = Partition(space, self.objective.ambiguity)
            self.objective.partitions[self.plan] = self.partition
            self._count_flows(_PRICE_SPACE_FLOWS)
        partition, flows = self.partition, self.partition.flows_solved
        if self._catchment_prices is not None and len(partition.cells) == 1:
            partition.split_at(self._catchment_prices)
        self._catchment_prices = None
        if partition.is_linear:
            can_go_on = self._linear_round(partition, clock)
        else:
            can_go_on = self._cell_round(partition, clock)
        self._count_flows(_CUT_FLOWS * (partition.flows_solved - flows))
        return can_go_on

    def _linear_round(self, partition: Partition, clock: Clock) -> bool:
        objective, ambiguity, (cell,) = self.objective, self.objective.ambiguity, partition.cells
        (cut,) = cell.cuts
        bound, shift = linear_worst_case(
            ambiguity, cut.gradient - objective.charge, clock, objective.solver
        )
        self._raise_floor(bound + cut.constant)
        distribution = ambiguity.admit(np.ones(1), shift[None])
        if self._is_settled_by([distribution], clock):
            return False
        slack = _ACCURACY * objective.tolerance(self.ceiling)
        return partition.tighten(cell, self._probe(distribution.demands[0]), slack, clock)

    def _cell_round(self, partition: Partition, clock: Clock) -> bool:
        """Solve the moment program for a floor, try its atoms for a ceiling, and refine at them."""
        objective, ambiguity = self.objective, self.objective.ambiguity
        program = CellProgram(objective, partition)
        if len(program.basis) > MOST_DIRECTIONS or program.step_seconds > _MOST_STEP_SECONDS:
            return False
        tolerance = objective.tolerance(self.ceiling)
        is_slow = program.step_seconds > _QUICK_STEP_SECONDS
        accuracy = max(_ACCURACY * tolerance, _ROUGH_ACCURACY * self.gap if is_slow else 0.0)
        bound, moments = program.solve(accuracy, clock)
        self.work += _PROGRAM_STEPS * (_STEP_WORK + program.step_seconds)
        has_risen = bound - self._cost > self.floor + tolerance
        self._raise_floor(bound)

        # There is one atom for each cell. Those with mass may lie outside the demand bounds.
        least_mass = _LEAST_MASS + _MASS_PER_ACCURACY * accuracy / objective.scale
        if not len(live := np.flatnonzero(moments.masses > least_mass)):
            return False
        masses, shifts = moments.masses[live], moments.atoms[live] @ program.basis
        if self._is_settled_by(ambiguity.near(masses, shifts), clock):
            return False

        # Rows are dropped only after progress, so that rounds cannot cycle.
        if has_risen and is_slow:
            partition.drop_idle_rows(moments.weights)
        groups = program.place_groups() if objective.is_large else None
        has_changed = self._refine_cells(
            partition,
            [partition.cells[index] for index in live],
            masses,
            ambiguity.mean + ambiguity.spread(shifts),
            groups,
            tolerance,
            clock,
        )
        # An atom of next to no mass still moves the mean, if it lies far enough outside the bounds.
        for index in () if has_changed else np.flatnonzero(moments.masses <= least_mass):
            demand = ambiguity.mean + ambiguity.spread(moments.atoms[index] @ program.basis)
            least = _LEAST_PULL / max(moments.masses[index], np.finfo(float).tiny)
            has_changed |= partition.add_bounds(partition.cells[index], demand, groups, least)
        return has_changed or accuracy > max(tolerance, _WORTH_REPEATING * self.gap)

    def _refine_cells(
        self,
        partition: Partition,
        cells: list[Cell],
        masses: Floats,
        demands: Floats,
        groups: Floats | None,
        tolerance: float,
        clock: Clock,
    ) -> bool:
        """Cut off each cell's atom. False if nothing changed.

        The gap has two sources: atoms outside the demand bounds, and the cells' errors, which are
        mass x (true revenue - the cell's bound) at each atom.
        """
        has_changed, probes, error = False, [], 0.0
        for cell, mass, demand in zip(cells, masses, demands, strict=True):
            clock.check()
            has_changed |= partition.add_bounds(cell, demand, groups, _BOUND_ROUNDING / mass)
            probes.append(probe := self._probe(demand))
            error += mass * (probe.revenue - cell.bound_at(probe.demand))
        allowed = max(_CELL_ERRORS * tolerance, _NEGLECTED_ERROR * error) / len(cells)
        for cell, mass, probe in zip(cells, masses, probes, strict=True):
            has_changed |= partition.tighten(cell, probe, allowed / mass, clock)
        return has_changed
