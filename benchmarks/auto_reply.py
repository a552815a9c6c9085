"""auto against a rival who replies, beside a MILP that restarts with each new reply.

python -m benchmarks.auto_reply [--seeds N] [--replies K]

The baseline knows demand exactly, so auto is timed on that problem too, where the two values must
agree, and then on the whole one. The MILP stops at a gap of 0.01%, and auto at a tenth of that.
Times are CPU seconds.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

import drbp
from benchmarks.markets import country
from benchmarks.measure import reference_studies, verdict
from drbp._arrays import Flags, Floats
from drbp.market import OPTIMAL_GAP, build_market
from drbp.solvers import LinearProgram, solve_linear

_TIMES_AS_FAST, _MOST_GAP, _TIME_LIMIT = 10, 0.01, 45.0


def restarted_milp(study: drbp.Study) -> tuple[float, int]:
    """The best value at mean demand, and the rounds taken. Margins are equal, and no store fills.

    The master has a block of places for each reply found so far. In it a place counts if an open
    site is nearer than the rival and the reply, or if the plan holds a site of the reply that is
    nearer than the rival.
    """
    market = build_market(study)
    distance, cost = market.distance[market.may_open], market.site_cost[market.may_open]
    rival = market.distance[market.rival].min(axis=0)
    served = (distance < rival).any(axis=0)
    distance, rival = distance[:, served], rival[served]
    worth = market.margin.max() * market.demand.mean[served]
    covers, best = [distance < rival], -np.inf
    while True:
        plan, ceiling = _best_plan(covers, worth, cost, market.max_stores)
        ours = distance[plan].min(axis=0, initial=np.inf)
        takes = (distance <= ours) & (ours < rival) & ~plan[:, None]
        reply, lost = _worst_reply(takes, worth, market.rival_openings)
        best = max(best, worth[ours < rival].sum() - lost - cost[plan].sum())
        if ceiling - best <= OPTIMAL_GAP * abs(ceiling):
            return best, len(covers)
        cover = distance < np.minimum(rival, distance[reply].min(axis=0))
        cover[reply] = distance[reply] < rival
        covers.append(cover)


def _best_plan(covers: list[Flags], worth: Floats, cost: Floats, most: int) -> tuple[Flags, float]:
    # Places that the same sites cover share a column, within a block and across blocks.
    sets, column = np.unique(np.hstack(covers).T, axis=0, return_inverse=True)
    sites, counted = len(cost), len(sets)
    gains = [np.bincount(block, worth, counted) for block in column.reshape(len(covers), -1)]
    blocks = [
        [-sparse.csr_array(sets, dtype=float), sparse.eye_array(counted), None],
        [None, -sparse.csr_array(np.array(gains)), np.ones((len(covers), 1))],
        [np.ones((1, sites)), None, None],
    ]
    program = LinearProgram(
        np.r_[cost, np.zeros(counted), -1.0],
        sparse.block_array(blocks),
        row_upper=np.append(np.zeros(counted + len(covers)), most),
        upper=np.append(np.ones(sites + counted), np.inf),
        integer=np.arange(sites + counted + 1) < sites,
    )
    found = solve_linear(program, gap=OPTIMAL_GAP / 2)
    assert found.x is not None
    return found.x[:sites] > 0.5, -found.bound


def _worst_reply(takes: Flags, worth: Floats, most: int) -> tuple[Flags, float]:
    sites, places = takes.shape
    blocks = [
        [-sparse.csr_array(takes.T, dtype=float), sparse.eye_array(places)],
        [np.ones((1, sites)), None],
    ]
    program = LinearProgram(
        np.append(np.zeros(sites), -worth),
        sparse.block_array(blocks),
        row_upper=np.append(np.zeros(places), most),
        upper=1.0,
        integer=np.arange(sites + places) < sites,
    )
    found = solve_linear(program)
    assert found.x is not None
    return found.x[:sites] > 0.5, -found.value


def _cpu_timed(work: Callable[[], object]) -> tuple:
    start = time.process_time()
    return work(), time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=0, help="further simulated markets")
    parser.add_argument("--replies", type=int, default=2)
    chosen = parser.parse_args()
    studies = [*reference_studies("country-1000")]
    seeds = range(100, 100 + (chosen.seeds or not studies))
    studies += [(f"1,000 places, seed {seed}", country(seed)) for seed in seeds]
    header = ["Market", "MILP, s", "Rounds", "auto, s", "Times as fast"]
    rows, met = [[*header, "With demand's risk, s", "Gap"]], True
    for name, study in studies:
        study = study.replace(rival_openings=chosen.replies)
        known, seconds = _cpu_timed(partial(drbp.solve, study, gamma1=0))
        whole, whole_seconds = _cpu_timed(partial(drbp.solve, study, time_limit=_TIME_LIMIT))
        (value, rounds), baseline = _cpu_timed(partial(restarted_milp, study))
        if abs(value - known.profit) > OPTIMAL_GAP * abs(value):
            raise SystemExit(f"{name}: the MILP found {value}, and auto {known.profit}.")
        cells = (f"{baseline:.1f}", str(rounds), f"{seconds:.2f}", f"{baseline / seconds:.1f}")
        rows.append([name, *cells, f"{whole_seconds:.2f}", f"{whole.gap:.3%}"])
        met = met and baseline >= _TIMES_AS_FAST * seconds and whole.gap <= _MOST_GAP
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
