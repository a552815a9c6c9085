"""Customers who share their trade, with ranges of decay, full stores, replies and networks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import drbp
from benchmarks.soundness import Case, Family
from benchmarks.soundness.families.nearest_network import random_network
from benchmarks.soundness.huff_force import HuffNetwork
from drbp.methods.auto.huff import _full_stores, _regions, _relaxation


def as_huff(study: drbp.Study, seed: int, *, ranged: bool, extreme: bool = False) -> drbp.Study:
    """The same market under Huff shares. Extreme decays underflow any weight that is not a log."""
    random, table = np.random.default_rng([seed, 1]), study.locations.copy()
    assert study.distances is not None
    is_site, typical = table["role"] != "", max(study.distances["distance"].mean(), 1.0)
    is_power = random.random() < 0.5
    decay = random.uniform(0.5, 3) if is_power else random.uniform(1, 8) / typical
    decay *= random.choice([0, 1e-6, 30, 1000]) if extreme else 1
    size = np.exp(random.normal(0, 6 if extreme else 0.5, len(table)))
    table["attractiveness"] = np.where(is_site & (random.random(len(table)) < 0.8), size, np.nan)
    at_typical = typical**-decay if is_power else np.exp(-decay * typical)
    outside = random.choice([0, 0, 1]) * random.choice([np.nan, 0.3, 3], len(table)) * at_typical
    table["outside_weight"] = np.where(is_site | (outside < 1e-290), np.nan, outside)
    table["min_distance"] = np.where(
        is_site, np.nan, random.choice([np.nan, np.nan, 2], len(table))
    )
    return study.replace(
        locations=table,
        customers="huff",
        decay=(decay * random.uniform(0.1, 0.9), decay * random.uniform(1, 2)) if ranged else decay,
        decay_form="power" if is_power else "exponential",
        min_distance=0.5 if is_power or random.random() < 0.5 else None,
        attractiveness_power=random.choice([0, 0.7, 1, 2]),
    )


def _case(study: drbp.Study, context: Any = nullcontext, grid: int = 33) -> Case:
    network = HuffNetwork(study, grid)
    plans = list(network.plans())
    return Case(study, plans, network.value, network.at_mean, network.faults, context=context)


def huff_case(seed: int, ranged: bool = False, extreme: bool = False, **options: Any) -> Case:
    options.setdefault("replies", (0, 0))
    study = random_network(seed, **options)
    grid = 7 if "limited" in options else 129 if extreme else 17
    return _case(as_huff(study, seed, ranged=ranged, extreme=extreme), grid=grid)


@contextmanager
def _sets_on_demand() -> Iterator[None]:
    with patch.object(_full_stores, "_ALL_SETS_AT_ONCE", 0):
        yield


def many_full_case(seed: int) -> Case:
    """Up to five stores that may fill, with their sets generated as in a large plan."""
    study = random_network(seed, (3, 5), (12, 12), (0, 0))
    table = study.locations
    table = table.assign(capacity=table["capacity"] / 2, opening_cost=table["opening_cost"] / 4)
    study = as_huff(study.replace(locations=table, max_stores=5), seed, ranged=False)
    return _case(study, _sets_on_demand)


@contextmanager
def _by_regions() -> Iterator[None]:
    with (
        patch.object(_relaxation, "_LEAST_PLACES", 0),
        patch.object(_relaxation, "_LEAST_FREE_SITES", 2),
        patch.object(_relaxation, "_WORTH_REPEATING", -np.inf),
        patch.object(_relaxation, "_WIDE_GAP", 0.0),
        patch.object(_regions, "_MOST_STORES", 2.2),
    ):
        yield


def cities_case(seed: int) -> Case:
    """Three cities, with the decomposition into regions forced on as in a large market."""
    random = np.random.default_rng(seed)
    roles = np.repeat(["candidate", "existing", "competitor", ""], [10, seed % 2, 4, 45])
    count, is_place = len(roles), roles == ""
    points = random.uniform(0, 60, (3, 2))[np.arange(count) % 3] + random.normal(0, 5, (count, 2))
    ids = np.array([f"n{index:02}" for index in range(count)])
    history = random.uniform(40, 100, (3, 45))
    ours = np.isin(roles, ["candidate", "existing"])
    margin = random.uniform(2, 4, count) if seed % 3 == 0 else 3.0
    table = pd.DataFrame({"id": ids, "role": roles, "x": points[:, 0], "y": points[:, 1]}).assign(
        margin=np.where(ours, margin, np.nan),
        opening_cost=np.where(ours, random.uniform(300, 500, count), np.nan),
        demand_low=np.where(is_place, 0, np.nan),
        demand_high=np.where(is_place, 300, np.nan),
    )
    distance = np.linalg.norm(points[~is_place, None] - points[is_place], axis=2)
    pairs = pd.MultiIndex.from_product([ids[~is_place], ids[is_place]], names=["site", "location"])
    study = drbp.Study(
        locations=table,
        demand=pd.DataFrame(history, columns=ids[is_place]),
        distances=pd.DataFrame({"distance": distance.ravel()}, pairs).reset_index(),
        covariance="sample",
        gamma1=0.5,
        max_stores=int(random.integers(3, 6)),
        min_spacing=random.choice([0, 4]),
        budget=random.choice([1600, 9000]),
        rival_openings=int(random.integers(0, 2)),
        customers="huff",
        decay=(1.0, 2.5) if seed % 5 == 0 else random.uniform(1, 2.5),
        min_distance=1.0,
    )
    return _case(study, _by_regions, grid=7)


def _family(name: str, count: int, quick: int = 2, **options: Any) -> Family:
    return Family(name, partial(huff_case, **options), count, quick)


_FULL: dict[str, Any] = {"places": (2, 5), "limited": (3, 6)}
FAMILIES = [
    _family("huff", 500, 3, places=(2, 12)),
    _family("huff-range", 400, 3, ranged=True),
    _family("huff-extreme", 400, 4, extreme=True, network=True, replies=(0, 2)),
    _family("huff-extreme-range", 150, extreme=True, ranged=True),
    _family("huff-full", 400, 3, **_FULL),
    _family("huff-full-range", 100, 1, ranged=True, **_FULL),
    _family("huff-network-reply", 400, 3, network=True, replies=(0, 3)),
    _family("huff-network-reply-range", 100, 1, ranged=True, network=True, replies=(1, 2)),
    _family("huff-network-reply-full", 200, network=True, replies=(0, 2), **_FULL),
    Family("huff-many-full", many_full_case, 100, 1),
    Family("huff-cities", cities_case, 100, 2),
]
