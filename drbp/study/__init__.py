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
from drbp.study._hashes import row_hashes
from drbp.study._memory import for_latest_study
from drbp.study._network import level_payment, too_close
from drbp.study._schema import (
    COLUMNS,
    NUMBER_COLUMNS,
    OUR_ROLES,
    ROLES,
    SETTINGS,
    TEXT_COLUMNS,
    Column,
    Setting,
)
from drbp.study._setting_checks import setting_fix
from drbp.study._study import (
    TABLES,
    Study,
    decay_range,
    display_names,
    fingerprint,
    is_planar,
    numbers_of,
    place_ids,
    rows_of,
    site_ids,
    stated_locations,
    stated_settings,
)

__all__ = [
    "COLUMNS",
    "EARTH_RADIUS_KM",
    "NUMBER_COLUMNS",
    "OUR_ROLES",
    "ROLES",
    "SETTINGS",
    "TABLES",
    "TEXT_COLUMNS",
    "Column",
    "Demand",
    "Setting",
    "Study",
    "decay_range",
    "display_names",
    "distance_matrix",
    "estimate_demand",
    "fingerprint",
    "for_latest_study",
    "is_planar",
    "level_payment",
    "numbers_of",
    "place_ids",
    "row_hashes",
    "rows_of",
    "setting_fix",
    "site_ids",
    "slope_matrix",
    "stated_locations",
    "stated_settings",
    "study_problems",
    "too_close",
    "with_demand_per_head",
    "with_location",
    "with_same_values",
    "with_values",
    "without_locations",
]
