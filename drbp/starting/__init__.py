"""From a region's name to a study that a planner would believe, and edits that keep it so."""

from drbp.starting._candidates import site_names, unused_ids, with_proposed_candidates
from drbp.starting._defaults import CAUTION, LONGEST_TRIP_KM, SPREAD
from drbp.starting._distances import (
    columns_in_distance_unit,
    converted_settings,
    settings_in_distance_unit,
    table_rate,
    with_converted_columns,
    with_copied_pairs,
    with_estimated_distances,
)
from drbp.starting._doubts import doubts, study_doubts, with_town_areas
from drbp.starting._formats import FORMAT_FIGURES, formats_of, with_formats, with_usual_formats
from drbp.starting._market import Found, people_of, rivals_among, rivals_of
from drbp.starting._new import market_of, new_study, with_figures

__all__ = [
    "CAUTION",
    "FORMAT_FIGURES",
    "LONGEST_TRIP_KM",
    "SPREAD",
    "Found",
    "columns_in_distance_unit",
    "converted_settings",
    "doubts",
    "formats_of",
    "market_of",
    "new_study",
    "people_of",
    "rivals_among",
    "rivals_of",
    "settings_in_distance_unit",
    "site_names",
    "study_doubts",
    "table_rate",
    "unused_ids",
    "with_converted_columns",
    "with_copied_pairs",
    "with_estimated_distances",
    "with_figures",
    "with_formats",
    "with_proposed_candidates",
    "with_town_areas",
    "with_usual_formats",
]
