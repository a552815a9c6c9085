"""A file together with what was said about it, opened as a table."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.formats import Sieve, open_grid
from drbp.reading.parsing import OPTIONS, Grid, Source, Table, listing, shorten, table_of
from drbp.reading.tables import (
    Area,
    Ids,
    column_for,
    conditions_of,
    demand_layout,
    distance_columns,
    location_columns,
    points_of,
    rows_meeting,
    with_derived_columns,
    with_pairs_split,
)

ATTRIBUTES = {
    "locations": "locations",
    "demand": "demand",
    "distances": "distances",
    "covariance": "covariance_matrix",
    "distance_slopes": "distance_slopes",
    "margin_slopes": "margin_slopes",
}
"""Each kind of table under its name in study.toml, with its attribute in a `Study`."""

_OF_ANY_LAYOUT = ("encoding", "decimal", "date_order", "gaps", "repeats", "unknown", "missing")


@dataclass(frozen=True)
class Input:
    """Attributes:
    remembered: Choices that were made for the file which this one replaces.
    is_export: The table was written from a study, so nothing in it is to be guessed at.
    """

    kind: str
    source: Source | Grid
    choices: Mapping[str, str] = field(default_factory=dict)
    remembered: Mapping[str, str] = field(default_factory=dict)
    is_export: bool = False


def table_keys(kinds: Sequence[str]) -> list[str]:
    """The tables' names under `[columns]`: locations, locations_2, demand and so on."""
    counts = [kinds[: at + 1].count(kind) for at, kind in enumerate(kinds)]
    return [kind if n == 1 else f"{kind}_{n}" for kind, n in zip(kinds, counts, strict=True)]


def open_table(given: Input, key: str, selection: Mapping[str, str] | None = None) -> Table:
    """`selection` has a caller's `keep` and `within`, for a file too large to be held whole."""
    choices = {**given.remembered, **given.choices}
    sieve = sieve_for(key, {**choices, **(selection or {})})
    table = table_of(_grid(given, key, choices, sieve), key, choices)
    if key.startswith("locations"):
        table = with_derived_columns(table)
    elif key.startswith("distances"):
        table = with_pairs_split(table, Ids({}))
    for choice in given.choices.keys() - OPTIONS.keys():
        table.chosen(choice)
    plain = dataclasses.replace(table, choices=given.choices)
    if "role_for_all" in given.remembered and "role" in location_columns(plain):
        table = _without(table, {"role_for_all"} - given.choices.keys())
    return table


def _grid(given: Input, key: str, choices: dict[str, str], sieve: Sieve | None) -> Grid:
    if isinstance(given.source, Grid):
        return given.source
    try:
        return open_grid(given.source, key, choices, sieve)
    except InputError:
        if "sheet" not in given.remembered or "sheet" in given.choices:
            raise
        del choices["sheet"]
        return open_grid(given.source, key, choices, sieve)


def sieve_for(key: str, choices: Mapping[str, str]) -> Sieve | None:
    """What `keep` and `within` leave out of one part of a file; None if they are not given."""

    def left_out(grid: Grid) -> np.ndarray:
        table = open_table(Input(key, grid, choices), key)
        kept = np.ones(len(table.cells), dtype=bool)
        for condition in conditions_of(choices.get("keep", "")):
            if column_for(table, condition.column) is not None:
                kept &= rows_meeting(table, condition, whole=False)
        if choices.get("within") and key.startswith("locations"):
            kept &= Area.parse(choices["within"]).holds(*points_of(table).T)
        return table.rows[~kept]

    return left_out if choices.get("keep") or choices.get("within") else None


def _without(table: Table, dropped: set[str]) -> Table:
    choices = {choice: value for choice, value in table.choices.items() if choice not in dropped}
    return dataclasses.replace(table, choices=choices)


def fitted(table: Table, given: Input, ids: Ids) -> Table:
    """Without the remembered choices that this file has no need of. Any other misfit is an error.

    A file needs none for a column that it has under our own name, or if it is a grid of ids.
    """
    remembered = (given.remembered.keys() & table.choices.keys()) - given.choices.keys()
    if "keep" in remembered:
        columns = [item.column for item in conditions_of(table.choices["keep"])]
        if any(column_for(table, column) is None for column in columns):
            table.warn(
                f"it has no column to keep {table.choices['keep']} by, so all rows were read."
            )
            table = _without(table, {"keep"})
    stale = sorted(ours for ours in remembered - OPTIONS.keys() if not _fits(table, ours))
    if not stale:
        return table
    plain = _without(table, remembered - {*_OF_ANY_LAYOUT})
    if (given.kind == "demand" and _is_grid_of_ids(plain, ids)) or (
        given.kind == "distances" and distance_columns(plain, ids) is None
    ):
        return plain
    if lost := [ours for ours in stale if fold(ours) not in map(fold, table.headers)]:
        raise InputError(
            *(
                f"{table.name} has no column {shorten(table.choices[ours])}, which the study gives "
                f"for {ours}. Its columns are {listing(table.headers, 20)}. "
                f"{table.how_to_say(ours, '...')}"
                for ours in lost
            )
        )
    return _without(table, {*stale})


def _fits(table: Table, choice: str) -> bool:
    try:
        table.chosen(choice)
    except InputError:
        return False
    return True


def _is_grid_of_ids(table: Table, ids: Ids) -> bool:
    return demand_layout(table, ids, ask=False).name != "long"


def mentioned_labels(tables: Sequence[Table]) -> set[str]:
    """Whatever in these tables could be a location's id."""
    labels: set[str] = set()
    for table in tables:
        labels.update(table.headers)
        few = table.columns if len(table.headers) <= 30 else (0, 1, -1)
        for column in few:
            labels.update(table.cells[:50_000, column])
    return labels - {""}
