"""Any file's table as one rectangle of text."""

from __future__ import annotations

import datetime
import decimal
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drbp.reading.parsing._decode import clean
from drbp.reading.parsing._limits import check_cells

Cells = NDArray[np.object_]

_BREAKS = re.compile(r"(?<!\s)\s*[\t\r\n]\s*")


class Exact(str):
    """A number that its file stored as a number, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """Blank rows are left out, and `rows` has the number that each has in its file.

    Attributes:
        lengths: How many fields each row of a CSV file had.
        row_word: What messages call a row. Only a file of "row"s can have titles above its header.
        guessed_encoding: A sentence about the code page, where the file did not tell it.
        remarks: What was done to the file's content, for import notes.
        unplaced: Why the file's shapes cannot serve as locations, if they cannot.
    """

    name: str
    cells: Cells
    rows: NDArray[np.intp]
    separator: str = ""
    lengths: NDArray[np.intp] | None = None
    row_word: str = "row"
    guessed_encoding: str = ""
    remarks: tuple[str, ...] = ()
    unplaced: str = ""


def one_line(text: str) -> str:
    return _BREAKS.sub(" ", text)


def text_of(value: object) -> str:
    """A cell's text, for a value from a file that knows its types."""
    if isinstance(value, Exact):
        return value
    if isinstance(value, str):
        return (
            value if value.isascii() and value.isprintable() else one_line(clean(value))
        ).strip()
    if value is None or isinstance(value, bytes):
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else Exact(repr(value).removesuffix(".0"))
    if isinstance(value, int | decimal.Decimal) and not isinstance(value, bool):
        return Exact(value)
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return text_of(str(value))


def grid_of_columns(
    name: str, columns: Sequence[tuple[str, Sequence[Any]]], row_word: str = "record"
) -> Grid:
    """`columns` has each header with its values, of any type."""
    count = len(columns[0][1]) if columns else 0
    check_cells(name, len(columns) * count)
    cells = np.empty((count + 1, len(columns)), dtype=object)
    for at, (header, values) in enumerate(columns):
        cells[:, at] = np.fromiter(map(text_of, chain([header], values)), object, count + 1)
    return Grid(name, cells, np.arange(count + 1), row_word=row_word)


def columns_of(name: str, records: Sequence[Mapping[str, Any]]) -> list[tuple[str, Sequence[Any]]]:
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_cells(name, len(keys) * len(records))
    return [(key, [record.get(key) for record in records]) for key in keys]
