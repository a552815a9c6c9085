"""What each kind of table means."""

from drbp.reading.tables._area import Area
from drbp.reading.tables._demand import fill_gaps, read_demand
from drbp.reading.tables._demand_layout import demand_layout
from drbp.reading.tables._distances import distance_columns, measure_columns, read_distances
from drbp.reading.tables._ids import Ids
from drbp.reading.tables._joining import join_locations
from drbp.reading.tables._keep import (
    Condition,
    Keep,
    column_for,
    conditions_of,
    keep_text,
    kept_rows,
    rows_meeting,
    state_columns,
)
from drbp.reading.tables._location_columns import (
    location_columns,
    offered_column,
    with_derived_columns,
)
from drbp.reading.tables._locations import Listed, Within, points_of, read_locations
from drbp.reading.tables._pair_columns import with_pairs_split
from drbp.reading.tables._pairs import read_covariance, read_slopes, slope_columns, visits_of
from drbp.reading.tables._states import state_name
from drbp.reading.tables._unreachable import Terms, missing_pairs

__all__ = [
    "Area",
    "Condition",
    "Ids",
    "Keep",
    "Listed",
    "Terms",
    "Within",
    "column_for",
    "conditions_of",
    "demand_layout",
    "distance_columns",
    "fill_gaps",
    "join_locations",
    "keep_text",
    "kept_rows",
    "location_columns",
    "measure_columns",
    "missing_pairs",
    "offered_column",
    "points_of",
    "read_covariance",
    "read_demand",
    "read_distances",
    "read_locations",
    "read_slopes",
    "rows_meeting",
    "slope_columns",
    "state_columns",
    "state_name",
    "visits_of",
    "with_derived_columns",
    "with_pairs_split",
]
