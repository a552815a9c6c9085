"""A pivot table's ways of saving ink, undone."""

from __future__ import annotations

import dataclasses

import numpy as np

from drbp.reading.parsing import Table, holds_numbers, is_total, read_numbers, shorten
from drbp.reading.tables._ids import Ids


def filled_down(table: Table, labelled: list[int]) -> Table:
    """A pivot table gives a label only in the first row of its group."""
    blank = table.cells[:, labelled] == ""
    sparse = (2 * blank.sum(axis=0) >= len(blank)) & ~blank[0]
    if not sparse.any() or sparse.all():
        return table
    table = table.keeping(np.ones(len(blank), dtype=bool))
    for at in np.flatnonzero(sparse):
        above = np.maximum.accumulate(np.where(blank[:, at], 0, np.arange(len(blank))))
        table.cells[:, labelled[at]] = table.cells[above, labelled[at]]
        table.note(f"a blank under {shorten(table.headers[labelled[at]])} repeats the row above.")
    return table


def unnested(table: Table, ids: Ids) -> Table:
    """In the compact form, one column has each place with its sum, and its periods under it.

    It may as well have each period, with its places under it.
    """
    if len(table.headers) != 2 or ids.has(table.headers[1]) or not holds_numbers(table, 1):
        return table
    rows = table.keeping(np.array([ids.has(key) or not is_total(key) for key in table.cells[:, 0]]))
    is_place = np.array([ids.has(label) for label in rows.cells[:, 0]], dtype=bool)
    if is_place.all() or not is_place.any():
        return table
    heads = is_place == is_place[0]
    groups, values = (
        np.cumsum(heads) - 1,
        np.nan_to_num(read_numbers(rows, [1], kind="signed")[:, 0]),
    )
    if not np.allclose(np.bincount(groups, values * ~heads), values[heads], rtol=0.002):
        return table
    outer, (inner, amounts) = rows.cells[heads, 0][groups], rows.cells.T
    cells = np.column_stack([inner, outer, amounts] if is_place[0] else [outer, inner, amounts])
    table.note("it was read as a pivot table, with each group's sum above its rows.")
    headers = ["period", "location", table.headers[1]]
    return dataclasses.replace(rows, headers=headers, cells=cells).keeping(~heads)
