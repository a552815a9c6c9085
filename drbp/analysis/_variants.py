"""The assumptions that a sweep can vary, and the study at one point of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from drbp.study import Study

AXES = {
    "gamma1": (0, math.inf),
    "gamma2": (1, math.inf),
    "support_low": (0, 1),
    "support_high": (1, math.inf),
    "max_stores": (0, math.inf),
    "cost_scale": (0, math.inf),
    "margin_scale": (0, math.inf),
    "capacity_scale": (0, math.inf),
}
_SCALED = {"cost_scale": "opening_cost", "margin_scale": "margin", "capacity_scale": "capacity"}


def varied(study: Study, point: Mapping[str, Any]) -> Study:
    """The study with a point's values. Keys that are no axis are passed over, so a row will do."""
    changes = {name: point[name] for name in AXES if name in point and name not in _SCALED}
    if scales := {column: point[name] for name, column in _SCALED.items() if name in point}:
        table = changes["locations"] = study.locations.copy()
        for column, scale in scales.items():
            scaled = table["role"].isin(["candidate", "required"]) & (table[column] < math.inf)
            table.loc[scaled, column] *= scale
        if "margin" in scales and (slopes := study.margin_slopes) is not None:
            changes["margin_slopes"] = slopes.assign(slope=slopes["slope"] * scales["margin"])
    return study.replace(**changes)
