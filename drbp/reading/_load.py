"""A study from a folder, a TOML file, a workbook or the name of an example."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading._advice import advise
from drbp.reading._assemble import assemble, ids_of
from drbp.reading._examples import EXAMPLES, example_folder
from drbp.reading._inputs import Input, fitted, open_table, table_keys
from drbp.reading._settings import read_toml
from drbp.reading._uploads import Upload
from drbp.reading._workbook import read_workbook
from drbp.reading.formats import is_workbook, read_grid, titles_in, unpacked
from drbp.reading.parsing import Readable, Table, listing, refuse, source_of
from drbp.reading.tables import Area, Keep, Within, read_demand, visits_of
from drbp.study import ROLES, Study, place_ids

_TABLE_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".json", ".geojson", ".xls", ".xlsx", ".ods", ".parquet"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip", ".shp", ".dbf", ".gpkg", ".kml", ".kmz"),
)


def load_study(
    source: str | os.PathLike[str] | IO[bytes],
    *,
    locations: Readable | Sequence[Readable] | None = None,
    demand: Readable | None = None,
    distances: Readable | None = None,
    keep: Keep | None = None,
    within: Area | Within | None = None,
) -> Study:
    """Reads a study. What looked wrong but did not stop it is in the study's `warnings`.

    Args:
        source: A folder with study.toml, that file, a study workbook, or the name of a bundled
            example. A workbook may also be an open binary file.
        locations, demand, distances: A path, an open file or a DataFrame to read in place of the
            study's own table. `locations` may be a list of them.
        keep: The wanted value or values by column, such as `{"state": "Texas"}`. It applies to
            every file of locations that has the column, before the limits on size do.
        within: Keep only the locations in this `Area`.

    Raises:
        InputError: With every problem found, each naming its file, row and column.
    """
    several = isinstance(locations, list | tuple) and all(map(_is_readable, locations))
    given: list[tuple[str, Any]] = [("locations", item) for item in _each(locations, several)]
    given += [("demand", demand), ("distances", distances)]
    replacements = [(kind, table) for kind, table in given if table is not None]
    replaced = [kind for kind, _ in replacements]
    path = _study_path(source) if isinstance(source, str | os.PathLike) else None
    main = source_of(path or source, "The workbook")
    if is_workbook(main) or path is None:
        settings, inputs = read_workbook(main)
        inputs = [table for table in inputs if table.kind not in replaced]
    else:
        if path.suffix.lower() in _TABLE_ENDINGS:
            raise InputError(
                f"{path.name} is not a study. Give a folder with a study.toml that names your "
                "tables, or a study workbook, or load the file on the dashboard's Data page."
            )
        settings, files = read_toml(main)
        settings.setdefault("name", path.resolve().parent.name)
        named = [(kind, name) for kind in files if kind not in replaced for name in files[kind]]
        inputs = _named_inputs(path.parent, named, settings["column_map"])
    for (kind, table), key in zip(replacements, table_keys(replaced), strict=True):
        remembered = settings["column_map"].pop(key, {})
        inputs.append(Input(kind, source_of(table, key), remembered=remembered))
    study = assemble(inputs, settings, keep=keep, within=within)
    return study.replace(warnings=(*study.warnings, *(item.message for item in advise(study))))


def _is_readable(item: object) -> bool:
    return isinstance(item, str | os.PathLike | pd.DataFrame) or hasattr(item, "read")


def _each(given: Any, several: bool) -> list[Any]:
    return list(given) if several and given else [given]


def _study_path(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if os.path.isfile(path):
        return path
    if os.path.isfile(path / "study.toml"):
        return path / "study.toml"
    if str(source) in EXAMPLES:
        return example_folder(str(source)) / "study.toml"
    found = (
        f"{source} has no study.toml" if os.path.isdir(path) else f"There is nothing at {source}"
    )
    raise InputError(
        f"{found}. Give a study's folder, its TOML file, a study workbook, or one of the examples: "
        f"{', '.join(EXAMPLES)}."
    )


def _named_inputs(
    folder: Path, named: list[tuple[str, str]], column_map: dict[str, Any]
) -> list[Input]:
    inputs, problems = [], list[str]()
    for (kind, name), key in zip(named, table_keys([kind for kind, _ in named]), strict=True):
        try:
            inputs.append(Input(kind, source_of(folder / name, name), column_map.get(key, {})))
        except InputError as error:
            problems += error.problems
    refuse(problems)
    return inputs


def read_scenarios(study: Study, source: Readable) -> pd.DataFrame:
    """Demand to score plans on, in any layout of a history, with the study's places as columns."""
    choices = study.column_map.get("demand", {})
    given = Input("demand", source_of(source, "The scenarios"), remembered=choices)
    ids = ids_of(study.locations)
    table = fitted(open_table(given, "demand"), given, ids)
    scenarios = read_demand(table, ids, gaps="refuse")
    places = place_ids(study) if study.demand is None else list(study.demand.columns)
    problems = []
    if missing := pd.Index(places).difference(scenarios.columns).tolist():
        problems.append(f"{table.name} has no demand for {listing(missing)}. Add it for each.")
    if extra := scenarios.columns.difference(places).tolist():
        problems.append(
            f"{table.name} has demand for {listing(extra)}, where the study has none. Remove it."
        )
    refuse(problems)
    return scenarios[places]


def read_places(
    source: Readable | Upload,
    *,
    role: str = "",
    keep: Keep | None = None,
    within: Area | Within | None = None,
) -> Study:
    """One file of stores or places, as a draft study that has only `locations` and `warnings`.

    `role` is for the rows that have none. `keep` and `within` are as for `load_study`.
    """
    if role not in (*ROLES, ""):
        raise InputError(f"role is {role!r}. Use one of: {', '.join(ROLES)}.")
    given = (
        source.input() if isinstance(source, Upload) else Input("", source_of(source, "locations"))
    )
    choices = {**given.choices, **({"role_for_all": role} if role else {})}
    inputs = [Input("locations", given.source, choices)]
    return assemble(inputs, {}, draft=True, format_1=False, keep=keep, within=within)


def read_visits(
    study: Study, source: Readable, columns: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The columns `location`, `site` and `visits`, with the study's ids, and the file's warnings.

    `columns` has the file's header for any of those, or other choices, such as `sheet`. It adds to
    the study's own `[columns.visits]`.
    """
    table = _visits_table(source, {**study.column_map.get("visits", {}), **(columns or {})})
    return visits_of(table, ids_of(study.locations, place_ids(study))), tuple(table.notes)


def visit_columns(source: Readable) -> list[str]:
    """The headers of the table that `read_visits` would read."""
    return _visits_table(source, {}).headers


def _visits_table(source: Readable, choices: Mapping[str, str]) -> Table:
    """Unless a sheet is named, the longest is read: the others tend to be summaries of it."""
    file, *others = unpacked(whole := source_of(source, "visits"))
    titles = [] if others or "sheet" in choices else titles_in(file)
    if len(titles) < 2 or "visits" in map(fold, titles):
        return open_table(Input("visits", whole, choices), "visits")
    grid = max((read_grid(file, title) for title in titles), key=lambda grid: len(grid.cells))
    table = open_table(Input("visits", grid, choices), "visits")
    table.note(f"this is the longest of the sheets {listing(titles)}, and so was read.")
    return table
