"""Coordinates for the locations whose files give none, or give degrees as x and y."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp.geography import LEAST_POPULATION, Match, look_up, settled_share
from drbp.reading.parsing import first_few, listing, shorten
from drbp.reading.tables import Listed

_REGION_DEGREES = 5


def looks_like_degrees(points: Floats) -> bool:
    """Whether these (y, x) lie where people live, and nowhere near a plane's origin."""
    if not len(points) or not (np.abs(points) <= [90, 180]).all():
        return False
    nearest, extent = np.abs(points).min(axis=0), np.ptp(points, axis=0)
    off_equator = nearest[0] > max(10, extent[0] / 2)
    one_region = extent.max() < _REGION_DEGREES and nearest.max() > max(2 * extent.max(), 3)
    away = off_equator or (one_region and (points % 0.5).any())
    return bool(away) and settled_share(points) >= 0.9


def read_degrees_in_plane(files: Sequence[Listed], settings: Mapping[str, Any]) -> None:
    """Moves x and y to lon and lat, where they look like degrees and a plane makes no sense."""
    flat = [f for f in files if f.frame["lat"].isna().all() and f.frame["x"].notna().any()]
    if not flat or any("crs" in file.table.choices for file in flat):
        return
    points = np.concatenate([file.frame[["y", "x"]].dropna().to_numpy() for file in flat])
    if not len(points) or not (np.abs(points) <= [90, 180]).all():
        return
    if any(file.frame["lat"].notna().any() for file in files):
        reason = "another file has latitudes and longitudes"
    elif (settings.get("max_distance") or 0) > np.hypot(*np.ptp(points, axis=0)):
        reason = "on a flat plane max_distance would span the whole market"
    elif settings.get("distance_unit", "").lower() == "km":
        reason = "the study's distances are in km"
    else:
        return
    if reason.startswith("another") or looks_like_degrees(points):
        for file in flat:
            file.frame[["lat", "lon"]] = file.frame[["y", "x"]].to_numpy()
            file.frame[["x", "y"]] = np.nan
            advice = file.table.how_to_say("crs", "plane").replace(
                "Choose", "If that is wrong, choose"
            )
            file.table.warn(
                f"x and y look like degrees, and {reason}, so they were read as longitude and "
                f"latitude. {advice}"
            )


def place_by_name(
    locations: pd.DataFrame, places: Sequence[str], notes: list[str], draft: bool
) -> list[str]:
    """Fills in the coordinates of names that are beyond doubt, and returns what is left."""
    used = (locations["role"] != "") | locations["id"].isin(places) | draft
    planar = locations["lat"].isna().all() and locations[["x", "y"]].notna().any(axis=None)
    axes = ["x", "y"] if planar else ["lat", "lon"]
    blank = locations[axes].isna()
    wanted = locations.index[used & blank.all(axis=1) & (not planar)]
    problems = [
        f"{locations.at[row, 'where']}, column {axis!r}: the coordinate of "
        f"{shorten(locations.at[row, 'id'])} is blank. Enter it."
        for axis in axes
        for row in locations.index[used & blank[axis]].difference(wanted)
    ]
    if wanted.empty:
        return first_few(problems)

    rows = {str(row): locations.loc[row] for row in wanted}
    placed = locations[axes].dropna().to_numpy(dtype=float)
    in_town = {key: bool(row["town"] and row["role"]) for key, row in rows.items()}
    queries = {key: _query(row, in_town[key]) for key, row in rows.items()}
    matches = look_up(queries, placed)
    if unnamed := [key for key in rows if rows[key]["town"] and not matches[key].exact]:
        in_town |= dict.fromkeys(unnamed, True)
        queries |= {key: _query(rows[key], True) for key in unnamed}
        matches = look_up(queries, placed)

    towns, centred, doubts = [], [], []
    for at, (key, row) in zip(wanted, rows.items(), strict=True):
        if town := matches[key].town:
            locations.loc[at, axes] = town.lat, town.lon
            towns.append(f"{town.name}, {town.area}")
            centred += [row["id"]] * (in_town[key] and row["town"] not in (row["id"], row["name"]))
        else:
            doubts.append(_doubt(row, queries[key], matches[key]))
            if queries[key] != row["id"]:
                locations.loc[at, "name"] = queries[key]
    if centred:
        notes.append(
            f"{listing(centred)} had no coordinates, and went to the centre of its town: streets "
            "and postcodes are not looked up. Give coordinates if the exact spot matters."
        )
    if towns:
        shown = listing(list(dict.fromkeys(towns)), 30)
        notes.append(f"Coordinates were looked up by name in GeoNames for {shown}.")
    return first_few(problems) + first_few(doubts)


def _query(row: pd.Series, in_town: bool) -> str:
    name = row["town"] if in_town else row["name"] or row["id"]
    known = name if in_town else row["id"]
    areas = (area for area in (row["region"], row["country"]) if area and f", {area}" not in known)
    return ", ".join([name, *areas])


def _doubt(row: pd.Series, query: str, match: Match) -> str:
    start = f"{row['where']}: lat and lon are blank for {shorten(query)}"
    if not pd.isna(row["x"]):
        return (
            f"{start}, which has only x and y in an unknown projection. Give a shapefile its .prj "
            'file, or put a code such as crs = "EPSG:27700" among the table\'s choices.'
        )
    if match.exact:
        options = "; ".join(town.label for town in match.options[:4])
        far = " That is far from the other locations." * (len(match.options) == 1)
        return f"{start}, which may be: {options}.{far} Add its state or country, or coordinates."
    if any(letter.isdecimal() for letter in query):
        return (
            f"{start}. Only towns are looked up, not postcodes or streets. Enter its coordinates, "
            "or add a column with its town."
        )
    return (
        f"{start}, and no town of {LEAST_POPULATION:,} people or more has that name. Enter its "
        "coordinates."
    )
