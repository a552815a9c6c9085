"""What a family of markets provides, and what is checked on each market."""

from __future__ import annotations

import importlib
import itertools
import math
import pkgutil
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache

import drbp
from benchmarks.soundness import families
from drbp.market import Progress, Result

Ids = tuple[str, ...]

_STOP_POLLS = (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89)
_TIME_LIMIT = 600.0


@dataclass(frozen=True)
class Case:
    """One market, with answers that owe nothing to the package's mathematics.

    Attributes:
        plans: Every allowed plan, as the sorted ids of all its open stores.
        value: A plan's true value.
        at_most: A quick upper bound on that, which spares `value` for plans that cannot matter.
        faults: Whatever else is wrong with a result, such as its worst case.
        noise: How far off `value` may be.
        must_be_optimal: Whether a status other than optimal is a failure.
        is_exact: False if `value` is only an upper bound, which can refute floors alone.
        context: Entered around each solve, for example to force a code path.
    """

    study: drbp.Study
    plans: Collection[Ids]
    value: Callable[[Ids], float]
    at_most: Callable[[Ids], float] = lambda plan: math.inf
    faults: Callable[[Result], list[str]] = lambda result: []
    noise: float = 5e-3
    must_be_optimal: bool = True
    is_exact: bool = True
    context: Callable[[], AbstractContextManager[object]] = nullcontext


@dataclass(frozen=True)
class Family:
    """`case` builds the market of a seed. A full run takes `count` seeds, and the tests `quick`."""

    name: str
    case: Callable[[int], Case]
    count: int
    quick: int = 3


@dataclass(frozen=True)
class Verdict:
    """`false` lists the untrue statements; `stalled` says that a required proof was not reached."""

    false: list[str]
    is_optimal: bool
    stalled: bool
    gap: float


@cache
def all_families() -> dict[str, Family]:
    modules = (
        importlib.import_module(f"{families.__name__}.{module.name}")
        for module in pkgutil.iter_modules(families.__path__)
    )
    return {family.name: family for module in modules for family in module.FAMILIES}


def check(family: Family, seed: int) -> Verdict:
    """Solve the market to the end, and once more with an early stop; test all that they state."""
    case, polls = family.case(seed), itertools.count()
    value, at_most = cache(case.value), cache(case.at_most)
    with case.context():
        result = drbp.solve(case.study, time_limit=_TIME_LIMIT)
        stop_at = _STOP_POLLS[seed % len(_STOP_POLLS)]
        stopped = drbp.solve(case.study, stop=lambda: next(polls) >= stop_at)
    claims: list[Result | Progress] = [result, *result.trace, stopped, *stopped.trace]

    false, allowed = case.faults(result), set(case.plans)
    for claim in claims:
        if claim.open not in allowed:
            false.append(f"{claim.open} is not an allowed plan")
        elif claim.profit > value(claim.open) + case.noise:
            false.append(f"floor {claim.profit} on {claim.open}, worth {value(claim.open)}")
    ceiling = min(claim.ceiling for claim in claims) + case.noise
    for plan in case.plans if case.is_exact else ():
        if at_most(plan) > ceiling and value(plan) > ceiling:
            false.append(f"ceiling {ceiling - case.noise}, but {plan} is worth {value(plan)}")
    is_optimal = result.status == "optimal"
    return Verdict(false, is_optimal, case.must_be_optimal and not is_optimal, result.gap)
