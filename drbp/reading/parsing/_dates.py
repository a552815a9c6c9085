"""Periods' labels as dates. Whether the day or the month comes first is settled by evidence."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing._notes import first_few, shorten
from drbp.reading.parsing._table import Table

Date = datetime.date

_MONTH_NAMES = (
    "jan january januar janvier janv enero ene",
    "feb february februar fevrier fevr febrero",
    "mar march marz mrz mars marzo",
    "apr april avril avr abril abr",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juillet juil julio",
    "aug august aout agosto ago",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre diciembre dic",
)
_MONTHS = {name: at + 1 for at, names in enumerate(_MONTH_NAMES) for name in names.split()}
_TIME = re.compile(r"(?i)[ t,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d*)?$")
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TRIPLE = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_SERIAL_DAYS = range(29_221, 73_051)  # A spreadsheet's numbers for the years 1980 to 2099.
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def _year(text: str) -> int:
    return int(text) if len(text) > 2 else int(text) + (1900 if int(text) > 68 else 2000)


def _date(label: str, order: str, serial: bool) -> Date | None:
    text = _WEEKDAY.sub("", _TIME.sub("", label[:80])).lower()
    try:
        if found := re.fullmatch(r"(\d{4})[-/. 年]+(\d\d?)(?:[-/. 月]+(\d\d?)日?)?", text):
            return Date(int(found[1]), int(found[2]), int(found[3] or 1))
        if found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
            return Date(*map(int, found.groups()))
        if found := _TRIPLE.fullmatch(text):
            year, month, day = (found.group(1, 3, 4)[at] for at in _ORDERS[order])
            return Date(_year(year), int(month), int(day))
        if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
            return Date(int(found[2]), int(found[1]), 1)
        if found := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
            return Date.fromisocalendar(int(found[1]), int(found[2]), 1)
        if found := re.fullmatch(r"(\d{4})[- ]?q([1-4])|q([1-4])[- /]?(\d{4})", text):
            return Date(int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1)
        if serial and re.fullmatch(r"\d{5}(\.0+)?", text) and int(text[:5]) in _SERIAL_DAYS:
            return Date(1899, 12, 30) + datetime.timedelta(int(text[:5]))
        return _with_month_name(text)
    except (ValueError, OverflowError):
        return None


def _with_month_name(text: str) -> Date | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", text)
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or (month := _MONTHS.get(fold(words[0]))) is None:
        return None
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return Date(_year(year), month, int(day))
    # "Jan-24" is how spreadsheets show a month, while "Jan 24" may be a day.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"\D+-\d\d", text)):
        return Date(_year(numbers[0]), month, 1)
    return None


def is_date(label: str) -> bool:
    return any(_date(label, order, False) for order in _ORDERS)


def without_time(label: str) -> str:
    return _TIME.sub("", label) if ":" in label else label


def shape_of(label: str) -> str:
    """What labels of one series have in common: "Jan 24" and "March 25" are both "M #"."""
    words = re.sub(
        r"[^\W\d_]+", lambda word: "M" * (fold(word[0]) in _MONTHS) or word[0].lower(), label
    )
    return re.sub(r"\d+", "#", words)


def _is_regular(dates: list[Date]) -> bool:
    steps = np.diff(sorted(date.toordinal() for date in dates))
    return len(steps) >= 2 and bool(np.ptp(steps) <= 0.12 * steps.max())


def read_dates(
    table: Table, labels: Sequence[str], where: Callable[[int], str]
) -> list[str] | None:
    """ISO dates for these distinct labels, or None if they are not dates.

    `where` gives the place in the file of the label at a position.
    """
    serial = all(re.fullmatch(r"\d{5}(\.0+)?", label) for label in labels)
    orders = list(_ORDERS) if any(_TRIPLE.search(label) for label in labels) else ["day-first"]
    readings = {order: [_date(label, order, serial) for label in labels] for order in orders}
    best = min(readings.values(), key=lambda dates: dates.count(None))
    wrong = [at for at, date in enumerate(best) if date is None]
    # Labels such as 2024-13 are weeks, of which only the first twelve look like months.
    if 2 * len(wrong) > len(labels) or (
        wrong and all(re.fullmatch(r"\d{4}\D\d\d?|\d+|\d\d?\D\d{4}", label) for label in labels)
    ):
        return None
    if wrong:
        example = shorten(next(label for label, date in zip(labels, best, strict=True) if date))
        raise InputError(
            *first_few(
                f"{where(at)}: {shorten(labels[at])} is not a date like {example}. Correct it."
                for at in wrong
            )
        )

    valid = {order: list(filter(None, dates)) for order, dates in readings.items() if all(dates)}
    dates = _settle(table, labels, valid, where)
    if len(set(dates)) < len(dates) and any(_TIME.search(label) for label in labels):
        return None
    return [date.isoformat() for date in dates]


def _settle(
    table: Table, labels: Sequence[str], valid: dict[str, list[Date]], where: Callable[[int], str]
) -> list[Date]:
    if (order := table.choices.get("date_order")) in valid:
        return valid[order]
    spans = {order: max(dates) - min(dates) for order, dates in valid.items()}
    if len(valid) > 1 and "year-first" in valid:
        rivals = min(span for order, span in spans.items() if order != "year-first")
        valid = {key: valid[key] for key in valid if key != "year-first" or spans[key] < rivals}
    if all(re.match(r"\d\d?\.", label) for label in labels) and "day-first" in valid:
        valid.pop("month-first", None)
    first, *others = valid.values()
    if all(dates == first for dates in others):
        return first
    if len(regular := [dates for dates in valid.values() if _is_regular(dates)]) == 1:
        return regular[0]
    other = next(dates for dates in others if dates != first)
    at = next(at for at in range(len(labels)) if first[at] != other[at])
    raise InputError(
        f"{where(at)}: {shorten(labels[at])} may be {first[at]:%d %B %Y} or {other[at]:%d %B %Y}, "
        f"and no other date shows which. {table.how_to_say('date_order', next(iter(valid)))}"
    )
