"""Regenerates the paper's tables of gaps and times, as Markdown.

python -m benchmarks.paper_tables [--quick] [--instances N] [--plain] [--csv PATH]
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import pandas as pd

import drbp
from benchmarks.measure import markdown
from benchmarks.settings import SETTINGS, paper_setting

APPROXIMATIONS = ("sdp", "ia-cop", "milp-cut")
GAMMAS = ((0, 1), (1, 1))
EXTRA_SCENARIOS = 10


def measure(settings: Sequence[int], instances: int, plain: bool) -> Iterator[dict[str, Any]]:
    """One row per solve. As in the paper, a gap is measured against discrete on 20 scenarios."""
    for seed, number, slopes, gammas in product(range(instances), settings, (False, True), GAMMAS):
        study = paper_setting(number, seed, slopes=slopes, gamma1=gammas[0], gamma2=gammas[1])
        print(f"{study.name}, gammas {gammas}", file=sys.stderr)
        for method in ("discrete", *APPROXIMATIONS):
            draws, start = EXTRA_SCENARIOS * (method == "discrete"), time.process_time()
            result = drbp.solve(study, method=method, plain=plain, draws=draws, seed=seed)
            if method == "discrete":
                best = result.profit
            yield {
                "case": f"gamma = {gammas}, {'C, V ≠ 0' if slopes else 'C = V = 0'}",
                "setting": number,
                "seed": seed,
                "method": method,
                "status": result.status,
                "profit": result.profit,
                "gap": 100 * max(best - result.profit, 0.0) / best if best > 0 else 0.0,
                "seconds": time.process_time() - start,
                "iterations": result.iterations,
            }


def tables(runs: pd.DataFrame) -> Iterator[str]:
    for case, table in runs.groupby("case"):
        gaps: list[list[object]] = [["Setting", *APPROXIMATIONS]]
        times: list[list[object]] = [["Setting", *APPROXIMATIONS, "discrete"]]
        for number, rows in table.groupby("setting"):
            each = [rows[rows["method"] == method] for method in (*APPROXIMATIONS, "discrete")]
            quartiles = (one["gap"].quantile([0.25, 0.5, 0.75]) for one in each[:-1])
            gaps.append([number, *(" / ".join(f"{q:.2f}" for q in three) for three in quartiles)])
            means = (one[["seconds", "iterations", "gap"]].mean() for one in each)
            times.append([number, *("{:.2f} / {:.1f} / {:.2f}".format(*mean) for mean in means)])
        yield f"## {case}\n\nQuartiles of the gap, in %\n\n{markdown(gaps)}"
        yield f"Mean CPU seconds / iterations / gap in %\n\n{markdown(times)}"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one instance of settings 1 and 2")
    parser.add_argument("--instances", type=int, default=10, help="per setting; the paper has 10")
    parser.add_argument("--settings", type=int, nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--plain", action="store_true", help="the algorithms as printed")
    parser.add_argument("--csv", help="also write every solve to this file")
    options = parser.parse_args(arguments)
    settings, instances = ([1, 2], 1) if options.quick else (options.settings, options.instances)
    runs = pd.DataFrame(measure(settings, instances, options.plain))
    if options.csv:
        runs.to_csv(options.csv, index=False)
    print(*tables(runs), sep="\n\n")
    optimal = (runs["status"] == "optimal").sum()
    print(
        f"\nInstances per setting: {instances}. Of {len(runs)} solves, "
        f"{optimal} ended optimal, in {runs['seconds'].sum():.0f} CPU s."
    )


if __name__ == "__main__":
    main()
