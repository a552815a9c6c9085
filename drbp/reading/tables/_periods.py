"""Which labels of a history are periods, and not subtotals, attributes or times of day."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.reading.parsing import (
    Table,
    check_periods,
    is_date,
    listing,
    read_dates,
    read_numbers,
    shape_of,
    shorten,
    without_time,
)

Where = Callable[[int], str]
"""Gives the place in the file of the label at a position."""

_SPAN = re.compile(r"(?i)(?<![a-z])(q|qtr|quarter|h|fy) ?\d|^\d{4}$")
_SCENARIOS = re.compile(r"(?i)(s|sc|scenario|sample|case|run|draw)[\W_]*\d")
_MOST_SUBTOTALS = 500
_NEAR_THE_OTHERS = 1.5


def read_periods(table: Table, labels: Sequence[str], where: Where) -> tuple[list[str], bool]:
    """The periods' names, and whether they are dates."""
    check_periods(table.name, len(labels))
    if (dates := read_dates(table, labels, where)) is not None:
        return dates, True
    if (odd := _odd(labels)).any() and 2 * odd.sum() <= len(labels):
        shown = listing(np.array(labels, dtype=object)[odd].tolist())
        table.warn(f"{shown} was read as a period, but is not named like the others.")
    if any(without_time(label) != label for label in labels):
        table.warn(
            f"each time of day, such as {shorten(labels[0])}, was read as a period of its own, so "
            "costs and capacities must be for a period of that length."
        )
    return list(map(str, labels)), False


def _odd(labels: Sequence[str]) -> NDArray[np.bool_]:
    """The labels that are not of the longest series, such as Jan, Feb or W1, W2."""
    shapes = list(map(shape_of, labels))
    counts = Counter(shapes)
    example = dict(zip(shapes, labels, strict=True))
    series = [shape for shape in counts if counts[shape] > 1]
    calendar = [shape for shape in series if "M" in shape or is_date(example[shape])]
    usual = max(calendar or series, key=lambda shape: counts[shape], default=None)
    return np.array([usual is not None and shape != usual for shape in shapes], dtype=bool)


def subtotals(labels: Sequence[str], values: Floats) -> NDArray[np.bool_]:
    """The periods, a row of `values` each, that add up or average a run of the periods beside them.

    Only one that is named unlike the rest can be, as Q1 is among months.
    """
    found = np.zeros(len(labels), dtype=bool)
    odd = _odd(labels) if len(labels) <= 20 * _MOST_SUBTOTALS else found
    if not 0 < odd.sum() <= _MOST_SUBTOTALS:
        return found
    values = np.nan_to_num(values[:, :: 1 + values.shape[1] // 50])
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values[~odd], axis=0)])
    for row in np.flatnonzero(odd & values.any(axis=1)).tolist():
        # Runs that end or start here, and those that start at a multiple of their length, as the
        # quarters do where all of them follow the months.
        here, ends = (~odd[:row]).sum(), np.arange(len(sums))
        runs = [(min(here, end), max(here, end)) for end in ends]
        runs += [
            (end - length, end) for length in (3, 4, 6, 12, 13) for end in ends[length::length]
        ]
        is_span = bool(_SPAN.search(labels[row]))  # Such a one may be under way, with one period.
        first, last = np.array([run for run in runs if run[1] - run[0] > 1 - is_span] or [(0, 0)]).T
        totals, count = sums[last] - sums[first], np.maximum(last - first, 1)[:, None]
        # Each figure may have been rounded on its own.
        slack = np.minimum(count / 2, 0.002 * np.abs(values[row])) + 1e-9 * np.abs(values[row])
        fits = (np.abs(totals - values[row]) <= slack).all(axis=1)
        if values.shape[1] > 2:
            fits |= (np.abs(totals / count - values[row]) <= slack / count).all(axis=1)
        # One place's figures may add up by chance.
        found[row] = fits.any() and (values.shape[1] > 1 or is_span)
    return found


def attributes(table: Table, labels: Sequence[str], values: Floats) -> NDArray[np.bool_]:
    """The labels, a row of `values` each, that describe the places, as Households does.

    They are named unlike the periods, and either stand outside them or are of another size.
    """
    found = _odd(labels)
    if not found.any():
        return found
    regular = np.flatnonzero(~found)
    least, most = np.fmin.reduce(values[regular]), np.fmax.reduce(values[regular])
    # A base case may well stand beside numbered scenarios.
    are_scenarios = _SCENARIOS.match(first := labels[regular[0]])
    for at in np.flatnonzero(found).tolist():
        near = (values[at] >= least / _NEAR_THE_OTHERS) & (values[at] <= most * _NEAR_THE_OTHERS)
        in_place = are_scenarios or regular[0] < at < regular[-1]
        found[at] = not is_date(labels[at]) and (near.mean() < 0.8 or not in_place)
    if found.any():
        table.warn(
            f"{listing(np.array(labels, dtype=object)[found].tolist(), 8)} was left out, as it is "
            f"not a period like {shorten(first)}. If it is one, name it like the others."
        )
    return found


def is_by_month(labels: Sequence[str]) -> bool:
    """Whether most are months' names, with no year to make them dates."""
    return len(labels) < 100 and 2 * sum(shape_of(label) == "M" for label in labels) > len(labels)


def period_columns(table: Table, columns: list[int]) -> list[int]:
    """Of a table with a row per place, the columns that are periods."""
    headers = np.array([table.headers[at] for at in columns], dtype=object)
    if len(columns) > 20_000 or not len(table.cells) or not _odd(list(headers)).any():
        return columns
    values = _amounts(table, columns)
    if (sums := subtotals(list(headers), values)).any():
        table.note(
            f"{listing(list(headers[sums]), 8)} only sums up other periods, and was left out."
        )
    kept = np.flatnonzero(~sums)
    return [columns[at] for at in kept[~attributes(table, list(headers[kept]), values[kept])]]


def _amounts(table: Table, columns: list[int]) -> Floats:
    """Shape (columns, some rows). An attribute may be written unlike the demand."""
    some = table.keeping(np.arange(len(table.cells)) % (1 + len(table.cells) // 50) == 0)
    some = dataclasses.replace(some, notes=[])
    with suppress(InputError):
        return read_numbers(some, columns, kind="signed").T
    values = np.full((len(columns), len(some.cells)), np.nan)
    for at, column in enumerate(columns):
        with suppress(InputError):
            values[at] = read_numbers(some, [column], kind="signed", beside=columns[:20])[:, 0]
    return values


def by_day(table: Table, stamps: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each row's period as a code, and the periods' labels. A till's timestamps become days."""
    rows, labels = pd.factorize(stamps)
    days, dates = pd.factorize(np.array(list(map(without_time, labels)), dtype=object))
    count = len(pd.unique(places))
    # Times at which nearly every place has a row are periods by design, such as hours.
    filled = len(pd.unique(rows * count + pd.factorize(places)[0])) / (len(labels) * count)
    regular = filled > 0.9 and table.choices.get("repeats") != "sum"
    if len(dates) == len(labels) or regular or not is_date(dates[0]):
        return rows, list(labels)
    table.warn(
        f"times such as {shorten(labels[0])} were read as their day, so a period is one day, and "
        "costs and capacities must be per day."
    )
    return days[rows], list(dates)
