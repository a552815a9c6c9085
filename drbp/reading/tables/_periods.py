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


def period_columns(table: Table, columns: list[int]) -> list[int]:
    """Of a table with a row per place, the columns that are periods."""
    odd = _odd([table.headers[at] for at in columns]) if len(columns) < 20_000 else np.array([])
    if not odd.any() or not len(table.cells):
        return columns
    values = _amounts(table, columns)
    sums = subtotals([table.headers[at] for at in columns], values)
    regular = np.flatnonzero(~odd)
    first = table.headers[columns[regular[0]]]
    by_calendar = is_date(first) or "M" in shape_of(first)
    least, most = np.fmin.reduce(values[regular]), np.fmax.reduce(values[regular])
    attributes = []
    for at in np.flatnonzero(odd & ~sums):
        header = table.headers[columns[at]]
        near = (values[at] >= least / _NEAR_THE_OTHERS) & (values[at] <= most * _NEAR_THE_OTHERS)
        among = regular[0] < at < regular[-1]
        # Other periods may be named freely, as a base case is beside numbered scenarios.
        if not is_date(header) and (near.mean() < 0.8 or (by_calendar and not among)):
            attributes.append(at)
    if sums.any():
        shown = listing([table.headers[columns[at]] for at in np.flatnonzero(sums)], 8)
        table.note(f"{shown} only sums up other periods, and was left out.")
    if attributes:
        shown = listing([table.headers[columns[at]] for at in attributes], 8)
        table.warn(
            f"{shown} was left out, as it is not a period like {shorten(first)}. If it is one, "
            "name it like the others."
        )
    return [column for at, column in enumerate(columns) if not sums[at] and at not in attributes]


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
