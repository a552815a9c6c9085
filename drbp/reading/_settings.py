"""A study's settings, as study.toml and the study workbook state them."""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from drbp._errors import InputError, check_format
from drbp.reading._assemble import ATTRIBUTES
from drbp.reading.parsing import (
    DISTANCE_COLUMNS,
    LOCATION_COLUMNS,
    OPTIONS,
    SLOPE_COLUMNS,
    Source,
    clean,
    decode,
    refuse,
)

FORMAT = 1
SETTINGS: dict[str, tuple[type, str]] = {
    "name": (str, "What the study is called"),
    "max_stores": (int, "The most candidates to open; blank for no limit"),
    "gamma1": (float, "How far off the average may be; 0 or more"),
    "gamma2": (float, "How much wider the spread may be; 1 or more"),
    "covariance": (str, "auto, sample or shrunk"),
    "budget": (float, "The most that opening costs may add up to; blank for no limit"),
    "max_distance": (float, "Customers travel no further; blank for no limit"),
    "ties": (str, "pessimistic or optimistic"),
    "support_low": (
        float,
        "Least total demand, as a multiple of the average; blank for the data's",
    ),
    "support_high": (
        float,
        "Most total demand, as a multiple of the average; blank for the data's",
    ),
    "force_open": (list, "A candidate that must open; one row for each"),
    "force_closed": (list, "A candidate that must stay closed; one row for each"),
    "notes": (str, "Where the data came from"),
}
_COLUMNS = {
    "locations": tuple(LOCATION_COLUMNS),
    "demand": ("period", "location", "demand"),
    "distances": tuple(DISTANCE_COLUMNS),
    "covariance": (),
    "distance_slopes": tuple(SLOPE_COLUMNS),
    "margin_slopes": tuple(SLOPE_COLUMNS),
}
_DESCRIPTIONS = {
    str: "text in quotation marks",
    int: "a whole number",
    float: "a number",
    list: 'a list of ids, such as ["A", "B"]',
}


def read_toml(source: Source) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """The settings, and the names of the files of each kind."""
    text, _ = decode(source.name, source.content)
    try:
        stated = tomllib.loads(re.sub(r"\r\n?", "\n", clean(text)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{source.name} is not valid TOML: {error}. Put text in quotation marks, write numbers "
            "as 1234.5 and write paths with /."
        ) from None
    files = stated.pop("files", None)
    settings = checked_settings(source.name, stated)
    if not isinstance(files, dict) or not files:
        raise InputError(
            f'{source.name} names no files. Add [files] and locations = "locations.csv".'
        )
    problems = list(_unknown(source.name, files, ATTRIBUTES, " under [files]"))
    names = {kind: value if isinstance(value, list) else [value] for kind, value in files.items()}
    problems += [
        f"{source.name}: {kind} under [files] is {files[kind]!r}. Give a file's name in quotation "
        "marks."
        for kind in names
        if kind in ATTRIBUTES and not all(isinstance(name, str) and name for name in names[kind])
    ]
    refuse(problems)
    return settings, names


def checked_settings(where: str, stated: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments for a `Study`. Their ranges are checked when it is solved."""
    version = stated.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"{where}: format is {version!r}. Set it to {FORMAT}.")
    check_format(where, version, FORMAT)

    problems = list(_unknown(where, stated, [*SETTINGS, "format", "columns"], ""))
    settings = {key: stated[key] for key in SETTINGS if key in stated}
    for key, value in settings.items():
        wanted = SETTINGS[key][0]
        if wanted in (int, float) and type(value) in (int, float) and abs(value) < 1e300:
            fits = wanted is float or value == int(value)
            settings[key] = wanted(value) if fits else value
        elif wanted is list:
            fits = isinstance(value, list) and all(type(item) in (str, int) for item in value)
        else:
            fits = wanted is str and isinstance(value, str)
        if not fits:
            problems.append(f"{where}: {key} is {value!r}. Set it to {_DESCRIPTIONS[wanted]}.")
    problems += _column_problems(where, stated.get("columns", {}))
    refuse(problems)
    return settings | {"column_map": stated.get("columns", {})}


def _unknown(where: str, keys: Iterable[str], known: Iterable[str], under: str) -> Iterator[str]:
    known = list(known)
    for key in keys:
        if key in known:
            continue
        if under and key in SETTINGS:
            fix = "Move it to the top of the file, above every [heading]."
        elif close := difflib.get_close_matches(key.lower(), known, n=1):
            fix = f"Did you mean {close[0]}?"
        else:
            fix = f"Remove it, or use one of: {', '.join(known)}."
        yield f"{where}: {key!r} is not a setting{under}. {fix}"


def _column_problems(where: str, column_map: object) -> Iterator[str]:
    if not isinstance(column_map, dict):
        yield f"{where}: columns must be headings such as [columns.locations]."
        return
    for key, choices in column_map.items():
        kind, under = key.rstrip("_0123456789"), f" under [columns.{key}]"
        if kind not in _COLUMNS or not isinstance(choices, dict):
            yield f"{where}: [columns.{key}] is not a table's. Use one of: {', '.join(_COLUMNS)}."
            continue
        yield from _unknown(where, choices, [*_COLUMNS[kind], *OPTIONS], under)
        for choice, value in choices.items():
            allowed = OPTIONS.get(choice)
            if not isinstance(value, str) or (allowed and value not in allowed):
                wanted = " or ".join(f'"{item}"' for item in allowed or ()) or _DESCRIPTIONS[str]
                yield f"{where}: {choice}{under} is {value!r}. Set it to {wanted}."
