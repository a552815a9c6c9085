"""Find the best plan, or value a given one, by any method."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

from drbp._errors import InputError
from drbp.market import Progress, Result, broken_limits, build_market, demand_remarks, model_remarks
from drbp.methods._options import Options
from drbp.methods._registry import METHODS, refusals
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
    An existing store that it leaves out is closed, with a warning too.
    """
    study = with_gammas(study, gamma1, gamma2)
    options = Options(method, time_limit, solver, draws=draws, seed=seed)
    return run(study, open_sites, options, on_progress, stop)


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
        if refused := refusals(options.method, study):
            raise InputError(*refused)
        plan = None if open_sites is None else market.plan_of(open_sites)
        result = METHODS[options.method].run(
            market, plan, options, options.clock(stop), on_progress
        )
    closed = market.ids_of(market.closed_by(market.plan_of(result.open)))
    warnings = list(result.warnings)
    if plan is not None:
        warnings += broken_limits(market, plan)
    warnings += [*model_remarks(study, market), *demand_remarks(study, market), *study.warnings]
    return dataclasses.replace(result, closed=closed, warnings=tuple(warnings))
