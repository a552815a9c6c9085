"""The study: everything that an analyst states about a market."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from drbp._errors import InputError

ROLES = ("candidate", "competitor", "required")
COVARIANCES = ("auto", "sample", "shrunk")
TIES = ("pessimistic", "optimistic")
TABLES = (
    "locations",
    "demand",
    "distances",
    "covariance_matrix",
    "distance_slopes",
    "margin_slopes",
)
TEXT_COLUMNS = ("id", "name", "role")
NUMBER_COLUMNS = (
    "lat",
    "lon",
    "x",
    "y",
    "capacity",
    "opening_cost",
    "margin",
    "demand_low",
    "demand_high",
    "demand_mean",
    "demand_sd",
    "population",
)
_SLOPE_COLUMNS = (("site", "location", "driver"), ("slope",))
_LONG_COLUMNS = {
    "distances": (("site", "location"), ("distance",)),
    "distance_slopes": _SLOPE_COLUMNS,
    "margin_slopes": _SLOPE_COLUMNS,
}
_LABELS = ("name", "sources", "column_map", "notes", "warnings")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """A market and the planner's assumptions about it. Make variants with `replace`.

    A study may be incomplete or in conflict, so that it can be edited; it is checked when it is
    solved. Its tables are copies of those passed in, and are to be treated as read-only.

    Attributes:
        locations: One row per location, with the columns of the locations file. Absent columns
            are added blank.
        demand: One row per period, labelled by the index, and one column per location id.
        distances: Columns `site`, `location` and `distance`.
        covariance_matrix: Indexed by location id both ways; used where there is no history.
        distance_slopes, margin_slopes: Columns `site`, `location`, `driver` and `slope`.
        max_stores: The most candidates to open; None for no limit.
        support_low, support_high: Move every location's demand bounds together, until they add
            up to this multiple of total mean demand. None keeps the bounds of the data.
        force_open, force_closed: Candidates whose fate is decided. Unlike a required site, one
            that is forced open counts in `max_stores`.
        notes: Where the data came from, for readers.
        sources: The file that each table was read from, for messages.
        column_map: For each table, the user's header for each of our columns.
        warnings: What reading the files noticed.
    """

    locations: pd.DataFrame
    demand: pd.DataFrame | None = None
    distances: pd.DataFrame | None = None
    covariance_matrix: pd.DataFrame | None = None
    distance_slopes: pd.DataFrame | None = None
    margin_slopes: pd.DataFrame | None = None
    name: str = "Untitled study"
    max_stores: int | None = None
    gamma1: float = 0.0
    gamma2: float = 1.0
    covariance: str = "auto"
    budget: float | None = None
    max_distance: float | None = None
    ties: str = "pessimistic"
    support_low: float | None = None
    support_high: float | None = None
    force_open: tuple[str, ...] = ()
    force_closed: tuple[str, ...] = ()
    notes: str = ""
    sources: Mapping[str, str] = field(default_factory=dict)
    column_map: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                object.__setattr__(self, name, _tidy(name, table))
        for name in ("force_open", "force_closed"):
            ids = getattr(self, name)
            ids = [ids] if isinstance(ids, str) else ids
            object.__setattr__(self, name, tuple(sorted({str(site) for site in ids})))

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.locations)} locations>"

    def replace(self, **changes: Any) -> Study:
        """A copy with the named attributes changed."""
        # Tables that stay are shared and not tidied again, which a slider's re-solve would feel.
        kept = {name: getattr(self, name) for name in TABLES if name not in changes}
        changes |= dict.fromkeys(kept)
        study = dataclasses.replace(self, **changes)
        for name, table in kept.items():
            object.__setattr__(study, name, None if table is None else table.copy(deep=False))
        return study


def _tidy(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A copy with text ids and float numbers, whatever types the caller's frame had."""
    try:
        if name == "locations":
            table = table.reset_index() if table.index.name == "id" else table
            return _typed(name, table, TEXT_COLUMNS, NUMBER_COLUMNS, needed=("id",))
        if name in _LONG_COLUMNS:
            texts, numbers = _LONG_COLUMNS[name]
            return _typed(name, table, texts, numbers, needed=texts + numbers)
        return pd.DataFrame(
            table.to_numpy(dtype=float, na_value=np.nan, copy=True),
            index=table.index.astype(str),
            columns=table.columns.astype(str),
        )
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} table holds text where it needs numbers: {error}.") from None


def _typed(
    name: str,
    table: pd.DataFrame,
    texts: tuple[str, ...],
    numbers: tuple[str, ...],
    needed: tuple[str, ...],
) -> pd.DataFrame:
    if missing := [column for column in needed if column not in table.columns]:
        raise InputError(f"The {name} table has no column {', '.join(missing)}. Add it.")
    table = table.reset_index(drop=True).reindex(columns=[*texts, *numbers])
    for column in texts:
        table[column] = table[column].astype(str).where(table[column].notna(), "")
    return table.astype(dict.fromkeys(numbers, float))


def is_planar(study: Study) -> bool:
    """Whether locations are placed by x and y rather than by latitude and longitude."""
    table = study.locations
    return bool(table["lat"].isna().all() and table["x"].notna().any())


def site_ids(study: Study, *roles: str) -> list[str]:
    """The sorted ids of the locations with one of these roles, or with any role."""
    table = study.locations
    pairs = zip(table["id"].tolist(), table["role"].tolist(), strict=True)
    return sorted(key for key, role in pairs if role in (roles or ROLES))


def place_ids(study: Study) -> list[str]:
    """The sorted ids of the locations that have demand."""
    if study.demand is not None:
        return sorted(study.demand.columns.tolist())
    return sorted(study.locations.loc[study.locations["demand_mean"].notna(), "id"])


def display_names(study: Study) -> dict[str, str]:
    """Each location's name, or its id where it has none."""
    table = study.locations
    return {key: name or key for key, name in zip(table["id"], table["name"], strict=True)}


def fingerprint(study: Study) -> str:
    """A digest that changes whenever the answer could; the study's labels are left out."""
    digest = hashlib.sha256()
    for item in dataclasses.fields(study):
        value = getattr(study, item.name)
        if isinstance(value, pd.DataFrame):
            digest.update(repr((item.name, list(value.columns))).encode())
            digest.update(pd.util.hash_pandas_object(value).to_numpy().tobytes())
        elif item.name not in _LABELS:
            value = float(value) if isinstance(value, int | float) else value
            digest.update(repr((item.name, value)).encode())
    return digest.hexdigest()
