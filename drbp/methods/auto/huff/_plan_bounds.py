"""One plan's value under Huff shares: a branch and bound over the rival's reply and the decay.

A case is a set of replies with an interval of decay. The waiting cases cover all that can happen,
so the least of their floors is the plan's floor. docs/huff.md proves each bound.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market import Distribution, Plan, Reply
from drbp.methods.auto.huff._full_stores import WorstDemands
from drbp.methods.auto.huff._revenue import Revenue
from drbp.methods.auto.huff._weights import Weights, lines_below
from drbp.methods.auto.search import Objective, PlanBounds, Scenario

_ROUND_WORK = 0.01
"""Nominal seconds of cases in one round, after which the search may turn to other work."""

_SPLIT_SHARE = 0.3
"""An interval of decay is split first if its width accounts for this share of a case's gap."""

_NARROWEST = 1e-9
_CALL_WORK, _ENTRY_WORK = 1.5e-4, 1.5e-8


class _Stage(Enum):
    QUICK = auto()
    WITHOUT_BOUNDS = auto()
    SOLVED = auto()


@dataclass(frozen=True, eq=False)
class _Case:
    """The replies that hold `reply` and add only sites of `others`, at each decay in the interval.

    Attributes:
        scores: Once `others` is ranked: the mean of the scores of any sites added is a floor.
        stage: How closely the worst demand has been solved for.
        at_most: Once it has: a value that no floor from this interval's lines can pass.
    """

    low: float
    high: float
    reply: Reply
    others: Indices
    scores: Floats | None = None
    stage: _Stage = _Stage.QUICK
    at_most: float = np.inf


class HuffPlanBounds(PlanBounds):
    def __init__(self, objective: Objective, weights: Weights, plan: Plan, ceiling: float) -> None:
        self._weights = weights
        self._sites, self._cost = np.array(plan, dtype=np.intp), objective.cost_of(plan)
        floor = -objective.charge * float(objective.ambiguity.high.sum()) - self._cost
        super().__init__(objective, plan, floor, ceiling)
        self._cases: list[tuple[float, int, _Case]] = []
        self._order = itertools.count()
        self._demands = WorstDemands(objective.ambiguity, objective.solver)

    @property
    def is_settled(self) -> bool:
        """A ceiling from a node does not settle the plan: its own worst case is reported too."""
        worst = self.worst_value
        return worst < np.inf and self.floor >= worst - self.objective.tolerance(worst)

    def value_under(self, scenario: Scenario, clock: Clock) -> float:
        assert scenario.decay is not None
        revenue = self._revenue(np.exp(self._log_shares(scenario.decay, scenario.reply)[0]))
        distribution = scenario.distribution
        return float(distribution.probabilities @ revenue.at(distribution.demands)) - self._cost

    def refine(self, clock: Clock) -> None:
        start = self.work
        if not self._cases:
            self._open_root(clock)
        self.rounds += 1
        while not (self.finished or self.is_settled) and self.work < start + _ROUND_WORK:
            clock.check()
            floor, _, case = self._cases[0]
            parts = (self._divide_replies if len(case.others) else self._refine_reply)(
                case, floor, clock
            )
            self.finished = not parts
            if parts:
                heapq.heappop(self._cases)
                for part_floor, part in parts:
                    heapq.heappush(self._cases, (max(floor, part_floor), -next(self._order), part))
                self.floor = max(self.floor, self._cases[0][0])
        self.finished |= self.is_settled
        self.last_work = self.work - start

    def _open_root(self, clock: Clock) -> None:
        market = self.objective.market
        others = np.flatnonzero(market.reply_sites(self.plan) & bool(market.rival_openings))
        self.try_scenario(self.worst, clock)
        if len(others) and self.plan:
            self._try_greedy_reply(others, clock)
        root = _Case(*self._weights.decay, (), others[: None if self.plan else 0])
        self._cases.append((self.floor, 0, root))

    def _try_greedy_reply(self, others: Indices, clock: Clock) -> None:
        """A first ceiling: the rival opens, one at a time, the site that takes most from us."""
        objective, market, reply = self.objective, self.objective.market, Reply()
        ambiguity, decay = objective.ambiguity, self.worst.decay
        assert decay is not None
        while len(others) and len(reply) < market.rival_openings:
            clock.check()
            logs, total = self._log_shares(decay, reply)
            revenue, kept = (
                self._revenue(np.exp(logs)),
                1 / (1 + self._ratios(others, decay, total)),
            )
            demands = kept * (
                self.worst.distribution.probabilities @ self.worst.distribution.demands
            )
            site = others[replace(revenue, charge=0.0).at(demands).argmin()]
            reply = tuple(sorted((*reply, int(site))))
            others = others[market.plot[others] != market.plot[site]]
        revenue = self._revenue(np.exp(self._log_shares(decay, reply)[0]))
        self._try(self._held_at(revenue.quick_floor(ambiguity)[1]), decay, reply, clock)

    def _divide_replies(self, case: _Case, floor: float, clock: Clock) -> list[tuple[float, _Case]]:
        """Rank the sites that the rival may add, or branch on the most harmful of them."""
        market = self.objective.market
        room = min(market.rival_openings - len(case.reply), len(case.others))
        if case.scores is None:
            scores, slack = self._scores(case, room)
            order = np.argsort(scores, kind="stable")
            ranked = replace(case, others=case.others[order], scores=scores[order])
            floor = float(scores[order[:room]].mean())
            if self._is_worth_splitting(case, slack, floor):
                return [(floor, half) for half in _halves(case)]
            return [(floor, ranked)]
        site, rest = int(case.others[0]), case.others[1:]
        reply = tuple(sorted((*case.reply, site)))
        allowed = rest[market.plot[rest] != market.plot[site]][: None if room > 1 else 0]
        parts = [(floor, _Case(case.low, case.high, reply, allowed))]
        # One more store of the rival's never helps us, so a reply that could grow needs no look.
        if len(rest):
            rest_floor = float(case.scores[1 : room + 1].mean())
            parts.append((rest_floor, replace(case, others=rest, scores=case.scores[1:])))
        return parts

    def _scores(self, case: _Case, room: int) -> tuple[Floats, float]:
        """Each site's floor if it took `room` times what it takes alone; and the interval's slack.

        Sites added together leave us at least the part 1 - sum(taken) of each share. That is the
        mean of their 1 - room * taken, and a plan's value is concave in its shares.
        """
        ambiguity, ends = self.objective.ambiguity, sorted({case.low, case.high})
        found = [self._log_shares(decay, case.reply) for decay in ends]
        ratios = [
            self._ratios(case.others, decay, total)
            for decay, (_, total) in zip(ends, found, strict=True)
        ]
        ratio = np.maximum(*ratios) if len(ends) > 1 else ratios[0]
        keep = 1 - room * ratio / (1 + ratio)

        def floors(shares: Floats, keep: Floats) -> Floats:
            revenue = self._revenue(shares)
            drift = revenue.rows @ ambiguity.spread(revenue.quick_floor(ambiguity)[1])
            self.work += _ENTRY_WORK * keep.size
            return revenue.quick_floors(ambiguity, keep, drift)[0] - self._cost

        scores = np.min(
            [floors(line, keep) for line in _lines([logs for logs, _ in found])], axis=0
        )
        if len(ends) == 1:
            return scores, 0.0
        worst = [int(scores.argmin())]
        at_ends = (
            floors(np.exp(logs), 1 - room * each[worst] / (1 + each[worst]))[0]
            for (logs, _), each in zip(found, ratios, strict=True)
        )
        return scores, float(min(at_ends) - scores.min())

    def _refine_reply(self, case: _Case, floor: float, clock: Clock) -> list[tuple[float, _Case]]:
        """For one whole reply: split its interval of decay, or solve for the worst demand."""
        objective, ambiguity = self.objective, self.objective.ambiguity
        decays = sorted({case.low, (case.low + case.high) / 2, case.high})
        logs = [self._log_shares(decay, case.reply)[0] for decay in decays]
        at_decays = [self._revenue(np.exp(each)).quick_floor(ambiguity) for each in logs]
        lowest = min(range(len(decays)), key=lambda index: at_decays[index][0])
        lines = [self._revenue(line) for line in _lines([logs[0], logs[-1]][: len(decays)])]
        quick = at_decays[0][0]
        if len(lines) > 1:
            quick = min(line.quick_floor(ambiguity)[0] for line in lines)
        slack, floor = at_decays[lowest][0] - quick, max(floor, quick - self._cost)
        self.work += _CALL_WORK * len(decays) * (1 + 8 * bool(len(lines[0].rows)))

        if case.stage is _Stage.QUICK:
            for distribution in (self._held_at(at_decays[lowest][1]), self.worst.distribution):
                self._try(distribution, decays[lowest], case.reply, clock)
        tolerance = objective.tolerance(self.worst_value)
        if floor >= self.worst_value - tolerance or floor > self._cases[0][0] + tolerance:
            # It may no longer be the lowest case.
            return [(floor, case)]
        if case.stage is not _Stage.QUICK:
            slack = self.worst_value - case.at_most
        if self._is_worth_splitting(case, slack, floor):
            return [(floor, half) for half in _halves(case)]
        if case.stage is _Stage.SOLVED:
            return []
        floors, at_most, stage = [], np.inf, _Stage.SOLVED
        with_bounds = case.stage is _Stage.WITHOUT_BOUNDS
        for line in lines:
            found = self._demands.solve(line, tolerance / 4, with_bounds, clock)
            self.work += found.work
            floors.append(found.floor - self._cost)
            stage = _Stage.WITHOUT_BOUNDS if found.bounds_would_help else stage
            for distribution, decay in itertools.product(found.distributions, decays):
                self._try(distribution, decay, case.reply, clock)
                value = distribution.probabilities @ line.at(distribution.demands) - self._cost
                at_most = min(at_most, float(value))
        return [(max(floor, min(floors)), replace(case, stage=stage, at_most=at_most))]

    def _is_worth_splitting(self, case: _Case, slack: float, floor: float) -> bool:
        gap = self.worst_value - floor
        is_open = gap > self.objective.tolerance(self.worst_value)
        return is_open and slack > _SPLIT_SHARE * gap and _is_wide(case)

    def _try(self, distribution: Distribution, decay: float, reply: Reply, clock: Clock) -> None:
        """A scenario is kept only if it is worse by more than rounding, as each is then learned."""
        scenario = Scenario(distribution, decay, reply)
        if self.value_under(scenario, clock) < self.worst_value - self.objective.rounding / 10:
            self.try_scenario(scenario, clock)

    def _held_at(self, shift: Floats) -> Distribution:
        return self.objective.ambiguity.admit(np.ones(1), shift[None])

    def _log_shares(self, decay: float, reply: Reply) -> tuple[Floats, Floats]:
        logs, total = self._weights.log_shares(self._sites, decay, reply)
        self.work += _CALL_WORK + _ENTRY_WORK * logs.size
        return logs, total

    def _ratios(self, sites: Indices, decay: float, total: Floats) -> Floats:
        self.work += _ENTRY_WORK * len(sites) * len(total)
        return self._weights.ratios(sites, decay, total)

    def _revenue(self, shares: Floats) -> Revenue:
        objective = self.objective
        margin, capacity = objective.margin[self._sites], objective.market.capacity[self._sites]
        limited = np.isfinite(capacity)
        return Revenue(
            linear=margin[~limited] @ shares[~limited],
            rows=margin[limited, None] * shares[limited],
            limits=margin[limited] * capacity[limited],
            charge=objective.charge,
        )


def _lines(logs: list[Floats]) -> tuple[Floats, ...]:
    """Shares whose values are floors over the interval, from those at its one or two ends."""
    return (np.exp(logs[0]),) if len(logs) == 1 else lines_below(*logs)


def _is_wide(case: _Case) -> bool:
    return case.high - case.low > _NARROWEST * case.high


def _halves(case: _Case) -> list[_Case]:
    middle = (case.low + case.high) / 2
    ends = ((case.low, middle), (middle, case.high))
    return [_Case(low, high, case.reply, case.others) for low, high in ends]
