"""Settings that are out of range, or that conflict with the sites."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any

from drbp._arrays import Flags
from drbp.study._messages import figure, with_source
from drbp.study._network import too_close
from drbp.study._schema import OUR_ROLES, SETTINGS, Setting
from drbp.study._study import Study, site_ids

_ROUNDING = 1e-12


def setting_problems(study: Study) -> Iterator[str]:
    for name, setting in SETTINGS.items():
        if fix := setting_fix(setting, value := getattr(study, name)):
            shown = list(value) if isinstance(value, tuple) else value
            yield f"{name} is {shown!r}. Set it to {fix}."


def setting_fix(setting: Setting, value: object) -> str | None:
    """What the setting takes, such as "a number, 0 or more", unless this value is allowed."""
    if setting.kind == "ids" or (value is None and setting.default is None):
        return None
    if setting.kind == "text":
        return None if isinstance(value, str) or setting.in_format_1 else "text"
    if setting.kind == "choice":
        return None if value in setting.choices else f"one of: {', '.join(setting.choices)}"
    least, most = setting.least, setting.most
    is_pair = setting.kind == "range" and isinstance(value, tuple | list) and len(value) == 2
    numbers: Any = value if is_pair else [value]
    if not all(
        isinstance(number, Real)
        and not isinstance(number, bool)
        and math.isfinite(number)
        and least <= float(number) <= most
        for number in numbers
    ):
        limits = f", {least} or more" if most == math.inf else f", from {least} to {most}"
        pair = ", or to [low, high]" * (setting.kind == "range")
        return f"a number{limits if least > -math.inf else ''}{pair}"
    if numbers[0] > numbers[-1]:
        return "[low, high], with the lower number first"
    return "a whole number" if setting.kind == "whole" and numbers[0] % 1 else None


def setting_conflicts(study: Study, has_sound_locations: bool) -> list[str]:
    """For a study whose settings are each in range."""
    problems = _commitments(study) + _investments(study) + _sloped_models(study)
    return problems + (_crowding(study) if has_sound_locations else [])


def _commitments(study: Study) -> list[str]:
    candidates, existing = (set(site_ids(study, role)) for role in ("candidate", "existing"))
    problems = [
        f"{key!r} is in {name} but is not a candidate. Remove it from {name}."
        for name in ("force_open", "force_closed")
        for key in getattr(study, name)
        if key not in candidates | existing
    ]
    problems += [
        f"{key!r} is forced both open and closed. Choose one."
        for key in sorted(set(study.force_open) & set(study.force_closed))
    ]
    opened, closed = set(study.force_open) - existing, set(study.force_closed) & existing
    if study.max_stores is not None and len(opened) > study.max_stores:
        problems.append(
            f"{len(opened)} sites are forced open, but max_stores is "
            f"{study.max_stores}. Allow more stores, or force fewer."
        )
    if study.max_closures is not None and len(closed) > study.max_closures:
        problems.append(
            f"{len(closed)} existing stores are forced closed, but max_closures is "
            f"{study.max_closures}. Allow more closures, or force fewer."
        )
    for name, column in (("budget", "opening_cost"), ("investment_budget", "investment")):
        if (budget := getattr(study, name)) is None:
            continue
        committed = study.locations[_must_open(study)]
        if (cost := committed[column].sum()) > budget * (1 + _ROUNDING):
            problems.append(
                f"The sites that must open ({', '.join(committed['id'])}) cost {figure(cost)}, "
                f"more than the {name} of {figure(budget)}. Raise the {name}, or require fewer."
            )
    return problems


def _must_open(study: Study) -> Flags:
    table = study.locations
    is_open = (table["role"] == "required") | table["id"].isin(study.force_open)
    if study.max_closures == 0:
        is_open |= table["role"] == "existing"
    return is_open.to_numpy()


def _crowding(study: Study) -> list[str]:
    """Stores that must all be open, and that a plot or the least spacing keeps apart."""
    table, found = study.locations, []
    if (table["plot"] != "").any():
        standing = _must_open(study) | (table["role"] == "competitor")
        for plot, ids in table[standing & (table["plot"] != "")].groupby("plot")["id"]:
            if len(ids) > 1 and table.loc[ids.index, "role"].isin(OUR_ROLES).any():
                found.append(
                    f"{' and '.join(map(repr, ids))} must be open, but share the plot {plot!r}, "
                    "which holds one store. Give them plots of their own, or let one close."
                )
    if study.min_spacing:
        table = table[_must_open(study)]
        found += [
            f"{first!r} and {second!r} must both be open, but are less than min_spacing "
            f"({figure(study.min_spacing)}) apart. Lower min_spacing, or let one stay closed."
            for first, second in table["id"].to_numpy()[too_close(study, table)]
        ]
    return with_source(study, "locations", found)


def _investments(study: Study) -> list[str]:
    table = study.locations
    if not (table["investment"][table["role"].isin(OUR_ROLES)] > 0).any():
        return []
    return [
        f"Some stores have an investment, and {name} is {'blank' if value is None else 0}. "
        f"Set {name}, such as {example}, so that it can be charged per period."
        for name, example in (("years", "10"), ("periods_per_year", "52 for weekly figures"))
        if not (value := getattr(study, name))
    ]


def _sloped_models(study: Study) -> list[str]:
    return [
        f'{name} cannot be used with customers = "huff". Remove that table, or use "nearest".'
        for name in ("distance_slopes", "margin_slopes")
        if study.customers == "huff" and getattr(study, name) is not None
    ]
