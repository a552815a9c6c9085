"""auto on markets whose stores fill up: the gap that it has proven as time passes.

python -m benchmarks.auto_tight [--seeds N] [--first-seed N] [--ablate]

Markets of 128 places must reach 5% within 45 seconds. With --ablate, each part of the method is
switched off in turn, to show what it is worth.
"""

from __future__ import annotations

import argparse
import sys
from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import drbp
from benchmarks.markets import country
from benchmarks.measure import reference_studies, verdict

LIMIT, MOST_GAP = 45, 0.05
_MARKS = (2, 10, LIMIT + 5)
_ABLATIONS: dict[str, tuple[str, Any]] = {
    "catchments, with no cells": ("drbp.methods.auto.nearest._plan_bounds._MOST_ROUNDS", 1),
    "cells, with no catchments": ("drbp.methods.auto.nearest._objective.FEW_PLACES", 10**9),
    "cells not started from the catchments": (
        "drbp.methods.auto.nearest._partition._MOST_FIRST_CELLS",
        0,
    ),
    "small families not listed": ("drbp.methods.auto.nearest._relaxation._MOST_LISTED_ENTRIES", 0),
    "one atom in the search's cuts": ("drbp.methods.auto.nearest._reach._MOST_ATOMS", 1),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--ablate", action="store_true")
    chosen = parser.parse_args()
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.seeds)
    studies = [*reference_studies("country-128-tight")]
    studies += [
        (f"128 places, seed {seed}", country(seed, 128, 30, 8, 5, capacity=1.5)) for seed in seeds
    ]
    if chosen.ablate:
        runs = [
            (f"{name}: {part}", study, patch(*change))
            for name, study in studies
            for part, change in _ABLATIONS.items()
        ]
    else:
        for name, study in reference_studies("avocado"):
            table = study.locations.copy()
            table.loc[table["role"] == "candidate", "capacity"] = 4e6
            studies.append((f"{name}, capacities of 4 million", study.replace(locations=table)))
        studies.append(("1,000 places, 10 stores", country(chosen.first_seed, capacity=1.5)))
        runs = [(name, study, nullcontext()) for name, study in studies]  # type: ignore[misc]

    rows, met = (
        [["Market", "Gap at 2 s", "At 10 s", "At the end", "Floor", "Status", "Seconds"]],
        True,
    )
    for name, study, change in runs:
        with change:
            result = drbp.solve(study, time_limit=LIMIT)
        gaps = [min(step.gap for step in result.trace if step.seconds <= mark) for mark in _MARKS]
        cells = (f"{result.profit:,.0f}", result.status, f"{result.seconds:.1f}")
        rows.append([name, *(f"{gap:.2%}" for gap in gaps), *cells])
        print(*rows[-1], file=sys.stderr)
        met = met and (chosen.ablate or len(study.locations) != 128 or result.gap <= MOST_GAP)
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
