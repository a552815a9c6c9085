"""What the steps share: edits that can be undone, and widgets that show the open study."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from drbp.reading import clean
from drbp.starting import columns_in_distance_unit, settings_in_distance_unit
from drbp.study import OUR_ROLES, TEXT_COLUMNS, Study, is_planar, place_ids, site_ids, with_values
from drbp.ui._state import current_study, study_key, update_study

T = TypeVar("T")

STEP, NEXT_STEP = "data.step", "data.next_step"
STEPS = ("Files", "Places", "Demand", "Stores", "Settings")
ROLE_LABELS = {
    "candidate": "Candidate",
    "competitor": "Rival",
    "existing": "Yours, may close",
    "required": "Yours, must stay",
    "rival_candidate": "Rival's option",
    "": "No store",
}
_MOST_UNDONE = 10
_SAME_UNIT = 0.02
_NOTICES = "data.notices"


@dataclass
class _Edits:
    study_key: str
    latest: Study | None = None
    earlier: list[Study] = field(default_factory=list)
    version: int = 0
    held: Study | None = None


def _edits() -> _Edits:
    edits = st.session_state.get("data.edits")
    if edits is None or edits.study_key != study_key():
        edits = st.session_state["data.edits"] = _Edits(study_key())
    if edits.latest is not current_study():
        # Another page has changed the study, and undoing would silently take that back too.
        edits.latest, edits.earlier, edits.version = current_study(), [], edits.version + 1
        edits.held = None
    return edits


def edit(study: Study, *, in_table: bool = False, units_checked: bool = False) -> None:
    """Saves a change, unless it first needs an answer about the unit of distance."""
    edits, before = _edits(), current_study()
    edits.held = study if not units_checked and _changes_unit(before, study) else None
    if edits.held is not None:
        return
    update_study(study)
    if current_study() is not before:
        edits.latest, edits.earlier = current_study(), [*edits.earlier, before][-_MOST_UNDONE:]
        edits.version += not in_table


def _changes_unit(before: Study, after: Study) -> bool:
    """Whether distances take another unit while figures that are given in it stay as they were."""
    stated = settings_in_distance_unit(after)
    if stated != settings_in_distance_unit(before) or not (
        stated or columns_in_distance_unit(after)
    ):
        return False
    if before.distances is None or after.distances is None:
        return before.distances is not after.distances
    if before.distances.equals(after.distances):
        return False
    pairs = before.distances.merge(after.distances, on=["site", "location"])
    ratio = (pairs["distance_y"] / pairs["distance_x"]).median()
    return abs(ratio - 1) > _SAME_UNIT


def held_study() -> Study | None:
    return _edits().held


def drop_held() -> None:
    _edits().held = None


def notify(text: str) -> None:
    """For a callback: says something beside the map, on the next run."""
    st.session_state.setdefault(_NOTICES, {})[text] = None


def take_notices() -> list[str]:
    return list(st.session_state.pop(_NOTICES, ()))


def can_undo() -> bool:
    return bool(_edits().earlier)


def undo() -> None:
    edits = _edits()
    if edits.earlier:
        update_study(edits.earlier.pop())
        edits.latest, edits.version = current_study(), edits.version + 1


def cached(name: str, token: object, compute: Callable[[], T]) -> T:
    """The last value under this name, for as long as the token stays equal."""
    kept = st.session_state.get(f"data.cached.{name}")
    if kept is None or kept[0] != token:
        kept = st.session_state[f"data.cached.{name}"] = (token, compute())
    return kept[1]


def bound(name: str, value: object, change: Callable[[Any], object]) -> dict[str, Any]:
    """Arguments for a widget that shows `value`, and passes a new one to `change`."""
    key = f"data.{name}"
    # Setting an unchanged value would wipe out what the user is typing at that moment.
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: change(st.session_state[key])}


def go_to(step: str) -> None:
    st.session_state[STEP] = step


def axes(study: Study) -> list[str]:
    return ["x", "y"] if is_planar(study) else ["lat", "lon"]


def unplaced(study: Study) -> pd.DataFrame:
    return study.locations[study.locations[axes(study)].isna().any(axis=1)]


def common_value(values: pd.Series) -> float | None:
    """The one number that all the values are, if there is one."""
    return (
        float(values.iloc[0])
        if values.nunique(dropna=False) == 1 == values.nunique() and math.isfinite(values.iloc[0])
        else None
    )


def to_do(study: Study) -> dict[str, str]:
    """For each step that a new study still needs, what to do there."""
    table, needs = study.locations, {}
    ours = table[table["role"].isin(OUR_ROLES)]
    used = {*site_ids(study), *(place_ids(study) or table["id"])}
    if study.distances is None and unplaced(study)["id"].isin(used).any():
        needs["Places"] = "say where the places without coordinates are"
    if not place_ids(study):
        needs["Demand"] = "say how much each place buys"
    if ours.empty:
        needs["Stores"] = "mark the sites where you could open"
    elif (
        ours["margin"].isna().any() or ours["opening_cost"][ours["role"] != "required"].isna().any()
    ):
        needs["Stores"] = "enter your margin and opening costs"
    if (ours["investment"] > 0).any() and not (study.years and study.periods_per_year):
        needs["Settings"] = "say over how many years an investment is repaid"
    return needs


def show_editor(name: str, rows: pd.DataFrame, columns: Mapping[str, Any]) -> None:
    """Some of the locations' rows and columns, saved cell by cell."""
    ids: Sequence[str] = rows["id"].tolist()
    named = bool((rows["name"] != "").any())
    labels = {"id": st.column_config.TextColumn("Id", pinned=True)}
    labels |= {"name": st.column_config.TextColumn("Name")} if named else {}
    shown = rows.assign(role=rows["role"].map(ROLE_LABELS))[[*labels, *columns]]
    # A table keeps its edits by row number, so other rows or another's edit need a new table.
    key = f"data.table.{name}.{study_key()}.{_edits().version}.{hash((*ids, *columns))}"

    def save() -> None:
        roles = {label: role for role, label in ROLE_LABELS.items()}
        values: dict[str, dict[str, object]] = {}
        for row, cells in st.session_state[key]["edited_rows"].items():
            for column, value in cells.items():
                if column in TEXT_COLUMNS:
                    value = roles.get(value, "") if column == "role" else clean(value or "").strip()
                values.setdefault(column, {})[ids[int(row)]] = math.nan if value is None else value
        edit(with_values(current_study(), values), in_table=True)

    st.data_editor(
        shown.reset_index(drop=True),
        key=key,
        on_change=save,
        column_config={**labels, **columns},
        disabled=["id"],
        hide_index=True,
        placeholder="",
        row_height=30,
        height=min(36 + 30 * len(ids), 340),
    )
