"""auto on large markets, against HiGHS on the plain maximum-capture MILP at mean demand.

python -m benchmarks.auto_scale [--first-seed N]

A thousand places must be proven optimal within 10 times the MILP's time, in under 1 GB. Each market
runs in a process of its own, so that its peak memory is its own. auto's time includes checking the
study and estimating its moments; the MILP's is the solver's alone.
"""

from __future__ import annotations

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import sparse

import drbp
from benchmarks.markets import country
from benchmarks.measure import peak_megabytes, reference_studies, timed, verdict
from drbp.market._market import build_market
from drbp.solvers import solve_linear
from drbp.solvers._programs import LinearProgram


def capture_program(study: drbp.Study) -> LinearProgram:
    """A place is captured if an open site is nearer than the rival. All margins are equal."""
    market = build_market(study)
    nearer = market.distance[market.may_open] < market.distance[market.rival].min(axis=0)
    sites, places = nearer.shape
    blocks = [
        [sparse.csr_array(-1.0 * nearer.T), sparse.eye_array(places)],
        [np.ones((1, sites)), None],
    ]
    return LinearProgram(
        np.append(market.opening_cost[market.may_open], -market.margin.max() * market.demand.mean),
        sparse.block_array(blocks),
        row_upper=np.append(np.zeros(places), market.max_stores),
        upper=1.0,
        integer=np.arange(sites + places) < sites,
    )


def measure(study: drbp.Study) -> tuple[str, float, float, float]:
    # A fresh copy each time, since the latest study's market is remembered.
    result, seconds = timed(lambda: drbp.solve(study.replace()), 5)
    memory = peak_megabytes()
    return (
        result.status,
        seconds,
        memory,
        timed(partial(solve_linear, capture_program(study), gap=1e-4), 5)[1],
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--first-seed", type=int, default=100)
    seed = parser.parse_args().first_seed
    studies = [*reference_studies("country-1000")]
    studies += [(f"1,000 places, seed {each}", country(each)) for each in range(seed, seed + 3)]
    studies += [("100 places", country(seed, 100, 70)), ("5,000 places", country(seed, 5000))]
    rows, met = [["Market", "Status", "auto, s", "MILP, s", "Ratio", "Peak MB"]], True
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for name, study in studies:
            status, seconds, memory, baseline = pool.submit(measure, study).result()
            cells = (
                f"{seconds:.3f}",
                f"{baseline:.3f}",
                f"{seconds / baseline:.1f}",
                f"{memory:.0f}",
            )
            rows.append([name, status, *cells])
            if len(study.locations) == 1000:
                met = met and status == "optimal" and seconds <= 10 * baseline and memory < 1000
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
