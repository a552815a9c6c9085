"""The worst case over a set of cells, posed in only the directions of demand that they use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.methods.auto.nearest._cells import Cell, Cut
from drbp.methods.auto.nearest._partition import Partition
from drbp.methods.auto.worst_case import Moments, Piece, worst_moments

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

MOST_DIRECTIONS = 60
"""The most directions of demand in one moment program, whose cost grows as their sixth power."""

_RANK_ROUNDING = 1e-10
_OPERATION_SECONDS = 4e-11


class CellProgram:
    """Cells as the pieces of a moment program.

    Attributes:
        normals: The gradient of every cell's cuts and then its bounds, one row each, by place.
        basis: Orthonormal rows that span those in terms of u. It maps atoms back to shifts.
    """

    def __init__(self, objective: NearestObjective, partition: Partition) -> None:
        space, cells = partition.space, partition.cells
        self._objective, self._partition = objective, partition
        self._space, self._cells = space, cells
        ambiguity = objective.ambiguity
        self.normals = np.array(
            [
                row
                for cell in cells
                for row in (*(c.gradient - objective.charge for c in cell.cuts), *cell.bounds)
            ]
        )
        self._standard = ambiguity.standard(self.normals)
        self._lengths = np.linalg.norm(self._standard, axis=1)
        self._lengths[self._lengths == 0] = 1.0
        spanning = self._standard / self._lengths[:, None]
        if space.margin_slopes is not None:
            spanning = ambiguity.standard(
                np.diag(1 / np.where(ambiguity.deviation > 0, ambiguity.deviation, 1.0))
            )
        _, values, vectors = np.linalg.svd(spanning, full_matrices=False)
        self.basis = vectors[: max(1, int((values > _RANK_ROUNDING).sum()))]
        self._dropped = float(values[len(self.basis) :].sum())

    @property
    def step_seconds(self) -> float:
        """The nominal time of one interior-point step, from a count of its arithmetic."""
        order = len(self.basis) + 1
        rows = len(self._cells) * max(len(cell.cuts) + len(cell.bounds) for cell in self._cells)
        # Factoring the shared system, forming it, and the products within each block.
        work = order**6 / 24 + len(self.normals) * order**4 / 4 + 40.0 * rows * order**3
        return _OPERATION_SECONDS * work

    def place_groups(self) -> Floats:
        """Rows that mark the places which every cut and bound treats alike."""
        rows = self.normals / (np.abs(self.normals).max(axis=1, keepdims=True) + 1e-300)
        labels = np.unique(rows.T.round(9) + 0.0, axis=0, return_inverse=True)[1]
        return (labels == np.arange(labels.max() + 1)[:, None]).astype(float)

    def solve(self, accuracy: float, clock: Clock) -> tuple[float, Moments]:
        """A proven lower bound on mean revenue less the charge, and the program's solution."""
        ambiguity, order = self._objective.ambiguity, len(self.basis) + 1
        # Each row a @ demand as z'Az, with z = (1, the shift in this basis).
        matrices = np.zeros((len(self.normals), order, order))
        matrices[:, 0, 1:] = matrices[:, 1:, 0] = self._standard @ self.basis.T / 2
        matrices[:, 0, 0] = self.normals @ ambiguity.mean
        pieces, scales, start = [], [], 0
        for cell in self._cells:
            cuts = slice(start, start + len(cell.cuts))
            bounds = slice(cuts.stop, cuts.stop + len(cell.bounds))
            start = bounds.stop
            matrices[cuts, 0, 0] += [cut.constant for cut in cell.cuts]
            if self._space.margin_slopes is not None:
                matrices[cuts] += [self._slope_terms(cell, cut) for cut in cell.cuts]
            matrices[bounds, 0, 0] -= ambiguity.largest(self.normals[bounds])
            pieces.append(
                Piece(matrices[cuts], matrices[bounds] / self._lengths[bounds, None, None])
            )
            scales.append(np.append(self._lengths[cuts], np.ones(len(cell.bounds))))
        layout = (order, [(len(cell.cuts), len(cell.bounds)) for cell in self._cells])
        last_layout, last = self._partition.last_solution
        moments = worst_moments(
            pieces, ambiguity.radius, accuracy, clock, last if layout == last_layout else None
        )
        self._partition.last_solution = layout, moments
        # Directions left out of the basis are rounding, and are charged at the most they can do.
        heaviest = max(
            weights @ scale for weights, scale in zip(moments.weights, scales, strict=True)
        )
        return moments.bound - self._dropped * float(heaviest), moments

    def _slope_terms(self, cell: Cell, cut: Cut) -> Floats:
        """A quadratic below what margin slopes add to a cut.

        Each place follows the slopes of its cheapest arc at the mean. Where another arc may become
        cheaper by x, it gives up max(x, 0) <= (x + a)^2 / 4a on its highest demand.
        """
        space, ambiguity = self._space, self._objective.ambiguity
        assert space.margin_slopes is not None
        place, slopes = space.place[cell.allowed], space.margin_slopes[cell.allowed]
        dearer = (space.margin + cut.multipliers[space.row])[cell.allowed] - cut.gradient[place]
        order = np.lexsort((dearer, place))
        cheapest = order[np.unique(place[order], return_index=True)[1]]
        spread = ambiguity.spread(self.basis).T
        demand = np.column_stack([ambiguity.mean, spread])
        terms = demand.T @ np.column_stack([np.zeros(len(demand)), slopes[cheapest] @ spread])

        difference = slopes - slopes[cheapest][place]
        overtakes = ambiguity.largest_fall(difference) > dearer
        drift, dearer = -difference[overtakes] @ spread, dearer[overtakes]
        width = np.sqrt(dearer**2 + (drift**2).sum(axis=1)) + np.finfo(float).tiny ** 0.5
        roots = np.column_stack([width - dearer, drift])
        terms -= (roots.T * (ambiguity.high[place[overtakes]] / (4 * width))) @ roots
        return (terms + terms.T) / 2
