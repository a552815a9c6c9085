"""Named plans side by side, on the same demand."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._clock import Interrupted
from drbp._errors import InputError
from drbp.analysis._parallel import Failure, Stop, Workers
from drbp.analysis._report import Report, failure_warnings
from drbp.analysis._rows import ComparisonRow
from drbp.analysis._series import is_quick
from drbp.analysis._simulate import choose_demands, count_outside, score
from drbp.analysis._variants import before_reply, risks_beyond_demand
from drbp.market import build_market, customer_model
from drbp.methods import Options, run
from drbp.study import Study

_Task = tuple[Study, str, tuple[str, ...], Floats, bool, Options]


def compare_plans(
    study: Study,
    plans: Mapping[str, Iterable[str]],
    scenarios: pd.DataFrame | None,
    distribution: str | None,
    draws: int | None,
    seed: int,
    after_reply: bool,
    options: Options,
    workers: Workers,
    on_progress: Callable[[Report[ComparisonRow]], None] | None,
) -> Report[ComparisonRow]:
    start, market = time.perf_counter(), build_market(study)
    if after_reply and not study.rival_openings:
        raise InputError("after_reply needs a rival that replies. Set rival_openings to 1 or more.")
    if not plans:
        raise InputError("There is no plan to compare. Name one or more.")
    names, chosen = list(plans), [market.plan_of(sites) for sites in plans.values()]
    demands = choose_demands(market, scenarios, distribution, draws, seed)
    notes = ["A guarantee is on the average over many periods. One period can fall far below it."]
    if beyond := risks_beyond_demand(before_reply(study) if after_reply else study):
        notes.append(f"The guarantees also allow for {beyond}; the simulated periods do not.")
    if outside := count_outside(market, demands):
        notes.append(
            f"{outside:,} of the {len(demands):,} periods lie outside the demand bounds "
            "at one place "
            "or more. They are scored like the rest."
        )
    warnings = [
        f"{name}: {remark}"
        for name, plan in zip(names, chosen, strict=True)
        for remark in market.rules.breaches(plan)
    ]
    rows: dict[int, ComparisonRow] = {}
    failures: dict[int, Failure] = {}

    def report() -> Report[ComparisonRow]:
        failed = [(names[index], failures[index]) for index in sorted(failures)]
        return Report(
            rows=tuple(rows[index] for index in sorted(rows)),
            seconds=time.perf_counter() - start,
            done=len(rows) + len(failures),
            total=len(names),
            notes=tuple(notes),
            warnings=(*warnings, *failure_warnings(failed)),
        )

    tasks = [
        (study, name, market.ids_of(plan), demands, after_reply, options)
        for name, plan in zip(names, chosen, strict=True)
    ]
    for index, found in workers.run(_assess, tasks, quick=is_quick(study, options.method)):
        if isinstance(found, Failure):
            failures[index] = found
        elif found is not None:
            rows[index] = found
        if on_progress is not None:
            on_progress(report())
    return report()


def _assess(task: _Task, stop: Stop) -> ComparisonRow | None:
    study, name, open_sites, demands, after_reply, options = task
    market = build_market(study)
    customers, plan = customer_model(market), market.plan_of(open_sites)
    result = run(study, open_sites, options, stop=stop)
    if result.status == "stopped":
        return None
    reply = market.reply_of(plan, result.rival_reply if after_reply else ())
    try:
        simulation = score(customers, plan, demands, stop, reply)
    except Interrupted:
        return None
    row = ComparisonRow(
        name=name,
        open=list(open_sites),
        cost=market.cost_of(plan),
        profit=result.profit,
        ceiling=result.ceiling,
        status=result.status,
        profit_at_average=score(customers, plan, market.demand.mean[None], reply=reply).mean,
        mean=simulation.mean,
        loss_chance=simulation.loss_chance,
        worst_5_percent=simulation.worst_5_percent,
        unserved=simulation.unserved,
        share=simulation.share,
        percentiles=np.percentile(simulation.profits, np.arange(101)).tolist(),
    )
    if market.existing.any():
        row["closed"] = list(market.ids_of(market.closed_by(plan)))
    if market.rival_openings:
        row["rival_reply"] = list(result.rival_reply)
    return row
