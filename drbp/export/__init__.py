"""Plans out: workbooks, CSV, GeoJSON, JSON and the report."""

from drbp.export._csv import table_csv
from drbp.export._export import MEDIA_TYPES, check_destination, export_plan, write_plan
from drbp.export._handover import (
    HEADINGS,
    ROLE_NAMES,
    SETTINGS,
    SHARES,
    decision,
    key_figures,
    worst_case_places,
    worst_case_story,
)

__all__ = [
    "HEADINGS",
    "MEDIA_TYPES",
    "ROLE_NAMES",
    "SETTINGS",
    "SHARES",
    "check_destination",
    "decision",
    "export_plan",
    "key_figures",
    "table_csv",
    "worst_case_places",
    "worst_case_story",
    "write_plan",
]
