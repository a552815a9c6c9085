"""Users' files in, as a study, and a study out, as files."""

from drbp.reading._advice import advise
from drbp.reading._examples import ABOUT_EXAMPLES, EXAMPLES, example_folder, template_study
from drbp.reading._finding import Advice
from drbp.reading._folder import template_archive, write_study
from drbp.reading._inputs import mentioned_labels
from drbp.reading._load import load_study, read_places, read_scenarios, read_visits, visit_columns
from drbp.reading._uploads import (
    MOST_TABLES,
    Upload,
    follow_settings,
    study_from_uploads,
    uploads_of,
)
from drbp.reading._workbook import cell_text, study_workbook
from drbp.reading.parsing import (
    CODE_PAGES,
    FILE_MEGABYTES,
    JOIN,
    Source,
    Table,
    clean,
    holds_numbers,
    is_import_note,
)
from drbp.reading.tables import (
    Area,
    Condition,
    Ids,
    column_for,
    conditions_of,
    demand_layout,
    distance_columns,
    keep_text,
    location_columns,
    offered_column,
    rows_meeting,
    slope_columns,
    state_columns,
    state_name,
)

__all__ = [
    "ABOUT_EXAMPLES",
    "CODE_PAGES",
    "EXAMPLES",
    "FILE_MEGABYTES",
    "JOIN",
    "MOST_TABLES",
    "Advice",
    "Area",
    "Condition",
    "Ids",
    "Source",
    "Table",
    "Upload",
    "advise",
    "cell_text",
    "clean",
    "column_for",
    "conditions_of",
    "demand_layout",
    "distance_columns",
    "example_folder",
    "follow_settings",
    "holds_numbers",
    "is_import_note",
    "keep_text",
    "load_study",
    "location_columns",
    "mentioned_labels",
    "offered_column",
    "read_places",
    "read_scenarios",
    "read_visits",
    "rows_meeting",
    "slope_columns",
    "state_columns",
    "state_name",
    "study_from_uploads",
    "study_workbook",
    "template_archive",
    "template_study",
    "uploads_of",
    "visit_columns",
    "write_study",
]
