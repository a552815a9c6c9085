"""What an analyst states about a market: its settings and tables, their checks, and edits."""

from drbp.study._checks import study_problems
from drbp.study._demand import Demand, estimate_demand
from drbp.study._distances import EARTH_RADIUS_KM, distance_matrix, slope_matrix
from drbp.study._edits import (
    with_demand_per_head,
    with_location,
    with_same_values,
    with_values,
    without_locations,
)
from drbp.study._study import (
    NUMBER_COLUMNS,
    TABLES,
    TEXT_COLUMNS,
    Study,
    display_names,
    fingerprint,
    is_planar,
    place_ids,
    site_ids,
)

__all__ = [
    "EARTH_RADIUS_KM",
    "NUMBER_COLUMNS",
    "TABLES",
    "TEXT_COLUMNS",
    "Demand",
    "Study",
    "display_names",
    "distance_matrix",
    "estimate_demand",
    "fingerprint",
    "is_planar",
    "place_ids",
    "site_ids",
    "slope_matrix",
    "study_problems",
    "with_demand_per_head",
    "with_location",
    "with_same_values",
    "with_values",
    "without_locations",
]
