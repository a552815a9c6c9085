"""Plans out: workbooks, CSV, GeoJSON, JSON and the report, and the words that they share."""

from drbp.export._csv import table_csv
from drbp.export._export import MEDIA_TYPES, as_json, check_destination, export_plan, write_plan
from drbp.export._figures import key_figures, worst_case_places
from drbp.export._headings import HEADINGS, ROLE_NAMES, SHARES, headings
from drbp.export._stories import (
    bounds_text,
    costs_text,
    decision,
    forcing_story,
    gain_story,
    money_story,
    payback_text,
    reply_story,
    site_story,
    worst_case_story,
)

__all__ = [
    "HEADINGS",
    "MEDIA_TYPES",
    "ROLE_NAMES",
    "SHARES",
    "as_json",
    "bounds_text",
    "check_destination",
    "costs_text",
    "decision",
    "export_plan",
    "forcing_story",
    "gain_story",
    "headings",
    "key_figures",
    "money_story",
    "payback_text",
    "reply_story",
    "site_story",
    "table_csv",
    "worst_case_places",
    "worst_case_story",
    "write_plan",
]
