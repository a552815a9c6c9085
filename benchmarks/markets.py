"""Simulated national markets: clustered towns, correlated demand and a rival already there."""

from __future__ import annotations

import numpy as np
import pandas as pd

from drbp import Study


def country(
    seed: int,
    places: int = 1000,
    candidates: int = 200,
    rivals: int = 30,
    stores: int = 10,
    *,
    capacity: float | None = None,
    rival_capacity: float | None = None,
    margin_spread: float = 0.0,
) -> Study:
    """`capacity` is each candidate's, as a multiple of mean demand over the number of all stores.

    At 1.5 the best plans have most of their stores full. `rival_capacity` is the same for the
    rival's stores. Sites are towns, and the history has 104 periods, with a national swing,
    regional swings and each town's own.
    """
    random = np.random.default_rng(seed)
    centres = random.uniform((30, -122), (46, -72), (max(8, round(places**0.45)), 2))
    region = random.integers(len(centres), size=places)
    position = centres[region] + random.normal(0, 1.5, (places, 2))
    mean = random.lognormal(5, 0.9, places)
    swings = (
        0.06 * random.normal(size=(104, 1))
        + 0.13 * random.normal(size=(104, len(centres)))[:, region]
        + 0.14 * random.normal(size=(104, places))
    )
    ids = [f"T{index + 1:04}" for index in range(places)]
    table = pd.DataFrame(position, columns=["lat", "lon"]).assign(
        id=ids, role="", demand_low=0.4 * mean, demand_high=1.6 * mean
    )
    ours, theirs = np.split(random.permutation(places)[: candidates + rivals], [candidates])
    fair_share = mean.sum() / (stores + rivals)
    table.loc[theirs, "role"] = "competitor"
    table.loc[ours, "role"] = "candidate"
    table.loc[ours, "margin"] = 5 * (1 + margin_spread * random.uniform(-1, 1, candidates))
    table.loc[ours, "opening_cost"] = 1.5 * fair_share * random.uniform(0.7, 1.3, candidates)
    if capacity is not None:
        table.loc[ours, "capacity"] = capacity * fair_share
    if rival_capacity is not None:
        table.loc[theirs, "capacity"] = rival_capacity * fair_share
    return Study(
        name=f"Country of {places:,} places, seed {seed}",
        locations=table,
        demand=pd.DataFrame(mean * np.clip(1 + swings, 0.4, 1.6), columns=ids),
        max_stores=stores,
        gamma1=0.5,
        gamma2=1.5,
        covariance="sample",
        notes="Simulated.",
    )
