"""What each command does. Answers go to standard output, and all else to standard error."""

from __future__ import annotations

import csv
import dataclasses
import json
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import drbp
from drbp._errors import InputError
from drbp.analysis import AXES, Report, summarise_experiment
from drbp.market import FORMAT, Progress
from drbp.methods import profit_by_stores, with_gammas
from drbp.reading import EXAMPLES
from drbp.solvers import solver_report
from drbp.study import Study


def app(chosen: Namespace) -> int:
    from drbp.ui._launch import run_app

    return run_app(chosen.port, not chosen.no_browser, chosen.host, chosen.shared)


def solve(chosen: Namespace) -> None:
    _one_answer(chosen, evaluated=False)


def evaluate(chosen: Namespace) -> None:
    _one_answer(chosen, evaluated=True)


def _one_answer(chosen: Namespace, evaluated: bool) -> None:
    study = with_gammas(_load(chosen), chosen.gamma1, chosen.gamma2)
    if chosen.out is not None:
        from drbp.export import check_destination, write_plan

        check_destination(chosen.out)
    recorded = _given(chosen, "solver", "time_limit", "draws", "seed")
    with _watching() as watch:
        options = {"method": chosen.method, **recorded, **watch}
        if evaluated:
            result = drbp.evaluate(study, _sites(study, chosen.open), **options)
        else:
            result = drbp.solve(study, **_given(chosen, "plans", "plain"), **options)
    _print(chosen, result.to_dict(), result.summary())
    if chosen.out is not None:
        write_plan(study, result, chosen.out, evaluated=evaluated, **recorded)


def simulate(chosen: Namespace) -> None:
    study = _load(chosen)
    options = _given(chosen, "scenarios", "distribution", "draws", "seed")
    simulation = drbp.simulate(study, _sites(study, chosen.open), **options)
    _print(chosen, simulation.to_dict(), simulation.summary(), study.warnings)


def stores(chosen: Namespace) -> None:
    study = with_gammas(_load(chosen), chosen.gamma1, chosen.gamma2)
    start = time.perf_counter()
    with _watching() as watch:
        options = {"time_limit": chosen.time_limit, "stop": watch["stop"]}
        if chosen.share is None:
            keys = ("profit", "open", "ceiling", "gap", "status")
            rows = tuple(
                {"max_stores": count, **{key: result.to_dict()[key] for key in keys}}
                for count, result in profit_by_stores(study, **options)
            )
            seconds = time.perf_counter() - start
            report = Report(rows=rows, seconds=seconds, done=len(rows), total=len(rows))
            _print_report(chosen, study, report)
            return
        found = drbp.fewest_stores(study, chosen.share, **options)
    lines = [
        f"Stores needed: {found.stores}" if found.reached else "No plan found reaches that share.",
        f"Open: {', '.join(found.open) or 'nothing'}",
        f"Guaranteed market share: {found.share:.2%}",
        f"Guaranteed average profit: {found.profit:,.2f}",
    ]
    _print(
        chosen, {"format": FORMAT, **dataclasses.asdict(found)}, "\n".join(lines), study.warnings
    )


def sweep(chosen: Namespace) -> int:
    study = _load(chosen)
    report = _analysed(drbp.sweep, study, chosen, **_given(chosen, *AXES))
    _print_report(chosen, study, report)
    return int(all(row["status"] == "failed" for row in report.rows))


def compare(chosen: Namespace) -> int:
    study, plans = with_gammas(_load(chosen), chosen.gamma1, chosen.gamma2), {}
    for text in chosen.plan:
        name, equals, sites = text.partition("=")
        if not equals or name in plans:
            raise InputError(f"--plan {text!r} needs a name of its own. Write it like North=2,3.")
        plans[name] = _sites(study, [sites])
    options = _given(chosen, "scenarios", "distribution", "draws", "seed")
    report = _analysed(drbp.compare, study, chosen, plans=plans, **options)
    _print_report(chosen, study, report)
    return int(not report.rows)


def out_of_sample(chosen: Namespace) -> int:
    study = _load(chosen)
    names = (
        "gammas",
        "sizes",
        "repeats",
        "test_sets",
        "draws",
        "train",
        "test",
        "scenarios",
        "seed",
    )
    options = _given(chosen, *names)
    if chosen.baselines is not None:
        options["baselines"] = [
            name.strip() for name in chosen.baselines.split(",") if name.strip()
        ]
    report = _analysed(drbp.out_of_sample, study, chosen, **options)
    _print_report(chosen, study, report, summarise_experiment(report.rows))
    return int(not report.rows)


def choose_gamma(chosen: Namespace) -> None:
    study = _load(chosen)
    options = _given(chosen, "confidence", "horizon", "seed")
    _print_report(chosen, study, _analysed(drbp.choose_gamma, study, chosen, **options))


def examples(_: Namespace) -> None:
    for name, title in EXAMPLES.items():
        print(f"{name:<16}{title}")


def doctor(chosen: Namespace) -> int:
    report = solver_report()
    rows = [{**dataclasses.asdict(status), "classes": status.classes} for status in report]
    lines = [
        f"{status.title:<9}{status.version or '-':<9}"
        f"{', '.join(status.classes).upper():<15}{status.detail}"
        for status in report
    ]
    _print(chosen, {"format": FORMAT, "solvers": rows}, "\n".join(lines))
    return int(not all(status.usable for status in report if status.name in ("highs", "clarabel")))


def _load(chosen: Namespace) -> Study:
    return drbp.load_study(chosen.study, **_given(chosen, "locations", "demand", "distances"))


def _given(chosen: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(chosen, name)) is not None}


def _sites(study: Study, texts: Iterable[str]) -> list[str]:
    """Each text is one id, or a list of ids in which those with commas are quoted."""
    known = set(study.locations["id"])
    lists = (
        [text] if text in known else next(csv.reader([text], skipinitialspace=True), [])
        for text in texts
    )
    return [site.strip() for sites in lists for site in sites if site.strip()]


def _analysed(
    analysis: Callable[..., Report], study: Study, chosen: Namespace, **options: Any
) -> Report:
    running = _given(chosen, "method", "time_limit", "solver", "jobs", "scheduler")
    with _watching() as watch:
        return analysis(study, **running, **options, **watch)


@contextmanager
def _watching() -> Iterator[dict[str, Any]]:
    """Progress once a second, and a first Ctrl-C that ends the work with what it has."""
    stopping, shown = threading.Event(), time.monotonic()

    def on_progress(step: Progress | Report) -> None:
        nonlocal shown
        if time.monotonic() > shown + 1:
            shown = time.monotonic()
            state = (
                f"{step.done:,} of {step.total:,} done"
                if isinstance(step, Report)
                else f"profit {step.profit:,.2f}, ceiling {step.ceiling:,.2f}, gap {step.gap:.2%}"
            )
            print(f"{step.seconds:6.1f} s  {state}", file=sys.stderr, flush=True)

    def on_interrupt(*_: object) -> None:
        stopping.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield {"on_progress": on_progress, "stop": stopping.is_set}
    finally:
        signal.signal(signal.SIGINT, previous)


def _print(
    chosen: Namespace, data: dict[str, Any], text: str, warnings: Iterable[str] = ()
) -> None:
    if warnings:
        data["warnings"] = [*data["warnings"], *warnings]
    for warning in data.get("warnings", ()):
        print(f"warning: {warning}", file=sys.stderr)
    print(json.dumps(data, allow_nan=False) if chosen.json else text)


def _print_report(
    chosen: Namespace, study: Study, report: Report, rows: Iterable[dict[str, Any]] | None = None
) -> None:
    def cell(key: str, value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(value) or "nothing"
        if not isinstance(value, float):
            return "-" if value is None else str(value)
        return format(
            value,
            "g" if key in AXES else ".2%" if key in ("gap", "share", "loss_chance") else ",.2f",
        )

    rows = list(report.rows if rows is None else rows)
    keys = [key for key in (rows[0] if rows else ()) if key not in ("open", "error", "percentiles")]
    keys += ["open"] * bool(rows and "open" in rows[0])
    table = [keys, *([cell(key, row[key]) for key in keys] for row in rows)]
    widths = [
        0 if key == "open" else max(len(line[i]) for line in table) for i, key in enumerate(keys)
    ]
    lines = ["  ".join(map(str.rjust, line, widths)) for line in table if line]
    stopped = [f"Stopped after {report.done:,} of {report.total:,}."] * (report.done < report.total)
    _print(
        chosen, report.to_dict(), "\n".join([*lines, *report.notes]), [*stopped, *study.warnings]
    )
