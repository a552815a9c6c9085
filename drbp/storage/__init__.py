"""Saved work."""

from drbp.storage._saved import Conflict, KeptPlan, SavedRun, SavedWork, StudyEntry
from drbp.storage._stored import (
    study_settings,
    study_tables,
    table_digest,
    table_from_dict,
    table_to_dict,
    to_json,
)

__all__ = [
    "Conflict",
    "KeptPlan",
    "SavedRun",
    "SavedWork",
    "StudyEntry",
    "study_settings",
    "study_tables",
    "table_digest",
    "table_from_dict",
    "table_to_dict",
    "to_json",
]
