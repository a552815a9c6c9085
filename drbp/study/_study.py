"""The study: everything that an analyst states about a market."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.study._frames import tidy
from drbp.study._hashes import row_hashes
from drbp.study._schema import COLUMNS, ROLES, SETTINGS

TABLES = (
    "locations",
    "demand",
    "distances",
    "covariance_matrix",
    "distance_slopes",
    "margin_slopes",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """A market and the planner's assumptions about it. Make variants with `replace`.

    A study may be incomplete or in conflict, so that it can be edited; it is checked when it is
    solved. Its tables are copies of those passed in, and are to be treated as read-only.

    Attributes:
        locations: One row per location, with the columns of the locations file. Headers are
            matched as a file's are, and absent columns are added blank.
        demand: One row per period, labelled by the index, and one column per location id.
        distances: Columns `site`, `location` and `distance`.
        covariance_matrix: Indexed by location id both ways; used where there is no history.
        distance_slopes, margin_slopes: Columns `site`, `location`, `driver` and `slope`.
        max_stores: The most candidates to open; None for no limit.
        support_low, support_high: Move every location's demand bounds together, until they add
            up to this multiple of total mean demand. None keeps the bounds of the data.
        force_open, force_closed: Candidates or existing stores whose fate is decided. Unlike a
            required site, a candidate that is forced open counts in `max_stores`.
        correlation: Between every two places, where there is no history or covariance matrix.
        customers: "nearest", or "huff" for customers who share their trade.
        decay: Under huff, a number, or (low, high) for a guarantee over that whole range.
        decay_form, min_distance, attractiveness_power: The rest of Huff's model.
        rival_openings: The most stores that the rival opens after seeing the plan.
        max_closures, min_spacing, investment_budget: Further limits on the plan.
        years, periods_per_year, discount_rate: How an investment is charged per period.
        currency, period, distance_unit: Labels for figures.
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
    correlation: float = 0.0
    customers: str = "nearest"
    decay: float | tuple[float, float] = 2.0
    decay_form: str = "power"
    min_distance: float | None = None
    attractiveness_power: float = 1.0
    rival_openings: int = 0
    max_closures: int | None = None
    min_spacing: float = 0.0
    investment_budget: float | None = None
    years: float | None = None
    periods_per_year: float | None = None
    discount_rate: float = 0.0
    currency: str = ""
    period: str = ""
    distance_unit: str = ""
    sources: Mapping[str, str] = field(default_factory=dict)
    column_map: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in TABLES:
            table = getattr(self, name)
            if table is not None and not isinstance(table, _Tidied):
                table, notes = tidy(name, table)
                new = [note for note in notes if note not in self.warnings]
                object.__setattr__(self, "warnings", (*self.warnings, *new))
            elif table is not None:
                table = table.frame.copy(deep=False)
            elif name == "locations":
                raise InputError("A study needs a locations table. Pass a pandas DataFrame.")
            object.__setattr__(self, name, table)
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if setting.kind == "ids":
                if not isinstance(value, Iterable):
                    raise InputError(f"{name} is {value!r}. Set it to a list of ids.")
                ids = [value] if isinstance(value, str) else value
                object.__setattr__(self, name, tuple(sorted({str(site) for site in ids})))
            elif setting.kind == "range" and isinstance(value, list | np.ndarray):
                object.__setattr__(self, name, tuple(value))

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.locations)} locations>"

    def replace(self, **changes: Any) -> Study:
        """A copy with the named attributes changed."""
        # Tables that stay are shared and not tidied again, which a slider's re-solve would feel.
        kept = {name: getattr(self, name) for name in TABLES if name not in changes}
        changes |= {name: _Tidied(table) for name, table in kept.items() if table is not None}
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class _Tidied:
    frame: pd.DataFrame


def stated_settings(study: Study) -> dict[str, Any]:
    """The settings to store: those of format 1, and the others where they are not the default."""
    return {
        name: getattr(study, name)
        for name, setting in SETTINGS.items()
        if setting.in_format_1 or getattr(study, name) != setting.default
    }


def stated_locations(study: Study) -> pd.DataFrame:
    """The locations to store: the columns of format 1, and the others where they are not blank."""
    table = study.locations
    blank = [
        name
        for name, column in COLUMNS.items()
        if not column.in_format_1
        and (table[name] == "" if column.kind == "text" else table[name].isna()).all()
    ]
    return table.drop(columns=blank)


def decay_range(study: Study) -> tuple[float, float]:
    """The lowest and the highest decay; they are equal where the study gives one number."""
    low, high = study.decay if isinstance(study.decay, tuple) else (study.decay, study.decay)
    return float(low), float(high)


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
    table = study.locations
    return sorted(compress(table["id"].tolist(), ~np.isnan(table["demand_mean"].to_numpy())))


def rows_of(study: Study, ids: Iterable[str]) -> pd.DataFrame:
    """These locations in this order, indexed by id. Much quicker than pandas' look-up of texts."""
    table = study.locations
    position = {key: row for row, key in enumerate(table["id"].tolist())}
    return table.take([position[key] for key in ids]).set_index("id")


def numbers_of(study: Study, ids: Iterable[str], *columns: str) -> Floats:
    """Some number columns of these locations, by (column, location): quicker still."""
    table = study.locations
    position = {key: row for row, key in enumerate(table["id"].tolist())}
    rows = [position[key] for key in ids]
    return np.array([table[column].to_numpy()[rows] for column in columns])


def display_names(study: Study) -> dict[str, str]:
    """Each location's name, or its id where it has none."""
    table = study.locations
    pairs = zip(table["id"].tolist(), table["name"].tolist(), strict=True)
    return {key: name or key for key, name in pairs}


def fingerprint(study: Study) -> str:
    """A digest that changes whenever the answer could; the study's labels are left out.

    Saved runs and export records hold it, so a study that uses only what format 1 had must always
    give the same digest.
    """
    digest = hashlib.sha256()
    idle = [
        name
        for name, column in COLUMNS.items()
        if column.is_label or (column.topic == "huff" and study.customers != "huff")
    ]
    plots = study.locations["plot"]
    idle += ["plot"] * (not plots[plots != ""].duplicated().any())
    tables = {name: getattr(study, name) for name in TABLES}
    tables["locations"] = stated_locations(study).drop(columns=idle, errors="ignore")
    for name, table in tables.items():
        digest.update(repr((name, None if table is None else list(table.columns))).encode())
        if table is not None:
            digest.update(row_hashes(table))
    for name, value in stated_settings(study).items():
        if not SETTINGS[name].is_label:
            digest.update(repr((name, _as_floats(value))).encode())
    return digest.hexdigest()


def _as_floats(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_floats, value))
    return float(value) if isinstance(value, Real) else value
