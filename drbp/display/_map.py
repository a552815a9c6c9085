"""What the map of a plan shows, for the dashboard and the report.

Python decides what is shown, and the scripts in assets/map draw it from one block of data, which
keeps thousands of places quick and keeps users' text out of every template.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from drbp.analysis import RIVAL_ROLES, Outlook
from drbp.display import palette
from drbp.display._frame import map_frame
from drbp.display._units import Units
from drbp.display._wording import format_number
from drbp.geography.roads import uses_roads
from drbp.study import Study

Item = dict[str, Any]

_KINDS = {
    "candidate": "candidate",
    "required": "required",
    "existing": "existing",
    "competitor": "rival",
    "rival_candidate": "rival_candidate",
}
_RIVALS = ("rival", "rival_candidate", "reply")
_LEAST_SHARE = 1e-6
_DOT_SIZE = 0.2
_MOST_PLACES_WITH_LINES = 1500
_SITE_COLUMNS = ("id", "name", "role", "capacity", "opening_cost", "investment", "brand", "plot")


def map_data(
    study: Study,
    open_sites: Iterable[str] | None = None,
    outlook: Outlook | None = None,
    reply: Iterable[str] = (),
) -> dict[str, Any]:
    """The study may be incomplete, as it is while it is being edited.

    Args:
        open_sites: The plan, which closes any existing store that it leaves out. None for no plan.
        outlook: The plan's, to show who buys where and what each store sells.
        reply: The sites that the rival takes in reply.
    """
    _, points = map_frame(study)
    units = Units.of(study)
    plan = None if open_sites is None else set(open_sites)
    sites = _sites(study, points, plan, set(reply), outlook, units)
    places, measure = _places(study, points)
    if outlook is not None:
        _add_trade(places, sites, outlook)
    is_shared = outlook is not None and outlook.is_shared
    return {
        "sites": sites,
        "places": list(places.values()),
        "measure": measure,
        "measureUnit": units.unit("demand") if measure == "Average demand" else "",
        "markers": palette.MARKERS,
        "colours": {"ours": palette.OURS, "rival": palette.RIVAL, "none": palette.UNSERVED},
        "roads": uses_roads(study),
        "served": outlook is not None,
        "shareSteps": palette.SHARE_STEPS if is_shared else None,
        "lines": not is_shared and len(places) <= _MOST_PLACES_WITH_LINES,
    }


def _kind(site: Item, plan: Collection[str] | None, reply: Collection[str], forced: str) -> str:
    kind = _KINDS[site["role"]]
    if site["id"] in reply:
        return "reply"
    if kind == "existing" and plan is not None and site["id"] not in plan:
        return "closure"
    if kind == "candidate" and plan is not None and site["id"] in plan:
        return "open"
    return "closed" if kind == "candidate" and forced == "closed" else kind


def _sites(
    study: Study,
    points: dict[int, list[float]],
    plan: Collection[str] | None,
    reply: Collection[str],
    outlook: Outlook | None,
    units: Units,
) -> list[Item]:
    forced = dict.fromkeys(study.force_open, "open") | dict.fromkeys(study.force_closed, "closed")
    sales = {}
    if outlook is not None:
        sales = dict(zip(outlook.stores["id"].tolist(), outlook.stores["sales"], strict=True))
    columns = {name: study.locations[name].tolist() for name in _SITE_COLUMNS}
    sites = []
    for row, at in points.items():
        if columns["role"][row] not in _KINDS:
            continue
        site = {name: values[row] for name, values in columns.items()}
        key, choice = site["id"], forced.get(site["id"], "free")
        kind = _kind(site, plan, reply, choice)
        is_forced = choice != "free" and kind not in ("closed", "reply")
        lines = [palette.MARKERS[kind][0] + (" (forced)" if is_forced else "")]
        if site["brand"] and kind != "reply":
            lines[0] += f": {site['brand']}"
        if key in sales:
            lines.append(f"Sells {units.demand(sales[key])} at average demand")
        if kind != "reply":
            lines += _facts(site, kind, units)
        sites.append(
            {
                "id": key,
                "name": site["name"] or key,
                "at": at,
                "kind": kind,
                "role": site["role"],
                "plot": site["plot"],
                "lines": lines,
                "choice": choice,
            }
        )
    return sites


def _facts(site: Item, kind: str, units: Units) -> list[str]:
    facts = []
    if math.isfinite(site["capacity"]):
        facts.append(f"Capacity {units.demand(site['capacity'])}")
    if kind not in _RIVALS and math.isfinite(site["opening_cost"]):
        cost = "Running cost" if site["role"] == "existing" else "Opening cost"
        facts.append(f"{cost} {units.money_per_period(site['opening_cost'])}")
    if kind not in _RIVALS and site["investment"] > 0:
        facts.append(f"Investment {units.money(site['investment'])}")
    return facts


def _places(study: Study, points: dict[int, list[float]]) -> tuple[dict[str, Item], str]:
    """By id, the largest first, and what their size measures: nothing, if none has a figure."""
    table, measure = study.locations, "Average demand"
    ids, names = table["id"].tolist(), table["name"].tolist()
    volume = table["demand_mean"].to_numpy()
    if study.demand is not None:
        means = dict(zip(study.demand.columns.tolist(), study.demand.mean().tolist(), strict=True))
        volume = np.array([means.get(key, math.nan) for key in ids])
    if np.isnan(volume).all():
        volume, measure = table["population"].to_numpy(), "Population"
    if np.isnan(volume).all():
        roles = table["role"].tolist()
        dot = {"size": _DOT_SIZE, "amount": "", "side": "none"}
        return {
            ids[row]: {"id": ids[row], "name": names[row], "at": at, **dot}
            for row, at in points.items()
            if roles[row] not in _KINDS
        }, ""
    amounts = volume.tolist()
    rows = [row for row in points if 0 <= amounts[row] < math.inf]
    rows.sort(key=lambda row: -amounts[row])
    largest = (amounts[rows[0]] if rows else 0.0) or 1.0
    places = {
        ids[row]: {
            "id": ids[row],
            "name": names[row],
            "at": points[row],
            "size": round(math.sqrt(amounts[row] / largest), 3),
            "amount": format_number(amounts[row]),
            "side": "none",
        }
        for row in rows
    }
    return places, measure


def _add_trade(places: dict[str, Item], sites: list[Item], outlook: Outlook) -> None:
    """Gives each place our `share`, the `side` that gets most, and where its trade `goes`.

    That is a list of a store and its share, the largest first. A store is its position in `sites`,
    or its name if it is not on the map, or None for demand that goes unserved.
    """
    stores, pairs = outlook.stores, outlook.allocation
    store: dict[str, int | str | None] = {"": None}
    store |= zip(stores["id"].tolist(), stores["name"].tolist(), strict=True)
    store |= {site["id"]: number for number, site in enumerate(sites)}
    side_of = {"": "none"} | {
        key: "rival" if role in RIVAL_ROLES else "ours"
        for key, role in zip(stores["id"].tolist(), stores["role"].tolist(), strict=True)
    }
    ids = outlook.places["id"].tolist()
    position = pd.Index(ids).get_indexer(pairs["location"])
    demand = outlook.places["mean"].to_numpy()[position]
    shares = np.divide(pairs["amount"].to_numpy(), demand, np.zeros(len(pairs)), where=demand > 0)
    site_ids, location_ids = pairs["site"].tolist(), pairs["location"].tolist()
    for pair in np.argsort(-shares, kind="stable").tolist():
        if (place := places.get(location_ids[pair])) and shares[pair] > _LEAST_SHARE:
            share = round(float(shares[pair]), 3)
            place.setdefault("goes", []).append([store[site_ids[pair]], share])

    # Where trade is shared, the allocation leaves small shares out, so its sums would be too low.
    # They serve for runs saved by the first release, whose places have no shares.
    sides = np.array([side_of[key] for key in site_ids])
    ours, rivals = (
        outlook.places[column].to_numpy()
        if column in outlook.places
        else np.bincount(position, shares * (sides == side), len(ids))
        for column, side in (("share", "ours"), ("rival_share", "rival"))
    )
    ours, rivals = np.nan_to_num(ours), np.nan_to_num(rivals)
    leading = np.argmax([ours, rivals, 1 - ours - rivals], axis=0).tolist()
    for key, share, side in zip(ids, ours.round(3).tolist(), leading, strict=True):
        if place := places.get(key):
            place["share"], place["side"] = share, ("ours", "rival", "none")[side]
