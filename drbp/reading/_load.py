"""A study from a folder, a TOML file, a workbook or the name of an example."""

from __future__ import annotations

import os
from pathlib import Path
from typing import IO, Any

import pandas as pd

from drbp._errors import InputError
from drbp.reading._advice import advise
from drbp.reading._assemble import Input, assemble, ids_of, open_table, table_keys
from drbp.reading._examples import EXAMPLES, example_folder
from drbp.reading._settings import read_toml
from drbp.reading._workbook import read_workbook
from drbp.reading.parsing import Readable, is_workbook, listing, refuse, source_of
from drbp.reading.tables import read_demand
from drbp.study import Study, place_ids


def load_study(
    source: str | os.PathLike[str] | IO[bytes],
    *,
    locations: Readable | None = None,
    demand: Readable | None = None,
    distances: Readable | None = None,
) -> Study:
    """Reads a study. What looked wrong but did not stop it is in the study's `warnings`.

    Args:
        source: A folder with study.toml, that file, a study workbook, or the name of a bundled
            example. A workbook may also be an open binary file.
        locations, demand, distances: A path, an open file or a DataFrame to read in place of the
            study's own table.

    Raises:
        InputError: With every problem found, each naming its file, row and column.
    """
    given = {"locations": locations, "demand": demand, "distances": distances}
    replaced = {kind: table for kind, table in given.items() if table is not None}
    path = _study_path(source) if isinstance(source, str | os.PathLike) else None
    main = source_of(path or source, "The workbook")
    if is_workbook(main) or path is None:
        settings, inputs = read_workbook(main)
        inputs = [table for table in inputs if table.kind not in replaced]
    else:
        if path.suffix.lower() in (".csv", ".tsv", ".txt", ".json", ".geojson", ".xls", ".xlsx"):
            raise InputError(
                f"{path.name} is not a study. Give a folder with a study.toml that names your "
                "tables, or a study workbook, or load the file on the dashboard's Data page."
            )
        settings, files = read_toml(main)
        settings.setdefault("name", path.resolve().parent.name)
        named = [(kind, name) for kind in files if kind not in replaced for name in files[kind]]
        inputs = _named_inputs(path.parent, named, settings["column_map"])
    for kind, table in replaced.items():
        choices = settings["column_map"].pop(kind, {})
        inputs.append(Input(kind, source_of(table, kind), choices, remembered=True))
    study = assemble(inputs, settings)
    return study.replace(warnings=(*study.warnings, *(item.message for item in advise(study))))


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
    given = Input("demand", source_of(source, "The scenarios"), choices, remembered=True)
    table = open_table(given, "demand")
    scenarios = read_demand(table, ids_of(study.locations), gaps="refuse")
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
