"""Cuts for one scenario: linear ceilings on every plan's mean revenue under it.

A cut is tighter where it takes some sites as open. Their weight then joins the place's fixed
weight, and every other site counts only for what it is worth above what they already earn there.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp.methods.auto.huff._tangents import (
    best_levels,
    blocking_gains,
    coefficients,
    marginal_shares,
)
from drbp.methods.auto.huff._weights import Weights
from drbp.methods.auto.search import Objective, Scenario

_MOST_ATOMS = 32
_BISECTIONS = 4
_BLOCKING = 1.5
"""About how much a cut credits to holding a site, over what the rival's store there would take."""

_BLOCK_ENTRIES = 16_000
"""Sites are taken in blocks of about this many entries, which stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class _Base:
    """The sites taken as open, their shares by (site, place), and each place's log total weight."""

    sites: Indices
    shares: Floats
    log_total: Floats


@dataclass(frozen=True, eq=False)
class Touch:
    """A cut that is low at a fractional plan, before it is written out for every site.

    Attributes:
        support: The other sites that the plan uses, and `terms` their coefficients by place.
        worth: What a unit counts for at the base's sites: their margins, less any multipliers.
        earned, levels: Per place: what the base earns on a unit, and the tangent's level.
        refunds: With capacities, the multipliers' terms, for the base and then the support.
        heights: The cut's value at the plan, by place. `height` is their sum, with the refunds.
    """

    base: _Base
    support: Indices
    terms: Floats
    worth: Floats
    earned: Floats
    levels: Floats
    refunds: Floats | None
    heights: Floats
    height: float


class ScenarioCuts:
    """Sites are by position among those that may open. `groups` marks places, by (place, group)."""

    def __init__(
        self, objective: Objective, weights: Weights, scenario: Scenario, groups: Floats
    ) -> None:
        assert scenario.decay is not None
        self._objective, self._weights, self._groups = objective, weights, groups
        self.scenario, self._decay = scenario, scenario.decay
        self._sites = np.flatnonzero(objective.market.may_open)
        self._distribution = scenario.distribution.merged(_MOST_ATOMS)
        self.demand = self._distribution.probabilities @ self._distribution.demands
        self.charge = objective.charge * float(self.demand.sum())
        self._margin = objective.margin[self._sites]
        self._capacity = objective.market.capacity[self._sites]
        self._top = float(self._margin.max())
        self._is_even = bool(self._margin.min() == self._top)
        self.log_fixed = weights.log_fixed(self._decay, scenario.reply)
        self.log_standing = weights.log_fixed(self._decay)
        weights.keep(self._decay)
        self._last_base: _Base | None = None
        self.entries = 0

    def ratios(
        self, sites: Indices, log_base: Floats | None = None, places: Flags | None = None
    ) -> Floats:
        log_base = self.log_fixed if log_base is None else log_base
        ratios = self._weights.ratios(self._sites[sites], self._decay, log_base, places)
        self.entries += ratios.size
        return ratios

    def height(self, touch: Touch, chosen: Floats) -> float:
        """The most that revenue less the charge can be at the fractional plan, by this touch."""
        return touch.height + float(self.blocking @ chosen) - self.charge

    @cached_property
    def harms(self) -> Floats:
        """By (store of the reply, place): the demand that it would draw from the standing rival."""
        ratios = self._weights.ratios(
            np.array(self.scenario.reply, dtype=np.intp), self._decay, self.log_standing
        )
        return self.demand * ratios / (1 + ratios)

    def _base(self, opened: Flags) -> _Base:
        sites, base = np.flatnonzero(opened), self._last_base
        if base is None or not np.array_equal(base.sites, sites):
            logs, total = self._weights.log_shares(
                self._sites[sites], self._decay, self.scenario.reply
            )
            base = self._last_base = _Base(sites, np.exp(logs), total)
            self.entries += logs.size
        return base

    def worth(self, sites: Indices) -> Floats:
        """As a column, or as one entry where all margins are equal."""
        return np.full((1, 1), self._top) if self._is_even else self._margin[sites, None]

    def touch(self, chosen: Floats, opened: Flags) -> Touch:
        """The lowest cut found at the plan `chosen`, with the sites in `opened` as its base."""
        base, support = self._base(opened), np.flatnonzero((chosen > 0) & ~opened)
        ratios = self.ratios(support, base.log_total)
        worth = self.worth(base.sites), self.worth(support)
        return self._touch(chosen, base, support, ratios, worth, None)

    def _touch(
        self,
        chosen: Floats,
        base: _Base,
        support: Indices,
        ratios: Floats,
        worth: tuple[Floats, Floats],
        refunds: Floats | None,
    ) -> Touch:
        earned, part = (worth[0] * base.shares).sum(axis=0), chosen[support]
        roots = np.sqrt(np.maximum(worth[1] - earned, 0.0))
        levels = best_levels(ratios, roots, part)
        terms = coefficients(ratios, roots, levels)
        self.entries += 3 * ratios.size
        heights = self.demand * (earned + levels**2 + part @ terms)
        height = heights.sum()
        if refunds is not None:
            height += refunds @ np.append(np.ones(len(base.sites)), part)
        return Touch(base, support, terms, worth[0], earned, levels, refunds, heights, height)

    def with_capacities(self, chosen: Floats, plain: Touch) -> Touch | None:
        """A lower touch from counting stores as full; None if none of them would be.

        In each atom, sales are at most t * capacity + (1 - t) * demand drawn, for any Lagrange
        multiplier t in [0, 1]. A store has t = 1 in its busiest atoms, up to a total probability
        that is found by bisection. What a place is worth to it falls accordingly.
        """
        base, support, held = plain.base, plain.support, len(plain.base.sites)
        used = np.append(base.sites, support)
        margin, capacity = self._margin[used], self._capacity[used]
        if np.isinf(capacity).all():
            return None
        mass, demands = self._distribution.probabilities, self._distribution.demands
        ratios = self.ratios(support, base.log_total)

        def loads_at(touch: Touch, worth: Floats) -> Floats:
            """By (site, atom): the demand that the cut credits to each store."""
            roots = np.sqrt(np.maximum(worth - touch.earned, 0.0))
            shares = marginal_shares(ratios, roots, touch.levels)
            left = np.maximum(1 - chosen[support] @ shares, 0.0)
            return np.vstack([base.shares * left, shares]) @ demands.T

        loads = loads_at(plain, self.worth(support))
        if not (over := loads > capacity[:, None]).any():
            return None
        order = np.argsort(-loads, axis=1, kind="stable")
        busier = np.empty(loads.shape)  # (site, atom): the probability of the busier atoms
        np.put_along_axis(busier, order, mass[order].cumsum(axis=1) - mass[order], axis=1)
        when_full = margin * np.where(np.isfinite(capacity), capacity, 0.0)
        per_unit = demands / np.where(self.demand > 0, self.demand, 1.0)

        best, low, high = plain, np.zeros(len(used)), over @ mass
        full = high
        for _ in range(_BISECTIONS):
            weights = np.clip(full[:, None] - busier, 0.0, mass)  # probability times multiplier
            worth = margin[:, None] * ((mass - weights) @ per_unit)
            refunds = weights.sum(axis=1) * when_full
            touch = self._touch(
                chosen, base, support, ratios, (worth[:held], worth[held:]), refunds
            )
            best = min(best, touch, key=lambda each: each.height)
            # A store that would not fill in its last full atom is counted as full too often.
            least = np.where(weights > 0, loads_at(touch, worth[held:]), np.inf).min(axis=1)
            low, high = np.where(least > capacity, (full, high), (low, full))
            if (low == high).all():
                break
            full = (low + high) / 2
        return None if best is plain else best

    def rows(self, touch: Touch, allowed: Flags, core: Flags) -> tuple[Floats, Floats]:
        """For each group of places, a constant and a coefficient per site; refunds aside.

        They hold for every plan within `core`, but are tight only for sites in `allowed`.
        """
        base, weights = touch.base, self._groups * self.demand[:, None]
        rows = np.zeros((len(allowed), weights.shape[1]))
        if (barred := core & ~allowed).any():
            rows[barred] = self._alone[barred]
        rest = allowed.copy()
        rest[base.sites] = rest[touch.support] = False
        for block in self._blocks(np.flatnonzero(rest)):
            roots = np.sqrt(np.maximum(self.worth(block) - touch.earned, 0.0))
            ratios = self.ratios(block, base.log_total)
            rows[block] = coefficients(ratios, roots, touch.levels) @ weights
        rows[touch.support] = touch.terms @ weights
        # A plan without a site of the base gains at most its share, moved up to the top margin.
        rows[base.sites] = 0.0
        if not self._is_even or touch.refunds is not None:
            ratios = self.ratios(base.sites)
            rows[base.sites] = ((touch.worth - self._top) * ratios / (1 + ratios)) @ weights
        constants = (touch.earned + touch.levels**2) @ weights - rows[base.sites].sum(axis=0)
        return constants, rows.T

    def row_with_capacities(
        self, touch: Touch, allowed: Flags, core: Flags
    ) -> tuple[float, Floats]:
        """One cut for all places. A site that the plan does not use counts as never full, or as
        always full, whichever is less."""
        assert touch.refunds is not None
        constants, rows = self.rows(touch, allowed, core)
        row, used = rows.sum(axis=0), np.append(touch.base.sites, touch.support)
        limited = np.isfinite(self._capacity)
        limited[used] = False
        row[limited] = np.minimum(row[limited], self._margin[limited] * self._capacity[limited])
        row[used] += touch.refunds
        return float(constants.sum()), row

    @cached_property
    def _alone(self) -> Floats:
        """By (site, group): what each site earns with no other of ours open."""
        weights, found = self._groups * self.demand[:, None], []
        for block in self._blocks(np.arange(len(self._sites))):
            ratios = self.ratios(block)
            found.append(self._margin[block, None] * ((ratios / (1 + ratios)) @ weights))
        return np.vstack(found)

    def _blocks(self, sites: Indices) -> list[Indices]:
        step = max(_BLOCK_ENTRIES // len(self.demand), 4)
        return [sites[start : start + step] for start in range(0, len(sites), step)]

    @cached_property
    def blocking(self) -> Floats:
        """Per site: the most that holding it adds, by keeping a store of the reply off its plot."""
        weights, plot = self._weights, self._objective.market.plot
        gains, standing = np.zeros(len(self._sites)), self.log_standing
        for theirs in self.scenario.reply:
            if len(ours := np.flatnonzero(plot[self._sites] == plot[theirs])):
                logs = weights.logs(np.append(self._sites[ours], theirs), self._decay)
                shares = blocking_gains(logs[:-1], logs[-1], standing)
                gains[ours] = self._top * (shares @ self.demand)
        return gains

    def is_like(self, scenario: Scenario) -> bool:
        """Whether the scenario differs from this one by too little to matter."""
        mine, theirs = self.scenario.distribution, scenario.distribution
        return (self._decay, self.scenario.reply) == (scenario.decay, scenario.reply) and (
            mine is theirs
            or (
                mine.demands.shape == theirs.demands.shape
                and np.allclose(mine.demands, theirs.demands, rtol=1e-6, atol=0)
                and np.allclose(mine.probabilities, theirs.probabilities, rtol=1e-6, atol=0)
            )
        )

    def with_reply_to(self, chosen: Floats) -> Scenario:
        """This demand and decay, with a greedy reply to a fractional plan."""
        market, weights, reply = self._objective.market, self._weights, list[int]()
        held = np.bincount(market.plot[self._sites], chosen, len(market.sites))
        is_free = market.reply_sites(())
        support = np.flatnonzero(chosen)
        while len(reply) < market.rival_openings and is_free.any() and len(support):
            fixed = weights.log_fixed(self._decay, tuple(reply))
            ratios = self.ratios(support, fixed)
            one = np.ones((1, 1))
            levels = best_levels(ratios, one, chosen[support])
            parts = chosen[support, None] * marginal_shares(ratios, one, levels)
            # Each of our stores meets the rival's with at least its own weight at the place.
            total = (parts * (1 + ratios)).sum(axis=0) / np.maximum(parts.sum(axis=0), 1e-300)
            total = np.maximum(total, 1 / np.maximum(1 - levels, 1e-13))
            sites = np.flatnonzero(is_free)
            theirs = weights.ratios(sites, self._decay, fixed + np.log(total))
            self.entries += theirs.size
            taken = (theirs / (1 + theirs)) @ (self.demand * (self._margin[support] @ parts))
            site = int(sites[(taken * (1 - _BLOCKING * held[market.plot[sites]])).argmax()])
            reply.append(site)
            is_free &= market.plot != market.plot[site]
        return Scenario(self.scenario.distribution, self._decay, tuple(sorted(reply)))
