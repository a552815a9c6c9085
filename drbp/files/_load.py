"""A study from a folder, a TOML file or the name of an example."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from drbp._errors import InputError
from drbp.files._examples import EXAMPLES, example_folder
from drbp.market._study import Study

_TEXT = dict.fromkeys(("id", "name", "role", "site", "location", "driver"), str)


def load_study(
    source: Any, *, locations: Any = None, demand: Any = None, distances: Any = None
) -> Study:
    path = Path(source)
    if not path.exists() and str(source) in EXAMPLES:
        path = example_folder(str(source))
    path = path / "study.toml" if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"There is no study at {source}.")
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    settings.pop("format", None)
    files = {kind: path.parent / name for kind, name in settings.pop("files").items()}
    given = {"locations": locations, "demand": demand, "distances": distances}
    files |= {kind: Path(name) for kind, name in given.items() if name}
    files = {{"covariance": "covariance_matrix"}.get(kind, kind): at for kind, at in files.items()}
    tables = {kind: _read(kind, at) for kind, at in files.items()}
    return Study(**settings, **tables, sources={kind: at.name for kind, at in files.items()})


def read_scenarios(study: Study, source: Any) -> pd.DataFrame:
    return _read("demand", Path(source)).astype(float)


def _read(kind: str, path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=_TEXT)
    if kind in ("demand", "covariance_matrix"):
        return table.set_index(table.columns[0]).rename(index=str)
    if kind == "distances" and "site" not in table:
        return table.melt("location", var_name="site", value_name="distance")
    return table
