"""Numbers as people write them. What 1.234 means is settled by evidence, or else asked."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.reading.parsing._grid import Cells, Exact
from drbp.reading.parsing._notes import first_few, refuse, shorten
from drbp.reading.parsing._table import Table

NOT_GIVEN = frozenset(
    ("", "-", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n")
)
_NO_LIMIT = {"unlimited": math.nan, "no limit": math.nan} | dict.fromkeys(
    ("inf", "infinity", "∞"), math.inf
)
_NO_ROUTE = dict.fromkeys(
    ("inf", "+inf", "infinity", "∞", "unreachable", "no route", "zero_results"), math.inf
) | {"<null>": math.nan}
_CURRENCY = (
    r"(?:us|ca?|au?|nz|hk|r|s|mx)?\$|[€£¥₹₩₽₺₪₫฿]|usd|eur|gbp|chf|cad|aud|nzd|jpy|cny|inr|brl|mxn"
    r"|sek|nok|dkk|pln|czk|zar|kr\.?|zł|kč|fr\.|rs\.?"
)
# Nothing here may be a multiplier, such as k or M, which would change the number.
_UNIT = r"units?|pcs|items|orders|cases|kg|lbs?|t|l|km|mi|miles?|min|mins|minutes|h|metres|meters"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<power>e[-+]?\d{1,3})?"
    rf" ?(?P<after>{_CURRENCY}|{_UNIT}|m)?"
)
_GROUPS = r"(?:[1-9]\d{{0,2}}(?:[{0}' ]\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}|\d*)"
_FORMS = {
    ".": re.compile(_GROUPS.format(",") + r"(?:\.\d*)?"),
    ",": re.compile(_GROUPS.format(r"\.") + r"(?:,\d+)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_DEGREES = re.compile(
    r"([nsew])? ?([-+]?)(\d+(?:\.\d*)?(?:e[-+]?\d+)?|\.\d+) ?[°o]?"
    r"(?: ?(\d+(?:\.\d+)?) ?['′](?: ?(\d+(?:\.\d+)?) ?(?:\"|''|′′|”))?)? ?([nsew])?"
)


class _Reading(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; NaN where it cannot be."""

    point: float = math.nan
    comma: float = math.nan
    unit: str = ""


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(
            {0x2212: "-", 0x2013: "-", 0x2019: "'"}
        )
    text = text.lower().removeprefix("'")
    # Accountants write a negative number in brackets, and some ledgers put its sign last.
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if re.fullmatch(r"[\d.,]*\d-", text) else text


def _read(text: str) -> _Reading:
    text = _plain(text)
    # A spreadsheet's accounting format shows zero as a dash beside the currency.
    text = re.sub(r"^([$€£]) *-$|^- *([$€£])$", r"\1\g<2>0", text) if "-" in text else text
    found = _NUMBER.fullmatch(text) if len(text) < 400 else None
    if not found or (found["sign"] and found["inner"]):
        return _Reading()
    values = []
    for mark, form in _FORMS.items():
        digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
        fits = form.fullmatch(found["digits"]) and not (found["power"] and "'" in text)
        value = found["sign"] + found["inner"] + digits + (found["power"] or "")
        values.append(float(value) if fits and math.isfinite(float(value)) else math.nan)
    point, comma = values
    if found["power"] and point != comma and not math.isnan(point + comma):
        point, comma = (point, math.nan) if "." in found["digits"] else (math.nan, comma)
    return _Reading(point, comma, found["before"] or found["after"] or "")


def is_number(text: str) -> bool:
    reading = _read(text)
    return not (math.isnan(reading.point) and math.isnan(reading.comma))


def unit_in(text: str) -> str:
    """The "km" of "12 km"."""
    return _read(text).unit


def holds_numbers(table: Table, column: int) -> bool:
    words = NOT_GIVEN | _NO_ROUTE.keys()
    values = [value for value in table.sample(column) if value.lower() not in words][:30]
    return 2 * sum(map(is_number, values)) >= max(len(values), 1)


def read_numbers(
    table: Table, columns: Sequence[int], *, kind: str = "amount", beside: Iterable[int] = ()
) -> Floats:
    """One quantity, from one column or many; NaN where a cell is blank.

    Args:
        kind: "capacity" may be unlimited, "distance" may be in m, infinite or negative, "signed"
            may be negative, and "count" is seldom a fraction.
        beside: Other columns of numbers, as evidence of the file's decimal mark.
    """
    cells = table.cells[:, columns]
    values = _quickly(cells)
    if values is None:
        values = _around_words(cells, _words(kind))
    if values is None:
        values = _carefully(table, columns, cells, kind, beside)
    if kind not in ("signed", "distance"):
        reject(table, columns, values < 0, "is negative. Enter 0 or more.")
    return values


def reject(table: Table, columns: Sequence[int], wrong: np.ndarray, complaint: str) -> None:
    """Raises for the cells that are wrong, quoting each."""
    found = np.argwhere(wrong.reshape(len(table.cells), len(columns)))
    cells = ((row, columns[at], table.cells[row, columns[at]]) for row, at in found)
    messages = (
        f"{table.at(row, column)}: {shorten(text) if text else 'the cell'} {complaint}"
        for row, column, text in cells
    )
    refuse(first_few(messages, len(found)))


def _quickly(cells: Cells) -> Floats | None:
    """The values where Python can read every cell and no point could be a thousands mark."""
    filled = cells != ""
    texts, values = cells[filled], np.full(cells.shape, np.nan)
    try:
        values[filled] = texts.astype(float)
    except ValueError:
        return None
    if not np.isfinite(values[filled]).all():
        return None
    dotted = (text for text in texts if "." in text and type(text) is not Exact)
    first = next(dotted, None)
    if first is None or not _EITHER_WAY.fullmatch(first):
        return values
    return None if all(map(_EITHER_WAY.fullmatch, dotted)) else values


def _words(kind: str) -> dict[str, float]:
    special = {"capacity": _NO_LIMIT, "distance": _NO_ROUTE}.get(kind, {})
    return dict.fromkeys(NOT_GIVEN, math.nan) | special


def _around_words(cells: Cells, words: dict[str, float]) -> Floats | None:
    """As `_quickly`, for a large table in which some cells say NA or Inf."""
    spelt = {form(w): words[w] for w in words for form in (str.lower, str.upper, str.title)}
    spelt["NaN"] = math.nan
    is_word = pd.Series(cells.ravel(), dtype=object).isin(spelt).to_numpy().reshape(cells.shape)
    values = _quickly(np.where(is_word, "", cells))
    if values is not None:
        values[is_word] = [spelt[text] for text in cells[is_word]]
    return values


def _carefully(
    table: Table, columns: Sequence[int], cells: Cells, kind: str, beside: Iterable[int]
) -> Floats:
    exact = np.fromiter((type(text) is Exact for text in cells.flat), bool).reshape(cells.shape)
    codes, texts = pd.factorize(np.where(exact, "", cells).ravel())
    codes = codes.reshape(cells.shape)
    words = _words(kind)
    readings = [_read(text) for text in texts]
    point, comma = np.array([reading[:2] for reading in readings]).reshape(-1, 2).T
    units = np.array([reading.unit for reading in readings], dtype=object)
    is_word = np.array([text.lower() in words for text in texts], dtype=bool)

    unread = (np.isnan(point) & np.isnan(comma) & ~is_word) | (
        (units == "m") & (kind != "distance")
    )
    reject(table, columns, unread[codes], "is not a number. Correct it, with no % or multiplier.")
    if len(found := pd.Series(units[codes][units[codes] != ""]).value_counts()):
        usual = found.index[0]
        other = (units != "") & (pd.Series(units).str.rstrip("s") != str(usual).rstrip("s"))
        reject(table, columns, other.to_numpy()[codes], f"is not in {usual}, like the rest.")
        # A letter on a few cells alone is more likely a slip of the finger than a unit.
        if len(str(usual)) == 1 and str(usual).isalpha() and found.sum() < (cells != "").sum():
            reject(table, columns, (units != "")[codes], "is not a number. Correct it.")

    says_point = ~np.isnan(point) & np.isnan(comma)
    says_comma = np.isnan(point) & ~np.isnan(comma)
    unsure = (point != comma) & ~np.isnan(point + comma)
    if says_point.any() or says_comma.any():
        mark = "." if says_point[codes].sum() >= says_comma[codes].sum() else ","
        example = texts[np.argmax(says_point if mark == "." else says_comma)]
        complaint = f"has another decimal mark than {shorten(example)}. Write them alike."
        reject(table, columns, (says_comma if mark == "." else says_point)[codes], complaint)
    elif unsure.any():
        row, at = np.argwhere(unsure[codes])[0]
        bare = (point == comma) & (point != 0)
        cell, whole = (row, columns[at]), kind == "count"
        mark = _settle(table, cell, list(texts[unsure]), bool(bare.any()), whole, beside)
    else:
        mark = "."

    values = (point if mark == "." else comma).copy()
    values[is_word] = [words[text.lower()] for text in texts[is_word]]
    result = values[codes]
    result[exact] = cells[exact].astype(float)
    return result


def _settle(
    table: Table,
    cell: tuple[int, int],
    unsure: list[str],
    bare: bool,
    whole: bool,
    beside: Iterable[int],
) -> str:
    """The decimal mark of a quantity in which every mark is followed by three digits.

    `bare` says that some of its numbers have no mark, and `whole` that it counts people.
    """
    if "decimal" in table.choices:
        return table.choices["decimal"]
    text = table.cells[cell]
    written = "." if "." in _plain(text) else ","
    marks = set()
    for column in beside:
        for point, comma, _ in map(
            _read, (v for v in table.sample(column) if type(v) is not Exact)
        ):
            if math.isnan(point) != math.isnan(comma):
                marks.add("," if math.isnan(point) else ".")
    evidence = marks.pop() if len(marks) == 1 else ""
    mark = evidence or ("." if table.grid.separator == "," else "")
    # Whoever writes 850 with no decimals does not write 1.2 as 1.200.
    padded = bare and any(re.search(r"[.,]\d\d0", value) for value in unsure)
    if mark and not (mark == written and (padded or whole)):
        if (bare and mark == written) or not (evidence or whole or written == "."):
            value = _read(text)[mark == ","]
            table.notes.append(
                f"{table.at(*cell)}: {shorten(text)} was read as {value:g}. If that is wrong, set "
                f"the decimal mark. {table.how_to_say('decimal', ',' if mark == '.' else '.')}"
            )
        return mark
    point, comma, _ = _read(text)
    raise InputError(
        f"{table.at(*cell)}: {shorten(text)} is {point:g} if the decimal mark is a point and "
        f"{comma:g} if it is a comma, and the file does not show which. "
        f"{table.how_to_say('decimal', ',' if written == '.' else '.')}"
    )


def read_degrees(table: Table, column: int, compass: str) -> Floats:
    """Latitudes (`compass` "ns") or longitudes ("ew"), whose mark is always a decimal one."""
    texts = table.cells[:, column]
    try:
        values = texts.astype(float)
    except ValueError:
        values = np.array([_degrees(text, compass) for text in texts], dtype=float)
    complaint = (
        "is not a coordinate. Write it in degrees, such as -73.99; or if it is in metres, call the "
        "columns x and y."
    )
    reject(table, [column], np.abs(values) > 360, complaint)
    return values


def _degrees(text: str, compass: str) -> float:
    if text.lower() in NOT_GIVEN:
        return math.nan
    found = _DEGREES.fullmatch(_plain(text).replace(",", "."))
    if not found:
        return math.inf
    before, sign, degrees, minutes, seconds, after = found.groups("")
    parts = float(minutes or 0), float(seconds or 0)
    if (before + after) not in ("", *compass) or (sign and (before or after)) or max(parts) >= 60:
        return math.inf
    value = float(degrees) + parts[0] / 60 + parts[1] / 3600
    return -value if sign == "-" or before + after == compass[1] else value
