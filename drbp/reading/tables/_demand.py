"""A demand history: wide, transposed or long."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    DEMAND_WORDS,
    JOIN,
    LOCATION_COLUMNS,
    NOT_GIVEN,
    PERIOD_WORDS,
    PLACE_WORDS,
    Table,
    check_cells,
    check_locations,
    check_periods,
    first_few,
    holds_numbers,
    is_date,
    is_number,
    is_total,
    listing,
    read_dates,
    read_numbers,
    refuse,
    reject,
    shorten,
)
from drbp.reading.tables._ids import Ids

Where = Callable[[int], str]

_DESCRIBES_A_PLACE = tuple(word for words in LOCATION_COLUMNS.values() for word in words)


@dataclass(frozen=True)
class Layout:
    """The columns that hold the periods, the places and the demand, where a layout has them."""

    name: str
    period: list[int]
    location: list[int]
    demand: list[int]


def demand_layout(table: Table, ids: Ids, *, ask: bool = True) -> Layout:
    """With `ask`, a table that could be read either way round is refused."""
    free = [at for at in table.columns if ids.find(table.headers[at]) is None]
    said = table.chosen("period")
    periods = _period_columns(table, free) if said is None else said
    named = table.chosen("location") or table.matching(PLACE_WORDS, free)
    shares = {
        at: ids.share(table.sample(at))
        for at in dict.fromkeys([*named, *free[:30], *free[-1:]])
        if len(free) <= 8 or at in (*named, 0, table.columns[-1]) or not holds_numbers(table, at)
    }
    best = max(shares, key=lambda at: (shares[at], at not in periods), default=None)
    down = shares[best] if best is not None else 0.0
    places = table.chosen("location") or ([best] if best is not None and down else named[:1])
    across = (len(table.headers) - len(free)) / max(len(table.headers) - 1, 1)

    name = table.choices.get("layout") or _layout_name(table, periods, places, named, across, down)
    if not name and ask:
        raise InputError(
            f"{table.name} has ids of locations both along its header and down a column, so either "
            f"could be the periods. {table.how_to_say('layout', 'wide')}"
        )
    if name in ("wide", ""):
        # With no telling header, the periods are in the outermost column that is no place.
        outer = [at for at in (0, table.columns[-1]) if at in free]
        if said is None and not periods:
            periods = [at for at in outer if _could_be_periods(table, at)][:1]
        return Layout("wide", periods, [], [])
    if name == "transposed":
        return Layout(name, [], places or [0], [])
    periods = [at for at in periods if at not in places]
    rest = [at for at in table.columns if at not in (*periods, *places)]
    values = table.chosen("demand")
    if values is None:
        numeric = [at for at in rest if holds_numbers(table, at)]
        worded = table.matching(DEMAND_WORDS, rest)
        values = [at for at in worded if fold(table.headers[at]) == "demand"] or worded or numeric
        if said is None and not periods:
            values = values[-1:] if len(rest) == 2 else values
            periods = [at for at in rest if at not in values] if len(rest) == 2 else []
        values = values if len(values) == 1 else []
    return Layout(name, periods, places, values)


def _could_be_periods(table: Table, column: int) -> bool:
    """Numbers that neither count nor are dates are more likely the demand of an unknown place."""
    if is_total(table.headers[column]):
        return False
    labels = table.cells[:50, column]
    if table.headers[column].startswith("(column") or not holds_numbers(table, column):
        return True
    steps = np.diff([int(label) for label in labels if label.isdecimal() and len(label) < 20])
    counts = len(steps) > 0 and np.median(np.abs(steps)) in (1, 7)
    return bool(counts) or all(map(is_date, labels))


def _period_columns(table: Table, free: list[int]) -> list[int]:
    """One column of dates, or else those such as year and week that name a period together."""
    worded = table.matching(PERIOD_WORDS, free)
    for at in [*worded, *free[:30]]:
        values = table.sample(at)[:20]
        dated = [
            value for value in values if is_date(value) and (at in worded or not is_number(value))
        ]
        if 2 * len(dated) > len(values):
            return [at]
    return sorted(worded, key=lambda at: (fold(table.headers[at]) != "year", at))


def _layout_name(
    table: Table,
    periods: list[int],
    places: list[int],
    named: list[int],
    across: float,
    down: float,
) -> str:
    if table.choices.get("demand"):
        return "long"
    labels = table.cells[:, places[0]] if places else np.array([])
    repeats = len(labels) - len(set(labels))
    dated_headers = 2 * sum(map(is_date, table.headers[:40])) > len(table.headers[:40])
    if places and across <= 0.5 and not dated_headers:
        apart = [at for at in periods if at not in places]
        if (apart and (named or down > 0.5)) or (2 * repeats >= len(labels) and not periods):
            return "long"
    if across > 0.5 and down > 0.5 and bool(periods) == bool(named):
        return ""
    if across > 0.5 and down > 0.5:
        return "wide" if periods else "transposed"
    if across > 0 and periods and down <= 0.5:
        return "wide"
    return "transposed" if down > across or dated_headers or (named and not periods) else "wide"


def read_demand(table: Table, ids: Ids, *, gaps: str) -> pd.DataFrame:
    """One row per period and one column per place. With no `ids`, every label is a place.

    `gaps` is what to do about blanks unless the user has said: "keep", "refuse" or "drop".
    """
    layout = demand_layout(table, ids)
    reader = {"wide": _wide, "transposed": _transposed, "long": _long}[layout.name]
    history, blank = reader(table, layout, ids)
    if table.choices.get("unknown") == "drop":
        if unknown := [place for place in history.columns if place not in ids.names]:
            table.note(f"left out, as not among the locations: {listing(unknown)}.")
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


def _labels(table: Table, columns: list[int]) -> np.ndarray:
    if not columns:
        return np.array([str(row + 1) for row in range(len(table.cells))], dtype=object)
    reject(
        table, columns, table.cells[:, columns] == "", "is blank. Fill it in, or remove the row."
    )
    if len(columns) == 1:
        return table.cells[:, columns[0]]
    return np.array([" ".join(row) for row in table.cells[:, columns]], dtype=object)


def without_total_rows(table: Table, columns: list[int], ids: Ids) -> Table:
    totals = np.zeros(len(table.cells), dtype=bool)
    for at in columns:
        labels = pd.Series(table.cells[:, at], dtype=object)
        words = [label for label in labels.unique() if is_total(label) and label not in ids.names]
        totals |= labels.isin(words).to_numpy()
    return table.without_totals(totals)


def value_columns(table: Table, labels: list[int], ids: Ids) -> list[int]:
    """The columns of a grid of numbers, without its labels, totals and remarks."""
    rest = [at for at in table.columns if at not in labels]
    unknown = [at for at in rest if ids.find(table.headers[at]) is None]
    described = table.matching(_DESCRIBES_A_PLACE + PLACE_WORDS + PERIOD_WORDS, unknown)
    aside = {
        at
        for at in unknown
        if at in described
        or is_total(table.headers[at])
        or (not is_date(table.headers[at]) and _is_text(table, at))
        or (at == 0 and table.headers[at] == "(column 1)")
    }
    if aside:
        table.note(f"columns not used: {listing([table.headers[at] for at in sorted(aside)], 8)}.")
    return [at for at in rest if at not in aside]


def _is_text(table: Table, column: int) -> bool:
    values = [value for value in table.sample(column) if value.lower() not in NOT_GIVEN]
    return not any(map(is_number, values)) and (
        bool(values) or not table.headers[column][-1].isdigit()
    )


def _places(table: Table, labels: Sequence[str], ids: Ids, where: Where) -> list[str]:
    check_locations(table.name, len(labels))
    strict = ids.names and "unknown" not in table.choices
    unknown = [at for at, label in enumerate(labels) if strict and ids.find(label) is None]
    messages = (
        f"{where(at)}: there is demand for {shorten(labels[at])}, which is not among the "
        f"locations. Add it to them, or correct the id.{ids.hint(labels[at])}"
        for at in unknown
    )
    refuse(first_few(messages, len(unknown)))
    return ids.resolve(table, labels)


def _periods(table: Table, labels: Sequence[str], where: Where) -> tuple[list[str], bool]:
    check_periods(table.name, len(labels))
    dates = read_dates(table, labels, where)
    shapes = [re.sub(r"\d+", "#", label) for label in labels]
    usual, count = Counter(shapes).most_common(1)[0]
    if dates is None and max(2, len(labels) / 2) <= count < len(labels):
        odd = [label for label, shape in zip(labels, shapes, strict=True) if shape != usual]
        table.note(f"{listing(odd)} was read as a period, but is not named like the others.")
    return dates or list(map(str, labels)), dates is not None


def _once(labels: Sequence[str], what: str, where: Where) -> None:
    again = np.flatnonzero(pd.Index(labels).duplicated()).tolist()
    messages = (
        f"{where(at)}: the {what} {shorten(labels[at])} is there twice. Keep one, or add them up."
        for at in again
    )
    refuse(first_few(messages, len(again)))


def _grid(table: Table, labels: list[int], ids: Ids, transposed: bool) -> tuple[pd.DataFrame, str]:
    table = without_total_rows(table, labels or [0], ids if transposed else Ids({}))
    columns = value_columns(table, labels, Ids({}) if transposed else ids)
    down = list(_labels(table, labels)), lambda row: table.at(row, labels[0] if labels else None)
    along = [table.headers[at] for at in columns], lambda at: table.at(None, columns[at])
    (period_labels, period_at), (place_labels, place_at) = (
        (along, down) if transposed else (down, along)
    )
    if not period_labels or not place_labels:
        return pd.DataFrame(), ""

    problems: list[str] = []
    try:
        places = _places(table, place_labels, ids, place_at)
        _once(places, "location", place_at)
        periods, dated = _periods(table, period_labels, period_at)
        _once(periods, "period", period_at)
    except InputError as error:
        problems += error.problems
    try:
        values = read_numbers(table, columns)
    except InputError as error:
        problems += error.problems
    refuse(problems)

    gaps = np.argwhere(np.isnan(values))
    blank = f"{table.at(gaps[0, 0], columns[gaps[0, 1]])}: the demand is blank" if len(gaps) else ""
    history = pd.DataFrame(values.T if transposed else values, periods, places)
    return history.sort_index() if dated else history, blank


def _wide(table: Table, layout: Layout, ids: Ids) -> tuple[pd.DataFrame, str]:
    return _grid(table, layout.period, ids, transposed=False)


def _transposed(table: Table, layout: Layout, ids: Ids) -> tuple[pd.DataFrame, str]:
    return _grid(table, layout.location, ids, transposed=True)


def _long(table: Table, layout: Layout, ids: Ids) -> tuple[pd.DataFrame, str]:
    for ours in ("period", "location"):
        if not getattr(layout, ours):
            raise InputError(
                f"{table.name} has no column for the {ours} among {listing(table.headers, 12)}. "
                f"{table.how_to_say(ours, '...')}"
            )
    if not layout.demand:
        used = layout.period + layout.location
        numeric = [
            table.headers[at] for at in table.columns if at not in used and holds_numbers(table, at)
        ]
        raise InputError(
            f"{table.name}: which of {listing(numeric or table.headers)} hold the demand? "
            f"Several are added up. {table.how_to_say('demand', JOIN.join(['...'] * 2))}"
        )
    table = without_total_rows(table, layout.period + layout.location, ids)
    if not len(table.cells):
        return pd.DataFrame(), ""

    def first_at(codes: np.ndarray, column: int) -> Where:
        return lambda at: table.at(int(np.argmax(codes == at)), column)

    rows, labels = pd.factorize(_labels(table, layout.period))
    names, dated = _periods(table, list(labels), first_at(rows, layout.period[0]))
    merged, periods = pd.factorize(np.array(names, dtype=object))
    rows = merged[rows]
    columns, labels = pd.factorize(_labels(table, layout.location))
    names = _places(table, list(labels), ids, first_at(columns, layout.location[0]))
    merged, places = pd.factorize(np.array(names, dtype=object))
    columns = merged[columns]
    check_cells(table.name, len(periods) * len(places))

    parts = read_numbers(table, layout.demand)
    amounts = parts.sum(axis=1)
    cell = rows * len(places) + columns
    again = np.flatnonzero(pd.Index(cell).duplicated())
    if len(again) and table.choices.get("repeats") != "sum":
        row = again[0]
        raise InputError(
            f"{table.at(row)}: {shorten(places[columns[row]])} in {shorten(periods[rows[row]])} is "
            f"also in row {table.rows[np.argmax(cell == cell[row])]}, and {len(again):,} rows "
            f"repeat. Remove them, or have them added up. {table.how_to_say('repeats', 'sum')}"
        )
    size = len(periods) * len(places)
    values = np.where(np.bincount(cell, minlength=size), np.bincount(cell, amounts, size), np.nan)
    history = pd.DataFrame(values.reshape(len(periods), -1), list(periods), list(places))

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
    return history.sort_index() if dated else history, blank
