"""Several methods on one study, side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from drbp._errors import InputError, SolverError
from drbp.analysis._parallel import Failure, Stop
from drbp.analysis._report import Report, failure_warnings
from drbp.analysis._rows import Row
from drbp.methods import Options, run
from drbp.study import Study


def compare_methods(
    study: Study,
    options: Sequence[Options],
    on_progress: Callable[[Report], None],
    stop: Stop,
) -> Report:
    """The methods run one after another, so that their times can be compared.

    A row is a result's dictionary, with `true_profit`, the guarantee that auto proves for the same
    plan, and `paper_gap`, how far the profit is below discrete's optimum, as a share of that.
    """
    start = time.perf_counter()
    rows: list[Row] = []
    failures: list[tuple[str, Failure]] = []

    def report() -> Report:
        solved = [row for row in rows if row["method"] == "discrete" and row["status"] == "optimal"]
        best = solved[0]["profit"] if solved else 0.0
        gaps = [
            (best - row["profit"]) / abs(best)
            if best and row["method"] not in ("discrete", "ts-bp")
            else None
            for row in rows
        ]
        remarks = dict.fromkeys(remark for row in rows for remark in row["warnings"])
        return Report(
            rows=tuple({**row, "paper_gap": gap} for row, gap in zip(rows, gaps, strict=True)),
            seconds=time.perf_counter() - start,
            done=len(rows) + len(failures),
            total=len(options),
            notes=tuple(remarks),
            warnings=tuple(failure_warnings(failures)),
        )

    for chosen in options:
        if stop():
            break
        try:
            true = result = run(study, None, chosen, stop=stop)
            if chosen.method != "auto":
                true = run(study, result.open, Options(time_limit=chosen.time_limit), stop=stop)
            rows.append({**result.to_dict(), "true_profit": None if stop() else true.profit})
        except (InputError, SolverError) as error:
            failures.append((chosen.method, Failure.of(error)))
        on_progress(report())
    return report()
