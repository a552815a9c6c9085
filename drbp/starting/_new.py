"""A whole study from a region's name and three figures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.geography import Region, find_region
from drbp.starting._candidates import candidate_rows, gaps, unused_ids
from drbp.starting._defaults import CAUTION, HUFF_CUSTOMERS, LONGEST_TRIP_KM, SPREAD
from drbp.starting._market import File, Found, people_of, rivals_of
from drbp.study import OUR_ROLES, Study, study_problems, with_demand_per_head

_CANDIDATES_PER_STORE = 6
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 30, 150


def new_study(
    region: str,
    *,
    per_head: float,
    margin: float,
    opening_cost: float,
    max_stores: int = 10,
    radius: float | None = None,
    rivals: File | None = None,
    shops: Sequence[str] = (),
    brands: Sequence[str] = (),
    people: File | None = None,
    currency: str | None = None,
    period: str = "",
) -> Study:
    """A study of a region, with its towns, the rival's stores and proposed candidates.

    Args:
        region: A country, a US state ("Texas, US"), or with a `radius` in kilometres a town.
        per_head: What one person buys in a period, from you and the rivals together.
        margin: What you earn on each unit of that: 0.25 for 25%, if `per_head` is money.
        opening_cost: What one store costs to run for a period.
        rivals: A path, an open file or a DataFrame of stores, or the path of an `.osm.pbf`
            extract. Only the stores in the region are kept.
        shops, brands: Keep only the rivals of these kinds, such as "supermarket", and these
            brands. An extract needs one or the other.
        people: Places with a population, such as census tracts, to use in place of towns.
        currency, period: Labels for the figures. The currency is by default the region's.

    Raises:
        InputError: If the region is unknown or ambiguous, or a figure or a file cannot be used.
    """
    check_figures(per_head, margin, opening_cost, max_stores)
    found = find_region(region, radius)
    stores = rivals_of(found, rivals, shops, brands)
    market = market_of(found, people_of(found, people), stores, max_stores)
    study = with_figures(market, per_head, margin, opening_cost)
    if problems := study_problems(study):
        raise InputError(*problems)
    return study.replace(currency=study.currency if currency is None else currency, period=period)


def check_figures(per_head: float, margin: float, opening_cost: float, max_stores: int) -> None:
    figures = {"per_head": per_head, "margin": margin, "max_stores": max_stores}
    problems = [
        f"{name} is {value:g}. Give a number above 0."
        for name, value in figures.items()
        if not 0 < value < math.inf
    ]
    if not 0 <= opening_cost < math.inf:
        problems.append(f"opening_cost is {opening_cost:g}. Give a number of 0 or more.")
    if problems:
        raise InputError(*problems)


def market_of(region: Region, people: Found, rivals: Found, max_stores: int) -> Study:
    """A region's places, rivals and candidates, as yet without demand, margins or costs."""
    places, stores = people.table, rivals.table
    wanted = np.clip(_CANDIDATES_PER_STORE * max_stores, _FEWEST_CANDIDATES, _MOST_CANDIDATES)
    points = gaps(
        places,
        np.vstack([stores[["lat", "lon"]].to_numpy(dtype=float), rivals.beyond]),
        max(min(wanted, len(places) // 2), max_stores),
    )
    candidates = candidate_rows(points, places["id"])
    stores = stores.assign(id=unused_ids(stores["id"], [*places["id"], *candidates["id"]]))
    table = pd.concat([candidates, stores, places])

    remarks = [*people.remarks, *rivals.remarks]
    if "attractiveness" in table and table["attractiveness"].notna().any():
        usual = table["attractiveness"].median()
        table.loc[table["role"].notna() & table["attractiveness"].isna(), "attractiveness"] = usual
        remarks.append(
            f"Candidates, and stores that state none, have the median attractiveness, {usual:,g}."
        )
    notes = (
        f"{people.source} {rivals.source} The candidates are proposed from the gaps in the market: "
        "they are areas to search, and not plots that are known to be free."
    )
    return Study(
        name=region.name,
        locations=table,
        max_stores=max_stores,
        max_distance=LONGEST_TRIP_KM,
        currency=region.territory.currency,
        notes=" ".join(" ".join([notes, *remarks]).split()),
        warnings=(*remarks, *people.warnings, *rivals.warnings),
        **HUFF_CUSTOMERS,
        **CAUTION,
    )


def with_figures(market: Study, per_head: float, margin: float, opening_cost: float) -> Study:
    table = market.locations.copy()
    ours = table["role"].isin(OUR_ROLES)
    for name, value in (("margin", margin), ("opening_cost", opening_cost)):
        table.loc[ours & table[name].isna(), name] = value
    return with_demand_per_head(market.replace(locations=table), per_head, SPREAD)
