"""Tiny markets, and the soundness benchmark's slow, plain answers for them."""

import itertools

import numpy as np
import pandas as pd

from benchmarks.soundness.brute_force import Open, all_plans, ambiguity_faults
from drbp import Study

__all__ = ["Open", "all_plans", "assert_in_ambiguity_set", "tiny_study"]


def tiny_study(seed):
    """Whole-number distances from 0 to 5, so ties and zeros abound; every option is drawn."""
    rng = np.random.default_rng(seed)
    places = [f"p{index}" for index in range(rng.integers(2, 5))]
    roles = ["candidate"] * 3 + ["competitor"] * rng.integers(0, 3)
    roles[0] = rng.choice(["candidate", "required"], p=[0.8, 0.2])
    sites = [f"s{index}" for index in range(len(roles))]
    history = rng.uniform(20, 100, (rng.choice([2, 3, 8]), len(places)))
    capacity = rng.uniform(15, 45, len(sites)) * len(places) ** 0.7
    capacity[rng.permutation(len(sites))[rng.integers(2, 4) :]] = np.nan
    locations = pd.DataFrame(
        {
            "id": sites,
            "role": roles,
            "capacity": capacity,
            "opening_cost": rng.uniform(0, 90, len(sites)),
            "margin": rng.integers(1, 5, len(sites)) if rng.random() < 0.7 else 3,
        }
    )
    bounds = pd.DataFrame(
        {
            "id": places,
            "demand_low": history.mean(axis=0) * rng.choice([0, 0.3, 0.9], len(places)),
            "demand_high": history.mean(axis=0) * rng.choice([1.1, 1.6, 3], len(places)),
        }
    )
    distances = pd.DataFrame(itertools.product(sites, places), columns=["site", "location"])
    return Study(
        locations=pd.concat([locations, bounds]),
        demand=pd.DataFrame(history, columns=places),
        distances=distances.assign(distance=rng.integers(0, 6, len(distances))),
        covariance="sample",
        gamma1=rng.choice([0, 0.3, 2]),
        gamma2=rng.choice([1, 1.5, 4]),
        max_stores=int(rng.integers(1, 4)),
        budget=None if rng.random() < 0.7 else 110,
        max_distance=None if rng.random() < 0.7 else int(rng.integers(2, 5)),
        ties="pessimistic" if rng.random() < 0.7 else "optimistic",
    )


def assert_in_ambiguity_set(study, worst, covariance=None):
    assert not ambiguity_faults(study, worst, covariance)
