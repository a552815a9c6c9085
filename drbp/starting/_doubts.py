"""Why a proven plan may still not be believable, and the change to the study that would mend it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp.analysis import Outlook, outlook
from drbp.geography import kilometres_between, town_radius
from drbp.reading import Advice
from drbp.starting._defaults import DECAY, HUFF_CUSTOMERS, SHORTEST_TRIP_KM, shortest_trips
from drbp.starting._distances import table_rate
from drbp.study import Study, with_values

_LARGE_TOWN = 50_000
# Without populations, a place with many times the usual demand is taken for a city of this size.
_MANY_TIMES_USUAL_DEMAND, _ASSUMED_CITY = 8, 200_000
_ON_THE_POINT = 1 / 3
_UNEARNED_SHARE = 0.25
_TOO_MANY_TIMES, _CAPPED_AT_TIMES = 3.0, 2.0
_FEWEST_RIVALS_TO_COMPARE = 3
_LOOKS_LIKE_FLOOR_AREA = 10


def doubts(study: Study, open_sites: Iterable[str], known: Outlook | None = None) -> list[Advice]:
    """What a planner would not believe about this plan. Each has a `message` and `fixes`.

    `fixes` has, under a short label, a function that returns the mended study. `known` is the
    plan's outlook before any reply, for a caller who has it already.
    """
    # An outlook saved by an earlier release has no shares.
    if known is None or "share" not in known.places:
        known = outlook(study, open_sites)
    return [*study_doubts(study), *_on_a_point(study, known), *_outselling(study, known)]


def study_doubts(study: Study) -> list[Advice]:
    """What makes any plan unbelievable where customers share their trade."""
    if study.customers != "huff":
        return []
    table, found = study.locations.set_index("id"), []
    if not (table["role"] == "competitor").any() and not (table["outside_weight"] > 0).any():
        found.append(
            Advice(
                "The study has no rival, so your stores win everyone within reach. Add the "
                "rival's stores, from a file or by clicking the map on the Data page."
            )
        )
    sizes = table.loc[table["role"] != "", "attractiveness"]
    blank, usual = sizes.index[sizes.isna()], sizes.median()
    if len(blank) and usual >= _LOOKS_LIKE_FLOOR_AREA:
        filled = {"attractiveness": dict.fromkeys(blank, usual)}
        found.append(
            Advice(
                f"The attractiveness, or floor area, is blank for {len(blank):,} of {len(sizes):,} "
                f"stores. It counts as 1 against the others' median of {usual:,g}, so they draw "
                "almost nobody. Give one for every store, the rival's too.",
                {"Give them the median": lambda: with_values(study, filled)},
            )
        )
    return found


def with_town_areas(study: Study) -> Study:
    """Customers share their trade, and live as far from a town's point as its size suggests."""
    rate = table_rate(study) or 1.0
    if study.customers != "huff":
        shortest = float(f"{rate * SHORTEST_TRIP_KM:.2g}")
        study = study.replace(**HUFF_CUSTOMERS | {"min_distance": shortest})
    table = study.locations.set_index("id")
    demand = (table["demand_mean"] if study.demand is None else study.demand.mean()).dropna()
    towns = _towns(study, demand.index, demand.to_numpy())
    trips = (rate * shortest_trips(town_radius(towns))).round(2)
    longer = trips > _stated_trips(study, towns)
    values = dict(zip(towns["id"].to_numpy()[longer], trips[longer], strict=True))
    return with_values(study, {"min_distance": values})


def _rows(study: Study, ids: Iterable[str], columns: list[str]) -> pd.DataFrame:
    table = study.locations
    return table[columns].take(pd.Index(table["id"]).get_indexer(pd.Index(ids)))


def _towns(study: Study, ids: Iterable[str], demand: Floats) -> pd.DataFrame:
    """These places' rows, with a guess at the largest populations if none is given."""
    towns = _rows(study, ids, ["id", "lat", "lon", "population", "min_distance"])
    if len(towns) and towns["population"].isna().all():
        is_city = demand > _MANY_TIMES_USUAL_DEMAND * np.median(demand)
        towns["population"] = np.where(is_city, _ASSUMED_CITY, np.nan)
    return towns


def _stated_trips(study: Study, towns: pd.DataFrame) -> Floats:
    trips = towns["min_distance"].fillna(study.min_distance or 0.0).to_numpy()
    return trips * (study.customers == "huff")


def _on_a_point(study: Study, seen: Outlook) -> Iterator[Advice]:
    """Compares the plan's share of each large town with what it would get of the town's area."""
    demand, share = seen.places["mean"].to_numpy(), seen.places["share"].to_numpy()
    towns = _towns(study, seen.places["id"], demand)
    large = np.flatnonzero((towns["population"].to_numpy() >= _LARGE_TOWN) & (share > 0))
    if not len(large):
        return
    towns, demand, share = towns.take(large), demand[large], share[large]
    stores = _rows(study, seen.stores["id"], ["lat", "lon", "attractiveness"]).to_numpy()
    role, radius = seen.stores["role"].to_numpy(), town_radius(towns)
    away = kilometres_between(stores[:, :2], towns[["lat", "lon"]].to_numpy())
    on_point = (role == "candidate")[:, None] & (away < _ON_THE_POINT * radius)
    if not on_point.any() or np.isnan(stores[:, :2]).any():
        return

    size = np.nan_to_num(stores[:, 2], nan=1.0) ** study.attractiveness_power
    weights = size[:, None] * np.maximum(away, shortest_trips(radius)) ** -DECAY
    fair = weights[role != "competitor"].sum(axis=0) / weights.sum(axis=0)
    unearned = on_point.any(axis=0) & (share - fair >= _UNEARNED_SHARE)
    if not unearned.any() or (rate := table_rate(study)) is None:
        return
    unearned &= _stated_trips(study, towns) < rate * shortest_trips(radius) / 2
    if not unearned.any():
        return
    town = int(np.where(unearned, (share - fair) * demand, 0.0).argmax())
    store = seen.stores["name"].iloc[int(on_point[:, town].argmax())]
    others = f" In all, {unearned.sum():,} towns are won in this way." * int(unearned.sum() > 1)
    yield Advice(
        f"The plan wins {share[town]:.0%} of {seen.places['name'].iloc[large[town]]} because the "
        f"store {store} stands on the one point where the study puts all of that town's people. "
        f"Across the town's area it would win about {fair[town]:.0%}.{others} Let customers share "
        "their trade (Huff's model), with a min_distance for each town that fits its size.",
        {"Give towns an area": lambda: with_town_areas(study)},
    )


def _outselling(study: Study, seen: Outlook) -> Iterator[Advice]:
    """Compares each new store with the rival's typical one, allowing for a larger format."""
    sales, role = seen.stores["sales"].to_numpy(), seen.stores["role"].to_numpy()
    is_rival = (role == "competitor") & (sales > 0)
    if is_rival.sum() < _FEWEST_RIVALS_TO_COMPARE:
        return
    # Half of the rival's sales are made in stores up to this size, so idle stores do not count.
    rivals = np.sort(sales[is_rival])
    typical = float(rivals[np.searchsorted(rivals.cumsum(), rivals.sum() / 2)])
    # A stated capacity is the planner's own word on what a store can sell.
    is_large = (role == "candidate") & seen.stores["capacity"].isna().to_numpy()
    is_large &= sales > _TOO_MANY_TIMES * typical
    if not is_large.any():
        return
    table, ids = study.locations.set_index("id"), seen.stores["id"]
    size = table["attractiveness"].fillna(1.0)
    like = typical * (size / size[ids[is_rival]].median()).clip(lower=1.0)
    is_large &= sales > _TOO_MANY_TIMES * like[ids].to_numpy()
    if not is_large.any():
        return
    unlimited = like[(table["role"] == "candidate") & table["capacity"].isna()]
    caps = {key: float(f"{_CAPPED_AT_TIMES * cap:.2g}") for key, cap in unlimited.items()}
    top, count = int((sales * is_large).argmax()), int(is_large.sum())
    period = f"per {study.period.removeprefix('per ') or 'period'}"
    others = f" In all, {count:,} new stores sell over {_TOO_MANY_TIMES:g} times as much."
    yield Advice(
        f"{seen.stores['name'].iloc[top]} would sell {sales[top]:,.0f} {period}, "
        f"{sales[top] / typical:.1f} times as much as the rival's typical store "
        f"({typical:,.0f}).{others * (count > 1)} Either rivals are missing there, or one store "
        "cannot serve so many. Add the missing rivals, or give candidates a capacity such as "
        f"{min(caps.values()):,.0f}.",
        {"Cap sales at twice the rival's": lambda: with_values(study, {"capacity": caps})},
    )
