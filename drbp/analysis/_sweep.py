"""How the best plan and its profit move with the assumptions."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, cast

from drbp._errors import InputError
from drbp.analysis._flat_curves import explain_flat_curves
from drbp.analysis._parallel import Failure, Stop, Workers
from drbp.analysis._report import Report, failure_warnings
from drbp.analysis._rows import Row, SweepOutcome, SweepRow
from drbp.analysis._series import Gammas, found_no_plan, is_quick, solve_series
from drbp.analysis._variants import AXES, axis_applies, varied
from drbp.market import Result, build_market
from drbp.methods import Options
from drbp.study import Study

MOST_POINTS = 10_000
_QUICK_SERIES, _SLOW_SERIES = 100, 5

Values = Iterable[float] | float | None
_Task = tuple[Study, dict[str, float], list[Gammas], Options]


def sweep(
    study: Study,
    *,
    gamma1: Values = None,
    gamma2: Values = None,
    support_low: Values = None,
    support_high: Values = None,
    max_stores: Values = None,
    cost_scale: Values = None,
    margin_scale: Values = None,
    capacity_scale: Values = None,
    method: str = "auto",
    time_limit: float | None = None,
    solver: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Report[SweepRow]], None] | None = None,
    stop: Callable[[], bool] | None = None,
    **settings: Values,
) -> Report[SweepRow]:
    """Solve the study at every combination of the values given.

    `settings` are the other settings that can be swept, such as `decay` and `rival_openings`. The
    three scales multiply the opening costs, margins and capacities of the entrant's sites. The
    time limit is for each point. `jobs` is a number of processes, by default all cores; `scheduler`
    is the address of a Dask cluster. `on_progress` gets the report so far.

    Each row has `gamma1`, `gamma2`, any other swept value, `profit`, `open`, `ceiling`, `gap` and
    `status`. A point that fails has the status "failed", no numbers, and an `error`.
    """
    start = time.perf_counter()
    options, workers = Options(method, time_limit, solver), Workers(jobs, scheduler, stop)
    given = {
        "support_low": support_low,
        "support_high": support_high,
        "max_stores": max_stores,
        "cost_scale": cost_scale,
        "margin_scale": margin_scale,
        "capacity_scale": capacity_scale,
        **settings,
    }
    axes = {name: _values(name, values) for name, values in given.items() if values is not None}
    if idle := [name for name in axes if not axis_applies(study, name)]:
        raise InputError(
            f"{idle[0]} plays no part while customers go to the nearest store. Set customers to "
            '"huff" to sweep it.'
        )
    gammas = {
        "gamma1": _values("gamma1", study.gamma1 if gamma1 is None else gamma1),
        "gamma2": _values("gamma2", study.gamma2 if gamma2 is None else gamma2),
    }
    if (total := math.prod(map(len, (gammas | axes).values()))) > MOST_POINTS:
        raise InputError(
            f"This sweep has {total:,} points; the limit is {MOST_POINTS:,}. Use fewer values."
        )
    build_market(study)

    def solved_as(pair: Gammas) -> Gammas:
        # The true problem cannot tell gamma1 from any larger value once it has reached gamma2.
        return (min(pair), pair[1]) if method == "auto" else pair

    # Tasks are cut by the study alone, so that the workers have no say in what reuses what.
    grid = list(itertools.product(gammas["gamma1"], gammas["gamma2"]))
    pairs, quick = sorted(set(map(solved_as, grid))), is_quick(study, method)
    length = 1 if method != "auto" else _QUICK_SERIES if quick else _SLOW_SERIES
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    tasks: list[_Task] = [
        (study, setting, pairs[first : first + length], options)
        for setting in points
        for first in range(0, len(pairs), length)
    ]
    outcomes: dict[tuple[Any, ...], SweepOutcome] = {}

    def report(final: bool) -> Report[SweepRow]:
        rows = [
            cast(SweepRow, {"gamma1": pair[0], "gamma2": pair[1], **setting, **outcomes[key]})
            for pair in grid
            for setting in points
            if (key := (*solved_as(pair), *setting.values())) in outcomes
        ]
        return Report(
            rows=tuple(rows),
            seconds=time.perf_counter() - start,
            done=len(rows),
            total=total,
            notes=tuple(explain_flat_curves(study, rows, method)) if final else (),
            warnings=tuple(_warnings(study, rows, [*gammas, *axes])) if final else (),
        )

    for index, found in workers.run(_solve_task, tasks, quick=quick):
        _, setting, series, _ = tasks[index]
        rows = [_row(found)] * len(series) if isinstance(found, Failure) else found
        for pair, row in zip(series, rows, strict=False):
            outcomes[(*pair, *setting.values())] = row
        if on_progress is not None:
            on_progress(report(final=False))
    return report(final=True)


def _values(name: str, given: Iterable[float] | float) -> list[float]:
    if name not in AXES:
        raise InputError(f"{name} cannot be swept. Choose among: {', '.join(AXES)}.")
    least, most, is_whole = AXES[name].least, AXES[name].most, AXES[name].kind == "whole"
    values = list(given) if isinstance(given, Iterable) else [given]
    if not values:
        raise InputError(f"The sweep has no value for {name}. Give one or more.")
    for value in values:
        is_allowed = isinstance(value, Real) and math.isfinite(value) and least <= value <= most
        if not is_allowed or (is_whole and value != int(value)):
            kind = "whole numbers" if is_whole else "numbers"
            limits = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
            raise InputError(f"The sweep has {name} = {value!r}. Give {kind} {limits}.")
    return list(dict.fromkeys(map(int if is_whole else float, values)))


def _solve_task(task: _Task, stop: Stop) -> list[SweepOutcome]:
    study, setting, pairs, options = task
    has_reply = bool(study.rival_openings) or "rival_openings" in setting
    return [
        _row(found, has_reply)
        for found in solve_series(varied(study, setting), pairs, options, stop)
    ]


def _row(found: Result | Failure, has_reply: bool = False) -> SweepOutcome:
    if isinstance(found, Failure):
        return SweepOutcome(
            profit=None, open=None, ceiling=None, gap=None, status="failed", error=found.message
        )
    row: SweepOutcome = {
        "profit": found.profit,
        "open": list(found.open),
        "ceiling": found.ceiling,
        "gap": found.gap,
        "status": found.status,
    }
    if has_reply:
        row["rival_reply"] = list(found.rival_reply)
    return row


def _warnings(study: Study, rows: Sequence[Row], names: list[str]) -> list[str]:
    warnings = failure_warnings(
        (", ".join(f"{name} = {row[name]:g}" for name in names), Failure(row["error"]))
        for row in rows
        if row["status"] == "failed"
    )
    if gaps := [row["gap"] for row in rows if row["status"] not in ("optimal", "failed")]:
        warnings.append(
            f"{len(gaps):,} of {len(rows):,} points are not proven optimal; the widest gap is "
            f"{max(gaps):.2%}."
        )
    if blank := sum(found_no_plan(study, row["status"], row["open"] or ()) for row in rows):
        warnings.append(
            f"At {blank:,} of them time ran out before any plan was found. That is not advice to "
            "open nothing: raise the time limit."
        )
    return warnings
