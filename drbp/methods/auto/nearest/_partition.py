"""Cells that cover a plan's prices, refined where the worst case exploits them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.market import Ambiguity, Wholes
from drbp.methods.auto.nearest._cells import Cell, Cut, PriceSpace
from drbp.methods.auto.worst_case import Moments

_SPLITS_TRIED, _SCORE_OFFSET, _GOOD_SCORE = 6, 0.05, 0.9
"""Strong branching: a split scores the product, over its two parts, of the share of the error that
the part removes plus an offset. A good score ends the trials."""

_MOST_FIRST_CELLS = 256

_FEW_ROWS, _MOST_ROWS, _ROWS_TO_SHARE, _IDLE_WEIGHT = 8, 14, 400, 1e-3
"""A cell with more than a few cuts and bounds keeps the most used: so many, or its share."""

_GROUP_BOUNDS, _PART_BOUNDS = 4, 2
"""The most bounds on groups of places, or on parts of groups, that a cell gains in one round."""

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Probe:
    """A demand within the bounds, with the revenue and prices of the customers' true response."""

    demand: Floats
    revenue: float
    prices: Wholes


class Partition:
    """Only the demand bounds matter here, so one partition serves a whole sweep of the gammas."""

    def __init__(self, space: PriceSpace, ambiguity: Ambiguity) -> None:
        self.space, self._ambiguity = space, ambiguity
        root = space.root()
        root.cuts.append(space.best_cut(root, ambiguity.mean)[0])
        self.cells = [root]
        self.flows_solved = 0
        self.last_solution: tuple[object, Moments | None] = None, None

    @property
    def is_linear(self) -> bool:
        is_one_cut = len(self.cells) == len(self.cells[0].cuts) == 1
        return is_one_cut and self.space.margin_slopes is None

    def split_at(self, prices: Wholes) -> None:
        """Start again from cells that say whether each store's price is above the given one.

        These are the cases of the catchment floor, and a far better start than splits found one at
        a time, as long as they are few enough.
        """
        space, root = self.space, self.space.root()
        thresholds = [
            (row, int(price))
            for row, price in enumerate(prices[space.fillable])
            if -root.spans[-1, row] <= price < root.spans[row, -1]
        ]
        if not thresholds or 2 ** len(thresholds) > _MOST_FIRST_CELLS:
            return
        cells = [root]
        for row, price in thresholds:
            cells = [part for cell in cells for part in space.split(cell, row, -1, price)]
        for cell in cells:
            margins = np.where(np.isfinite(cell.margins), cell.margins, 0.0).max(axis=1)
            to_top = np.where(cell.spans[:, -1] > 0, margins.max() - margins, 0.0)
            cell.cuts.append(space.cut(cell, np.where(cell.full, -margins, to_top)))
        self.cells = cells

    def tighten(self, cell: Cell, probe: Probe, slack: float, clock: Clock, depth: int = 2) -> bool:
        """Raise the cell's bound at the probe to within `slack` of the truth, or towards that.

        It takes a better cut where there is one, and otherwise the split that lifts both parts
        most, and then splits those parts again. False if nothing changed.
        """
        space, demand = self.space, probe.demand
        if probe.revenue - (known := cell.bound_at(demand)) <= slack:
            return False
        cut, flow = space.best_cut(cell, demand)
        self.flows_solved += 1
        value = cut.at(demand)
        if improved := value > known + slack / 2:
            cell.cuts.append(cut)
        lacking = probe.revenue - value
        if lacking <= slack / 2 or (improved and depth == 1 and value - known > lacking):
            return improved

        if not (best := self._best_split(cell, flow, probe, value, clock)):
            return improved
        for part in best:
            part.bounds = list(cell.bounds)
            for inherited in cell.cuts:
                _add_cut(part, space.cut(part, inherited.multipliers))
        self.cells = [other for other in self.cells if other is not cell] + best
        for part in best if depth > 1 else ():
            self.tighten(part, probe, slack, clock, depth - 1)
        return True

    def _best_split(
        self, cell: Cell, flow: Floats, probe: Probe, value: float, clock: Clock
    ) -> list[Cell]:
        """The two parts, each with its best cut at the probe, that rise most above `value`."""
        best, best_score = list[Cell](), 0.0
        for split in self.space.splits(cell, flow, probe.prices)[:_SPLITS_TRIED]:
            parts, score = self.space.split(cell, *split), 1.0
            for part in parts:
                clock.check()
                part.cuts.append(self.space.best_cut(part, probe.demand)[0])
                rise = (part.bound_at(probe.demand) - value) / (probe.revenue - value)
                score *= np.clip(rise, 0, 1) + _SCORE_OFFSET
            self.flows_solved += 2
            if score > best_score:
                best, best_score = list(parts), score
            if score > _GOOD_SCORE:
                break
        return best

    def add_bounds(self, cell: Cell, demand: Floats, groups: Floats | None, least: float) -> bool:
        """Hold the cell to bounds that this demand breaks by over `least` standard deviations.

        A bound on one place adds a direction to the program. Where `groups` marks places that the
        program treats alike, bounds on their totals come first, since they add hardly any; next
        come the totals of each group's places that are below their bounds, or above.
        """
        ambiguity, before = self._ambiguity, len(cell.bounds)
        values = np.stack([demand, ambiguity.low, ambiguity.high, ambiguity.deviation], axis=1)
        if groups is None:
            outside = np.flatnonzero((demand < ambiguity.low) | (demand > ambiguity.high))
            stages = [(1.0 * (np.arange(len(demand)) == outside[:, None]), len(outside))]
        else:
            parts = np.vstack(
                [groups * (demand < ambiguity.low), groups * (demand > ambiguity.high)]
            )
            stages = [(groups, _GROUP_BOUNDS), (parts, _PART_BOUNDS)]
        for rows, most in stages:
            total, low, high, deviation = (rows @ values).T
            over = (total - np.clip(total, low, high)) / np.where(deviation > 0, deviation, np.inf)
            worst = np.argsort(-np.abs(over) * np.sqrt(rows.sum(axis=1)), kind="stable")
            for row in worst[np.abs(over[worst]) > least][:most]:
                bound = np.sign(over[row]) * rows[row]
                if not any((bound == old).all() for old in cell.bounds):
                    cell.bounds.append(bound)
            if len(cell.bounds) > before:
                return True
        return False

    def drop_idle_rows(self, weights: list[Floats]) -> None:
        """Forget, in crowded cells, the cuts and bounds that the last bound used least."""
        most = max(_MOST_ROWS, _ROWS_TO_SHARE // len(self.cells))
        for cell, weight in zip(self.cells, weights, strict=True):
            if len(weight) > _FEW_ROWS:
                cuts = len(cell.cuts)
                used = weight >= max(_IDLE_WEIGHT, np.sort(weight)[-most:][0])
                used[weight[:cuts].argmax()] = True
                cell.cuts = [cell.cuts[index] for index in np.flatnonzero(used[:cuts])]
                cell.bounds = [cell.bounds[index] for index in np.flatnonzero(used[cuts:])]


def _add_cut(cell: Cell, cut: Cut) -> None:
    noise = _ROUNDING * np.abs(cut.gradient).max()
    if all(np.abs(cut.multipliers - other.multipliers).max() > noise for other in cell.cuts):
        cell.cuts.append(cut)
