"""Saved work."""

from drbp.storage._file import DamagedFile
from drbp.storage._rows import Conflict, DamagedStudy
from drbp.storage._saved import KeptPlan, SavedRun, SavedWork, StudyEntry
from drbp.storage._stored import (
    study_settings,
    study_tables,
    table_digest,
    table_digests,
    table_from_dict,
    table_to_dict,
    to_json,
)

__all__ = [
    "Conflict",
    "DamagedFile",
    "DamagedStudy",
    "KeptPlan",
    "SavedRun",
    "SavedWork",
    "StudyEntry",
    "study_settings",
    "study_tables",
    "table_digest",
    "table_digests",
    "table_from_dict",
    "table_to_dict",
    "to_json",
]
