"""Cuts for one scenario: linear ceilings on every plan's mean revenue under it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats, Indices
from drbp.methods.auto.huff._tangents import (
    best_levels,
    blocking_gains,
    coefficients,
    marginal_shares,
)
from drbp.methods.auto.search import Scenario

if TYPE_CHECKING:
    from drbp.methods.auto.huff._objective import HuffObjective

_MOST_ATOMS = 32
_BISECTIONS = 4
_BLOCK_ENTRIES = 20_000
"""Sites are taken in blocks of about this many entries, which stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Touch:
    """Where a cut would touch the relaxation at a fractional plan, before it is written out.

    Attributes:
        support: The sites that the plan uses, by position among those that may open.
        levels: The tangents' levels, per place.
        heights: The cut's value there, by place, capacities aside; `height` counts them.
        own: With capacities, the coefficients of the support.
    """

    support: Indices
    levels: Floats
    heights: Floats
    height: float
    own: Floats | None = None


class ScenarioCuts:
    """Sites are by position among those that may open."""

    def __init__(self, objective: HuffObjective, scenario: Scenario) -> None:
        assert scenario.decay is not None
        self._objective, self.scenario, self._decay = objective, scenario, scenario.decay
        self._sites = np.flatnonzero(objective.market.may_open)
        self._distribution = scenario.distribution.merged(_MOST_ATOMS)
        self.demand = self._distribution.probabilities @ self._distribution.demands
        self.charge = objective.charge * float(self.demand.sum())
        self._log_fixed = objective.weights.log_fixed(self._decay, scenario.reply)
        self._margin = objective.margin[self._sites]
        self._capacity = objective.market.capacity[self._sites]
        self._is_even = bool(np.ptp(self._margin) == 0)

    def ratios(self, sites: Indices | slice) -> Floats:
        return self._objective.ratios(sites, self._decay, self.scenario.reply, self._log_fixed)

    def _roots(self, sites: Indices | slice) -> Floats:
        return np.sqrt(self._margin[:1] if self._is_even else self._margin[sites])[:, None]

    @cached_property
    def blocking(self) -> Floats:
        """Per site: the most that holding it adds, by keeping a store of the reply off its plot."""
        objective, gains = self._objective, np.zeros(len(self._sites))
        weights, plot = objective.weights, objective.market.plot
        standing = weights.log_fixed(self._decay)
        for theirs in self.scenario.reply:
            if len(ours := np.flatnonzero(plot[self._sites] == plot[theirs])):
                logs = weights.logs(np.append(self._sites[ours], theirs), self._decay)
                # Where weights dwarf the fixed one, raising it keeps them finite; the gain is then
                # at most the share that the rival's store could take from ours alone.
                ratios = np.exp(np.minimum(logs - standing, 300.0))
                is_huge = (logs - standing).max(axis=0) > 300.0
                total = np.logaddexp(logs[:-1], np.maximum(logs[-1], -1e300))
                shares = np.where(
                    is_huge, np.exp(logs[-1] - total), blocking_gains(ratios[:-1], ratios[-1])
                )
                gains[ours] = self._margin.max() * (shares @ self.demand)
        return gains

    def touch(self, chosen: Floats) -> Touch:
        support = np.flatnonzero(chosen > 0)
        ratios, roots, part = self.ratios(support), self._roots(support), chosen[support]
        levels = best_levels(ratios, roots, part) if len(part) else np.zeros(len(self.demand))
        heights = self.demand * (levels**2 + part @ coefficients(ratios, roots, levels))
        return Touch(support, levels, heights, float(heights.sum()))

    def rows(self, touch: Touch, groups: Floats) -> tuple[Floats, Floats]:
        """One cut for each column of `groups`, which marks places: constants, and coefficients."""
        weights = groups * self.demand[:, None]
        found = [
            coefficients(self.ratios(block), self._roots(block), touch.levels) @ weights
            for block in self._blocks()
        ]
        return touch.levels**2 @ weights, np.vstack(found).T

    def _blocks(self) -> list[slice]:
        step = max(_BLOCK_ENTRIES // len(self.demand), 8)
        return [slice(start, start + step) for start in range(0, len(self._sites), step)]

    def touch_with_capacities(self, chosen: Floats, plain: Touch) -> Touch | None:
        """A lower touch from counting stores as full; None if none of them would be.

        In each atom, sales are at most t * capacity + (1 - t) * demand drawn, for any Lagrange
        multiplier t in [0, 1]. A store has t = 1 in its busiest atoms, up to a total probability
        that is found by bisection. What a place is worth to it falls accordingly.
        """
        support, part = plain.support, chosen[plain.support]
        mass, demands = self._distribution.probabilities, self._distribution.demands
        margin, capacity = self._margin[support], self._capacity[support]
        if np.isinf(capacity).all():
            return None
        ratios = self.ratios(support)
        loads = marginal_shares(ratios, self._roots(support), plain.levels) @ demands.T
        if not (over := loads > capacity[:, None]).any():
            return None
        order = np.argsort(-loads, axis=1, kind="stable")
        busier = np.empty(loads.shape)  # (site, atom): the probability of the busier atoms
        np.put_along_axis(busier, order, mass[order].cumsum(axis=1) - mass[order], axis=1)
        refund = margin * np.where(np.isfinite(capacity), capacity, 0.0)
        per_unit = demands / np.where(self.demand > 0, self.demand, 1.0)

        best, low, high = plain, np.zeros(len(support)), over @ mass
        full = high
        for _ in range(_BISECTIONS):
            weights = np.clip(full[:, None] - busier, 0.0, mass)  # probability times multiplier
            roots = np.sqrt(margin[:, None] * ((mass - weights) @ per_unit))
            levels = best_levels(ratios, roots, part)
            own = coefficients(ratios, roots, levels) @ self.demand + weights.sum(axis=1) * refund
            height = float(levels**2 @ self.demand + part @ own)
            if height < best.height:
                best = Touch(support, levels, plain.heights, height, own)
            # A store that would not fill at its last full atom is counted as full too often.
            loads = marginal_shares(ratios, roots, levels) @ demands.T
            is_over = np.where(weights > 0, loads, np.inf).min(axis=1) > capacity
            low, high = np.where(is_over, full, low), np.where(is_over, high, full)
            if (low == high).all():
                break
            full = (low + high) / 2
        return None if best is plain else best

    def row_with_capacities(self, touch: Touch) -> tuple[float, Floats]:
        """A site outside the support counts as never full, or as always, whichever is less."""
        (constant,), (row,) = self.rows(touch, np.ones((len(self.demand), 1)))
        limited = np.isfinite(self._capacity)
        row[limited] = np.minimum(row[limited], self._margin[limited] * self._capacity[limited])
        assert touch.own is not None
        row[touch.support] = np.minimum(row[touch.support], touch.own)
        return float(constant), row

    def is_like(self, other: ScenarioCuts) -> bool:
        mine, theirs = self._distribution, other._distribution
        return (
            (self._decay, self.scenario.reply) == (other._decay, other.scenario.reply)
            and mine.demands.shape == theirs.demands.shape
            and np.allclose(mine.demands, theirs.demands, rtol=1e-7, atol=0)
            and np.allclose(mine.probabilities, theirs.probabilities, rtol=1e-7, atol=0)
        )

    def with_reply_to(self, chosen: Floats, objective: HuffObjective) -> ScenarioCuts:
        """This demand and decay, with a greedy reply to a fractional plan."""
        market, weights, reply = objective.market, objective.weights, list[int]()
        held = np.bincount(market.plot[self._sites], chosen, len(market.sites))
        is_free = market.reply_sites(())
        support = np.flatnonzero(chosen)
        while len(reply) < market.rival_openings and is_free.any() and len(support):
            fixed = weights.log_fixed(self._decay, tuple(reply))
            ratios = weights.ratios(self._sites[support], self._decay, fixed)
            one = np.ones((1, 1))
            levels = best_levels(ratios, one, chosen[support])
            parts = chosen[support, None] * marginal_shares(ratios, one, levels)
            # Each of our stores meets the rival's with at least its own weight at the place.
            total = (parts * (1 + ratios)).sum(axis=0) / np.maximum(parts.sum(axis=0), 1e-300)
            total = np.maximum(total, 1 / np.maximum(1 - levels, 1e-13))
            sites = np.flatnonzero(is_free)
            theirs = weights.ratios(sites, self._decay, fixed + np.log(total))
            taken = (theirs / (1 + theirs)) @ (self.demand * (self._margin[support] @ parts))
            site = int(sites[(taken * (1 - _BLOCK * held[market.plot[sites]])).argmax()])
            reply.append(site)
            is_free &= market.plot != market.plot[site]
        scenario = Scenario(self.scenario.distribution, self._decay, tuple(sorted(reply)))
        return ScenarioCuts(objective, scenario)


import os

_BLOCK = float(os.environ.get("BL", 1.5))
