"""A study from its tables. The dashboard, the commands and the API all come through here."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.reading._inputs import (
    ATTRIBUTES,
    Input,
    fitted,
    mentioned_labels,
    open_table,
    table_keys,
)
from drbp.reading._periods_named import period_remarks
from drbp.reading._placing import place_by_name, read_degrees_in_plane
from drbp.reading.parsing import LOOK_UP_COLUMNS, Table, distance_unit_named, listing, refuse
from drbp.reading.tables import (
    Area,
    Ids,
    Keep,
    Listed,
    Terms,
    Within,
    column_for,
    conditions_of,
    join_locations,
    keep_text,
    read_covariance,
    read_demand,
    read_distances,
    read_locations,
    read_slopes,
)
from drbp.study import COLUMNS, NUMBER_COLUMNS, SETTINGS, TEXT_COLUMNS, Study


def ids_of(
    locations: pd.DataFrame, places: Sequence[str] = (), left_out: Mapping[str, str] | None = None
) -> Ids:
    keys = locations["id"].tolist()
    return Ids(
        dict(zip(keys, locations["name"].tolist(), strict=True)),
        locations.loc[locations["role"] != "", "id"].tolist(),
        places,
        dict(zip(keys, locations["region"], strict=True)) if "region" in locations else {},
        Ids(left_out) if left_out else None,
    )


def is_format_1(settings: Mapping[str, Any]) -> bool:
    """Whether these settings are all of those that the first format had, or labels."""
    return all(
        setting.in_format_1
        or setting.is_label
        or settings.get(name, setting.default) == setting.default
        for name, setting in SETTINGS.items()
    )


@contextmanager
def _collected(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += error.problems


def assemble(
    inputs: Sequence[Input],
    settings: Mapping[str, Any],
    *,
    draft: bool = False,
    format_1: bool | None = None,
    keep: Keep | None = None,
    within: Area | Within | None = None,
) -> Study:
    """Raises `InputError` with the problems of all the tables.

    Args:
        draft: Keep gaps in the history and places that could not be found, for the user to mend.
        format_1: As for `location_columns`; by default, as the settings show.
        keep, within: Apply to every file of locations, `keep` as far as it has those columns.
    """
    problems: list[str] = []
    given = dict(zip(table_keys([item.kind for item in inputs]), inputs, strict=True))
    tables: dict[str, Table] = {}
    selection = {"within": str(within)} if isinstance(within, Area | str) else {}
    selection |= {} if keep is None else {"keep": keep_text(conditions_of(keep))}
    for key, item in given.items():
        with _collected(problems):
            tables[key] = open_table(item, key, selection if item.kind == "locations" else {})
    listed = [key for key in given if given[key].kind == "locations"]
    others = {key: table for key, table in tables.items() if key not in listed}
    for key in others.keys() - ATTRIBUTES.keys():
        problems.append(f"{others[key].name} is a second {key[:-2]} table. Keep one of them.")
    if not listed and "demand" not in given:
        problems.append("There is no locations file. Give one, or a demand history by place name.")
    if not problems:
        tables |= _with_selection({key: tables[key] for key in listed}, keep, within)

    mentioned, files = mentioned_labels(list(others.values())), dict[str, Listed]()
    for key in filter(tables.__contains__, listed):
        with _collected(problems):
            tables[key] = fitted(tables[key], given[key], Ids({}))
            files[key] = read_locations(
                tables[key],
                mentioned,
                format_1=is_format_1(settings) if format_1 is None else format_1,
                within=within if callable(within) else None,
            )
    locations, sound = _new_places([], ""), len(files) == len(listed)
    if files and sound:
        if "distances" not in given and not all(given[key].is_export for key in listed):
            read_degrees_in_plane(list(files.values()), settings)
        sound = False
        with _collected(problems):
            names_stores = bool(others.keys() - {"demand", "covariance"})
            locations = join_locations(list(files.values()), mentioned, names_stores=names_stores)
            sound = True
    left_out = {key: name for file in files.values() for key, name in file.left_out.items()}

    read: dict[str, pd.DataFrame] = {}
    if "demand" in others:
        with _collected(problems):
            ids = ids_of(locations, (), left_out)
            table = tables["demand"] = fitted(others["demand"], given["demand"], ids)
            read["demand"] = read_demand(table, ids, gaps="keep" if draft else "drop")
            added = read["demand"].columns.difference(locations["id"].tolist(), sort=False)
            locations = pd.concat([locations, _new_places(list(added), table.name)])
    locations = locations.reset_index(drop=True)
    notes = period_remarks(list(files.values()), tables.get("demand"), read.get("demand"), settings)
    if sound and len(locations):
        places = list(read["demand"].columns) if "demand" in read else _with_demand(locations)
        ids = ids_of(locations, places, left_out)
        for key in (key for key in ATTRIBUTES if key in others and key != "demand"):
            with _collected(problems):
                tables[key] = fitted(others[key], given[key], ids)
                read[key] = _read_pairs(tables[key], ids, _terms(given[key], settings, draft))
        if "distances" not in given:
            unplaced = place_by_name(locations, places, notes, draft)
            problems += [] if draft else unplaced
    refuse(problems)

    sources = {ATTRIBUTES[key]: table.name for key, table in others.items()}
    sources["locations"] = " and ".join(tables[key].name for key in listed) or sources["demand"]
    column_map = {key: dict(table.choices) for key, table in tables.items() if table.choices}
    return Study(
        **{**settings, "column_map": {**settings.get("column_map", {}), **column_map}},
        locations=locations[list(COLUMNS)],
        **{ATTRIBUTES[key]: table for key, table in read.items()},
        sources=sources,
        warnings=tuple(dict.fromkeys([*(n for t in tables.values() for n in t.notes), *notes])),
    )


def _with_selection(
    tables: Mapping[str, Table], keep: Keep | None, within: Area | Within | None
) -> dict[str, Table]:
    """The caller's `keep` and `within`, as choices of each table."""
    if not (within is None or isinstance(within, Area | str) or callable(within)):
        raise InputError(
            f"within is a {type(within).__name__}. Give an Area, such as Area.box(...)."
        )
    choices = {key: dict(table.choices) for key, table in tables.items()}
    for condition in conditions_of({} if keep is None else keep):
        having = [key for key in tables if column_for(tables[key], condition.column) is not None]
        if not having:
            names = " and ".join(table.name for table in tables.values()) or "The study"
            headers = [header for table in tables.values() for header in table.headers]
            raise InputError(
                f"{names} has no column {condition.column!r} to keep rows by. The columns are "
                f"{listing(headers, 20)}."
            )
        for key in having:
            stated = conditions_of(choices[key].get("keep", ""))
            column = column_for(tables[key], condition.column)
            rest = [item for item in stated if column_for(tables[key], item.column) != column]
            choices[key]["keep"] = keep_text([*rest, condition])
    area = {"within": str(within)} if isinstance(within, Area | str) else {}
    return {key: dataclasses.replace(tables[key], choices=choices[key] | area) for key in tables}


def _new_places(ids: list[str], where: str) -> pd.DataFrame:
    texts = dict.fromkeys((*TEXT_COLUMNS, *LOOK_UP_COLUMNS), "")
    numbers = dict.fromkeys(NUMBER_COLUMNS, np.nan)
    return pd.DataFrame({**texts, **numbers, "id": pd.Series(ids, dtype=str), "where": where})


def _with_demand(locations: pd.DataFrame) -> list[str]:
    return list(locations.loc[locations[["demand_mean", "population"]].notna().any(axis=1), "id"])


def _terms(given: Input, settings: Mapping[str, Any], draft: bool) -> Terms:
    # A store that is added to a study has no distances yet, which does not put it out of reach.
    limit = None if given.is_export else settings.get("max_distance")
    return Terms(limit, distance_unit_named(settings.get("distance_unit", "")), draft)


def _read_pairs(table: Table, ids: Ids, terms: Terms) -> pd.DataFrame:
    if table.key == "distances":
        return read_distances(table, ids, terms)
    return (read_covariance if table.key == "covariance" else read_slopes)(table, ids)
