"""Drive times and drive-time areas, worked out offline from an extract of OpenStreetMap."""

from drbp.geography.roads._areas import Ring, areas_around
from drbp.geography.roads._network import Network
from drbp.geography.roads._times import (
    CREDIT,
    SOURCE,
    DriveTimes,
    distances,
    missing_pairs,
    missing_times,
    points_to_route,
    positions,
    read_roads,
    uses_roads,
)

__all__ = [
    "CREDIT",
    "SOURCE",
    "DriveTimes",
    "Network",
    "Ring",
    "areas_around",
    "distances",
    "missing_pairs",
    "missing_times",
    "points_to_route",
    "positions",
    "read_roads",
    "uses_roads",
]
