"""Keeping a study whole when its distances change unit, or a store is missing from their table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drbp.study import SETTINGS, Study, decay_range, distance_matrix, place_ids, site_ids

_MOST_SITES_COMPARED = 200


def table_rate(study: Study) -> float | None:
    """The table's units for each unit of straight line, on the trips that customers make.

    It is 1 without a table, and None where there are no coordinates to compare with.
    """
    if study.distances is None:
        return 1.0
    known = set(study.locations["id"])
    sites = site_ids(study)[:_MOST_SITES_COMPARED]
    places = [key for key in place_ids(study) if key in known] or sorted(known)
    if not sites:
        return None
    stated = distance_matrix(study, sites, places)
    straight = distance_matrix(study.replace(distances=None), sites, places)
    usable = np.isfinite(stated) & (stated > 0) & (straight > 0)
    if not usable.any():
        return None
    short = usable & (straight <= np.median(straight[usable]))
    return float(np.median(stated[short] / straight[short]))


def settings_in_distance_unit(study: Study) -> dict[str, Any]:
    """The stated settings whose meaning depends on the unit of distance, with their values."""
    huff = study.customers == "huff"
    names = [
        name
        for name, setting in SETTINGS.items()
        if setting.unit == "distance" and (huff or setting.topic != "huff")
    ]
    names += ["decay"] * (huff and study.decay_form == "exponential")
    return {name: value for name in names if (value := getattr(study, name)) not in (None, 0)}


def columns_in_distance_unit(study: Study) -> list[str]:
    """The same for the places' own figures. Under power decay a weight has the unit in it."""
    if study.customers != "huff":
        return []
    names = ["min_distance", *["outside_weight"] * (study.decay_form == "power")]
    return [name for name in names if (study.locations[name] > 0).any()]


def converted_settings(study: Study, rate: float) -> dict[str, Any]:
    """`settings_in_distance_unit` in a unit of which `rate` make one of the old."""
    converted: dict[str, Any] = {}
    for name, value in settings_in_distance_unit(study).items():
        ends = [end / rate for end in decay_range(study)] if name == "decay" else [value * rate]
        ends = [float(f"{end:.2g}") for end in ends]
        converted[name] = ends[0] if ends[0] == ends[-1] else tuple(ends)
    return converted


def with_converted_columns(study: Study, rate: float) -> Study:
    factors = {"min_distance": rate, "outside_weight": rate ** -np.mean(decay_range(study))}
    table = study.locations
    scaled = {name: table[name] * factors[name] for name in columns_in_distance_unit(study)}
    return study.replace(locations=table.assign(**scaled))


def with_copied_pairs(study: Study, originals: Mapping[str, str]) -> Study:
    """Gives each new site the distances and the slopes of the site at whose point it stands."""
    changes, pairs = {}, pd.DataFrame(originals.items(), columns=["copy", "site"])
    for name in ("distances", "distance_slopes", "margin_slopes"):
        if (table := getattr(study, name)) is None:
            continue
        rows = table
        if name == "distances":
            # A site that is also a place is at distance 0 from it, unless the table says otherwise.
            both = sorted(set(originals.values()) & set(place_ids(study)))
            own = pd.DataFrame({"site": both, "location": both, "distance": 0.0})
            rows = pd.concat([table, own]).drop_duplicates(["site", "location"])
        copies = rows.merge(pairs, on="site").assign(site=lambda joined: joined["copy"])
        changes[name] = pd.concat(
            [table[~table["site"].isin(list(originals))], copies[table.columns]]
        )
    return study.replace(**changes)


def with_estimated_distances(study: Study, sites: list[str]) -> Study:
    """Replaces these sites' rows of the table by straight lines at its usual rate, and says so."""
    if study.distances is None or not sites:
        return study
    others = study.replace(distances=study.distances[~study.distances["site"].isin(sites)])
    rate, places = table_rate(others), place_ids(study)
    if rate is None or others.distances is None or not set(places) <= set(study.locations["id"]):
        return study
    straight = distance_matrix(study.replace(distances=None), sites, places)
    if not places or np.isnan(straight).any():
        return study
    pairs = pd.MultiIndex.from_product([sites, places], names=["site", "location"]).to_frame()
    note = (
        f"The distances of {', '.join(sites[:5])}{' and others' * (len(sites) > 5)} are estimates: "
        f"the straight line times {rate:.3g}, as is usual in your table. Upload a table that holds "
        "them to be exact."
    )
    return study.replace(
        distances=pd.concat([others.distances, pairs.assign(distance=rate * straight.ravel())]),
        warnings=tuple(dict.fromkeys([*study.warnings, note])),
    )
