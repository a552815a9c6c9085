"""What each kind of table means."""

from drbp.reading.tables._demand import demand_layout, fill_gaps, read_demand
from drbp.reading.tables._ids import Ids
from drbp.reading.tables._locations import (
    join_locations,
    location_columns,
    read_locations,
    with_points_split,
)
from drbp.reading.tables._pairs import (
    distance_columns,
    read_covariance,
    read_distances,
    read_slopes,
    slope_columns,
)

__all__ = [
    "Ids",
    "demand_layout",
    "distance_columns",
    "fill_gaps",
    "join_locations",
    "location_columns",
    "read_covariance",
    "read_demand",
    "read_distances",
    "read_locations",
    "read_slopes",
    "slope_columns",
    "with_points_split",
]
