"""Answers go to standard output, and progress and warnings to standard error."""

from __future__ import annotations

import json
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from drbp.analysis import AXES, Report
from drbp.market import Progress
from drbp.reading import is_import_note
from drbp.study import Study

_PERCENTAGES = ("gap", "share", "loss_chance")


def _describe(step: Progress | Report) -> str:
    if isinstance(step, Report):
        return f"{step.done:,} of {step.total:,} done"
    return f"profit {step.profit:,.2f}, ceiling {step.ceiling:,.2f}, gap {step.gap:.2%}"


@contextmanager
def watching(describe: Callable[..., str] = _describe) -> Iterator[dict[str, Any]]:
    """Yields the arguments `on_progress` and `stop`.

    Progress is printed once a second, in the words of `describe`. A first Ctrl-C ends the work
    with what it has, and a second one quits.
    """
    stopping = threading.Event()
    start = shown = time.monotonic()

    def on_progress(*step: object) -> None:
        nonlocal shown
        if time.monotonic() > shown + 1:
            shown = time.monotonic()
            print(f"{shown - start:6.1f} s  {describe(*step)}", file=sys.stderr, flush=True)

    def on_interrupt(*_: object) -> None:
        stopping.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield {"on_progress": on_progress, "stop": stopping.is_set}
    finally:
        signal.signal(signal.SIGINT, previous)


def print_answer(
    chosen: Namespace, data: dict[str, Any], text: str, warnings: Iterable[str] = ()
) -> None:
    """Prints `data` under `--json` and `text` otherwise. `warnings` join those in `data`."""
    if warnings := list(warnings):
        data["warnings"] = list(dict.fromkeys([*data.get("warnings", ()), *warnings]))
    for warning in data.get("warnings", ()):
        print(warning if is_import_note(warning) else f"warning: {warning}", file=sys.stderr)
    print(json.dumps(data, allow_nan=False) if chosen.json else text)


def print_report(
    chosen: Namespace, study: Study, report: Report, rows: Iterable[Mapping[str, Any]] | None = None
) -> None:
    """Prints the report, as text with `rows` in place of its own."""
    lines = _table(list(report.rows if rows is None else rows))
    stopped = [f"Stopped after {report.done:,} of {report.total:,}."] * (report.done < report.total)
    text = "\n".join([*lines, *report.notes])
    print_answer(chosen, report.to_dict(), text, [*stopped, *study.warnings])


def _table(rows: list[Mapping[str, Any]]) -> list[str]:
    """Columns aligned on the right, and then the open sites, whose length varies most."""
    if not rows:
        return []
    keys = [key for key in rows[0] if key not in ("open", "error", "percentiles")]
    keys += ["open"] * ("open" in rows[0])
    cells = [keys, *([_cell(key, row.get(key)) for key in keys] for row in rows)]
    widths = [
        0 if key == "open" else max(len(line[i]) for line in cells) for i, key in enumerate(keys)
    ]
    return ["  ".join(map(str.rjust, line, widths)) for line in cells]


def _cell(key: str, value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "nothing"
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    return format(value, "g" if key in AXES else ".2%" if key in _PERCENTAGES else ",.2f")
