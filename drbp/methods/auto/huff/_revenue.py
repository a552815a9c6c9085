"""Revenue at fixed shares, as a function of demand, and a quick floor on its worst-case mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._arrays import Floats
from drbp.market import Ambiguity

_WIDTH_ROUNDS = 8
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Revenue:
    """linear @ demand + sum over j of min(limits[j], rows[j] @ demand) - charge * sum(demand).

    Each row is a store with a capacity: its margin times its shares, by place. `linear` adds up
    the other stores.
    """

    linear: Floats
    rows: Floats
    limits: Floats
    charge: float

    def at(self, demands: Floats) -> Floats:
        capped = np.minimum(demands @ self.rows.T, self.limits).sum(axis=1)
        return demands @ (self.linear - self.charge) + capped

    def quick_floor(self, ambiguity: Ambiguity) -> tuple[float, Floats]:
        """A floor on the mean, and the shift of demand's mean that is worst for that floor.

        It is exact if no store has a capacity and the shift stays within the demand bounds.
        """
        keep, drift = np.ones((1, len(self.linear))), np.zeros(len(self.rows))
        best, best_shift = -np.inf, np.zeros(ambiguity.size)
        for _ in range(_WIDTH_ROUNDS if len(self.rows) else 1):
            (floor,), (gradient,) = self.quick_floors(ambiguity, keep, drift)
            shift = ambiguity.lowest_shift(gradient)
            if floor > best:
                best, best_shift = float(floor), shift
            drift = (drift + self.rows @ ambiguity.spread(shift)) / 2
        return best, best_shift

    def quick_floors(
        self, ambiguity: Ambiguity, keep: Floats, drift: Floats
    ) -> tuple[Floats, Floats]:
        """Floors and their gradients, with each place's shares multiplied by a row of `keep`.

        A shortfall is max(x, 0) for x = limit - row @ demand, at most (x + a)^2 / 4a for any
        width a > 0 (Scarf, 1958). The mean of that needs only two moments of demand. The best width
        depends on how far the mean of row @ demand moves, for which `drift` is a guess.
        """
        mean, rows, limits = ambiguity.mean, self.rows, self.limits
        floors, gradients = keep @ (self.linear * mean), self.linear * keep
        if len(rows):
            lacking = limits - keep @ (rows * mean).T  # (keep, store)
            variance = np.column_stack(
                [((keep @ (row[:, None] * ambiguity.factor)) ** 2).sum(axis=1) for row in rows]
            )
            if ambiguity.own_spread is not None:
                variance += keep**2 @ ((rows * ambiguity.own_spread) ** 2).T
            square = lacking**2 + variance
            square = np.maximum(square - 2 * lacking * drift, 1e-12 * square)
            width = np.sqrt(square) + _TINY
            slope = (lacking + width) / (2 * width)
            floors += (limits - slope**2 * width - variance / (4 * width)).sum(axis=1)
            gradients += (slope @ rows) * keep
        gradients -= self.charge
        spread = np.linalg.norm(ambiguity.standard(gradients), axis=1)
        floors -= self.charge * mean.sum() + ambiguity.radius * spread

        # The demand bounds alone give a floor too, which is the higher one where they are narrow.
        least = keep * ambiguity.low
        if keep.min() < 0:
            least = np.minimum(least, keep * ambiguity.high)
        at_bounds = least @ self.linear + np.minimum(least @ rows.T, limits).sum(axis=1)
        return np.maximum(floors, at_bounds - self.charge * ambiguity.high.sum()), gradients
