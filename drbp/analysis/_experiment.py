"""The paper's out-of-sample experiment: plan on a small sample, then score on fresh demand."""

from __future__ import annotations

import dataclasses
import itertools
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._clock import Interrupted
from drbp._errors import InputError
from drbp.analysis._draws import Sampler, scenario_array
from drbp.analysis._parallel import Failure, Stop, Workers
from drbp.analysis._report import Report, failure_warnings
from drbp.analysis._rows import ExperimentRow, ExperimentSummary, Row
from drbp.analysis._series import Gammas, is_quick, solve_series
from drbp.analysis._simulate import count_outside, score
from drbp.analysis._variants import risks_beyond_demand
from drbp.market import Market, Plan, Result, Status, build_market, customer_model
from drbp.methods import Options, check_count, methods_for, one_thread, with_gammas
from drbp.study import Study, place_ids, site_ids

BASELINES = ("ts-bp", "average")
DEFAULT_TIME_LIMIT = 5.0
MOST_SOLVES = 10_000
_TRAINING, _TESTING = 0, 1
_MOST_KEPT_VALUES = 20_000_000


@dataclasses.dataclass(frozen=True)
class Design:
    """What the experiment varies; `drbp.out_of_sample` describes each field."""

    sizes: tuple[int, ...]
    gammas: tuple[Gammas, ...]
    baselines: tuple[str, ...]
    repeats: int
    test_sets: int
    draws: int
    seed: int

    def __post_init__(self) -> None:
        for size in self.sizes:
            check_count("A training size", size, 2, 100_000)
        check_count("repeats", self.repeats, 1)
        check_count("test_sets", self.test_sets, 1, 1000)
        check_count("seed", self.seed, 0)
        if unknown := [name for name in self.baselines if name not in BASELINES]:
            raise InputError(
                f"There is no baseline {unknown[0]!r}. Choose among: {', '.join(BASELINES)}."
            )
        if any(len(pair) != 2 for pair in self.gammas):
            raise InputError("Give the gammas in pairs, such as [(0, 1), (0.5, 1)].")
        if not 0 < self.solves <= MOST_SOLVES:
            raise InputError(
                f"This experiment needs {self.solves:,} solves. Choose sizes, gammas and repeats "
                f"that need from 1 to {MOST_SOLVES:,}."
            )

    @property
    def solves(self) -> int:
        return len(self.sizes) * self.repeats * (len(self.gammas) + len(self.baselines))


def default_baselines(study: Study) -> tuple[str, ...]:
    """ts-bp is left out where it refuses the study, or would take minutes for each solve."""
    is_small = len(place_ids(study)) <= 15 and len(site_ids(study)) <= 10
    return BASELINES if is_small and "ts-bp" in methods_for(study) else ("average",)


_Task = tuple[Study, Sampler, int, int, Design, Options]


class _Promise(NamedTuple):
    open: list[str]
    promised: float
    status: Status


def run_experiment(
    study: Study,
    design: Design,
    train: str | None,
    test: str | None,
    scenarios: pd.DataFrame | None,
    options: Options,
    workers: Workers,
    on_progress: Callable[[Report[ExperimentRow]], None] | None,
) -> Report[ExperimentRow]:
    start, market = time.perf_counter(), build_market(study)
    for pair in design.gammas:
        build_market(with_gammas(study, *pair))
    training, testing = _samplers(market, train, test, scenarios)
    training.check_size(max(design.sizes))
    scorer = _Scorer(market, testing, design, workers.stopped)
    models: list[tuple[str, float | None, float | None]] = [
        *((f"{options.method} ({g1:g}, {g2:g})", g1, g2) for g1, g2 in design.gammas),
        *((name, None, None) for name in design.baselines),
    ]
    notes = []
    if beyond := risks_beyond_demand(study):
        notes.append(f"The promises also allow for {beyond}; the test periods do not.")
    fixed = _with_stated_bounds(study, market)
    # Repeats come first, so that a stopped run has some of every size.
    tasks: list[_Task] = [
        (fixed, training, size, repeat, design, options)
        for repeat, size in itertools.product(range(design.repeats), design.sizes)
    ]
    rows: dict[tuple[int, int, int], ExperimentRow] = {}
    failures: dict[tuple[int, int, int], Failure] = {}

    def report() -> Report[ExperimentRow]:
        kept = [rows[key] for key in sorted(rows)]
        warnings = failure_warnings((models[key[0]][0], failures[key]) for key in sorted(failures))
        if unproven := sum(row["status"] != "optimal" for row in kept):
            warnings.append(
                f"{unproven:,} of {len(kept):,} plans are not proven optimal for their sample."
            )
        return Report(
            rows=tuple(kept),
            seconds=time.perf_counter() - start,
            done=len(rows) + len(failures),
            total=design.solves,
            notes=(*scorer.notes(), *notes),
            warnings=tuple(warnings),
        )

    for index, found in workers.run(_plan_on_sample, tasks, quick=is_quick(study, options.method)):
        _, _, size, repeat, _, _ = tasks[index]
        for number, plan in enumerate(
            [found] * len(models) if isinstance(found, Failure) else found
        ):
            if isinstance(plan, Failure):
                failures[number, size, repeat] = plan
            elif (means := scorer.means(plan.open)) is not None:
                model, gamma1, gamma2 = models[number]
                rows[number, size, repeat] = ExperimentRow(
                    model=model,
                    gamma1=gamma1,
                    gamma2=gamma2,
                    size=size,
                    repeat=repeat,
                    open=plan.open,
                    promised=plan.promised,
                    status=plan.status,
                    mean=float(np.mean(means)),
                    means=means,
                )
        if on_progress is not None:
            on_progress(report())
    return report()


def _samplers(
    market: Market, train: str | None, test: str | None, scenarios: pd.DataFrame | None
) -> tuple[Sampler, Sampler]:
    if scenarios is not None:
        if test is not None:
            raise InputError(
                "Plans are tested on the scenarios or on a distribution. Give only one."
            )
        default = "correlated" if market.demand.history is None else "history"
        testing = Sampler(market.demand, "history", scenario_array(market, scenarios))
    else:
        test = test or train or "uniform"
        default = "uniform" if test in ("shifted-uniform", "truncated-normal") else test
        testing = Sampler(market.demand, test)
    return Sampler(market.demand, train or default), testing


def _with_stated_bounds(study: Study, market: Market) -> Study:
    """As in the paper, the bounds are known beforehand and do not move with the sample."""
    table = study.locations.set_index("id")
    table.loc[list(market.places), "demand_low"] = market.demand.low
    table.loc[list(market.places), "demand_high"] = market.demand.high
    mean = pd.DataFrame([market.demand.mean] * 2, columns=list(market.places))
    return study.replace(
        locations=table, demand=mean, covariance_matrix=None, support_low=None, support_high=None
    )


def _plan_on_sample(task: _Task, stop: Stop) -> list[_Promise | Failure]:
    study, sampler, size, repeat, design, options = task
    assert study.demand is not None
    with one_thread():
        sample = sampler.draw(size, [design.seed, _TRAINING, size, repeat])
    sample = np.clip(sample, sampler.demand.low, sampler.demand.high)
    trained = study.replace(demand=pd.DataFrame(sample, columns=study.demand.columns))
    average = pd.DataFrame([sample.mean(axis=0)] * 2, columns=study.demand.columns)
    series: list[Iterable[Result | Failure]] = [solve_series(trained, design.gammas, options, stop)]
    for name in design.baselines:
        known, method = (
            (trained, name) if name == "ts-bp" else (study.replace(demand=average), "auto")
        )
        series.append(
            solve_series(known, [(0, 1)], dataclasses.replace(options, method=method), stop)
        )
    return [
        found
        if isinstance(found, Failure)
        else _Promise(list(found.open), found.profit, found.status)
        for found in itertools.chain(*series)
    ]


class _Scorer:
    """Scores each distinct plan once, on test sets that are the same for every plan."""

    def __init__(self, market: Market, sampler: Sampler, design: Design, stop: Stop) -> None:
        sampler.check_size(design.draws)
        self._customers, self._sampler, self._design, self._stop = (
            customer_model(market),
            sampler,
            design,
            stop,
        )
        self._means: dict[tuple[str, ...], list[float]] = {}
        self._sets: dict[int, Floats] = {}
        self._extremes: dict[int, tuple[Floats, Floats]] = {}
        self._outside: dict[int, int] = {}

    def means(self, open_sites: list[str]) -> list[float] | None:
        """The plan's mean profit on each test set, or None if stopped first."""
        if (key := tuple(open_sites)) not in self._means:
            plan = self._customers.market.plan_of(open_sites)
            try:
                self._means[key] = [self._mean(plan, number) for number in range(self._set_count)]
            except Interrupted:
                return None
        return self._means[key]

    def _mean(self, plan: Plan, number: int) -> float:
        if number not in self._extremes:
            demands = self._test_set(number)
            self._extremes[number] = demands.mean(axis=0), demands.max(axis=0)
        # Where no store can fill, profit is linear, and a whole set scores as its mean does.
        mean, highest = self._extremes[number]
        customers = self._customers
        is_curved = customers.market.has_slopes or customers.respond(plan).overflows(highest)
        return score(
            customers, plan, self._test_set(number) if is_curved else mean[None], self._stop
        ).mean

    @property
    def _set_count(self) -> int:
        return self._design.test_sets if self._sampler.scenarios is None else 1

    def _test_set(self, number: int) -> Floats:
        demands = self._sets.get(number, self._sampler.scenarios)
        if demands is None:
            with one_thread():
                demands = self._sampler.draw(
                    self._design.draws, [self._design.seed, _TESTING, number]
                )
            if demands.size * (len(self._sets) + 1) <= _MOST_KEPT_VALUES:
                self._sets[number] = demands
        if number not in self._outside:
            self._outside[number] = count_outside(self._customers.market, demands)
        return demands

    def notes(self) -> list[str]:
        if not (outside := sum(self._outside.values())):
            return []
        given = self._sampler.scenarios
        count = len(self._outside) * self._design.draws if given is None else len(given)
        return [
            f"{outside:,} of the {count:,} test periods lie outside the demand bounds at one place "
            "or more. They are scored like the rest."
        ]


def summarise_experiment(rows: Iterable[Row]) -> list[ExperimentSummary]:
    """Per model and size: the mean promise, and the mean, spread and least of what plans earned."""
    groups: dict[tuple[str, int], list[Row]] = {}
    for row in rows:
        groups.setdefault((row["model"], row["size"]), []).append(row)
    summary: list[ExperimentSummary] = []
    for (model, size), group in groups.items():
        promised, earned = np.array([[row["promised"], row["mean"]] for row in group]).T
        summary.append(
            {
                "model": model,
                "size": size,
                "samples": len(group),
                "plans": len({tuple(row["open"]) for row in group}),
                "promised": float(promised.mean()),
                "earned": float(earned.mean()),
                "deviation": float(earned.std()),
                "least": float(earned.min()),
                "promises_kept": int((earned >= promised - 1e-9 * np.abs(promised)).sum()),
            }
        )
    return summary
