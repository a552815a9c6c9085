"""The assumptions that a sweep can vary, and the study under other assumptions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from drbp.study import OUR_ROLES, SETTINGS, Setting, Study, decay_range

SCALED_COLUMNS = {
    "cost_scale": "opening_cost",
    "margin_scale": "margin",
    "capacity_scale": "capacity",
}
_SCALES = (
    Setting("cost_scale", "number", "Opening costs", "Multiples of your opening costs", "plan"),
    Setting("margin_scale", "number", "Margins", "Multiples of your margins", "plan"),
    Setting("capacity_scale", "number", "Capacities", "Multiples of your capacities", "plan"),
)
AXES = {
    "gamma1": SETTINGS["gamma1"],
    "gamma2": SETTINGS["gamma2"],
    **{name: setting for name, setting in SETTINGS.items() if setting.swept},
    **{scale.name: scale for scale in _SCALES},
}
"""The schema's swept settings, the gammas first, and three multipliers of our sites' columns."""


def axis_applies(study: Study, name: str) -> bool:
    return AXES[name].topic != "huff" or study.customers == "huff"


def varied(study: Study, point: Mapping[str, Any]) -> Study:
    """The study with a point's values. Keys that are no axis are passed over, so a row will do."""
    changes = {name: point[name] for name in AXES if name in point and name in SETTINGS}
    if scales := {column: point[name] for name, column in SCALED_COLUMNS.items() if name in point}:
        table = changes["locations"] = study.locations.copy()
        for column, scale in scales.items():
            scaled = table["role"].isin(OUR_ROLES) & (table[column] < math.inf)
            table.loc[scaled, column] *= scale
        if "margin" in scales and (slopes := study.margin_slopes) is not None:
            changes["margin_slopes"] = slopes.assign(slope=slopes["slope"] * scales["margin"])
    return study.replace(**changes)


def has_decay_range(study: Study) -> bool:
    low, high = decay_range(study)
    return study.customers == "huff" and low < high


def before_reply(study: Study) -> Study:
    return study.replace(rival_openings=0)


def demand_risk_only(study: Study) -> Study:
    """As simulations see the study: before any reply, and at the middle of a range of decay."""
    decay = sum(decay_range(study)) / 2 if has_decay_range(study) else study.decay
    return study.replace(rival_openings=0, decay=decay)


def risks_beyond_demand(study: Study) -> str:
    """What the guarantee covers and a simulation does not, in words; blank for nothing."""
    risks = ["the worst decay in its range"] * has_decay_range(study)
    return " and ".join(risks + ["the rival's reply"] * bool(study.rival_openings))
