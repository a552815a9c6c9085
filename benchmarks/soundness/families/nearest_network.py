"""Nearest-store customers with the rival's reply and with a network that already exists.

Plans, costs and replies are listed here straight from the definitions in docs/files.md.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import drbp
from benchmarks.soundness import Case, Family
from benchmarks.soundness.brute_force import Ids, Open, ambiguity_faults, tables

_YEARS, _PERIODS = 3, 4


def random_network(
    seed: int,
    places: tuple[int, int] = (3, 7),
    limited: tuple[int, int] = (0, 0),
    replies: tuple[int, int] = (1, 3),
    *,
    network: bool = False,
    rivals_fill: bool = False,
    slopes: bool = False,
) -> drbp.Study:
    """Sites and places on a small grid, with distances along its streets, so that ties abound.

    Args:
        places, limited, replies: The least and most places, stores with a capacity, and openings.
        network: Also draw existing stores, plots, spacing, investments and the limits on them.
        rivals_fill: The stores with a capacity are the rival's, as far as it has any.
        slopes: Some distances and margins move with demand.
    """
    random = np.random.default_rng(seed)

    def between(span: tuple[int, int]) -> int:
        return int(random.integers(span[0], span[1] + 1))

    def sometimes(value: Any, chance: float = 0.4) -> Any:
        return value if random.random() < chance else None

    towns = [f"p{index}" for index in range(between(places))]
    roles = ["candidate"] * between((4, 5)) + ["competitor"] * between((2 * rivals_fill, 2))
    roles += ["required"] * (random.random() < 0.2) + ["existing"] * between((0, 2 * network))
    roles += ["rival_candidate"] * between((0, 2 * (replies[1] > 0)))
    count, role, side = len(roles), np.array(roles), random.choice([4, 10, 300])
    ours = np.isin(role, ["candidate", "required", "existing"])
    history = random.uniform(20, 100, (random.choice([2, 3, 5]), len(towns)))
    mean, points = history.mean(axis=0), random.integers(0, side + 1, (count + len(towns), 2))

    def money(most: float, where: np.ndarray) -> np.ndarray:
        return np.where(where, mean.sum() * random.uniform(0, most, count), np.nan)

    capacity = mean.sum() * random.uniform(0.1, 0.5, count)
    order = random.permutation(count)
    order = order[np.argsort(role[order] != "competitor", kind="stable")] if rivals_fill else order
    capacity[order[between(limited) :]] = np.nan
    margin = random.integers(1, 5, count) if random.random() < 0.5 else np.full(count, 3)
    sites = pd.DataFrame({"id": [f"s{index}" for index in random.permutation(count)], "role": role})
    sites["capacity"] = np.where(role == "rival_candidate", np.nan, capacity)
    sites["margin"] = np.where(ours, margin, np.nan)
    sites["opening_cost"] = money(random.choice([0.1, 0.3]), ours)
    settings: dict[str, Any] = {}
    if network:
        sites["closing_cost"] = money(0.3, role == "existing")
        sites["investment"] = money(1.5, role == "candidate")
        # A plot holds one store, so only one site that is open today may have each.
        plot = random.choice(["", "", "a", "a", "b"], count)
        standing = np.flatnonzero(~np.isin(role, ["candidate", "rival_candidate"]))
        plot[random.permutation(standing)[1:]] = ""
        sites["plot"] = plot
        for name in "ab" if random.random() < 0.5 else "":
            points[:count][plot == name] = random.integers(0, side + 1, 2)
        settings = {
            "years": _YEARS,
            "periods_per_year": _PERIODS,
            "discount_rate": random.choice([0.0, 0.1]),
            "max_closures": sometimes(between((0, 1))),
            "min_spacing": sometimes(float(round(side * random.uniform(0.2, 0.5)))) or 0.0,
            "investment_budget": sometimes(1.2 * mean.sum()),
            "force_closed": sometimes(sites["id"][:1].tolist(), 0.15) or [],
        }
    certain = sites["opening_cost"][np.isin(role, ["required", "existing"])].sum()
    bounds = {
        "demand_low": mean * random.choice([0, 0.3, 0.5, 0.9], len(towns)),
        "demand_high": mean * random.choice([1.1, 1.5, 3], len(towns)),
    }
    locations = pd.concat([sites, pd.DataFrame({"id": towns, "role": "", **bounds})])
    locations[["x", "y"]] = points
    pairs = pd.DataFrame({"site": np.repeat(sites["id"], len(towns)), "location": towns * count})
    distance = np.abs(points[:count, None] - points[count:]).sum(axis=2).ravel()
    for name, among, size in (("distance", role != "", side / 300), ("margin", ours, 0.02)):
        if slopes and random.random() < 0.7:
            moved = pairs[np.repeat(among, len(towns))].sample(4, random_state=random)
            rates = size * random.uniform(-(name == "margin"), 1, 4)
            settings[f"{name}_slopes"] = moved.assign(driver=random.choice(towns, 4), slope=rates)
    return drbp.Study(
        locations=locations.reset_index(drop=True),
        demand=pd.DataFrame(history, columns=towns),
        distances=pairs.assign(distance=distance),
        covariance=random.choice(["sample", "shrunk"]) if len(towns) <= 5 else "sample",
        gamma1=random.choice([0, 0.3, 2]),
        gamma2=random.choice([1, 1.5, 4]),
        max_stores=between((1, 3)),
        budget=sometimes(certain + 0.25 * mean.sum(), 0.2),
        max_distance=sometimes(int(side * random.uniform(0.5, 1.2)), 0.3),
        ties="pessimistic" if random.random() < 0.6 else "optimistic",
        rival_openings=between(replies),
        **settings,
    )


class Network:
    """The plans that a study allows, their costs, and the replies to each."""

    def __init__(self, study: drbp.Study) -> None:
        self.study, self.tables = study, tables(study)
        self.stores = cache(partial(Open, study))

    def _total(self, column: str, sites: Ids | set[str]) -> float:
        return float(np.nansum(self.tables.column(column, list(sites))))

    def _plots(self, sites: Ids | list[str]) -> list[object]:
        return [self.tables.rows[site]["plot"] or (site,) for site in sites]

    def plans(self) -> Iterator[Ids]:
        free = self.tables.with_role("candidate") + self.tables.with_role("existing")
        for flags in itertools.product((False, True), repeat=len(free)):
            plan = (*self.tables.with_role("required"), *itertools.compress(free, flags))
            if self._allows(plan):
                yield tuple(sorted(plan))

    def _allows(self, plan: Ids) -> bool:
        study, rows = self.study, self.tables.rows
        new = [site for site in plan if rows[site]["role"] == "candidate"]
        closed = set(self.tables.with_role("existing")) - set(plan)
        limits = [
            (len(new), study.max_stores),
            (len(closed), study.max_closures),
            (self._total("opening_cost", plan), study.budget),
            (self._total("investment", plan), study.investment_budget),
        ]
        plots = self._plots([*plan, *self.tables.with_role("competitor")])
        point = {site: (rows[site]["x"], rows[site]["y"]) for site in plan}
        gaps = [math.dist(point[a], point[b]) for a in new for b in plan if a != b]
        return (
            all(most is None or used <= most for used, most in limits)
            and len(set(plots)) == len(plots)
            and min(gaps, default=math.inf) >= study.min_spacing
            and set(study.force_open) <= set(plan)
            and not set(study.force_closed) & set(plan)
        )

    def other_costs(self, plan: Ids) -> float:
        """Closing costs and repayments, which `Open` does not know."""
        rate = (1 + (self.study.discount_rate or 0)) ** (1 / _PERIODS)
        annuity = sum(rate**-period for period in range(1, _YEARS * _PERIODS + 1))
        closed = set(self.tables.with_role("existing")) - set(plan)
        return self._total("closing_cost", closed) + self._total("investment", plan) / annuity

    def replies(self, plan: Ids) -> Iterator[Ids]:
        """Of every size, since nothing here assumes that more of the rival's stores hurt more."""
        taken = self._plots([*plan, *self.tables.with_role("competitor")])
        sites = sorted(
            self.tables.with_role("candidate") + self.tables.with_role("rival_candidate")
        )
        for count in range(self.study.rival_openings + 1):
            for reply in itertools.combinations(sites, count):
                plots = self._plots(reply)
                if len(set(plots)) == count and not set(plots) & set(taken):
                    yield reply

    def value(self, plan: Ids, share: float | None = None) -> float:
        worst = min(self.stores(plan, reply).worst_case(share) for reply in self.replies(plan))
        return worst - self.other_costs(plan) * (share is None)

    def at_mean(self, plan: Ids) -> float:
        mean = self.tables.mean
        worst = min(self.stores(plan, reply).profit(mean) for reply in self.replies(plan))
        return worst - self.other_costs(plan)

    def faults(self, result: drbp.Result) -> list[str]:
        """The worst case must be possible, worth what is said, and hold no needless store."""
        worst, plan, reply = result.worst_case, result.open, result.rival_reply
        assert worst is not None
        order = [worst.locations.index(place) for place in self.tables.places]

        def profits(sites: Ids) -> np.ndarray:
            stores = self.stores(plan, sites)
            return np.array([stores.profit(row) for row in np.array(worst.demands)[:, order]])

        profit = worst.probabilities @ profits(reply) - self.other_costs(plan)
        fewer = itertools.combinations(reply, len(reply) - 1) if reply else []
        is_settled = result.status == "optimal"
        holds = {
            f"the reply {reply} is not allowed": reply in self.replies(plan),
            f"the worst case is worth {profit}": abs(profit - worst.profit) <= 1e-3,
            f"the worst case, at {profit}, is not the worst": (
                not is_settled or profit - result.profit <= 2e-4 * abs(profit) + 1e-3
            ),
            f"the reply {reply} has a needless store": all(
                abs(profits(sites) - profits(reply)).max() > 1e-9 for sites in fewer
            ),
            f"{result.closed} are not the stores closed": set(result.closed)
            == set(self.tables.with_role("existing")) - set(plan),
        }
        found = [fault for fault, is_met in holds.items() if not is_met]
        return found + ambiguity_faults(self.study, worst)


def network_case(seed: int, **options: Any) -> Case:
    study = random_network(seed, **options)
    network = Network(study)
    return Case(
        study,
        list(network.plans()),
        value=network.value,
        at_most=network.at_mean,
        faults=network.faults,
        must_be_optimal=len(network.tables.places) <= 10,
    )


def sloped_case(seed: int) -> Case:
    """With slopes only a known demand has an exact value; otherwise that is an upper bound."""
    study = random_network(seed, (2, 4), (0, 2), (1, 2), network=seed % 3 == 0, slopes=True)
    if is_known := seed % 2 == 0:
        assert study.demand is not None
        mean = study.locations["id"].map(study.demand.mean())
        study = study.replace(locations=study.locations.assign(demand_low=mean, demand_high=mean))
    network = Network(study)
    return Case(
        study,
        list(network.plans()),
        value=network.at_mean,
        faults=network.faults,
        must_be_optimal=False,
        is_exact=is_known,
    )


def _family(name: str, count: int, quick: int = 2, **options: Any) -> Family:
    return Family(name, partial(network_case, **options), count, quick)


FAMILIES = [
    _family("nearest-reply", 500, places=(3, 12)),
    _family("nearest-reply-full", 300, places=(2, 5), limited=(2, 4), replies=(1, 2)),
    _family("nearest-reply-many-places", 100, 1, places=(21, 30), limited=(1, 2), replies=(1, 2)),
    _family(
        "nearest-reply-rival-fills",
        100,
        1,
        places=(21, 24),
        limited=(1, 2),
        replies=(1, 2),
        network=True,
        rivals_fill=True,
    ),
    _family("nearest-network", 600, network=True, replies=(0, 0)),
    _family(
        "nearest-network-full", 500, network=True, places=(2, 5), limited=(2, 4), replies=(0, 0)
    ),
    _family("nearest-network-reply", 500, network=True),
    _family(
        "nearest-network-reply-full",
        300,
        network=True,
        places=(2, 5),
        limited=(2, 4),
        replies=(1, 2),
    ),
    Family("nearest-reply-slopes", sloped_case, 200, 2),
]
