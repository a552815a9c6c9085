"""A demand history: wide, transposed or long."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.reading.parsing import (
    Table,
    check_cells,
    check_locations,
    first_few,
    is_scaled,
    joined_texts,
    listing,
    read_numbers,
    refuse,
    reject,
    shorten,
)
from drbp.reading.tables._demand_layout import Layout, check_long, demand_layout, require_header
from drbp.reading.tables._grids import value_columns, without_total_rows
from drbp.reading.tables._ids import Ids, mismatch, rounding_complaint
from drbp.reading.tables._keep import with_rows_kept
from drbp.reading.tables._namesakes import with_areas
from drbp.reading.tables._periods import (
    Where,
    attributes,
    by_day,
    is_by_month,
    period_columns,
    read_periods,
    subtotals,
)
from drbp.reading.tables._pivots import filled_down, unnested


def read_demand(table: Table, ids: Ids, *, gaps: str) -> pd.DataFrame:
    """One row per period and one column per place. With no `ids`, every label is a place.

    `gaps` is what to do about blanks unless the user has said: "keep", "refuse" or "drop".
    """
    require_header(table)
    table, ids = with_rows_kept(table), ids.of_places
    table = unnested(table, ids)
    layout = demand_layout(table, ids)
    reader = {"wide": _wide, "transposed": _transposed, "long": _long}[layout.name]
    history, blank = reader(table, layout, ids)
    if table.choices.get("unknown") == "drop":
        if unknown := [place for place in history.columns if place not in ids.names]:
            table.warn(f"left out, as not among the locations: {listing(unknown)}.")
        history = history.drop(columns=unknown)
    if history.empty:
        raise InputError(
            f"{table.name} has no demand under the headers {listing(table.headers)}. Give the "
            "period, then one column for each location's id."
        )
    history = history.rename_axis(index="period", columns=None)
    return _without_gaps(table, history, blank, gaps) if history.isna().any(axis=None) else history


def fill_gaps(history: pd.DataFrame, how: str) -> pd.DataFrame:
    if how == "drop":
        return history.dropna()
    return history.fillna(history.mean() if how == "mean" else 0.0)


def _without_gaps(table: Table, history: pd.DataFrame, blank: str, default: str) -> pd.DataFrame:
    how = table.choices.get("gaps", default)
    if how == "keep":
        return history
    count, whole = int(history.isna().sum().sum()), len(history.dropna())
    blank += f", and so are {count - 1:,} more." if count > 1 else "."
    say = f'{table.how_to_say("gaps", "zero")} The other choices are "mean" and "drop".'
    if "gaps" not in table.choices and (how == "refuse" or 2 * whole < len(history)):
        raise InputError(f"{blank} Enter the demand, or say what a gap means. {say}")
    done = {
        "drop": f"Periods with a gap were left out, and {whole:,} of {len(history):,} remain.",
        "mean": "Each gap was filled with its place's average.",
        "zero": "Each gap was read as no demand.",
    }[how]
    table.notes.append(f"{blank} {done}" + ("" if "gaps" in table.choices else f" {say}"))
    return fill_gaps(history, how)


def _labels(table: Table, columns: list[int], ids: Ids | None = None) -> np.ndarray:
    if not columns:
        return np.array([str(row + 1) for row in range(len(table.cells))], dtype=object)
    reject(
        table, columns, table.cells[:, columns] == "", "is blank. Fill it in, or remove the row."
    )
    return joined_texts(table, columns, (ids or Ids({})).has, between=" ")


def _places(table: Table, labels: Sequence[str], ids: Ids, where: Where) -> list[str]:
    check_locations(table.name, len(labels))
    unknown = [at for at, label in enumerate(labels) if ids.names and ids.find(label) is None]
    for at in unknown:
        if complaint := rounding_complaint(labels[at]):
            raise InputError(f"{where(at)}: {complaint}")
    if not unknown or "unknown" in table.choices:
        return ids.resolve(table, labels)
    messages = (
        f"{where(at)}: there is demand for {shorten(labels[at])}, which is not among the "
        f"locations. Add it to them, or correct the id.{ids.hint(labels[at])}"
        for at in unknown
    )
    problems = first_few(messages, len(unknown))
    taken = {*ids.sites, *map(ids.find, labels)}
    if len(unknown) > 1 and (idle := [key for key in ids.names if key not in taken]):
        problems = [mismatch(table, [labels[at] for at in unknown], idle), *problems[:2]]
    raise InputError(*problems)


def _once(labels: Sequence[str], what: str, where: Where) -> None:
    again = np.flatnonzero(pd.Index(labels).duplicated()).tolist()
    messages = (
        f"{where(at)}: the {what} {shorten(labels[at])} is there twice. Keep one, or add them up."
        for at in again
    )
    refuse(first_few(messages, len(again)))


def _without_left_out(table: Table, labels: np.ndarray, ids: Ids) -> np.ndarray:
    """A mask of the labels whose locations were kept."""
    if ids.left_out is None:
        return np.ones(len(labels), dtype=bool)
    codes, distinct = pd.factorize(labels)
    gone = np.array([ids.is_left_out(label) for label in distinct], dtype=bool)
    if gone.any():
        table.note(f"the demand of {gone.sum():,} places that were not kept was left out.")
    return ~gone[codes]


def _wide(table: Table, layout: Layout, ids: Ids) -> tuple[pd.DataFrame, str]:
    table = without_total_rows(table, layout.period or [0], Ids({}))
    columns = np.array(value_columns(table, layout.period, ids), dtype=np.intp)
    headers = np.array(table.headers, dtype=object)[columns]
    columns = columns[_without_left_out(table, headers, ids)]
    labels = _labels(table, layout.period)
    return _grid(table, layout.period, labels, columns.tolist(), ids, transposed=False)


def _transposed(table: Table, layout: Layout, ids: Ids) -> tuple[pd.DataFrame, str]:
    table = without_total_rows(table, layout.location, ids)
    labels = with_areas(table, layout, _labels(table, layout.location, ids), ids)
    kept = _without_left_out(table, labels, ids)
    table = table.keeping(kept)
    columns = period_columns(table, value_columns(table, layout.location, Ids({})))
    return _grid(table, layout.location, labels[kept], columns, ids, transposed=True)


def _grid(
    table: Table,
    labelled: list[int],
    labels: np.ndarray,
    columns: list[int],
    ids: Ids,
    *,
    transposed: bool,
) -> tuple[pd.DataFrame, str]:
    """The history, and where its first blank is. `labels` come from `labelled` columns."""
    if not len(labels) or not columns:
        return pd.DataFrame(), ""
    problems: list[str] = []
    try:
        values = read_numbers(table, columns)
    except InputError as error:
        problems += error.problems
    else:
        if not transposed and (sums := subtotals(list(labels), values)).any():
            table, labels, values = table.without_totals(sums), labels[~sums], values[~sums]
        if not transposed and is_by_month(list(labels)):
            kept = ~attributes(table, list(labels), values)
            table, labels, values = table.keeping(kept), labels[kept], values[kept]

    down = list(labels), lambda row: table.at(row, labelled[0] if labelled else None)
    along = [table.headers[at] for at in columns], lambda at: table.at(None, columns[at])
    (period_labels, period_at), (place_labels, place_at) = (
        (along, down) if transposed else (down, along)
    )
    try:
        places = _places(table, place_labels, ids, place_at)
        _once(places, "location", place_at)
        periods, dated = read_periods(table, period_labels, period_at)
        _once(periods, "period", period_at)
    except InputError as error:
        problems = [*error.problems, *problems]
    refuse(problems)
    if scaled := [table.headers[at] for at in labelled + columns if is_scaled(table.headers[at])]:
        table.warn(f"{listing(scaled, 3)} was read as written, with no scaling.")

    gaps = np.argwhere(np.isnan(values))
    blank = f"{table.at(gaps[0, 0], columns[gaps[0, 1]])}: the demand is blank" if len(gaps) else ""
    history = pd.DataFrame(values.T if transposed else values, periods, places)
    return history.sort_index() if dated else history, blank


def _long(table: Table, layout: Layout, ids: Ids) -> tuple[pd.DataFrame, str]:
    check_long(table, layout, ids)
    table = without_total_rows(table, layout.period + layout.location, ids)
    if not len(table.cells):
        return pd.DataFrame(), ""
    table = filled_down(table, layout.period + layout.location)
    places = with_areas(table, layout, _labels(table, layout.location, ids), ids)
    if not (kept := _without_left_out(table, places, ids)).any():
        return pd.DataFrame(), ""
    table, places = table.keeping(kept), places[kept]
    adds_up = table.choices.get("repeats") == "sum"
    # Returns are lines or columns with a minus sign, so only their sums must not be negative.
    nets = adds_up or len(layout.demand) > 1
    parts = read_numbers(table, layout.demand, kind="signed" if nets else "amount")
    rows, labels = by_day(table, _labels(table, layout.period), places)
    totals = np.bincount(rows, np.nansum(parts, axis=1)).astype(float)
    if (sums := subtotals(labels, totals[:, None])).any():
        kept = ~sums[rows]
        table, places, parts = table.without_totals(~kept), places[kept], parts[kept]
        rows, labels = (np.cumsum(~sums) - 1)[rows[kept]], np.array(labels)[~sums].tolist()

    def first_at(codes: np.ndarray, column: int) -> Where:
        return lambda at: table.at(int(np.argmax(codes == at)), column)

    names, dated = read_periods(table, labels, first_at(rows, layout.period[0]))
    merged, periods = pd.factorize(np.array(names, dtype=object))
    rows = merged[rows]
    columns, distinct = pd.factorize(places)
    names = _places(table, list(distinct), ids, first_at(columns, layout.location[0]))
    merged, places = pd.factorize(np.array(names, dtype=object))
    history, blank = _added_up(table, layout, parts, (rows, periods), (merged[columns], places))
    return history.sort_index() if dated else history, blank


def _added_up(
    table: Table,
    layout: Layout,
    parts: Floats,
    by_period: tuple[np.ndarray, np.ndarray],
    by_place: tuple[np.ndarray, np.ndarray],
) -> tuple[pd.DataFrame, str]:
    """`by_period` and `by_place` have each row's code, and the label of each code."""
    (rows, periods), (columns, places) = by_period, by_place
    check_cells(table.name, size := len(periods) * len(places))
    amounts, cell = parts.sum(axis=1), rows * len(places) + columns
    again = np.flatnonzero(pd.Index(cell).duplicated())
    if len(again) and table.choices.get("repeats") != "sum":
        row = again[0]
        raise InputError(
            f"{table.at(row)}: {shorten(places[columns[row]])} in {shorten(periods[rows[row]])} is "
            f"also in row {table.rows[np.argmax(cell == cell[row])]}, and {len(again):,} rows "
            f"repeat. Remove them, or have them added up. {table.how_to_say('repeats', 'sum')}"
        )
    values = np.where(np.bincount(cell, minlength=size), np.bincount(cell, amounts, size), np.nan)
    if (parts < 0).any():
        rounding = 1e-9 * np.bincount(cell, np.abs(parts).sum(axis=1), size)
        complaint = "is negative, and so is its period's sum for that place. Correct it."
        reject(table, layout.demand, (parts < 0) & (values < -rounding)[cell, None], complaint)
        table.note(f"negative amounts were subtracted as returns, {(parts < 0).sum():,} in all.")
    history = pd.DataFrame(values.clip(0).reshape(len(periods), -1), list(periods), list(places))

    blank = ""
    if np.isnan(amounts).any():
        row = int(np.argmax(np.isnan(amounts)))
        column = layout.demand[int(np.argmax(np.isnan(parts[row])))]
        blank = f"{table.at(row, column)}: the demand is blank"
    elif np.isnan(values).any():
        period, place = divmod(int(np.argmax(np.isnan(values))), len(places))
        blank = (
            f"{table.name}: the demand of {shorten(places[place])} in {shorten(periods[period])} "
            "is missing"
        )
    return history, blank
