"""What reuse is worth: a sweep against single solves, and a simulation against one LP per draw.

python -m benchmarks.analysis_speed

A 10 x 10 sweep must cost no more than 25 single solves, and 5,000 draws must be scored at least 50
times as fast as by scipy. Both sides run in one process, and include checking the study.
"""

from __future__ import annotations

import sys
from functools import partial

import numpy as np
from scipy.optimize import linprog

import drbp
from benchmarks.measure import reference_studies, timed, verdict
from benchmarks.settings import paper_setting
from drbp.analysis._simulate import choose_demands
from drbp.market._market import build_market

GRID = {"gamma1": np.linspace(0, 1.8, 10), "gamma2": np.linspace(1, 3.25, 10)}
DRAWS = 5000


def one_program_per_draw(study: drbp.Study, open_sites: tuple[str, ...]) -> np.ndarray:
    """Profits from the customers' LP alone, which is exact where no distances tie."""
    market = build_market(study)
    plan = market.plan_of(open_sites)
    stores, places = [*plan, *np.flatnonzero(market.rival)], len(market.places)
    room, served = (
        np.repeat(np.eye(len(stores)), places, axis=1),
        np.tile(np.eye(places), len(stores)),
    )
    distance, capacity = market.distance[stores].ravel(), market.capacity[stores]
    flows = [
        linprog(distance, room, capacity, served, demand).x
        for demand in choose_demands(market, None, "uniform", DRAWS, 0)
    ]
    return np.array(flows) @ market.margin[stores].repeat(places) - market.cost_of(plan)


def main() -> int:
    rows, met = [["Task", "Baseline, s", "Ours, s", "Ratio"]], True
    fresh = ("setting 9, seed 100", paper_setting(9, 100))
    for name, study in [*reference_studies("setting-9", "san-francisco"), fresh]:
        single = timed(partial(drbp.solve, study), 7)[1]
        whole = timed(
            partial(drbp.sweep, study, gamma1=GRID["gamma1"], gamma2=GRID["gamma2"], jobs=1), 3
        )[1]
        rows.append(
            [f"Sweep, {name}", f"{single:.3f}", f"{whole:.2f}", f"{whole / single:.1f} solves"]
        )
        met = met and whole <= 25 * single
    for name, study in [*reference_studies("setting-9"), fresh]:
        plan = drbp.solve(study).open
        simulation, fast = timed(
            partial(drbp.simulate, study, plan, distribution="uniform", draws=DRAWS), 3
        )
        profits, slow = timed(partial(one_program_per_draw, study, plan))
        rows.append(
            [
                f"Simulation, {name}",
                f"{slow:.1f}",
                f"{fast:.3f}",
                f"{slow / fast:.0f} times as fast",
            ]
        )
        met = met and slow >= 50 * fast and np.allclose(simulation.profits, profits, rtol=1e-6)
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
