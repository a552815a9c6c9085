"""Gammas for a stated confidence, by testing each level of caution on periods it has not seen."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from drbp._arrays import Floats, Indices
from drbp._errors import InputError
from drbp.analysis._parallel import Failure, Stop, Workers
from drbp.analysis._report import Report, failure_warnings
from drbp.analysis._rows import GammaRow
from drbp.analysis._series import Gammas, is_quick, solve_series
from drbp.analysis._simulate import score
from drbp.analysis._variants import demand_risk_only, risks_beyond_demand
from drbp.market import build_market, customer_model
from drbp.methods import Options, check_count
from drbp.study import Study

LADDER: tuple[Gammas, ...] = (
    (0.0, 1.0),
    (0.05, 1.05),
    (0.1, 1.1),
    (0.25, 1.25),
    (0.5, 1.5),
    (1.0, 2.0),
    (2.0, 3.0),
    (4.0, 5.0),
    (9.0, 10.0),
)
"""Each set holds those before it, and has room for the usual spread around its shifted mean."""

_LEAST_TRAINING = 8
_USUAL_TESTS, _MOST_TESTS = 12, 100


@dataclass(frozen=True, kw_only=True)
class GammaChoice(Report[GammaRow]):
    """A recommendation, or None for both gammas where the history supports none.

    Attributes:
        tests, horizon: How many unseen stretches were tried, and the periods in each.
        in_time_order: Whether each stretch was tested on a plan made from earlier periods only.
        drifted: Whether total demand differs between the history's halves by more than chance.
    """

    gamma1: float | None
    gamma2: float | None
    confidence: float
    tests: int
    horizon: int
    in_time_order: bool
    drifted: bool


class _Trial(NamedTuple):
    """A plan made from the seen periods, and what it earned in the unseen ones, if any."""

    open: list[str]
    promised: float
    realised: float


def choose_gamma(
    study: Study,
    *,
    confidence: float = 0.9,
    horizon: int | None = None,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    solver: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Report[GammaRow]], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> GammaChoice:
    """The least caution whose guarantee held, with this confidence, on unseen periods.

    A test plans without a stretch of `horizon` periods, and holds if the plan's average profit over
    that stretch reaches its guarantee. Of n tests, ceil(confidence * (n + 1)) must hold. A history
    with dates is tested on its later half, in time order; any other in seeded random folds.

    Each row has `gamma1`, `gamma2`, `held`, `tests`, the means over the tests of the `promised` and
    the `realised` profit, and `profit` and `open` for the whole history.
    """
    start = time.perf_counter()
    options, workers = Options(method, time_limit, solver), Workers(jobs, scheduler, stop)
    if not (isinstance(confidence, Real) and 0.5 <= confidence <= 0.99):
        raise InputError(
            f"The confidence is {confidence!r}. Give it as a fraction, from 0.5 to 0.99."
        )
    check_count("horizon", 1 if horizon is None else horizon, 1)
    check_count("seed", seed, 0)
    build_market(study)
    if study.demand is None:
        raise InputError(
            "Choosing gamma needs a demand history, and this study has only means and spreads."
        )
    dates = pd.to_datetime(study.demand.index, format="ISO8601", errors="coerce")
    dated = bool(study.demand.index.str.match(r"\d{4}-\d\d").all() and dates.notna().all())
    history = study.demand.iloc[dates.argsort()] if dated else study.demand
    needed = math.ceil(round(confidence / (1 - confidence), 9))
    folds, horizon = _folds(len(history), dated, needed, horizon, seed)

    tasks = [(study, history, history.iloc[:0], options)] if folds else []
    # The history holds no reply, so a guarantee that allowed for one would pass any test.
    tested = demand_risk_only(study)
    tasks += [(tested, history.iloc[seen], history.iloc[unseen], options) for seen, unseen in folds]
    outcomes: dict[int, list[_Trial | Failure]] = {}
    for index, found in workers.run(_test_ladder, tasks, quick=is_quick(study, method)):
        if isinstance(found, Failure) or len(found) == len(LADDER):
            outcomes[index] = [found] * len(LADDER) if isinstance(found, Failure) else found
        if on_progress is not None:
            rows, seconds = tuple(_rows(outcomes)), time.perf_counter() - start
            on_progress(Report(rows=rows, seconds=seconds, done=len(outcomes), total=len(tasks)))

    rows = tuple(_rows(outcomes))
    complete = len(outcomes) == len(tasks)
    pick, notes = _recommend(rows, confidence, needed, len(history), horizon, complete, study)
    drift = _drift(history.to_numpy().sum(axis=1))
    if method == "ts-bp":
        notes.append("ts-bp ignores the gammas, so every level gives the same plan.")
    if beyond := risks_beyond_demand(study):
        notes.append(f"The tests are of demand alone, so they leave out {beyond}.")
    warnings = failure_warnings(
        (f"test {index}" if index else "the whole history", found)
        for index in sorted(outcomes)
        for found in outcomes[index]
        if isinstance(found, Failure)
    )
    return GammaChoice(
        rows=rows,
        seconds=time.perf_counter() - start,
        done=len(outcomes),
        total=len(tasks),
        notes=tuple(notes),
        warnings=(*([drift] if drift else []), *warnings),
        gamma1=pick["gamma1"] if pick else None,
        gamma2=pick["gamma2"] if pick else None,
        confidence=float(confidence),
        tests=len(folds),
        horizon=horizon,
        in_time_order=dated,
        drifted=drift is not None,
    )


def _folds(
    periods: int, dated: bool, needed: int, horizon: int | None, seed: int
) -> tuple[list[tuple[Indices, Indices]], int]:
    """Pairs of seen and unseen periods, and the length of each unseen stretch."""
    spare = min(periods // 2, periods - _LEAST_TRAINING) if dated else periods
    horizon = horizon or max(spare // max(needed, _USUAL_TESTS), 1)
    count = (
        min(max(spare, 0) // horizon, _MOST_TESTS) if periods - horizon >= _LEAST_TRAINING else 0
    )
    order = np.arange(periods) if dated else np.random.default_rng(seed).permutation(periods)
    folds = []
    for first in range(periods - count * horizon, periods, horizon):
        later = order[:0] if dated else order[first + horizon :]
        folds.append((np.sort(np.append(order[:first], later)), order[first : first + horizon]))
    return folds, horizon


def _test_ladder(
    task: tuple[Study, pd.DataFrame, pd.DataFrame, Options], stop: Stop
) -> list[_Trial | Failure]:
    study, seen, unseen, options = task
    study = study.replace(demand=seen)
    market = build_market(study)
    customers, demands = customer_model(market), unseen[list(market.places)].to_numpy()
    rows: list[_Trial | Failure] = []
    for found in solve_series(study, LADDER, options, stop):
        if isinstance(found, Failure):
            rows.append(found)
            continue
        plan = market.plan_of(found.open)
        realised = score(customers, plan, demands).mean if len(demands) else math.nan
        rows.append(_Trial(list(found.open), found.profit, realised))
    return rows


def _rows(outcomes: dict[int, list[_Trial | Failure]]) -> list[GammaRow]:
    """Task 0 is the whole history, and the others are tests."""
    rows: list[GammaRow] = []
    for level, (gamma1, gamma2) in enumerate(LADDER):
        found = {
            key: row
            for key in sorted(outcomes)
            if not isinstance(row := outcomes[key][level], Failure)
        }
        whole = found.pop(0, None)
        if found:
            promised, realised = np.array(
                [[trial.promised, trial.realised] for trial in found.values()]
            ).T
            rows.append(
                {
                    "gamma1": gamma1,
                    "gamma2": gamma2,
                    "held": int((realised >= promised - 1e-9 * np.abs(promised)).sum()),
                    "tests": len(found),
                    "promised": float(promised.mean()),
                    "realised": float(realised.mean()),
                    "profit": whole.promised if whole else None,
                    "open": whole.open if whole else None,
                }
            )
    return rows


def _recommend(
    rows: tuple[GammaRow, ...],
    confidence: float,
    needed: int,
    periods: int,
    horizon: int,
    complete: bool,
    study: Study,
) -> tuple[GammaRow | None, list[str]]:
    if not complete:
        return None, ["The tests were stopped before their end, so there is no recommendation."]
    if (tests := min((row["tests"] for row in rows), default=0)) < needed:
        return None, [
            f"The history is too short to tell: {confidence:.0%} confidence takes "
            f"{needed} tests on "
            f"unseen periods, and its {periods:,} periods gave {tests}. Add periods, or "
            "ask for less."
        ]
    pick = None
    for row in reversed(rows):
        if row["held"] < math.ceil(round(confidence * (row["tests"] + 1), 9)):
            break
        pick = row
    if pick is None:
        return None, [
            f"No level of caution held often enough: the highest held in {rows[-1]['held']} of "
            f"{rows[-1]['tests']} tests. Demand has moved in ways that its past did not foretell, "
            "or its bounds are too narrow."
        ]
    stretch = "one unseen period" if horizon == 1 else f"{horizon:,} unseen periods"
    notes = [
        f"With γ₁ = {pick['gamma1']:g} and γ₂ = {pick['gamma2']:g}, the average profit "
        f"over {stretch} "
        f"reached the guarantee in {pick['held']} of {pick['tests']} tests."
    ]
    if pick is not rows[0]:
        lower, change = (
            rows[0]["promised"] - pick["promised"],
            pick["realised"] - rows[0]["realised"],
        )
        earned = (
            f"{_money(abs(change))} {'more' if change > 0 else 'less'}" if change else "the same"
        )
        period = study.period.removeprefix("per ") or "period"
        currency = f" (both in {study.currency})" if study.currency else ""
        notes.append(
            f"Against no caution, the guarantee in the tests was {_money(lower)} lower, "
            "and the plans "
            f"earned {earned} per {period}{currency}."
        )
    if pick["open"] == [] and pick["profit"] == 0:
        notes.append(
            "At this level the plan is to open nothing, and a guarantee of zero always holds."
        )
    return pick, notes


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:.3g}"


def _drift(totals: Floats) -> str | None:
    """A t-test between the halves, with fewer effective periods where neighbours are alike."""
    if len(totals) < _LEAST_TRAINING:
        return None
    early, late = np.array_split(totals, 2)
    rest = np.concatenate([early - early.mean(), late - late.mean()])
    change = late.mean() - early.mean()
    if abs(change) <= 0.02 * early.mean() or early.mean() == 0:
        return None
    if rest.any():
        likeness = np.clip(rest[1:] @ rest[:-1] / (rest @ rest), 0.0, 0.8)
        effective = len(totals) * (1 - likeness) / (1 + likeness)
        statistic = abs(change) / (2 * rest.std(ddof=2) / np.sqrt(effective))
        if 2 * stdtr(max(effective - 2, 2), -statistic) > 0.02:
            return None
    return (
        f"The history has drifted: total demand is {abs(change) / early.mean():.0%} "
        f"{'higher' if change > 0 else 'lower'} in its second half than in its first. The gammas "
        "cover that only as far as it repeats; consider planning on recent periods alone."
    )
