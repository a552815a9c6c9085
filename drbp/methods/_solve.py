"""Find the best plan, or value a given one, by any method."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import cache
from numbers import Integral, Real

from threadpoolctl import ThreadpoolController

from drbp._clock import Clock
from drbp._errors import InputError
from drbp.market import (
    METHODS,
    Customers,
    Progress,
    Result,
    broken_limits,
    build_market,
    demand_remarks,
)
from drbp.methods.auto import DEFAULT_TIME_LIMIT, BranchAndBound, Objective, run_auto
from drbp.solvers import check_solver
from drbp.study import Study


def solve(
    study: Study,
    *,
    method: str = "auto",
    gamma1: float | None = None,
    gamma2: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    plans: int = 1,
    draws: int = 0,
    seed: int = 0,
    plain: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """The plan with the highest worst-case average profit.

    Args:
        method: auto, or one of the paper's: sdp, ia-cop, cop, milp-cut, discrete or ts-bp.
        gamma1, gamma2: Used in place of the study's.
        time_limit: In seconds. By default 120 for auto and none for the others.
        solver: highs, clarabel, gurobi or mosek, for the problem classes that it can take.
        plans: How many of the best plans to return, under auto. See `Result.alternatives`.
        draws, seed: Seeded scenarios to add to the history, under discrete.
        plain: Run the paper's cutting-plane algorithm without pruning.
        on_progress: Called whenever a bound improves.
        stop: Polled often; once it returns True, the best plan so far comes back with its bounds.

    Raises:
        InputError: The study has conflicts, or the method or solver cannot take it.
        SolverError: No answer could be trusted.
    """
    study = with_gammas(study, gamma1, gamma2)
    options = Options(method, time_limit, solver, plans, draws, seed, plain)
    return run(study, None, options, on_progress, stop)


def evaluate(
    study: Study,
    open_sites: Iterable[str],
    *,
    method: str = "auto",
    gamma1: float | None = None,
    gamma2: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    draws: int = 0,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """The worst-case average profit of opening these sites and the required ones.

    The options are those of `solve`. A plan beyond the study's limits is valued, with a warning.
    """
    study = with_gammas(study, gamma1, gamma2)
    options = Options(method, time_limit, solver, draws=draws, seed=seed)
    return run(study, open_sites, options, on_progress, stop)


@dataclasses.dataclass(frozen=True)
class Options:
    """How to solve. Options that do not fit the method are refused, never ignored."""

    method: str = "auto"
    time_limit: float | None = None
    solver: str | None = None
    plans: int = 1
    draws: int = 0
    seed: int = 0
    plain: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"There is no method {self.method!r}. Choose among: {', '.join(METHODS)}."
            )
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and limit >= 0):
            raise InputError(f"The time limit is {limit!r}. Give it in seconds, 0 or more.")
        for name, least in (("plans", 1), ("draws", 0), ("seed", 0)):
            check_count(name, getattr(self, name), least)
        for name, is_set, methods in (
            ("plans", self.plans > 1, ("auto",)),
            ("draws", self.draws > 0, ("discrete",)),
            ("plain", self.plain, METHODS[1:]),
        ):
            if is_set and self.method not in methods:
                raise InputError(
                    f"The option {name} does not apply to {self.method}. Leave it out, or use "
                    f"{', '.join(methods)}."
                )
        check_solver(self.solver)

    def clock(self, stop: Callable[[], bool] | None) -> Clock:
        is_default = self.time_limit is None and self.method == "auto"
        return Clock(DEFAULT_TIME_LIMIT if is_default else self.time_limit, stop)


def check_count(name: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or int(value) < least or (most and int(value) > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}. Set it to a whole number, {allowed}.")


def with_gammas(study: Study, gamma1: float | None, gamma2: float | None) -> Study:
    changes = {"gamma1": gamma1, "gamma2": gamma2}
    changes = {name: value for name, value in changes.items() if value is not None}
    return study.replace(**changes) if changes else study


def one_thread() -> AbstractContextManager[object]:
    """The matrices are small, and sums split across threads round differently from run to run."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def run(
    study: Study,
    open_sites: Iterable[str] | None,
    options: Options,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Solve, or with `open_sites` evaluate."""
    with one_thread():
        market = build_market(study)
        plan = None if open_sites is None else market.plan_of(open_sites)
        if options.method == "auto":
            clock = options.clock(stop)
            confined = market if plan is None else market.confined_to(plan)
            objective = Objective(confined, Customers(market), solver=options.solver)
            result = run_auto(
                BranchAndBound(objective, only=plan), clock, options.plans, on_progress
            )
        else:
            from drbp.methods.paper import run_paper_method

            result = run_paper_method(
                market,
                options.method,
                plan=plan,
                clock=options.clock(stop),
                solver=options.solver,
                on_progress=on_progress,
                plain=options.plain,
                draws=options.draws,
                seed=options.seed,
            )
    limits = [] if plan is None else broken_limits(market, plan)
    warnings = (*result.warnings, *limits, *demand_remarks(study, market), *study.warnings)
    return dataclasses.replace(result, warnings=warnings)
