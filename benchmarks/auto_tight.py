"""auto on markets whose stores fill up: the gap that it has proven as time passes.

python -m benchmarks.auto_tight [ours|rival|hard] [--seeds N] [--first-seed N] [--seconds S]
                                [--until GAP] [--ablate]

ours   Our stores fill, among 128 places. Each market must reach 5% within 45 seconds.
rival  The rival's stores overflow, among 300 places. The target is the same.
hard   Larger and tighter markets, with no target.

Times are CPU seconds. "Stop" is the longest stretch in which a request to stop would have gone
unnoticed. With --ablate, each part of the method is switched off in turn, to show what it is worth.
"""

from __future__ import annotations

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

import drbp
from benchmarks.markets import country
from benchmarks.measure import reference_studies, verdict
from drbp.methods.auto.nearest import NearestPlanBounds

LIMIT, MOST_GAP = 45, 0.05
_EARLY = 2
_ACCEPTANCE = "../acceptance/country-300-overflow"
_ABLATIONS: dict[str, dict[str, tuple[str, Any]]] = {
    "ours": {
        "no cells": ("_plan_bounds._MOST_ROUNDS", 1),
        "no catchments": ("NearestPlanBounds._catchment_round", NearestPlanBounds._partition_round),
        "cells not started from the catchments": ("_partition._MOST_FIRST_CELLS", 0),
        "small nodes not listed": ("_relaxation._MOST_LISTED_ENTRIES", 0),
        "one atom in the search's cuts": ("_reach._MOST_ATOMS", 1),
    },
    "rival": {
        "no overflow cuts": ("_overflow.Overflow.applies", lambda *_: False),
        "no interchange": ("_greedy._MOST_PASSES", 0),
    },
}

Markets = Iterator[tuple[str, drbp.Study]]


def ours(seeds: range) -> Markets:
    yield from reference_studies("country-128-tight")
    for seed in seeds:
        yield f"128 places, seed {seed}", country(seed, 128, 30, 8, 5, capacity=1.5)


def rival(seeds: range) -> Markets:
    for _, study in reference_studies(_ACCEPTANCE):
        yield study.name, study
    for seed in seeds:
        yield f"300 places, seed {seed}", country(seed, 300, 60, 15, 5, rival_capacity=1.5)


def hard(seeds: range) -> Markets:
    for name, study in reference_studies("avocado"):
        table = study.locations.copy()
        table.loc[table["role"] == "candidate", "capacity"] = 4e6
        yield f"{name}, capacities of 4 million", study.replace(locations=table)
    yield "1,000 places, 10 full stores", country(seeds[0], capacity=1.5)
    variants: dict[str, dict[str, float]] = {
        "unequal margins": {"rival_capacity": 1.5, "margin_spread": 0.3},
        "both sides fill": {"rival_capacity": 1.5, "capacity": 1.5},
        "the rival has room for 80% of demand": {"rival_capacity": 1.07},
    }
    for name, options in variants.items():
        yield f"300 places, {name}", country(seeds[0], 300, 60, 15, 5, **options)


def measure(study: drbp.Study, seconds: float, until: float) -> tuple[list[str], float]:
    """A row of the table, and when the gap met the target."""
    start = time.process_time()
    polls, gaps = [0.0], [(0.0, math.inf)]

    def stop() -> bool:
        polls.append(time.process_time() - start)
        return polls[-1] >= seconds or gaps[-1][1] <= until

    result = drbp.solve(
        study,
        time_limit=math.inf,
        stop=stop,
        on_progress=lambda step: gaps.append((time.process_time() - start, step.gap)),
    )
    polls.append(time.process_time() - start)
    early = min(gap for moment, gap in gaps if moment <= _EARLY)
    reached = min((moment for moment, gap in gaps if gap <= MOST_GAP), default=math.inf)
    return [
        f"{early:.2%}",
        f"{reached:.1f}" if reached < math.inf else "never",
        f"{result.gap:.2%}",
        f"{result.profit:,.0f}",
        result.status,
        f"{polls[-1]:.1f}",
        f"{np.diff(polls).max():.2f}",
    ], reached


def main() -> int:
    parts: dict[str, Callable[[range], Markets]] = {"ours": ours, "rival": rival, "hard": hard}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts, default="ours")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=LIMIT)
    parser.add_argument("--until", type=float, default=0.0, help="end each solve at this gap")
    parser.add_argument("--ablate", action="store_true")
    chosen = parser.parse_args()
    ablations = _ABLATIONS.get(chosen.part, {}) if chosen.ablate else {}

    rows = [["Market", "Gap at 2 s", "5% at, s", "Last gap", "Floor", "Status", "s", "Stop, s"]]
    met = True
    for name, study in parts[chosen.part](
        range(chosen.first_seed, chosen.first_seed + chosen.seeds)
    ):
        for without, change in {"": None, **ablations}.items():
            with (
                patch(f"drbp.methods.auto.nearest.{change[0]}", change[1])
                if change
                else nullcontext()
            ):
                cells, reached = measure(study, chosen.seconds, chosen.until)
            rows.append([f"{name}: {without}" if without else name, *cells])
            print(*rows[-1], file=sys.stderr, flush=True)
            met = met and (bool(change) or chosen.part == "hard" or reached <= LIMIT)
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
