"""Huff shares at a state's size: gaps within the time, and how memory grows.

python -m benchmarks.huff_scale [VARIANT ...]

Each solve has a process of its own. The memory of a solve is the peak that it allocates, and the
baseline is the same market with a tenth of the pairs of sites and places.
"""

from __future__ import annotations

import multiprocessing
import sys
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import drbp
from benchmarks.measure import peak_megabytes, timed, verdict
from drbp.market import OPTIMAL_GAP
from drbp.study import place_ids, site_ids

_OHIO = Path(__file__).resolve().parents[2] / "shared" / "acceptance" / "ohio-tracts"
_MOST_MEGABYTES = 1000


def _with_capacities(study: drbp.Study) -> drbp.Study:
    """Every candidate can sell 1.2 times the mean sales of the stores in the best plan."""
    plan, table = drbp.solve(study).open, study.locations
    sales = drbp.simulate(study, plan).share * table["demand_mean"].sum() / len(plan)
    capacity = np.where(table["role"] == "candidate", 1.2 * sales, np.nan)
    return study.replace(locations=table.assign(capacity=capacity))


def _with_margins(study: drbp.Study) -> drbp.Study:
    table = study.locations
    factors = np.random.default_rng(0).uniform(0.8, 1.2, len(table))
    return study.replace(locations=table.assign(margin=table["margin"] * factors))


# Each variant's change, its time limit and its target gap.
_VARIANTS: dict[str, tuple[Callable[[drbp.Study], drbp.Study], float, float]] = {
    "as-it-stands": (lambda study: study, 120, OPTIMAL_GAP),
    "25-stores": (lambda study: study.replace(max_stores=25), 45, 0.01),
    "capacities": (_with_capacities, 45, 0.03),
    "two-replies": (lambda study: study.replace(rival_openings=2), 45, 0.03),
    "decay-range": (lambda study: study.replace(decay=(1.5, 2.5)), 45, 0.01),
    "unequal-margins": (_with_margins, 45, 0.01),
}


def _solved(name: str) -> tuple[str, float, float, float, float]:
    change, limit, _ = _VARIANTS[name]
    study = change(drbp.load_study(_OHIO))
    result, seconds = timed(lambda: drbp.solve(study, time_limit=limit))
    early = [step.gap for step in result.trace if step.seconds <= 5][-1]
    return result.status, early, result.gap, seconds, peak_megabytes()


def _allocated(part: float) -> tuple[int, float]:
    """The pairs in a market with this part of the rows, and the megabytes that solving it takes."""
    study = drbp.load_study(_OHIO)
    study = study.replace(locations=study.locations.sample(frac=part, random_state=0))
    drbp.solve(study.replace(gamma1=0), time_limit=0)  # Imports are not counted.
    tracemalloc.start()
    drbp.solve(study)
    return len(site_ids(study)) * len(place_ids(study)), tracemalloc.get_traced_memory()[1] / 1e6


def main() -> int:
    if not _OHIO.is_dir():
        print("Skipping: the reference studies are not at ../shared.", file=sys.stderr)
        return 0
    names, met = sys.argv[1:] or [*_VARIANTS, "memory"], True
    rows: list[tuple[object, ...]] = [
        ("`ohio-tracts`", "Gap at 5 s", "At the end", "Status", "Seconds", "Peak MB")
    ]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for name in (name for name in names if name != "memory"):
            status, early, gap, seconds, peak = pool.submit(_solved, name).result()
            rows.append((name, f"{early:.2%}", f"{gap:.2%}", status, f"{seconds:.1f}", round(peak)))
            met &= gap <= _VARIANTS[name][2] and peak < _MOST_MEGABYTES
        if "memory" in names:
            (few, small), (many, large) = pool.map(_allocated, (0.1**0.5, 1.0))
            print(f"{few:,} pairs take {small:.1f} MB, and {many:,} take {large:.1f} MB.\n")
            met &= large / small <= many / few
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
