"""Maps, colours and wording, alike on screen and in exports."""

from drbp.display._map import base_map, plan_layer, positions
from drbp.display._units import Quantity, Units
from drbp.display._wording import (
    counted,
    format_gap,
    format_number,
    format_percent,
    format_seconds,
    profit_label,
    profit_meaning,
    proof,
    store_list,
)

__all__ = [
    "Quantity",
    "Units",
    "base_map",
    "counted",
    "format_gap",
    "format_number",
    "format_percent",
    "format_seconds",
    "plan_layer",
    "positions",
    "profit_label",
    "profit_meaning",
    "proof",
    "store_list",
]
