"""Cells that cover a plan's prices, refined where the worst case exploits them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._clock import Clock
from drbp.market._ambiguity import Ambiguity
from drbp.market._cells import Cell, Cut, PriceSpace
from drbp.market._demand import Floats
from drbp.market._transport import Wholes

SPLITS_TRIED = 6
FEW_ROWS = 8
WALLS = 4
GROUPS = True


@dataclass(frozen=True)
class Probe:
    """A demand within the bounds, with the revenue and prices of the customers' true response."""

    demand: Floats
    revenue: float
    prices: Wholes


class Partition:
    """Valid for any gamma, so one partition serves a whole sweep."""

    def __init__(self, space: PriceSpace, mean: Floats) -> None:
        self.space = space
        root = space.root()
        root.cuts.append(space.best_cut(root, mean)[0])
        self.cells = [root]
        self.flows_solved = 0

    def tighten(self, cell: Cell, probe: Probe, slack: float, depth: int, clock: Clock) -> bool:
        """Raise the cell's bound at the probe towards the truth; False if nothing was gained."""
        space, demand = self.space, probe.demand
        known = max(cut.at(demand) for cut in cell.cuts)
        if probe.revenue - known <= slack:
            return False
        cut, flow = space.best_cut(cell, demand)
        self.flows_solved += 1
        value = cut.at(demand)
        if improved := value > known + slack / 2:
            cell.cuts.append(cut)
        lacking = probe.revenue - value
        if lacking <= slack / 2 or (improved and depth == 1 and value - known > lacking):
            return improved

        best: list[Cell] = []
        best_score = 0.0
        for split in space.splits(cell, flow, probe.prices)[:SPLITS_TRIED]:
            clock.check()
            parts, score = space.split(cell, *split), 1.0
            for part in parts:
                part.cuts.append(space.best_cut(part, demand)[0])
                score *= np.clip((part.cuts[0].at(demand) - value) / lacking, 0, 1) + 0.05
            self.flows_solved += 2
            if score > best_score:
                best, best_score = list(parts), score
            if score > 0.9:
                break
        if not best:
            return improved
        for part in best:
            part.walls = list(cell.walls)
            for inherited in cell.cuts:
                _add_cut(part, space.cut(part, inherited.tolls))
        self.cells = [other for other in self.cells if other is not cell] + best
        for part in best if depth > 1 else ():
            self.tighten(part, probe, slack, depth - 1, clock)
        return True

    def drop_idle_rows(self, weights: list[Floats]) -> None:
        """Forget, in crowded cells, the cuts and walls that the last bound did not use."""
        for cell, weight in zip(self.cells, weights, strict=True):
            if len(weight) > FEW_ROWS:
                used = weight > 1e-3
                cell.walls = [
                    w for w, keep in zip(cell.walls, used[len(cell.cuts) :], strict=True) if keep
                ]
                cell.cuts = [cut for cut, keep in zip(cell.cuts, used, strict=False) if keep]


def _add_cut(cell: Cell, cut: Cut) -> None:
    noise = 1e-9 * np.abs(cut.gradient).max()
    if all(np.abs(cut.tolls - other.tolls).max() > noise for other in cell.cuts):
        cell.cuts.append(cut)


def broken_walls(
    box: Ambiguity, demand: Floats, groups: Floats | None, least: float
) -> list[Floats]:
    """Bounds that this demand breaks by more than `least` standard deviations.

    A bound on one place adds a direction to the program. With `groups`, rows that mark places which
    the program already treats alike, bounds on their totals come first, since they add none.
    """
    for rows in (groups, None) if groups is not None else (None,):
        values = np.stack([demand, box.low, box.high, box.deviation], axis=1)
        total, low, high, deviation = (values if rows is None else rows @ values).T
        outside = (total - np.clip(total, low, high)) / np.where(deviation > 0, deviation, np.inf)
        broken = np.argsort(-np.abs(outside), kind="stable")[: (np.abs(outside) > least).sum()]
        if groups is not None:
            broken = broken[: 1 if rows is None else WALLS]
        if len(broken):
            marks = np.arange(len(demand)) == broken[:, None] if rows is None else rows[broken]
            return list(np.sign(outside[broken])[:, None] * marks)
    return []
