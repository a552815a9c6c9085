"""A table of stores and demand points."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.reading.parsing import (
    ALL_WORDS,
    LOOK_UP_COLUMNS,
    Table,
    check_locations,
    holds_numbers,
    is_number,
    is_total,
    listing,
    read_degrees,
    read_numbers,
    refuse,
    role_named,
    shorten,
    to_degrees,
)
from drbp.reading.tables._area import Area
from drbp.reading.tables._keep import kept_rows
from drbp.reading.tables._location_columns import check_rivals, location_columns, report_columns
from drbp.reading.tables._location_labels import (
    ADDRESS_WORDS,
    AXES,
    is_joined,
    labels_as_written,
    roles_of,
    texts_of,
    unique_ids,
)
from drbp.reading.tables._states import state_name
from drbp.study import COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS

Within: TypeAlias = Callable[[Floats, Floats], Any]
"""Takes latitudes and longitudes, and gives a mask of those to keep."""

PLANE = "plane"
_KINDS = {"capacity": "capacity", "population": "count"}
_LABELS = (*(name for name in TEXT_COLUMNS if name not in ("id", "role")), *LOOK_UP_COLUMNS)
_TOWN_IN_ADDRESS = re.compile(r".*, *([^,\d]+), *([A-Z]{2})\b[ \d-]*(, *USA?)?")


@dataclass(frozen=True)
class Listed:
    """One file's locations.

    Attributes:
        frame: Our columns, those for the look-up, and `where` for messages.
        left_out: The name, by id, of each row that was not kept.
        headers: The file's header for each of our columns.
    """

    table: Table
    frame: pd.DataFrame
    left_out: dict[str, str]
    headers: dict[str, str]


def read_locations(
    table: Table,
    mentioned: Collection[str] = (),
    *,
    format_1: bool = False,
    within: Within | None = None,
) -> Listed:
    """`mentioned` and `format_1` are as for `location_columns`."""
    if table.grid.unplaced:
        raise InputError(table.grid.unplaced)
    whole, kept = table, _kept(table, within)
    table = table if kept.all() else table.keeping(kept)
    remedy = f"Keep one state, county or area. {table.how_to_keep('COLUMN = VALUE')}"
    check_locations(table.name, len(table.cells), remedy)
    columns = location_columns(table, mentioned, format_1=format_1)
    _require_header(table, columns)
    _require_labels(table, columns, mentioned)
    left_out = {} if kept.all() else _names(whole.keeping(~kept), columns, mentioned)
    table = table.without_totals(_totals(table, columns, mentioned))
    check_rivals(table, columns)
    report_columns(table, columns)

    values: dict[str, Any] = {"where": [table.at(row) for row in range(len(table.cells))]}
    values |= {ours: texts_of(table, columns, ours) for ours in _LABELS}
    problems: list[str] = []
    for ours in ("id", "role", *NUMBER_COLUMNS):
        try:
            if ours == "id":
                values[ours] = unique_ids(table, columns, mentioned)
            elif ours == "role":
                values[ours] = roles_of(table, columns)
            else:
                values[ours] = _numbers(table, columns, ours)
        except InputError as error:
            problems += error.problems
    refuse(problems)
    frame = pd.DataFrame(values)
    if columns.get("id", columns.get("name")) == columns.get("name") and not is_joined(table, "id"):
        frame["name"] = ""
    if table.choices.get("crs", PLANE) != PLANE and frame["x"].notna().any():
        frame[["lat", "lon"]], frame[["x", "y"]] = points_of(table), np.nan
    _complete_areas(table, frame)
    shared = frame[frame["plot"].duplicated(keep=False) & (frame["plot"] != "")]
    if format_1 and len(shared) and "plot" not in table.choices:
        alike = shared.loc[shared["plot"] == shared["plot"].iloc[0], "id"].tolist()
        table.warn(
            f"rows with one plot, such as {listing(alike, 3)}, are alternatives of which at most "
            "one opens. If the column means something else, ignore it. "
            f"{table.how_to_say('plot', '')}"
        )
    return Listed(table, frame, left_out, {ours: table.headers[at] for ours, at in columns.items()})


def points_of(table: Table) -> Floats:
    """The (lat, lon) of each row; NaN where the file does not give them."""
    columns = location_columns(table)
    if (crs := table.choices.get("crs", PLANE)) != PLANE and {"x", "y"} <= columns.keys():
        x, y = (_numbers(table, columns, axis) for axis in "xy")
        return np.column_stack(to_degrees(table.name, crs, x, y))
    return np.column_stack([_numbers(table, columns, axis) for axis in ("lat", "lon")])


def _kept(table: Table, within: Within | None) -> np.ndarray:
    kept, areas = kept_rows(table), [within] if within else []
    areas += [Area.parse(text).holds] if (text := table.choices.get("within")) else []
    if areas:
        lat, lon = points_of(table.keeping(kept)).T
        placed = np.isfinite(lat + lon)
        if not placed.any():
            raise InputError(
                f"{table.name} has no latitudes and longitudes, so no area can be kept of it. Keep "
                "its rows by a column instead."
            )
        if not placed.all():
            table.warn(f"row {listing(table.rows[kept][~placed].tolist())} has no coordinates.")
        for holds in areas:
            placed[placed] = np.asarray(holds(lat[placed], lon[placed]), dtype=bool)
        kept[kept] = placed
        if not kept.any():
            raise InputError(f"{table.name} has no location within the area. Choose another area.")
    if areas or table.choices.get("keep"):
        reasons = filter(None, [table.choices.get("keep"), "within the area" * bool(areas)])
        table.note(f"{kept.sum():,} of {len(kept):,} rows were kept: {', '.join(reasons)}.")
    return kept


def _require_header(table: Table, columns: dict[str, int]) -> None:
    numeric = [at for at in table.columns[:30] if holds_numbers(table, at)]
    headers = [table.headers[at] for at in numeric]
    decimals = sum(is_number(text) and not text.isdecimal() for text in headers)
    unworded = len(table.headers) > 1 and not table.matching(tuple(ALL_WORDS), table.columns[:30])
    recurs = unworded and (table.cells[:50] == np.array(table.headers, dtype=object)).any()
    if (decimals >= 2 or recurs) and not columns.keys() & set(AXES):
        raise InputError(
            f"{table.name} has no header row: it starts with {listing(table.headers)}. Add a first "
            "row that names the columns, such as name, lat and lon."
        )


def _require_labels(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> None:
    """Stores with coordinates can do without, as no other table need name them."""
    placed = bool(columns.keys() & set(AXES))
    nameless = placed and (not mentioned or "role" in columns or table.choices.get("role_for_all"))
    if "id" not in columns and "name" not in columns and not nameless:
        raise InputError(
            f"{table.name} has no column for ids or names among {listing(table.headers, 12)}. "
            f"{table.how_to_say('id', '...')}"
        )


def _names(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> dict[str, str]:
    if not mentioned:
        return {}
    return dict(
        zip(
            labels_as_written(table, columns, mentioned),
            texts_of(table, columns, "name"),
            strict=True,
        )
    )


def _totals(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> np.ndarray:
    """A row with a role, or with a point of its own, is a location, whatever it is called."""
    totals, column = np.zeros(len(table.cells), dtype=bool), columns.get("id", columns.get("name"))
    axes = [columns[ours] for ours in ("lat", "x") if ours in columns]
    for row, cells in enumerate(table.cells):
        key = "" if column is None else cells[column]
        if not (is_total(key) or (not key and any(map(is_total, cells)))):
            continue
        is_store = bool("role" in columns and role_named(cells[columns["role"]]))
        if key and table.choices.get("role_for_all"):
            described = any(text and text != key and not is_number(text) for text in cells)
            named = not is_total(key, bare=True) and (key in mentioned or not axes)
            is_store = is_store or described or named
        totals[row] = not is_store and all(_adds_up(table.cells[: row + 1, at]) for at in axes)
    return totals


def _adds_up(texts: np.ndarray) -> bool:
    """Whether the last coordinate is no place's: it is blank, or sums up those above."""
    values = pd.to_numeric(pd.Series(texts, dtype=str).str.replace(",", "."), errors="coerce")
    last, others = values.iloc[-1], values.iloc[:-1].dropna()
    summary = np.isclose(last, [others.sum(), others.mean()], rtol=1e-6).any()
    return bool(pd.isna(last) or (len(others) > 1 and summary))


def _numbers(table: Table, columns: dict[str, int], ours: str) -> Floats:
    if ours not in columns:
        return np.full(len(table.cells), np.nan)
    parts = table.chosen(ours) or [columns[ours]]
    if ours in AXES and len(parts) > 1:
        raise InputError(f"{table.name}: {ours} is given as a sum of columns. Name one column.")
    if ours in ("lat", "lon"):
        return read_degrees(table, columns[ours], "ns" if ours == "lat" else "ew")
    beside = [at for name, at in columns.items() if name in NUMBER_COLUMNS]
    kind = "signed" if COLUMNS[ours].least < 0 else _KINDS.get(ours, "amount")
    values = read_numbers(table, parts, kind=kind, beside=beside)
    blank = np.isnan(values)
    if (partly := blank.any(axis=1) & ~blank.all(axis=1)).any():
        rows = listing(table.rows[partly].tolist())
        table.warn(f"in row {rows}, a part of {shorten(table.choices[ours])} is blank, and adds 0.")
    return np.where(blank.all(axis=1), np.nan, np.nansum(values, axis=1))


def _complete_areas(table: Table, frame: pd.DataFrame) -> None:
    """For the look-up: a state's name in place of its number, and the town within an address."""
    if not frame[["lat", "x"]].isna().all(axis=1).any():
        return
    frame["region"] = [state_name(text) if text.isdecimal() else text for text in frame["region"]]
    if (address := table.matching(ADDRESS_WORDS)) and not frame["town"].any():
        found = map(_TOWN_IN_ADDRESS.fullmatch, (text[:300] for text in table.cells[:, address[0]]))
        frame["town"] = [f"{parts[1]}, {parts[2]}" if parts else "" for parts in found]
