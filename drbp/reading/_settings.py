"""A study's settings, as study.toml and the study workbook state them."""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from drbp._errors import InputError, check_format
from drbp.reading._inputs import ATTRIBUTES
from drbp.reading.parsing import (
    DISTANCE_COLUMNS,
    LOCATION_COLUMNS,
    OPTIONS,
    SLOPE_COLUMNS,
    VISIT_COLUMNS,
    Source,
    clean,
    decode,
    refuse,
)
from drbp.reading.tables import conditions_of, keep_text
from drbp.study import SETTINGS

FORMAT = 1
_COLUMNS = {
    "locations": tuple(LOCATION_COLUMNS),
    "demand": ("period", "location", "demand"),
    "distances": tuple(DISTANCE_COLUMNS),
    "covariance": (),
    "distance_slopes": tuple(SLOPE_COLUMNS),
    "margin_slopes": tuple(SLOPE_COLUMNS),
    "visits": tuple(VISIT_COLUMNS),
}
_TEXT = "text in quotation marks"
_DESCRIPTIONS = {
    "text": _TEXT,
    "choice": _TEXT,
    "whole": "a whole number",
    "number": "a number",
    "range": "a number, or to [low, high]",
    "ids": 'a list of ids, such as ["A", "B"]',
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
    settings = {}
    for key in filter(stated.__contains__, SETTINGS):
        settings[key] = _typed(kind := SETTINGS[key].kind, stated[key])
        if settings[key] is None:
            problems.append(f"{where}: {key} is {stated[key]!r}. Set it to {_DESCRIPTIONS[kind]}.")
    column_map = stated.get("columns", {})
    for choices in column_map.values() if isinstance(column_map, dict) else ():
        if isinstance(choices, dict) and isinstance(choices.get("keep"), dict):
            choices["keep"] = keep_text(conditions_of(choices["keep"]))
    problems += _column_problems(where, column_map)
    refuse(problems)
    return settings | {"column_map": column_map}


def _typed(kind: str, value: Any) -> Any:
    """The value as a setting of this kind, or None if it cannot be one."""
    if kind in ("text", "choice"):
        return (value.lower() if kind == "choice" else value) if isinstance(value, str) else None
    if kind == "ids":
        fits = isinstance(value, list) and all(type(item) in (str, int) for item in value)
        return value if fits else None
    if kind == "range" and isinstance(value, list):
        ends = tuple(_typed("number", end) for end in value)
        return ends if len(ends) == 2 and None not in ends else None
    if type(value) not in (int, float) or not abs(value) < 1e300:
        return None
    if kind == "whole":
        return int(value) if value == int(value) else None
    return float(value)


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
                wanted = " or ".join(f'"{item}"' for item in allowed or ()) or _TEXT
                yield f"{where}: {choice}{under} is {value!r}. Set it to {wanted}."
