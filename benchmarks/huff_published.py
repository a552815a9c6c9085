"""Haase and Mueller's 324 settings, and auto's speed against multicut outer approximation.

python -m benchmarks.huff_published [--sample N] [--limit SECONDS] [--sample-only]

Every setting must end optimal, at the best published value or above. On a seeded sample, the median
solve must be at least 100 times as fast as the baseline. A baseline that the limit ends counts as
having taken that long, so the ratio errs low.
"""

from __future__ import annotations

import argparse
import statistics
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import drbp
from benchmarks.measure import timed, verdict
from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.solvers import LinearProgram, solve_linear

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "raw" / "hm14"
_GAP = 1e-4


@cache
def _instance(name: str) -> tuple[Floats, Floats, Floats]:
    """Demand, the rival's distances, and the sites' distances by (site, place)."""
    lines = (FOLDER / name).read_text().splitlines()
    rows = np.array([line.split() for line in lines[1 : 3 + int(lines[0].split()[1])]], float)
    return rows[0], -rows[1], -rows[2:]


def published_study(name: str, alpha: float, beta: float, stores: int) -> drbp.Study:
    demand, rival, distance = _instance(name)
    sites = [*(f"s{index:03}" for index in range(len(distance))), "rival"]
    places = [f"p{index:03}" for index in range(len(demand))]
    roles = ["candidate"] * len(distance) + ["competitor"]
    pairs = pd.MultiIndex.from_product([sites, places], names=["site", "location"])
    trips = np.vstack([distance, alpha * rival]).ravel()
    tables = (
        pd.DataFrame({"id": sites, "role": roles, "margin": 1.0, "opening_cost": 0.0}),
        pd.DataFrame({"id": places, "demand_mean": demand, "demand_sd": 0.0}),
    )
    return drbp.Study(
        locations=pd.concat(tables),
        distances=pd.DataFrame({"distance": trips}, pairs).reset_index(),
        customers="huff",
        decay_form="exponential",
        decay=beta,
        max_stores=stores,
    )


def outer_approximation(name: str, alpha: float, beta: float, stores: int, limit: float) -> bool:
    """Mai and Lodi's (2020) multicut method: a MILP on HiGHS, with a tangent for every place at
    each plan that it proposes. A slope is capped where it alone gives the whole place, which is
    valid and spares the solver coefficients of e^100. Returns whether it finished."""
    demand, rival, distance = _instance(name)
    ratios = np.exp(np.minimum(beta * (alpha * rival - distance), 30)).T
    (places, sites), clock = ratios.shape, Clock(limit)
    cost = np.append(np.zeros(sites), -demand)
    is_site = np.arange(len(cost)) < sites
    rows, limits = [sparse.csr_array(1.0 * is_site[None])], [np.array([stores], float)]
    plan, claimed, best = np.zeros(sites), np.ones(places), 0.0
    while not clock.interruption():
        total = ratios @ plan
        share = total / (1 + total)
        best, cut = max(best, float(demand @ share)), claimed > share + 1e-7
        if demand @ claimed <= best * (1 + _GAP):
            return True
        slopes = np.minimum(ratios * (1 - share[:, None]) ** 2, 1 - share[:, None] ** 2)
        rows.append(sparse.hstack([-slopes, sparse.eye_array(places)], "csr")[cut])
        limits.append(share[cut] ** 2)
        program = LinearProgram(
            cost, sparse.vstack(rows), -np.inf, np.concatenate(limits), 0, 1, is_site
        )
        if (point := solve_linear(program, clock=clock, gap=_GAP / 2).x) is None:
            break
        plan, claimed = point[:sites].round(), point[sites:]
    return False


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=11)
    parser.add_argument("--limit", type=float, default=60.0)
    parser.add_argument("--sample-only", action="store_true", help="leave out the other settings")
    chosen = parser.parse_args()
    if not FOLDER.is_dir():
        print("Skipping: the published settings are not at ../shared.", file=sys.stderr)
        return 0
    table = pd.read_csv(FOLDER / "published.csv")
    settings: list[tuple[str, float, float, int]] = list(
        table[["file", "alpha", "beta", "r"]].itertuples(index=False, name=None)
    )
    sample = np.random.default_rng(0).choice(len(settings), chosen.sample, replace=False)
    seconds, matched, above, ratios, finished = [], 0, 0, [], 0
    for index, (setting, best) in enumerate(zip(settings, table["best_published"], strict=True)):
        if chosen.sample_only and index not in sample:
            continue
        result, taken = timed(partial(drbp.solve, published_study(*setting)))
        seconds.append(taken)
        matched += (is_met := result.status == "optimal" and result.profit >= best - 1e-5 * best)
        above += result.profit > best * (1 + _GAP)
        if not is_met:
            print(setting, result.status, result.profit, best, file=sys.stderr)
        if index in sample:
            has_finished, baseline = timed(
                partial(outer_approximation, *setting, limit=chosen.limit)
            )
            ratios.append(baseline / taken)
            finished += has_finished
            print(setting, f"{taken:.3f} s against {baseline:.1f} s", file=sys.stderr)
    ratio = statistics.median(ratios) if ratios else np.nan
    rows = [
        ("Measure", "Value"),
        ("Optimal, at the best published value or above", f"{matched} of {len(seconds)}"),
        ("Above it", above),
        ("Median and longest solve", f"{statistics.median(seconds):.3f} s, {max(seconds):.2f} s"),
        (f"Baselines that finished in {chosen.limit:g} s", f"{finished} of {len(ratios)}"),
        ("Median ratio of the baseline's time to auto's", f"{ratio:,.0f}"),
    ]
    return verdict(rows, matched == len(seconds) and ratio >= 100)


if __name__ == "__main__":
    sys.exit(main())
