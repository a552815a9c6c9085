"""What OpenStreetMap's tags mean for a car: where it may go, which way and how fast."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

# Average speeds in km/h where no limit is mapped.
SPEEDS = {
    "motorway": 100,
    "trunk": 80,
    "primary": 65,
    "secondary": 55,
    "tertiary": 45,
    "unclassified": 35,
    "residential": 25,
    "road": 25,
    "service": 15,
    "track": 15,
    "living_street": 10,
    "motorway_link": 50,
    "trunk_link": 45,
    "primary_link": 35,
    "secondary_link": 30,
    "tertiary_link": 25,
    "ferry": 15,
}
# Junctions, bends and other traffic keep the average below the limit, least so on fast roads.
SHARE_OF_LIMIT = 0.8
SHARE_OF_LIMIT_ON_FAST_ROADS = 0.9
UNPAVED_SPEED = 30
OFF_ROAD_SPEED = 20
SIGNAL_MINUTES = 8 / 60

_FAST = ("motorway", "trunk")
# A country's general limit is often mapped on lanes where nobody could reach it.
_MOST_OVER_USUAL_SPEED = 2.0
# The most specific tag that is present decides.
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_OPEN = {"yes", "permissive", "designated", "official", "public"}
_LOCAL = {"destination", "customers", "residents"}
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military"}
_CLOSED |= {"permit", "bus", "psv", "restricted"}
# They are half of all ways in some regions, and count as part of the way to the road.
_FORECOURTS = {"driveway", "parking_aisle", "drive-through", "emergency_access"}
_UNPAVED = {"unpaved", "gravel", "fine_gravel", "compacted", "dirt", "ground", "earth", "grass"}
_UNPAVED |= {"sand", "mud", "pebblestone"}
_OBSTACLES = {"bollard", "block", "jersey_barrier", "cycle_barrier", "bus_trap", "sump_buster"}
_OBSTACLES |= {"chain", "debris", "log", "planter", "stile", "turnstile", "kissing_gate"}
_LIMIT = re.compile(r"(\d+(?:\.\d+)?) *(mph|km/h|kmh|kph)?|\w\w:zone:?(\d+)")
_NAMED_LIMITS = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90}
_KM_PER_MILE = 1.609344

WAY_KEYS = frozenset(
    {"highway", "route", "service", "area", "surface", "tunnel", "junction", "oneway", "maxspeed"}
    | {"maxspeed:forward", "maxspeed:backward", *_ACCESS_KEYS}
    | {f"oneway:{key}" for key in _ACCESS_KEYS}
    | {f"{key}:{way}" for key in _ACCESS_KEYS for way in ("forward", "backward")}
)


class Road(NamedTuple):
    """Speeds are in km/h, along the way as it is drawn and against it, and 0 where forbidden.

    A `local` road is closed to through traffic. A `sealed` one cannot be joined from beside it.
    """

    forward: float
    backward: float
    local: bool
    sealed: bool


def road_of(tags: Mapping[str, str]) -> Road | None:
    """None for a way that no car may use."""
    kind = "ferry" if tags.get("route") == "ferry" else tags.get("highway")
    if kind not in SPEEDS or tags.get("area") == "yes" or tags.get("service") in _FORECOURTS:
        return None
    if kind in ("ferry", "track") and _access(tags, _ACCESS_KEYS[:3]) not in _OPEN | _LOCAL:
        return None

    speeds = []
    for direction, allowed in zip(("forward", "backward"), _directions(kind, tags), strict=True):
        keys = tuple(name for key in _ACCESS_KEYS for name in (f"{key}:{direction}", key))
        limit = tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "")
        is_open = allowed and _access(tags, keys) not in _CLOSED
        speeds.append(_speed(kind, limit, tags.get("surface")) if is_open else 0.0)
    if not any(speeds):
        return None
    is_sealed = kind in ("motorway", "motorway_link", "ferry") or tags.get("tunnel") == "yes"
    return Road(speeds[0], speeds[1], _access(tags, _ACCESS_KEYS) in _LOCAL, is_sealed)


def blocks_cars(tags: Mapping[str, str]) -> bool:
    """Whether a node is a barrier that a car cannot pass. A gate is open unless tagged shut."""
    if "barrier" not in tags:
        return False
    if (access := _access(tags, _ACCESS_KEYS)) is not None:
        return access in _CLOSED
    return tags["barrier"] in _OBSTACLES or tags.get("locked") == "yes"


def _access(tags: Mapping[str, str], keys: tuple[str, ...]) -> str | None:
    for key in keys:
        values = {value.strip() for value in tags.get(key, "").split(";")}
        for known in (_OPEN, _LOCAL, _CLOSED):
            if found := values & known:
                return min(found)
    return None


def _directions(kind: str, tags: Mapping[str, str]) -> tuple[bool, bool]:
    keys = (*(f"oneway:{key}" for key in _ACCESS_KEYS), "oneway")
    is_implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = next((tags[key] for key in keys if key in tags), "yes" if is_implied else "no")
    # A reversible road cannot be counted on in either direction.
    return (
        oneway not in ("-1", "reverse", "reversible"),
        oneway not in ("yes", "true", "1", "reversible"),
    )


def _speed(kind: str, limit: str, surface: str | None) -> float:
    speed: float = SPEEDS[kind]
    # Of several limits, as for each lane, the lowest.
    lowest = min(_limit(text.strip()) for text in re.split("[;|]", limit.lower()))
    if math.isfinite(lowest):
        share = SHARE_OF_LIMIT_ON_FAST_ROADS if kind in _FAST else SHARE_OF_LIMIT
        speed = min(share * lowest, _MOST_OVER_USUAL_SPEED * speed)
    return min(speed, UNPAVED_SPEED) if surface in _UNPAVED else speed


def _limit(text: str) -> float:
    if found := _LIMIT.fullmatch(text):
        return float(found[1] or found[3]) * (_KM_PER_MILE if found[2] == "mph" else 1) or math.inf
    return _NAMED_LIMITS.get(text.rpartition(":")[2], math.inf)
