"""What a guarantee covers, risk by risk, and what is at stake in the rival's reply."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from drbp._clock import Clock
from drbp.analysis._average import AverageDemand
from drbp.analysis._bounds import Bounds, plan_value
from drbp.analysis._variants import before_reply, demand_risk_only, has_decay_range
from drbp.market import Result, is_guarantee
from drbp.methods import Options, run
from drbp.study import Study, place_ids, site_ids

DEFAULT_TIME_LIMIT = 30.0
_NOTHING = Bounds(0.0, 0.0)
_LABELS = {
    "average": "Profit at average demand",
    "demand": "Demand turns out worse",
    "choice": "Customers choose differently",
    "reply": "The rival replies",
}


@dataclass(frozen=True)
class Step:
    """The plan's worst-case profit once this risk joins those before it, and the fall it causes.

    Risks interact, so a step's `cost` depends on the order: demand, choice, reply.
    """

    key: str
    level: Bounds
    cost: Bounds

    @property
    def label(self) -> str:
        return _LABELS[self.key]


@dataclass(frozen=True)
class ReplyStakes:
    """This plan against `unguarded_open`, the best plan found for a rival that never replies.

    Attributes:
        ignoring: How much less that plan is worth after its own worst reply.
        guarding: How much less this plan is worth than the best, if the rival never comes.
        unguarded_before, unguarded_after: That plan's worth without a reply and after one.
    """

    unguarded_open: tuple[str, ...]
    is_same_plan: bool
    ignoring: Bounds
    guarding: Bounds
    unguarded_before: Bounds
    unguarded_after: Bounds


@dataclass(frozen=True)
class Risks:
    """Every figure is a worst-case average profit per period, or a difference of two.

    Attributes:
        steps: From profit at average demand down; the last one's floor is the guarantee.
        uncovered: The risks that the guarantee leaves out, in sentences.
        reply: None where the rival does not reply.
        today: The worth of today's network under the same risks; None where there is none.
    """

    steps: tuple[Step, ...]
    uncovered: tuple[str, ...]
    reply: ReplyStakes | None = None
    today: Bounds | None = None

    def to_dict(self) -> dict[str, Any]:
        """Each interval is a pair [low, high]."""
        return {
            "steps": [_listed(step) for step in self.steps],
            "uncovered": list(self.uncovered),
            "reply": self.reply and _listed(self.reply),
            "today": self.today and self.today.to_list(),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Risks:
        bounds, stakes = Bounds.from_list, None
        if data["reply"]:
            figures = dict(data["reply"])
            sites, is_same = tuple(figures.pop("unguarded_open")), figures.pop("is_same_plan")
            stakes = ReplyStakes(
                sites, is_same, **{name: bounds(ends) for name, ends in figures.items()}
            )
        steps = (
            Step(row["key"], bounds(row["level"]), bounds(row["cost"])) for row in data["steps"]
        )
        today = data["today"] and bounds(data["today"])
        return cls(tuple(steps), tuple(data["uncovered"]), stakes, today)


def _listed(record: Step | ReplyStakes) -> dict[str, Any]:
    return {
        name: value.to_list() if isinstance(value, Bounds) else value
        for name, value in vars(record).items()
    }


def risks_are_quick(study: Study) -> bool:
    """Whether `assess_risks` has nothing to solve."""
    has_network = bool(site_ids(study, "existing", "required"))
    return not (study.rival_openings or has_decay_range(study) or has_network)


def assess_risks(
    study: Study,
    result: Result,
    *,
    time_limit: float | None = None,
    solver: str | None = None,
    stop: Callable[[], bool] | None = None,
) -> Risks:
    """The steps from a plan's profit at average demand down to its guarantee.

    The time limit is for the whole, 30 seconds by default. Where it or `stop` cuts a solve short,
    the intervals are wider, and still true.
    """
    average = AverageDemand(study)
    market = average.market
    at_average = average.profit(market.plan_of(result.open))
    variants = {"demand": demand_risk_only(study)}
    if has_decay_range(study):
        variants["choice"] = before_reply(study)
    if study.rival_openings:
        variants["reply"] = study

    clock = Clock(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
    solves = len(variants) - 1 + 2 * bool(study.rival_openings) + bool(market.today)

    def solved(variant: Study, sites: Iterable[str] | None) -> Result:
        """Each solve gets an equal part of the time that is left."""
        nonlocal solves
        options = Options(time_limit=max(clock.remaining, 0.0) / solves, solver=solver)
        solves -= 1
        return run(variant, sites, options, stop=stop)

    levels = {"average": Bounds(at_average, at_average)}
    if not is_guarantee(result.method):
        return Risks(_steps(levels), _uncovered(study, result))
    *earlier, last = variants
    levels |= {key: plan_value(solved(variants[key], result.open)) for key in earlier}
    steps = _steps(levels | {last: plan_value(result)})

    today = None
    if market.today:
        sites = market.ids_of(market.today)
        today = steps[-1].level if sites == result.open else plan_value(solved(study, sites))
    stakes = None
    if study.rival_openings:
        before, after = steps[-2].level, steps[-1].level
        unguarded = solved(before_reply(study), None)
        guarding = (Bounds(unguarded.profit, unguarded.ceiling) - before).within(low=0.0)
        if unguarded.open == result.open or unguarded.profit <= before.low:
            guarding = _NOTHING if unguarded.status == "optimal" else guarding
            stakes = ReplyStakes(result.open, True, _NOTHING, guarding, before, after)
        else:
            its_before = plan_value(unguarded)
            its_after = plan_value(solved(study, unguarded.open)).within(high=its_before.high)
            ignoring = after - its_after
            stakes = ReplyStakes(unguarded.open, False, ignoring, guarding, its_before, its_after)
    return Risks(steps, _uncovered(study, result), stakes, today)


def _steps(levels: dict[str, Bounds]) -> tuple[Step, ...]:
    """A further risk can only lower the worth, so floors hold upwards and ceilings downwards."""
    found, steps = list(levels.values()), []
    above = found[0]
    for number, key in enumerate(levels):
        low = max(level.low for level in found[number:])
        high = min(level.high for level in found[: number + 1])
        level = found[0] if number == 0 else Bounds(low, max(low, high))
        steps.append(Step(key, level, (above - level).within(low=0.0)))
        above = level
    return tuple(steps)


def _uncovered(study: Study, result: Result) -> tuple[str, ...]:
    found = []
    has_correlations = study.demand is not None or study.covariance_matrix is not None
    if not is_guarantee(result.method):
        found.append(f"Demand: {result.method} gives an estimate, and no guarantee.")
    elif study.gamma1 == 0:
        found.append("A wrong average: γ₁ is 0, so average demand is taken as exactly known.")
    elif not (has_correlations or study.correlation) and len(place_ids(study)) > 1:
        found.append(
            "An error common to all places: with no correlation, their errors largely cancel."
        )
    if study.customers == "nearest":
        found.append("Customers' choice: everyone is taken to go to the nearest store with room.")
    elif not has_decay_range(study):
        found.append("Customers' choice: how fast a store's pull fades is taken as exactly known.")
    if not study.rival_openings:
        found.append("The rival's reply: it is taken to open no new store.")
    return (*found, "Margins and costs: they are taken as given.")
