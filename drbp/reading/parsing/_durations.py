"""Travel times written as on a clock, or in words, as minutes."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp.reading.parsing._grid import Exact
from drbp.reading.parsing._notes import shorten
from drbp.reading.parsing._numbers import is_number, reject
from drbp.reading.parsing._table import Table

_CLOCK = re.compile(r"(?:(\d{1,4}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_AMOUNT = r"(\d{1,9}(?:\.\d+)?) ?"
_IN_WORDS = re.compile(
    rf"(?i)(?=.*\d)(?:P)?(?:{_AMOUNT}d(?:ays?)? ?)?T?(?:{_AMOUNT}h(?:ours?|rs?)? ?)?"
    rf"(?:{_AMOUNT}m(?:in(?:ute)?s?)? ?)?(?:{_AMOUNT}s(?:ec(?:ond)?s?)?)?"
)


def is_duration(text: str) -> bool:
    """A lone "25 min" is not one, as it reads well as a number."""
    return bool(_CLOCK.fullmatch(text) or _IN_WORDS.fullmatch(text[:60])) and not is_number(text)


def in_minutes(table: Table, columns: Sequence[int]) -> Table | None:
    """The table with these columns as numbers of minutes; None if they hold no such times."""
    cells = table.cells[:, columns]
    sample = pd.unique(cells.ravel()[:: 1 + cells.size // 5000])
    # Google writes "45 mins" beside "1 hour 5 mins", and the second may be rare.
    texts = pd.unique(cells.ravel()) if any("min" in text for text in sample) else sample
    if not any(map(is_duration, texts)):
        return None
    codes, texts = pd.factorize(cells.ravel())
    unit = _unit_before_colon(table, columns, texts)
    minutes = [_minutes(text, unit) for text in texts]
    bare = [m is None and is_number(t) and t != "0" for m, t in zip(minutes, texts, strict=True)]
    reject(table, columns, np.array(bare)[codes], "is not a time like the rest. Write them alike.")
    written = [text if m is None else Exact(m) for m, text in zip(minutes, texts, strict=True)]
    converted = table.cells.copy()
    converted[:, columns] = np.array(written, dtype=object)[codes].reshape(cells.shape)
    return dataclasses.replace(table, cells=converted)


def _unit_before_colon(table: Table, columns: Sequence[int], texts: np.ndarray) -> float:
    """The minutes that the 1 of "1:30" stands for."""
    short = next((t for t in texts if t.count(":") == 1 and _CLOCK.fullmatch(t)), None)
    said = table.choices.get("clock") or table.headers[columns[0]].lower()
    if short is None or "h:mm" in said:
        return 60
    if "m:ss" in said or any(text.count(":") == 2 for text in texts):
        return 1
    raise InputError(
        f"{table.name}: {shorten(short)} may be hours and minutes, or minutes and seconds. "
        f'{table.how_to_say("clock", "h:mm")} The other choice is "mm:ss".'
    )


def _minutes(text: str, unit: float) -> float | None:
    found = _CLOCK.fullmatch(text) or _IN_WORDS.fullmatch(text[:60])
    if found is None:
        return None
    days, hours, minutes, seconds = map(float, found.groups("0"))
    total = 1440 * days + 60 * hours + minutes + seconds / 60
    return total * unit / 60 if text.count(":") == 1 else total
