"""Distributions inside the ambiguity set, and the worst case of a linear revenue."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from drbp._arrays import Flags, Floats
from drbp.market._market import Market

_MOST_PROJECTIONS, _PROJECTION_STEPS = 4, 40
_BOX_ROUNDING = 1e-8
"""In standard deviations: how far outside its bounds a demand may be before it is clipped."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """One row of `demands` per probability."""

    probabilities: Floats
    demands: Floats

    def merged(self, most: int) -> Distribution:
        """The lightest atoms replaced by their mean, which stays inside any ambiguity set."""
        if len(self.probabilities) <= most:
            return self
        heavy, light = np.split(np.argsort(-self.probabilities, kind="stable"), [most - 1])
        mass = self.probabilities[light].sum()
        return Distribution(
            np.append(self.probabilities[heavy], mass),
            np.vstack(
                [self.demands[heavy], self.probabilities[light] @ self.demands[light] / mass]
            ),
        )


class Ambiguity:
    """The ambiguity set in standard form: demand is `mean + spread(u)`, where E[uu'] <= I and
    |E[u]| <= radius. No inverse is taken, so the covariance may be singular.

    The second moment is taken about the estimated mean, so it limits the mean's shift as well:
    gamma1 above gamma2 changes nothing.
    """

    def __init__(self, market: Market) -> None:
        demand, scale = market.demand, np.sqrt(market.gamma2)
        self.mean = demand.mean
        self.low, self.high = np.minimum(demand.low, self.mean), np.maximum(demand.high, self.mean)
        self.deviation = scale * demand.deviation
        self._rounding = _BOX_ROUNDING * demand.deviation
        room = np.minimum(self.high - self.mean, self.mean - self.low)
        self._is_pinned = room < self._rounding
        self.radius = float(np.sqrt(min(market.gamma1 / market.gamma2, 1.0)))
        self.factor = scale * demand.factor if demand.factor.size else 0 * self.mean[:, None]
        self.own_spread = scale * demand.own_spread if demand.own_spread.any() else None
        self.size = self.factor.shape[1] + (0 if self.own_spread is None else len(self.mean))

    def standard(self, gradients: Floats) -> Floats:
        """Gradients with respect to demand, as gradients with respect to u."""
        if self.own_spread is None:
            return gradients @ self.factor
        return np.concatenate([gradients @ self.factor, gradients * self.own_spread], axis=-1)

    def spread(self, shifts: Floats) -> Floats:
        """Values of u, as changes of demand."""
        shared = self.factor.shape[1]
        change = shifts[..., :shared] @ self.factor.T
        return (
            change if self.own_spread is None else change + shifts[..., shared:] * self.own_spread
        )

    def at_mean(self) -> Distribution:
        return Distribution(np.ones(1), self.mean[None])

    def lowest_shift(self, gradient: Floats) -> Floats:
        """The mean of u that lowers `gradient @ demand` most, bounds aside."""
        standard = self.standard(gradient)
        return -self.radius * standard / (np.linalg.norm(standard) or 1.0)

    def linear_floor(self, gradient: Floats, part: Floats) -> float:
        """A lower bound on the mean of `gradient @ demand`, for any `part`.

        That part of the gradient is bounded through the mean's ellipsoid, and the rest through
        the box. The best part makes the bound exact.
        """
        spread = np.linalg.norm(self.standard(part))
        return float(part @ self.mean - self.radius * spread - self.largest(part - gradient))

    def largest(self, rows: Floats) -> Floats:
        """The most that each row times demand can be within the bounds."""
        return np.maximum(rows * self.low, rows * self.high).sum(axis=-1)

    def largest_fall(self, rows: sparse.csr_array | Floats) -> Floats:
        """How far each row times demand can fall below its value at the mean."""
        centre, half_width = (self.high + self.low) / 2, (self.high - self.low) / 2
        return abs(rows) @ half_width - rows @ (centre - self.mean)

    def admit(self, masses: Floats, shifts: Floats) -> Distribution:
        """A distribution inside the set, near to one that may be outside it.

        An atom outside the box moves towards the mean and gains mass in proportion, which keeps
        the direction of the overall mean and can only lower the second moment.
        """
        masses = masses / masses.sum()
        shifts = self._centred(masses, shifts)
        if self._is_pinned.any():
            shifts = self._slid_along_bounds(masses, shifts)
        change = self.spread(shifts)
        room = np.where(change > 0, self.high - self.mean, self.mean - self.low) + self._rounding
        stretch = np.maximum(np.abs(change) / np.where(room > 0, room, 1.0), 1.0).max(axis=1)
        masses, shifts = masses * stretch / (masses @ stretch), shifts / stretch[:, None]
        weighted = shifts * np.sqrt(masses)[:, None]
        shifts = shifts / np.sqrt(max(np.linalg.eigvalsh(weighted @ weighted.T)[-1], 1.0))
        return Distribution(masses, np.clip(self.mean + self.spread(shifts), self.low, self.high))

    def near(self, masses: Floats, shifts: Floats) -> Iterator[Distribution]:
        """Distributions inside the set that stand for this one: two, if it leaves the box.

        Stretching suits a few atoms far outside; projecting suits many places a little outside.
        """
        yield self.admit(masses, shifts)
        scale, start = np.where(self.deviation > 0, self.deviation, np.inf) ** -2, shifts
        for _ in range(_PROJECTION_STEPS):
            demands = self.mean + self.spread(shifts)
            outside = demands - np.clip(demands, self.low, self.high)
            excess = outside**2 @ scale
            if excess.max() < 1e-12:
                break
            normals = self.standard(outside * scale)
            steps = excess / ((normals**2).sum(axis=1) + 1e-300)
            shifts = self._centred(masses / masses.sum(), shifts - 1.3 * steps[:, None] * normals)
        if shifts is not start:
            yield self.admit(masses, shifts)

    def _centred(self, masses: Floats, shifts: Floats) -> Floats:
        centre = masses @ shifts
        length = np.linalg.norm(centre)
        return shifts - centre * (1 - self.radius / length) if length > self.radius else shifts

    def _slid_along_bounds(self, masses: Floats, shifts: Floats) -> Floats:
        """Atoms projected on the bounds that the mean lies on, which no stretch could mend."""

        def flattened(shift: Floats, places: Flags) -> Floats:
            rows = self.standard(
                (np.arange(len(places)) == np.flatnonzero(places)[:, None])
                / np.where(places, self.deviation, 1.0)
            )
            return shift - np.linalg.lstsq(rows, rows @ shift.T, rcond=1e-10)[0].T

        # A mean that cannot move leaves such a place no way to vary.
        if self.radius == 0:
            return flattened(shifts, self._is_pinned)
        shifts = shifts.copy()
        for atom, shift in enumerate(shifts.copy()):
            held = np.zeros(len(self.mean), dtype=bool)
            for _ in range(_MOST_PROJECTIONS):
                demand = self.mean + self.spread(shifts[atom])
                outside = (demand < self.low - self._rounding) | (
                    demand > self.high + self._rounding
                )
                if not (outside & self._is_pinned & ~held).any():
                    break
                held |= outside & self._is_pinned
                shifts[atom] = flattened(shift, held)
        return shifts * (self.radius / max(float(np.linalg.norm(masses @ shifts)), self.radius))
