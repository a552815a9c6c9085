"""Maps, colours and wording, alike on screen and in exports."""

from drbp.display._decay import decay_meaning, decay_picture
from drbp.display._frame import MapFrame, map_frame
from drbp.display._map import map_data
from drbp.display._map_page import MAP_FOLDER, leaflet_folder, map_json, map_page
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
    "MAP_FOLDER",
    "MapFrame",
    "Quantity",
    "Units",
    "counted",
    "decay_meaning",
    "decay_picture",
    "format_gap",
    "format_number",
    "format_percent",
    "format_seconds",
    "leaflet_folder",
    "map_data",
    "map_frame",
    "map_json",
    "map_page",
    "profit_label",
    "profit_meaning",
    "proof",
    "store_list",
]
