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
    LOOK_UP_COLUMNS,
    Table,
    check_locations,
    first_few,
    holds_numbers,
    is_number,
    is_total,
    joined_texts,
    listing,
    read_degrees,
    read_numbers,
    refuse,
    reject,
    role_named,
    shorten,
    to_degrees,
)
from drbp.reading.tables._area import Area
from drbp.reading.tables._ids import rounding_complaint
from drbp.reading.tables._keep import kept_rows
from drbp.reading.tables._location_columns import check_rivals, location_columns, report_columns
from drbp.reading.tables._states import state_name
from drbp.study import COLUMNS, NUMBER_COLUMNS, ROLES, TEXT_COLUMNS

Within: TypeAlias = Callable[[Floats, Floats], Any]
"""Takes latitudes and longitudes, and gives a mask of those to keep."""

PLANE = "plane"
_AXES = ("lat", "lon", "x", "y")
_KINDS = {"capacity": "capacity", "population": "count"}
_LABELS = (*(name for name in TEXT_COLUMNS if name not in ("id", "role")), *LOOK_UP_COLUMNS)
_ADDRESS = ("address", "streetaddress", "fulladdress", "street", "addrstreet", "adresse")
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
    values |= {ours: _texts(table, columns, ours) for ours in _LABELS}
    problems: list[str] = []
    for ours in ("id", "role", *NUMBER_COLUMNS):
        try:
            if ours == "id":
                values[ours] = _ids(table, columns, mentioned)
            else:
                values[ours] = (_roles if ours == "role" else _numbers)(table, columns, ours)
        except InputError as error:
            problems += error.problems
    refuse(problems)
    frame = pd.DataFrame(values)
    if columns.get("id", columns.get("name")) == columns.get("name") and not _is_joined(
        table, "id"
    ):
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
    if decimals >= 2 and not columns.keys() & set(_AXES):
        raise InputError(
            f"{table.name} has no header row: it starts with {listing(table.headers)}. Add a first "
            "row that names the columns, such as name, lat and lon."
        )


def _require_labels(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> None:
    """Stores with coordinates can do without, as no other table need name them."""
    placed = bool(columns.keys() & set(_AXES))
    nameless = placed and (not mentioned or "role" in columns or table.choices.get("role_for_all"))
    if "id" not in columns and "name" not in columns and not nameless:
        raise InputError(
            f"{table.name} has no column for ids or names among {listing(table.headers, 12)}. "
            f"{table.how_to_say('id', '...')}"
        )


def _is_joined(table: Table, ours: str) -> bool:
    return len(table.chosen(ours) or ()) > 1


def _texts(table: Table, columns: dict[str, int], ours: str) -> list[str]:
    if ours not in columns:
        return [""] * len(table.cells)
    return list(map(str, joined_texts(table, table.chosen(ours) or [columns[ours]], between=" ")))


def _labels(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> list[str]:
    if (column := columns.get("id", columns.get("name"))) is None:
        return [""] * len(table.cells)
    return list(
        map(str, joined_texts(table, table.chosen("id") or [column], mentioned.__contains__))
    )


def _names(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> dict[str, str]:
    if not mentioned:
        return {}
    return dict(
        zip(_labels(table, columns, mentioned), _texts(table, columns, "name"), strict=True)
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
    if ours in _AXES and len(parts) > 1:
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


def _ids(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> list[str]:
    column = columns.get("id", columns.get("name"))
    ids = pd.Series(_labels(table, columns, mentioned), dtype=object)
    by_name = column == columns.get("name") and not _is_joined(table, "id")
    for ours in ("region", "country") if by_name else ():
        areas = np.array(_texts(table, columns, ours), dtype=object)
        repeats = ids.duplicated(keep=False) & (areas != "") & (ids != "")
        # A chain's stores in one state are told apart by something else.
        if repeats.any() and not (ids + ", " + areas)[repeats].duplicated(keep=False).all():
            ids = ids.mask(repeats, ids + ", " + areas)
    if by_name:
        ids = _told_apart(table, columns, ids, mentioned)
    if column is not None:
        reject(table, [column], (ids == "").to_numpy(), "is blank. Enter an id, or remove the row.")
    first = {key: row for row, key in reversed(list(enumerate(ids)))}
    if complaint := next(filter(None, map(rounding_complaint, first)), ""):
        row = next(first[key] for key in first if rounding_complaint(key))
        if len(first) < len(ids):
            raise InputError(f"{table.at(row, column)}: {complaint}")
        table.notes.append(f"{table.at(row, column)}: {complaint}")
    refuse(
        first_few(
            f"{table.at(row, column)}: the id {shorten(key)} is also in {table.grid.row_word} "
            f"{table.rows[first[key]]}. Give each location an id of its own."
            for row, key in enumerate(ids)
            if first[key] != row
        )
    )
    return ids.tolist()


def _told_apart(
    table: Table, columns: dict[str, int], ids: pd.Series, mentioned: Collection[str]
) -> pd.Series:
    """A chain's stores share its name, and some have none. Each gets its address, or a number."""
    address = table.matching(_ADDRESS)[:1]
    where = [columns[ours] for ours in (*_AXES, "town") if ours in columns] + address
    alike = ids.duplicated(keep=False) | (ids == "")
    has_demand = bool(columns.keys() & {"population", "demand_mean"})
    is_store = np.array(_roles(table, columns, "role"), dtype=object) != ""
    # A row that is there twice, or that another table names, is for the user to mend.
    twice = pd.DataFrame(table.cells[:, where]).assign(id=ids).duplicated(keep=False)
    alike &= ~ids.isin(list(mentioned)) & ~twice & (is_store | (not has_demand))
    if not alike.any() or not where:
        return ids
    names = ids.mask(ids == "", table.name.partition(".")[0])
    details = [*address, *([columns["town"]] if "town" in columns else [])]
    options = [
        names + ", " + table.cells[:, at]
        for at in details
        if at != columns.get("name") and (table.cells[alike, at] != "").all()
    ]
    options.append(names + " " + (names[alike].groupby(names).cumcount() + 1).map(str))
    options.append(names + f", {table.grid.row_word} " + table.rows.astype(str).astype(object))
    named = next((o for o in options if ids.mask(alike, o).is_unique), options[-1])
    table.note(
        f"{alike.sum():,} rows share a name or have none, and were told apart as "
        f"{listing(named[alike].tolist(), 2)}."
    )
    return ids.mask(alike, named)


def _roles(table: Table, columns: dict[str, int], ours: str) -> list[str]:
    default = table.choices.get("role_for_all", "")
    if ours not in columns:
        return [default] * len(table.cells)
    roles = [role_named(text) if text else default for text in _texts(table, columns, ours)]
    complaint = (
        f"is not a role. Use {', '.join(ROLES)} or a blank; required and existing stores are yours."
    )
    if table.headers[columns[ours]].lower() != ours:
        complaint += f" Or give all rows one role. {table.how_to_say('role_for_all', 'competitor')}"
    reject(table, [columns[ours]], np.array([role is None for role in roles]), complaint)
    return [role or "" for role in roles]


def _complete_areas(table: Table, frame: pd.DataFrame) -> None:
    """For the look-up: a state's name in place of its number, and the town within an address."""
    if not frame[["lat", "x"]].isna().all(axis=1).any():
        return
    frame["region"] = [state_name(text) if text.isdecimal() else text for text in frame["region"]]
    if (address := table.matching(_ADDRESS)) and not frame["town"].any():
        found = map(_TOWN_IN_ADDRESS.fullmatch, (text[:300] for text in table.cells[:, address[0]]))
        frame["town"] = [f"{parts[1]}, {parts[2]}" if parts else "" for parts in found]
