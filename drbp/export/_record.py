"""A study's settings as an export states them: for a script, and for a reader."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from drbp.display import Units, counted, format_number, store_list
from drbp.study import (
    SETTINGS,
    Setting,
    Study,
    display_names,
    place_ids,
    site_ids,
    stated_settings,
)

_RECORDED = [name for name in SETTINGS if name not in ("name", "notes")]
_BLANK = {
    "support_low": "the data's bounds",
    "support_high": "the data's bounds",
    "min_distance": "each place's own, or the default",
}
_CHOICES = {"nearest": "the nearest with room", "huff": "they share their trade (Huff)"}


def recorded_settings(study: Study) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that the study states, and the rest, which it leaves at their defaults."""
    stated = stated_settings(study)
    values = {name: plain(getattr(study, name)) for name in _RECORDED}
    return (
        {name: value for name, value in values.items() if name in stated},
        {name: value for name, value in values.items() if name not in stated},
    )


def plain(value: Any) -> Any:
    """As JSON holds it."""
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if value == math.inf else value


def assumptions(study: Study) -> list[tuple[str, Any]]:
    """Each setting that bears on the answer, then the data, as pairs of a label and a value."""
    stated, units = stated_settings(study), Units.of(study)
    rows = [
        (setting.label, _described(study, setting))
        for name, setting in SETTINGS.items()
        if _is_worth_stating(study, setting, name in stated)
    ]
    demand = (
        "given as moments"
        if study.demand is None
        else f"estimated from {counted(len(study.demand), 'period')}"
    )
    distances = "straight lines" if study.distances is None else "the study's table"
    existing = len(site_ids(study, "existing", "required"))
    return [
        *rows,
        ("Demand", f"{counted(len(place_ids(study)), 'place')}, {demand}"),
        *([("Your stores today", existing)] if existing else []),
        ("Candidate sites", len(site_ids(study, "candidate"))),
        ("Rival stores", len(site_ids(study, "competitor"))),
        ("Distances", distances + f", in {units.distance_unit}" * bool(units.distance_unit)),
        *([("Notes on the data", study.notes)] if study.notes else []),
    ]


def _is_worth_stating(study: Study, setting: Setting, is_stated: bool) -> bool:
    if setting.is_label:
        return False
    if setting.topic == "huff" or setting.name == "ties":
        return (study.customers == "huff") == (setting.topic == "huff")
    return is_stated or setting.name in ("customers", "rival_openings")


def _described(study: Study, setting: Setting) -> Any:
    """Numbers without a unit stay numbers, for the workbook."""
    value, units = plain(getattr(study, setting.name)), Units.of(study)
    if setting.kind == "ids":
        return store_list(value, display_names(study)) if value else "none"
    if value is None:
        return _BLANK.get(setting.name, "no limit")
    if isinstance(value, list):
        return f"anywhere from {value[0]:g} to {value[1]:g}"
    if isinstance(value, str):
        return _CHOICES.get(value, value)
    if setting.name in ("support_low", "support_high"):
        return f"{100 * value:g}% of the average, in total"
    if setting.name == "discount_rate":
        return f"{100 * value:g}%"
    straight = "km" if study.locations["lat"].notna().any() else ""
    with_unit = {
        "distance": units.distance(value),
        "km": f"{format_number(value)} {straight}".strip(),
        "money": units.money(value),
        "money per period": units.money_per_period(value),
    }.get(setting.unit)
    return value if with_unit in (None, format_number(value)) else with_unit
