"""The ids, roles and other texts of a table of locations."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.reading.parsing import (
    Table,
    first_few,
    joined_texts,
    listing,
    refuse,
    reject,
    role_named,
    shorten,
)
from drbp.reading.tables._ids import rounding_complaint
from drbp.study import ROLES

AXES = ("lat", "lon", "x", "y")
ADDRESS_WORDS = ("address", "streetaddress", "fulladdress", "street", "addrstreet", "adresse")


def is_joined(table: Table, ours: str) -> bool:
    return len(table.chosen(ours) or ()) > 1


def texts_of(table: Table, columns: dict[str, int], ours: str) -> list[str]:
    if ours not in columns:
        return [""] * len(table.cells)
    return list(map(str, joined_texts(table, table.chosen(ours) or [columns[ours]], between=" ")))


def labels_as_written(
    table: Table, columns: dict[str, int], mentioned: Collection[str]
) -> list[str]:
    if (column := columns.get("id", columns.get("name"))) is None:
        return [""] * len(table.cells)
    return list(
        map(str, joined_texts(table, table.chosen("id") or [column], mentioned.__contains__))
    )


def unique_ids(table: Table, columns: dict[str, int], mentioned: Collection[str]) -> list[str]:
    column = columns.get("id", columns.get("name"))
    ids = pd.Series(labels_as_written(table, columns, mentioned), dtype=object)
    by_name = column == columns.get("name") and not is_joined(table, "id")
    for ours in ("region", "country") if by_name else ():
        areas = np.array(texts_of(table, columns, ours), dtype=object)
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
            f"{table.rows[first[key]]}. Give each location an id of its own, or join columns "
            'with a choice such as id = "Chain + Number".'
            for row, key in enumerate(ids)
            if first[key] != row
        )
    )
    return ids.tolist()


def _told_apart(
    table: Table, columns: dict[str, int], ids: pd.Series, mentioned: Collection[str]
) -> pd.Series:
    """A chain's stores share its name, and some have none. Each gets its address, or a number."""
    address = table.matching(ADDRESS_WORDS)[:1]
    where = [columns[ours] for ours in (*AXES, "town") if ours in columns] + address
    alike = ids.duplicated(keep=False) | (ids == "")
    has_demand = bool(columns.keys() & {"population", "demand_mean"})
    is_store = np.array(roles_of(table, columns), dtype=object) != ""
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


def roles_of(table: Table, columns: dict[str, int]) -> list[str]:
    ours, default = "role", table.choices.get("role_for_all", "")
    if ours not in columns:
        return [default] * len(table.cells)
    roles = [role_named(text) if text else default for text in texts_of(table, columns, ours)]
    complaint = (
        f"is not a role. Use {', '.join(ROLES)} or a blank; required and existing stores are yours."
    )
    if table.headers[columns[ours]].lower() != ours:
        complaint += f" Or give all rows one role. {table.how_to_say('role_for_all', 'competitor')}"
    reject(table, [columns[ours]], np.array([role is None for role in roles]), complaint)
    return [role or "" for role in roles]
