"""Candidate sites in the market's gaps, and names for them."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.geography import kilometres_between, listed_towns, nearest_towns, town_radius
from drbp.starting._defaults import DECAY, LONGEST_TRIP_KM, SHORTEST_TRIP_KM, shortest_trips
from drbp.study import Study

_MOST_SPOTS = 1200
_STORES_AT_A_TIME = 500
_COMPASS = "north,north-east,east,south-east,south,south-west,west,north-west"
_AT_A_TOWN_KM, _CENTRE_DEGREES = 3.0, 0.02
_WELL_KNOWN_FROM, _CITY_FROM = 20_000, 100_000


def gaps(table: pd.DataFrame, stores: Floats, count: int, other_shop_km: float = 20.0) -> Floats:
    """Up to `count` of the table's (lat, lon), each where one more store would win most people.

    `stores` are all that are open already. Each site counts as open for those that follow, so the
    sites spread out. Gains only fall as sites open, which lets a stale gain stand as a bound: the
    lazy greedy method of Minoux (1978).

    Everyone is taken to have one more shop, `other_shop_km` away. Without it, the first site in a
    market with no stores would win all within reach, and leave no gap for a second.
    """
    places, people = table[["lat", "lon"]].to_numpy(), table["population"].to_numpy()
    shortest = table["min_distance"].to_numpy()

    def pull(points: Floats) -> Floats:
        trips = kilometres_between(points, places)
        return np.where(trips <= LONGEST_TRIP_KM, np.maximum(trips, shortest) ** -DECAY, 0.0)

    others = np.full(len(places), other_shop_km**-DECAY)
    for start in range(0, len(stores), _STORES_AT_A_TIME):
        others += pull(stores[start : start + _STORES_AT_A_TIME]).sum(axis=0)
    # Spots at equal steps through the people, so that there are most where most people live.
    steps = (np.arange(_MOST_SPOTS) + 0.5) / _MOST_SPOTS * people.sum()
    spots = np.unique(places[np.searchsorted(people.cumsum(), steps)], axis=0)

    ours, chosen = np.zeros(len(places)), list[int]()
    queue = [(-np.inf, spot) for spot in range(len(spots))]
    while queue and len(chosen) < count:
        _, spot = heapq.heappop(queue)
        more = ours + pull(spots[spot : spot + 1])[0]
        gain = float(people @ (more / (more + others) - ours / (ours + others)))
        if queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, spot))
            continue
        ours = more
        chosen.append(spot)
        apart = kilometres_between(spots[spot : spot + 1], spots)[0] >= SHORTEST_TRIP_KM
        queue = sorted(entry for entry in queue if apart[entry[1]])
    return spots[chosen]


def with_proposed_candidates(study: Study, count: int) -> Study:
    """Adds candidates in the gaps that the study's stores and candidates leave, with no figures."""
    table = study.locations.dropna(subset=["lat", "lon"]).set_index("id")
    demand = table["demand_mean"] if study.demand is None else study.demand.mean()
    size = demand.reindex(table.index).fillna(table["population"] if demand.isna().all() else 0.0)
    trips = pd.Series(shortest_trips(town_radius(table.fillna({"population": 0.0}))), table.index)
    places = table.assign(population=size, min_distance=trips)[size > 0]
    if places.empty:
        raise InputError("Candidates are proposed among places with demand and coordinates.")
    stores = table.loc[~table["role"].isin(["", "rival_candidate"]), ["lat", "lon"]]
    points = gaps(places, stores.drop_duplicates().to_numpy(), count)
    rows = candidate_rows(points, study.locations["id"])
    return study.replace(locations=pd.concat([study.locations, rows]))


def candidate_rows(points: Floats, taken: Iterable[str]) -> pd.DataFrame:
    ids = unused_ids(site_names(points), taken)
    return pd.DataFrame(points, columns=["lat", "lon"]).assign(id=ids, role="candidate")


def site_names(points: Floats) -> list[str]:
    """Such as "Houston north-west" within a city, and elsewhere the nearest town's name."""
    towns = listed_towns()
    cities = towns[towns["population"] >= _CITY_FROM]
    away = kilometres_between(points, cities[["lat", "lon"]].to_numpy())
    away[away > town_radius(cities)] = np.inf
    names = []
    for row, town in nearest_towns(points).iterrows():
        around = np.where(cities["territory"] == town["territory"], away[row], np.inf)
        is_little_known = town["km"] > _AT_A_TOWN_KM or town["population"] < _WELL_KNOWN_FROM
        if is_little_known and np.isfinite(around).any():
            town = cities.iloc[around.argmin()]
        north = points[row, 0] - town["lat"]
        east = (points[row, 1] - town["lon"]) * np.cos(np.radians(town["lat"]))
        side = _COMPASS.split(",")[round(np.arctan2(east, north) / (np.pi / 4)) % 8]
        is_central = np.hypot(north, east) < _CENTRE_DEGREES
        names.append(town["name"] if is_central else f"{town['name']} {side}")
    return names


def unused_ids(names: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The names, numbered where they would repeat, and without the commas that separate ids."""
    used, repeats, ids = set(taken), Counter[str](), []
    for name in pd.Series(list(names), dtype=str).str.replace(",", ""):
        key = name
        while key in used:
            repeats[name] += 1
            key = f"{name} {repeats[name] + 1}"
        used.add(key)
        ids.append(key)
    return ids
