"""Users' files in, as a study."""

from drbp.reading._advice import advise
from drbp.reading._assemble import mentioned_labels
from drbp.reading._examples import EXAMPLES, example_folder, template_study
from drbp.reading._load import load_study, read_scenarios
from drbp.reading._uploads import (
    Upload,
    follow_settings,
    study_from_uploads,
    template_archive,
    uploads_of,
)
from drbp.reading._workbook import study_workbook
from drbp.reading.parsing import (
    CODE_PAGES,
    FILE_MEGABYTES,
    JOIN,
    Source,
    Table,
    clean,
    holds_numbers,
)
from drbp.reading.tables import (
    Ids,
    demand_layout,
    distance_columns,
    location_columns,
    slope_columns,
)

__all__ = [
    "CODE_PAGES",
    "EXAMPLES",
    "FILE_MEGABYTES",
    "JOIN",
    "Ids",
    "Source",
    "Table",
    "Upload",
    "advise",
    "clean",
    "demand_layout",
    "distance_columns",
    "example_folder",
    "follow_settings",
    "holds_numbers",
    "load_study",
    "location_columns",
    "mentioned_labels",
    "read_scenarios",
    "slope_columns",
    "study_from_uploads",
    "study_workbook",
    "template_archive",
    "template_study",
    "uploads_of",
]
