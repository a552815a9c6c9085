"""Why a proven plan may still not be believable, and the change to the study that would mend it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from drbp.analysis import outlook
from drbp.geography import kilometres_between, town_radius
from drbp.reading import Advice
from drbp.starting._defaults import DECAY, HUFF_CUSTOMERS, SHORTEST_TRIP_KM, shortest_trips
from drbp.starting._distances import table_rate
from drbp.study import Study, display_names, with_values

_LARGE_TOWN = 50_000
# Without populations, a place with many times the usual demand is taken for a city of this size.
_MANY_TIMES_USUAL_DEMAND, _ASSUMED_CITY = 8, 200_000
_ON_THE_POINT = 1 / 3
_UNEARNED_SHARE = 0.25
_TOO_MANY_TIMES, _CAPPED_AT_TIMES = 3.0, 2.0
_FEWEST_RIVALS_TO_COMPARE = 3


def doubts(
    study: Study, open_sites: Iterable[str], allocation: pd.DataFrame | None = None
) -> list[Advice]:
    """What a planner would not believe about this plan. Each has a `message` and `fixes`.

    `fixes` has, under a short label, a function that returns the mended study. `allocation` is
    that of the plan's outlook, for a caller who has it already.
    """
    opened = list(open_sites)
    table = study.locations.set_index("id")
    if not (table["role"][opened] == "candidate").any():
        return []
    if allocation is None:
        allocation = outlook(study, opened).allocation
    return [
        *_on_a_point(study, table, opened, allocation),
        *_outselling(study, table, opened, allocation),
    ]


def with_town_areas(study: Study) -> Study:
    """Customers share their trade, and live as far from a town's point as its size suggests."""
    rate, table = table_rate(study) or 1.0, study.locations.set_index("id")
    radii = _radii(study, table)
    trips = pd.Series(rate * shortest_trips(radii.to_numpy()), radii.index).round(2)
    if study.customers != "huff":
        shortest = float(f"{rate * SHORTEST_TRIP_KM:.2g}")
        study = study.replace(**HUFF_CUSTOMERS | {"min_distance": shortest})
    longer = trips[trips > _stated_trips(study, table)[trips.index]]
    return with_values(study, {"min_distance": longer.to_dict()})


def _radii(study: Study, table: pd.DataFrame) -> pd.Series:
    """By id, in kilometres, for the places whose size and position are known."""
    demand = (table["demand_mean"] if study.demand is None else study.demand.mean()).dropna()
    places = table.loc[demand.index, ["lat", "lon", "population"]]
    if places["population"].isna().all():
        places.loc[demand > _MANY_TIMES_USUAL_DEMAND * demand.median(), "population"] = (
            _ASSUMED_CITY
        )
    places = places.dropna()
    return pd.Series(town_radius(places), places.index)


def _stated_trips(study: Study, table: pd.DataFrame) -> pd.Series:
    return table["min_distance"].fillna(study.min_distance or 0.0) * (study.customers == "huff")


def _on_a_point(
    study: Study, table: pd.DataFrame, opened: list[str], allocation: pd.DataFrame
) -> Iterator[Advice]:
    """Compares the plan's share of each large town with what it would get of the town's area."""
    radii = _radii(study, table)
    radii = radii[~(table.loc[radii.index, "population"] < _LARGE_TOWN)]
    stores = table[table.index.isin(opened) | (table["role"] == "competitor")]
    stores = stores.dropna(subset=["lat", "lon"])
    if radii.empty or stores.empty:
        return
    away = kilometres_between(
        *(t[["lat", "lon"]].to_numpy() for t in (stores, table.loc[radii.index]))
    )
    new = (stores["role"] == "candidate").to_numpy()[:, None]
    on_point = new & (away < _ON_THE_POINT * radii.to_numpy())
    if not on_point.any() or (rate := table_rate(study)) is None:
        return
    trips = shortest_trips(radii.to_numpy())
    is_point = _stated_trips(study, table)[radii.index] < rate * trips / 2

    size = stores["attractiveness"].fillna(1.0).to_numpy() ** study.attractiveness_power
    weights = size[:, None] * np.maximum(away, trips) ** -DECAY
    fair = weights[stores.index.isin(opened)].sum(axis=0) / weights.sum(axis=0)
    bought = allocation.groupby("location")["amount"].sum().reindex(radii.index)
    won = allocation[allocation["site"].isin(opened)].groupby("location")["amount"].sum()
    share = won.reindex(radii.index, fill_value=0.0) / bought
    unearned = (share - fair)[on_point.any(axis=0) & is_point]
    unearned = (unearned * bought)[unearned.index[unearned >= _UNEARNED_SHARE]]
    if unearned.empty:
        return
    town, names = radii.index.get_loc(unearned.idxmax()), display_names(study)
    store = stores.index[on_point[:, town].argmax()]
    others = f" In all, {len(unearned):,} towns are won in this way." if len(unearned) > 1 else ""
    yield Advice(
        f"The plan wins {share.iloc[town]:.0%} of {names[radii.index[town]]} because the store "
        f"{names[store]} stands on the one point where the study puts all of that town's people. "
        f"Across the town's area it would win about {fair[town]:.0%}.{others} Let customers share "
        'their trade (customers = "huff"), with a min_distance for each town that fits its size.',
        {"Give towns an area": lambda: with_town_areas(study)},
    )


def _outselling(
    study: Study, table: pd.DataFrame, opened: list[str], allocation: pd.DataFrame
) -> Iterator[Advice]:
    """Compares each new store with the rival's typical one, allowing for a larger format."""
    sales = allocation.groupby("site")["amount"].sum().reindex(table.index, fill_value=0.0)
    rivals = sales[(table["role"] == "competitor") & (sales > 0)].sort_values()
    if len(rivals) < _FEWEST_RIVALS_TO_COMPARE:
        return
    # Half of the rival's sales are made in stores up to this size, so idle stores do not count.
    typical = float(rivals[rivals.cumsum() >= rivals.sum() / 2].iloc[0])
    size = table["attractiveness"].fillna(1.0)
    like = typical * (size / size[rivals.index].median()).clip(lower=1.0)
    # A stated capacity is the planner's own word on what a store can sell.
    new = (table["role"] == "candidate") & table["capacity"].isna()
    large = sales[new & table.index.isin(opened) & (sales > _TOO_MANY_TIMES * like)]
    if large.empty:
        return
    caps = {key: float(f"{_CAPPED_AT_TIMES * cap:.2g}") for key, cap in like[new].items()}
    period = f"per {study.period.removeprefix('per ') or 'period'}"
    others = f" In all, {len(large):,} new stores sell over {_TOO_MANY_TIMES:g} times as much."
    others *= len(large) > 1
    yield Advice(
        f"{display_names(study)[str(large.idxmax())]} would sell {large.max():,.0f} {period}, "
        f"{large.max() / typical:.1f} times as much as the rival's typical store "
        f"({typical:,.0f}).{others} Either rivals are missing there, or one store cannot serve so "
        "many. Add the missing rivals, or give candidates a capacity such as "
        f"{min(caps.values()):,.0f}.",
        {"Cap sales at twice the rival's": lambda: with_values(study, {"capacity": caps})},
    )
