"""The public verbs that take a file of scenarios, and so stand above both analysis and reading."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import pandas as pd

from drbp.analysis import (
    DEFAULT_TIME_LIMIT,
    ComparisonRow,
    Design,
    ExperimentRow,
    Report,
    Simulation,
    Workers,
    compare_plans,
    default_baselines,
    run_experiment,
    simulate_plan,
)
from drbp.methods import Options
from drbp.reading import read_scenarios
from drbp.study import Study

Scenarios: TypeAlias = pd.DataFrame | str | os.PathLike[str] | None


def simulate(
    study: Study,
    open_sites: Iterable[str],
    *,
    scenarios: Scenarios = None,
    distribution: str | None = None,
    draws: int | None = None,
    seed: int = 0,
    reply: Iterable[str] = (),
) -> Simulation:
    """A plan's profit in each scenario, under the customers' true response.

    Args:
        scenarios: A table or a file laid out like the demand history.
        distribution, draws, seed: Seeded draws instead, 5,000 by default: uniform,
            shifted-uniform, truncated-normal, correlated (the default) or history.
        reply: Sites that the rival opens as well, such as a result's `rival_reply`.

    With none of these, the scenarios are the study's history, or correlated draws if it has none.
    """
    table = _table(study, scenarios)
    return simulate_plan(study, open_sites, table, distribution, draws, seed, reply)


def compare(
    study: Study,
    plans: Mapping[str, Iterable[str]],
    *,
    scenarios: Scenarios = None,
    distribution: str | None = None,
    draws: int | None = None,
    seed: int = 0,
    customers: str | None = None,
    after_reply: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    solver: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Report[ComparisonRow]], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Report[ComparisonRow]:
    """Evaluate and simulate named plans, all on the same demand, chosen as for `simulate`.

    `customers` scores the plans under that model, nearest or huff, in place of the study's. With
    `after_reply`, each plan is simulated after the worst reply to it.

    Each row has `name`, `open`, `cost`; `profit`, `ceiling` and `status` as from `evaluate`;
    `profit_at_average`; and from the simulation `mean`, `loss_chance`, `worst_5_percent`,
    `unserved`, `share` and `percentiles`, the profit at each whole percentile from 0 to 100.
    """
    options, workers = Options(method, time_limit, solver), Workers(jobs, scheduler, stop)
    table = _table(study, scenarios)
    if customers is not None:
        study = study.replace(customers=customers)
    return compare_plans(
        study, plans, table, distribution, draws, seed, after_reply, options, workers, on_progress
    )


def out_of_sample(
    study: Study,
    *,
    gammas: Iterable[tuple[float, float]] = ((0, 1), (0.5, 1)),
    baselines: Iterable[str] | None = None,
    sizes: Iterable[int] = (10, 100, 1000),
    repeats: int = 10,
    test_sets: int = 10,
    draws: int = 5000,
    train: str | None = None,
    test: str | None = None,
    scenarios: Scenarios = None,
    seed: int = 0,
    method: str = "auto",
    time_limit: float | None = None,
    solver: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Report[ExperimentRow]], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Report[ExperimentRow]:
    """Plan on `repeats` training samples of each size, and score each plan on the same test sets.

    Args:
        gammas: The pairs to plan with, under `method`.
        baselines: ts-bp, and average, which plans for the sample's mean demand. By default both,
            but ts-bp only up to 15 places and 10 sites, and where it can take the study.
        time_limit: For each solve; 5 seconds by default.
        repeats: The paper uses 100.
        train, test: Distributions, as for `simulate`; uniform by default. Training follows the test
            distribution, except that the paper's two misspecified ones train on uniform. Training
            draws are clipped to the study's bounds, and test draws are not.
        scenarios: One test set of the caller's, in place of `test`.

    Each row has `model`, `gamma1`, `gamma2`, `size`, `repeat`, `open`, `promised` (the profit that
    the plan came with), `status`, `means` (its mean profit on each test set) and their `mean`.
    """
    pairs = tuple(dict.fromkeys(tuple(pair) for pair in gammas))
    baselines = default_baselines(study) if baselines is None else baselines
    time_limit = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    sizes, baselines = tuple(dict.fromkeys(sizes)), tuple(dict.fromkeys(baselines))
    design = Design(sizes, pairs, baselines, repeats, test_sets, draws, seed)  # type: ignore[arg-type]
    options, workers = Options(method, time_limit, solver), Workers(jobs, scheduler, stop)
    table = _table(study, scenarios)
    return run_experiment(study, design, train, test, table, options, workers, on_progress)


def _table(study: Study, scenarios: Scenarios) -> pd.DataFrame | None:
    if scenarios is None or isinstance(scenarios, pd.DataFrame):
        return scenarios
    return read_scenarios(study, scenarios)
