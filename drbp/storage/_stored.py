"""Studies and tables as JSON, with nothing lost on the way back."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from drbp.study import SETTINGS, TABLES, Study, row_hashes, stated_locations, stated_settings

_DIGESTS: WeakKeyDictionary[Study, dict[str, str]] = WeakKeyDictionary()


def to_json(value: Any) -> str:
    """Python's dialect of JSON, which keeps NaN and infinity, and every digit of a float."""
    return json.dumps(value, default=_plain, separators=(",", ":"))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"A {type(value).__name__} cannot be stored as JSON.")


def table_to_dict(table: pd.DataFrame) -> dict[str, Any]:
    """Labels are listed apart from values, because a study being edited may repeat one."""
    return {
        "names": [table.index.name, table.columns.name],
        "index": table.index.tolist(),
        "columns": table.columns.tolist(),
        "values": [column.tolist() for _, column in table.items()],
    }


def table_from_dict(data: Mapping[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(dict(enumerate(data["values"])), index=range(len(data["index"])))
    table.index = pd.Index(data["index"], name=data["names"][0])
    table.columns = pd.Index(data["columns"], name=data["names"][1])
    return table


def table_digest(table: pd.DataFrame) -> str:
    """Much quicker than writing the table out, to tell whether it has changed."""
    labels = to_json([table.index.name, table.columns.name, table.columns.tolist()])
    return hashlib.sha256(labels.encode() + row_hashes(table)).hexdigest()


def table_digests(study: Study) -> Mapping[str, str]:
    """By name. They are worked out once for each study, since its tables are read-only."""
    if study not in _DIGESTS:
        _DIGESTS[study] = {name: table_digest(table) for name, table in study_tables(study).items()}
    return _DIGESTS[study]


def study_settings(study: Study) -> dict[str, Any]:
    """Every attribute but the tables, and but later settings that are at their defaults."""
    names, stated = (item.name for item in dataclasses.fields(study)), stated_settings(study)
    return {
        name: getattr(study, name)
        for name in names
        if name in stated or (name not in TABLES and name not in SETTINGS)
    }


def study_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Those that the study has, without later columns that are blank."""
    tables = {name: table for name in TABLES if (table := getattr(study, name)) is not None}
    return {**tables, "locations": stated_locations(study)}


def study_from_parts(settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Study:
    parts: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in settings.items()
    }
    return Study(**parts, **tables)
