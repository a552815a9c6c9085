"""Branch and bound within one region: the most that its places earn, less prices on the sites.

There is no limit on the sites but their prices, so a node's bound needs no linear program. It is
the lifted tangents' constant plus the positive parts of the sites' coefficients less their prices.
Newton's method on a fractional plan finds good tangents in a few steps; any would be valid.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from drbp._arrays import Flags, Floats
from drbp.methods.auto.huff._tangents import best_levels, coefficients, curvature

_MOST_NEWTON_STEPS, _MOST_QUADRATIC_STEPS = 8, 5
_DAMPING = 0.1
"""Far sites are nearly interchangeable, so the Hessian's diagonal is raised by this share."""

_CONVERGED = 0.15
"""Steps end when they could lower the bound by only this share of its height above the cutoff."""

_OVERSHOT = 0.25
"""A step is taken back in part if the slope at its end is this share of the first, reversed."""

_NEARLY_WHOLE = 1e-3
_STEP_LENGTHS = np.array([1, 0.5, 0.25, 0.1, 0.03, 0.01])[:, None]
_BLENDS = np.linspace(0, 1, 17)[:, None]


@dataclass(frozen=True, eq=False)
class _Node:
    opened: Flags
    allowed: Flags
    start: Floats


class RegionSearch:
    """Maximises, over sets of sites, `demand @ revenue per unit - prices @ x`.

    `ratios` is by (site, place) and `worth` a column of margins, or one entry. Only `home` sites
    are branched on to the end; the others' part is small, and is left to the relaxation.

    Attributes:
        best, best_value: The best set found.
        entries: How many array entries have been worked on, as a measure of effort.
    """

    def __init__(
        self,
        ratios: Floats,
        demand: Floats,
        worth: Floats,
        prices: Floats,
        home: Flags,
        opened: Flags,
        start: Floats,
    ) -> None:
        self._ratios, self._demand, self._worth = ratios, demand, worth
        self._prices, self._home = prices, home
        self.best, self.best_value = opened, -np.inf
        self.nodes = self.entries = 0
        self._order = itertools.count()
        root = _Node(opened, np.ones(len(prices), dtype=bool), start)
        self._queue: list[tuple[float, int, _Node]] = [(-np.inf, 0, root)]
        # By (closed or open, site): the highest ceiling of the finished nodes with that choice.
        self._finished = np.full((2, len(prices)), -np.inf)

    @property
    def waiting(self) -> float:
        """The highest ceiling of a node that more work could lower."""
        return -self._queue[0][0] if self._queue else -np.inf

    @property
    def ceiling(self) -> float:
        return max(self.waiting, float(self._finished.max()))

    def ceilings_by_choice(self) -> Floats:
        """By (closed or open, site): a ceiling on the sets that make that choice."""
        found = self._finished.copy()
        for ceiling, _, node in self._queue:
            np.maximum(found, np.where([~node.opened, node.allowed], -ceiling, -np.inf), out=found)
        return found

    def step(self, leeway: float) -> None:
        """Bound the top node. Sets more than `leeway` below the best need no closer look."""
        inherited, node = self.waiting, heapq.heappop(self._queue)[2]
        self.nodes += 1
        ceiling, reduced, chosen, urgency = self._bound(node, self.best_value - leeway)
        self._try(chosen > 0.5)
        cutoff, free = self.best_value - leeway, node.allowed & ~node.opened
        decided = free & (ceiling - np.abs(reduced) <= cutoff)
        undecided = free & ~decided & self._home
        if min(ceiling, inherited) <= cutoff or not undecided.any():
            losses = np.maximum([reduced, -reduced], 0.0)
            self._finish(node, np.minimum(ceiling - losses, inherited))
            return
        if decided.any():
            self._finish(node, min(ceiling - np.abs(reduced[decided]).min(), inherited))
        opened = node.opened | (decided & (reduced > 0))
        allowed = node.allowed & ~(decided & (reduced <= 0))
        priority = urgency if urgency[undecided].max() > 0 else reduced
        site = np.arange(len(free)) == np.where(undecided, priority, -np.inf).argmax()
        gain = float(reduced[site][0])
        for child, loss in (
            (_Node(opened, allowed & ~site, chosen), max(gain, 0.0)),
            (_Node(opened | site, allowed, chosen), max(-gain, 0.0)),
        ):
            heapq.heappush(
                self._queue, (-min(ceiling - loss, inherited), -next(self._order), child)
            )

    def _finish(self, node: _Node, ceilings: Floats | float) -> None:
        possible = np.where([~node.opened, node.allowed], ceilings, -np.inf)
        np.maximum(self._finished, possible, out=self._finished)

    def _earned(self, opened: Flags) -> tuple[Floats, Floats]:
        """Per place: what these sites earn on a unit, and the total weight over the fixed one."""
        ratios = self._ratios[opened]
        total = 1 + ratios.sum(axis=0)
        if len(self._worth) == 1:
            return self._worth[0] * (1 - 1 / total), total
        return self._worth[opened, 0] @ ratios / total, total

    def _try(self, opened: Flags) -> None:
        value = float(self._demand @ self._earned(opened)[0] - self._prices[opened].sum())
        if value > self.best_value:
            self.best, self.best_value = opened, value

    def _bound(self, node: _Node, cutoff: float) -> tuple[float, Floats, Floats, Floats]:
        """The ceiling; and per site its reduced gain, its fraction and how urgent a branch is."""
        free = np.flatnonzero(node.allowed & ~node.opened)
        earned, total = self._earned(node.opened)
        is_even = len(self._worth) == 1
        roots = np.sqrt(np.maximum((self._worth if is_even else self._worth[free]) - earned, 0.0))
        ratios, prices, part = self._ratios[free] / total, self._prices[free], node.start[free]
        base = float(self._demand @ earned - self._prices[node.opened].sum())

        def rows(array: Floats, which: Flags) -> Floats:
            return array if is_even else array[which]

        ceiling, constant, reduced = np.inf, 0.0, np.zeros(len(free))
        step, slope, bends = None, 0.0, np.zeros(len(free))
        for attempt in range(_MOST_NEWTON_STEPS):
            used = part > 0
            levels = best_levels(ratios[used], rows(roots, used), part[used])
            gains = coefficients(ratios, roots, levels) @ self._demand - prices
            offset = base + float(self._demand @ levels**2)
            self.entries += ratios.size
            # Any blend of two valid cuts is valid, and the best one is often far lower than both.
            blends = _BLENDS if attempt else np.ones((1, 1))
            offsets = constant + blends[:, 0] * (offset - constant)
            mixed = reduced + blends * (gains - reduced)
            heights = offsets + np.maximum(mixed, 0.0).sum(axis=1)
            best = heights.argmin()
            ceiling, constant, reduced = float(heights[best]), offsets[best], mixed[best]
            shortfall = ceiling - offset - gains @ part
            if ceiling <= cutoff or (attempt and shortfall < _CONVERGED * (ceiling - cutoff)):
                break
            if step is not None and (end_slope := gains @ step) < -_OVERSHOT * slope:
                part = np.clip(part + step * end_slope / (slope - end_slope), 0.0, 1.0)
                step = None
                continue
            if not (moving := used | (gains > 0)).any():
                break
            hessian = curvature(
                ratios[moving], rows(roots, moving), levels, part[moving], self._demand
            )
            bends[moving], step = np.diag(hessian), np.zeros(len(free))
            step[moving] = _newton_step(hessian, gains[moving], part[moving])
            slope, part = max(float(gains @ step), 0.0), part + step

        found = np.zeros((3, len(self._prices)))
        found[1, node.opened] = 1.0
        found[:, free] = reduced, part, part * (1 - part) * (0.5 + part) * bends
        return ceiling, found[0], found[1], found[2]


def _newton_step(hessian: Floats, gains: Floats, part: Floats) -> Floats:
    """About the best step s for gains @ s - s'Hs / 2 within 0 <= part + s <= 1, by projected
    Newton steps (Bertsekas, 1982)."""
    diagonal = np.diag(hessian)
    hessian = hessian + np.diag(_DAMPING * diagonal + 1e-12 * diagonal.max() + 1e-100)
    point, slope = part, gains
    for _ in range(_MOST_QUADRATIC_STEPS):
        inside = np.flatnonzero(np.where(slope > 0, point < 1, point > 0))
        direction = np.zeros(len(point))
        direction[inside] = np.linalg.solve(hessian[inside][:, inside], slope[inside])
        moves = np.clip(point + _STEP_LENGTHS * direction, 0.0, 1.0) - point
        rises = moves @ slope - ((moves @ hessian) * moves).sum(axis=1) / 2
        if rises.max() <= 0:
            break
        point = point + moves[rises.argmax()]
        point = np.where(np.abs(point - point.round()) < _NEARLY_WHOLE, point.round(), point)
        slope = gains - hessian @ (point - part)
    return point - part
