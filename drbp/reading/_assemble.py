"""A study from its tables. The dashboard, the commands and the API all come through here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.geography import LEAST_POPULATION, look_up
from drbp.reading.parsing import (
    OPTIONS,
    Grid,
    Source,
    Table,
    first_few,
    listing,
    open_grid,
    refuse,
    shorten,
    table_of,
)
from drbp.reading.tables import (
    Ids,
    join_locations,
    location_columns,
    read_covariance,
    read_demand,
    read_distances,
    read_locations,
    read_slopes,
    with_points_split,
)
from drbp.study import NUMBER_COLUMNS, Study

ATTRIBUTES = {
    "locations": "locations",
    "demand": "demand",
    "distances": "distances",
    "covariance": "covariance_matrix",
    "distance_slopes": "distance_slopes",
    "margin_slopes": "margin_slopes",
}
"""Each kind of table under its name in study.toml, with its attribute in a `Study`."""


@dataclass(frozen=True)
class Input:
    """`remembered` choices were made for another file, so those that do not fit are dropped."""

    kind: str
    source: Source | Grid
    choices: Mapping[str, str] = field(default_factory=dict)
    remembered: bool = False


def table_keys(kinds: Sequence[str]) -> list[str]:
    """The tables' names under `[columns]`: locations, locations_2, demand and so on."""
    counts = [kinds[: at + 1].count(kind) for at, kind in enumerate(kinds)]
    return [kind if n == 1 else f"{kind}_{n}" for kind, n in zip(kinds, counts, strict=True)]


def open_table(given: Input, key: str) -> Table:
    choices, source = dict(given.choices), given.source
    try:
        grid = source if isinstance(source, Grid) else open_grid(source, key, choices)
        table = table_of(grid, key, choices)
        table = with_points_split(table) if key.startswith("locations") else table
        for choice in choices.keys() - OPTIONS.keys():
            table.chosen(choice)
        if given.remembered and "role_for_all" in choices and "role" in location_columns(table):
            del choices["role_for_all"]
    except InputError:
        lasting = ("encoding", "decimal", "date_order", "gaps", "repeats", "unknown")
        if not given.remembered:
            raise
        kept = {choice: choices[choice] for choice in lasting if choice in choices}
        return open_table(Input(given.kind, source, kept), key)
    return table


def mentioned_labels(tables: Sequence[Table]) -> set[str]:
    """Whatever in these tables could be a location's id."""
    labels: set[str] = set()
    for table in tables:
        labels.update(table.headers)
        few = table.columns if len(table.headers) <= 30 else (0, 1, -1)
        for column in few:
            labels.update(table.cells[:50_000, column])
    return labels - {""}


def ids_of(locations: pd.DataFrame) -> Ids:
    return Ids(dict(zip(locations["id"], locations["name"], strict=True)))


@contextmanager
def _collected(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += error.problems


def assemble(inputs: Sequence[Input], settings: Mapping[str, Any], *, draft: bool = False) -> Study:
    """Raises `InputError` with the problems of all the tables.

    A `draft` keeps gaps in the history and places that could not be found, for the user to mend.
    """
    problems: list[str] = []
    tables: dict[str, Table] = {}
    for given, key in zip(inputs, table_keys([given.kind for given in inputs]), strict=True):
        with _collected(problems):
            tables[key] = open_table(given, key)
    listed = [table for key, table in tables.items() if key.startswith("locations")]
    others = {key: table for key, table in tables.items() if table not in listed}
    for key in others.keys() - ATTRIBUTES.keys():
        problems.append(f"{others[key].name} is a second {key[:-2]} table. Keep one of them.")
    if not any(given.kind in ("locations", "demand") for given in inputs):
        problems.append("There is no locations file. Give one, or a demand history by place name.")

    mentioned, frames = mentioned_labels(list(others.values())), []
    for table in listed:
        with _collected(problems):
            frames.append(read_locations(table, mentioned))
    locations = _new_places([], "")
    sound = len(frames) == sum(given.kind == "locations" for given in inputs)
    if frames and sound:
        sound = False
        with _collected(problems):
            locations, sound = join_locations(listed, frames, mentioned), True

    read: dict[str, pd.DataFrame] = {}
    if "demand" in others:
        with _collected(problems):
            history = read_demand(
                others["demand"], ids_of(locations), gaps="keep" if draft else "drop"
            )
            added = history.columns.difference(locations["id"].tolist(), sort=False)
            locations = pd.concat([locations, _new_places(list(added), others["demand"].name)])
            read["demand"] = history
    locations = locations.reset_index(drop=True)
    notes: list[str] = []
    if sound and len(locations):
        places = list(read["demand"].columns) if "demand" in read else _with_demand(locations)
        read |= _read_pairs(others, locations, places, problems)
        if not any(given.kind == "distances" for given in inputs):
            unplaced = _place(locations, places, notes, draft)
            problems += [] if draft else unplaced
    refuse(problems)

    sources = {ATTRIBUTES[key]: table.name for key, table in others.items()}
    sources["locations"] = " and ".join(table.name for table in listed) or sources["demand"]
    column_map = {key: dict(table.choices) for key, table in tables.items() if table.choices}
    return Study(
        **{**settings, "column_map": {**settings.get("column_map", {}), **column_map}},
        locations=locations,
        **{ATTRIBUTES[key]: table for key, table in read.items()},
        sources=sources,
        warnings=tuple(dict.fromkeys([*(n for t in tables.values() for n in t.notes), *notes])),
    )


def _new_places(ids: list[str], where: str) -> pd.DataFrame:
    texts = dict.fromkeys(("name", "role", "region", "country"), "")
    numbers = dict.fromkeys(NUMBER_COLUMNS, np.nan)
    return pd.DataFrame({"id": pd.Series(ids, dtype=str), "where": where, **texts, **numbers})


def _with_demand(locations: pd.DataFrame) -> list[str]:
    return list(locations.loc[locations[["demand_mean", "population"]].notna().any(axis=1), "id"])


def _read_pairs(
    tables: Mapping[str, Table], locations: pd.DataFrame, places: list[str], problems: list[str]
) -> dict[str, pd.DataFrame]:
    ids, sites = ids_of(locations), list(locations.loc[locations["role"] != "", "id"])
    read = {}
    for key, table in tables.items():
        with _collected(problems):
            if key == "distances":
                read[key] = read_distances(table, ids, sites, places)
            elif key == "covariance":
                read[key] = read_covariance(table, ids)
            elif key.endswith("slopes"):
                read[key] = read_slopes(table, ids)
    return read


def _place(locations: pd.DataFrame, places: list[str], notes: list[str], draft: bool) -> list[str]:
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

    queries = {}
    for row in wanted:
        key, name, *areas = locations.loc[row, ["id", "name", "region", "country"]]
        queries[str(row)] = ", ".join([name or key, *(a for a in areas if a and a not in key)])
    matches = look_up(queries, locations[axes].dropna().to_numpy(dtype=float))
    towns, doubts = [], []
    for row in wanted:
        match, query = matches[str(row)], queries[str(row)]
        start = f"{locations.at[row, 'where']}: lat and lon are blank for {shorten(query)}"
        if match.town:
            locations.loc[row, axes] = match.town.lat, match.town.lon
            towns.append(f"{match.town.name}, {match.town.area}")
        elif match.exact:
            options = "; ".join(town.label for town in match.options[:4])
            doubts.append(
                f"{start}, which may be: {options}. Add its state or country, or coordinates."
            )
        else:
            doubts.append(
                f"{start}, and no town of {LEAST_POPULATION:,} people or more has that name. Enter "
                "its coordinates."
            )
        if not match.town and query != locations.at[row, "id"]:
            locations.loc[row, "name"] = query
    if towns:
        notes.append(f"Coordinates were looked up by name in GeoNames for {listing(towns, 30)}.")
    return first_few(problems) + first_few(doubts)
