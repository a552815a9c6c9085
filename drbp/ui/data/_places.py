"""Step 2: where each location is. A name that could mean several towns is put to the user."""

from __future__ import annotations

import re

import streamlit as st

from drbp.geography import Match, look_up
from drbp.geography.roads import uses_roads
from drbp.study import COLUMNS, Study, is_planar, with_values, without_locations
from drbp.ui._state import current_study, study_key
from drbp.ui._text import counted, escape_markdown
from drbp.ui.data._editing import axes, cached, edit, show_editor, unplaced
from drbp.ui.data._fields import table_column
from drbp.ui.data._roads import show_roads

_LEAVE_OUT = "Leave it out of the study"
_AT_A_TIME = 50
_POINT = re.compile(r"\s*(-?\d{1,2}(?:\.\d+)?)[\s,;]+(-?\d{1,3}(?:\.\d+)?)\s*")
_AXES = {"lat": ("Latitude", 90), "lon": ("Longitude", 360), "x": ("x", None), "y": ("y", None)}

Points = dict[str, tuple[float, float]]


def show_places(study: Study) -> None:
    missing = unplaced(study)
    if len(missing) and not is_planar(study):
        if study.distances is None:
            _show_finder(study)
            return
        if st.toggle("Look up places by name, for the map"):
            _show_finder(study)
            return
    if uses_roads(study):
        st.markdown("Distances are drive times. A point that you correct here gets new ones.")
    elif study.distances is not None:
        st.markdown("Distances come from your table, so coordinates are only for the map.")
    elif is_planar(study):
        st.markdown("Distances are straight lines on your x and y plane.")
    else:
        st.markdown(
            "Distances are kilometres as the crow flies. Check the map, and correct any point here."
        )
    columns = {}
    for axis in axes(study):
        label, most = _AXES[axis]
        columns[axis] = st.column_config.NumberColumn(
            label, min_value=most and -most, max_value=most, format="%.5f"
        )
    for name, column in COLUMNS.items():
        if column.roles == ("",) and column.topic == study.customers:
            columns[name] = table_column(study, name)
    show_editor("places", study.locations, columns)
    if not is_planar(study):
        show_roads(study)


def _typed() -> dict[str, str]:
    """What the user has typed in place of a location's own name."""
    return st.session_state.setdefault(f"data.typed.{study_key()}", {})


def _show_finder(study: Study) -> None:
    missing = unplaced(study)
    names = {key: name or key for key, name in missing[["id", "name"]].to_numpy().tolist()}
    queries = {key: _typed().get(key, name) for key, name in names.items()}
    placed = study.locations[["lat", "lon"]].dropna().to_numpy()
    with st.spinner("Looking up the names"):
        matches = cached("matches", (study, queries), lambda: look_up(queries, placed))

    st.markdown(
        f"**Where are these {counted(len(names), 'place')}?** The likeliest town is shown for "
        "each: check it. You can also type another town, such as *Portland, Maine*, or "
        "coordinates, such as *43.66, -70.26*."
    )
    shown = sorted(names, key=lambda key: bool(matches[key].options))[:_AT_A_TIME]
    points: Points = {}
    left_out = []
    with st.container(height=min(370, 32 + 48 * len(shown)), gap="xsmall"):
        for key in shown:
            choice, options = _choose(key, names[key], queries[key], matches[key])
            if choice in options:
                points[key] = options[choice]
            elif choice == _LEAVE_OUT:
                left_out.append(key)
    with st.container(horizontal=True):
        st.button(
            f"Confirm {counted(len(points) + len(left_out), 'choice')}",
            type="primary",
            disabled=not points and not left_out,
            on_click=_confirm,
            args=(points, left_out),
        )
        if lost := [key for key in names if not matches[key].options and key not in points]:
            st.button(
                f"Leave out the {len(lost):,} not found",
                on_click=_confirm,
                args=({}, lost),
                help="Their demand is left out with them.",
            )
    st.caption("Towns are from GeoNames (CC BY 4.0), and are looked up on this computer.")


def _choose(key: str, name: str, query: str, match: Match) -> tuple[str | None, Points]:
    options: Points = {town.label: (town.lat, town.lon) for town in match.options}
    if (
        (point := _POINT.fullmatch(query))
        and abs(float(point[1])) <= 90
        and abs(float(point[2])) <= 180
    ):
        options = {f"The point {point[1]}, {point[2]}": (float(point[1]), float(point[2]))}
    widget = f"data.town.{study_key()}.{hash((key, query))}"

    def search() -> None:
        if (text := st.session_state[widget]) not in (None, _LEAVE_OUT, *options):
            _typed()[key] = text

    label, box = st.columns([2, 3], vertical_alignment="center")
    partly = " :orange-badge[near match]" if match.options and not match.exact else ""
    label.markdown(escape_markdown(name) + partly)
    choice = box.selectbox(
        f"Where is {escape_markdown(name)}?",
        [*options, _LEAVE_OUT],
        index=0 if options else None,
        placeholder="Not found: type a town nearby",
        accept_new_options=True,
        key=widget,
        on_change=search,
        label_visibility="collapsed",
    )
    return choice, options


def _confirm(points: Points, left_out: list[str]) -> None:
    values = {
        axis: {key: point[at] for key, point in points.items()}
        for at, axis in enumerate(("lat", "lon"))
    }
    edit(without_locations(with_values(current_study(), values), left_out))
