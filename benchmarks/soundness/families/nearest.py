"""Nearest-store customers: ties, full stores, idle sites, awkward moments and many places."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import drbp
from benchmarks.soundness import Case, Family
from benchmarks.soundness.brute_force import Ids, Open, all_plans, ambiguity_faults, tables


def random_study(
    seed: int,
    places: tuple[int, int] = (2, 4),
    limited: tuple[int, int] = (2, 4),
    periods: tuple[int, ...] = (2, 3, 8),
    *,
    covariance: str = "sample",
    on_bounds: bool = False,
    idle: int = 0,
    only_rivals_fill: bool = False,
) -> drbp.Study:
    """A market with whole-number distances and margins, in which every option is drawn.

    Args:
        places, limited: The least and most places, and stores with a capacity.
        on_bounds: Some places have their mean on a bound, or on both.
        idle: This many more candidates are too far and too dear to matter.
    """
    random = np.random.default_rng(seed)
    towns = [f"p{index}" for index in range(random.integers(places[0], places[1] + 1))]
    rivals = random.integers(2, 4) if only_rivals_fill else random.integers(0, 3)
    roles = ["candidate"] * random.integers(3, 5) + ["competitor"] * rivals
    roles[0] = random.choice(["candidate", "required"], p=[0.8, 0.2])
    history = random.uniform(20, 100, (random.choice(periods), len(towns)))
    mean = history.mean(axis=0)

    capacity = mean.sum() * random.uniform(0.15, 0.55, len(roles))
    if random.random() < 0.3:
        capacity[:] = capacity[0].round(-1)
    order = np.arange(len(roles))[::-1] if only_rivals_fill else random.permutation(len(roles))
    capacity[order[random.integers(limited[0], limited[1] + 1) :]] = np.nan
    margin = random.integers(1, 5, len(roles)) if random.random() < 0.6 else np.full(len(roles), 3)
    cost = mean.sum() * random.uniform(0, 0.5, len(roles))
    # Few different distances make ties abound, and many make them rare.
    longest = random.choice([5, 5, 30, 1000])
    distance = random.integers(0, longest + 1, (len(roles), len(towns)))
    low = mean * random.choice([0, 0.3, 0.5, 0.9], len(towns))
    high = mean * random.choice([1.1, 1.5, 3], len(towns))
    if on_bounds:
        side = random.integers(0, 6, len(towns))
        side[0] = random.integers(0, 2)
        low, high = np.where(side % 5 == 0, mean, low), np.where(side % 4 == 1, mean, high)
    max_distance = None if random.random() < 0.7 else int(longest * random.uniform(0.4, 0.9))
    budget = None if random.random() < 0.7 else round(0.55 * mean.sum())

    if idle:
        # The idle sites' ids and margins fall among the others'. Their distances widen the range
        # that whole-number costs must cover, and so squeeze the steps that settle ties.
        roles += ["candidate"] * idle
        capacity = np.append(capacity, np.full(idle, 100.0))
        margin = np.append(margin, random.choice(random.integers(0, 6, 2), idle))
        cost = np.append(cost, np.full(idle, 1e5))
        distance = np.vstack([distance, np.full((idle, len(towns)), 4000 * longest)])
        max_distance = max_distance or 5000 * int(longest)
    sites = [f"s{index:03}" for index in random.permutation(len(roles))]
    blank, unused = np.full(len(towns), np.nan), np.full(len(sites), np.nan)
    locations = {
        "id": sites + towns,
        "role": roles + [""] * len(towns),
        "capacity": np.append(capacity, blank),
        "opening_cost": np.append(cost, blank),
        "margin": np.append(margin, blank),
        "demand_low": np.append(unused, low),
        "demand_high": np.append(unused, high),
    }
    pairs = {"site": np.repeat(sites, len(towns)), "location": towns * len(sites)}
    return drbp.Study(
        locations=pd.DataFrame(locations),
        demand=pd.DataFrame(history, columns=towns),
        distances=pd.DataFrame({**pairs, "distance": distance.ravel()}),
        covariance=covariance,
        gamma1=random.choice([0, 0.3, 2]),
        gamma2=random.choice([1, 1.5, 4]),
        max_stores=int(random.integers(1, 4)),
        budget=budget,
        max_distance=max_distance,
        ties="pessimistic" if random.random() < 0.7 else "optimistic",
    )


def worst_case_faults(study: drbp.Study, result: drbp.Result) -> list[str]:
    """The worst case must lie in the ambiguity set, and be worth what the result says."""
    worst = result.worst_case
    assert worst is not None
    stores = Open(study, result.open)
    demands = np.array(worst.demands)[:, [worst.locations.index(key) for key in stores.places]]
    profit = float(np.dot(worst.probabilities, [stores.profit(demand) for demand in demands]))
    mispriced = abs(profit - worst.profit) > 1e-3
    return ambiguity_faults(study, worst) + [f"the worst case is worth {profit}"] * mispriced


def exact_case(study: drbp.Study, plans: list[Ids] | None = None) -> Case:
    stores = cache(partial(Open, study))
    return Case(
        study,
        list(all_plans(study)) if plans is None else plans,
        value=lambda plan: stores(plan).worst_case(),
        at_most=lambda plan: stores(plan).profit(tables(study).mean),
        faults=partial(worst_case_faults, study),
        must_be_optimal=len(tables(study).places) <= 10,
    )


def idle_case(seed: int) -> Case:
    """An idle site costs more than all demand could earn, so no plan with one is listed."""
    study = random_study(seed, limited=(0, 3), idle=int(300 + seed * 37 % 600))
    busy = study.locations[~(study.locations["opening_cost"] >= 1e5)]
    return exact_case(study, list(all_plans(study.replace(locations=busy))))


@contextmanager
def as_if_large() -> Iterator[None]:
    """Small markets take the paths of large ones: a heuristic start, catchments, bounds on groups
    of places, overflow cuts, and branching with no lists of plans."""
    with (
        patch("drbp.methods.auto.nearest._objective.FEW_PLACES", 0),
        patch("drbp.methods.auto.nearest._relaxation._MOST_LISTED_ENTRIES", 0),
    ):
        yield


def as_if_large_case(seed: int) -> Case:
    study = random_study(seed, (2, 7), (2, 3), only_rivals_fill=seed % 2 == 1)
    return replace(exact_case(study), context=as_if_large)


def _family(name: str, count: int, quick: int = 3, **options: Any) -> Family:
    return Family(name, lambda seed: exact_case(random_study(seed, **options)), count, quick)


FAMILIES = [
    _family("nearest-tiny", 3000),
    _family("nearest-ten-places", 1500, places=(5, 10), limited=(1, 3), periods=(3, 4, 6)),
    _family("nearest-shrunk", 1000, places=(2, 6), limited=(1, 3), covariance="shrunk"),
    _family("nearest-on-bounds", 1000, places=(2, 5), limited=(1, 3), on_bounds=True),
    _family("nearest-rival-fills", 500, places=(3, 8), limited=(2, 3), only_rivals_fill=True),
    _family("nearest-many-places", 1000, places=(21, 40), limited=(1, 2), periods=(3, 5)),
    Family("nearest-as-if-large", as_if_large_case, 1500),
    Family("nearest-idle-sites", idle_case, 500),
]
