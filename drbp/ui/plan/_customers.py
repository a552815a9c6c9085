"""The control for how customers pick a store, and the settings of Huff's model behind it."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import streamlit as st

from drbp.display import Units, decay_meaning, decay_picture, format_number
from drbp.study import (
    OUR_ROLES,
    SETTINGS,
    Study,
    decay_range,
    distance_matrix,
    place_ids,
    site_ids,
    with_values,
)
from drbp.ui._text import escape_markdown
from drbp.ui.plan._binding import editing, setting

_MODELS = {"nearest": "They go to the nearest", "huff": "They share their trade"}
_CAPTIONS = ["All of a place's demand, while there is room.", "Nearer and larger stores get more."]
_FORMS = {"power": "By how many times as far", "exponential": "By how much further"}
_SIDES = {"your": OUR_ROLES, "the rival's": ("competitor", "rival_candidate")}


def show_customers(study: Study, *, sound: bool) -> None:
    """`sound` says whether the study's settings and tables passed their checks."""
    st.radio(
        SETTINGS["customers"].label,
        format_func=_MODELS.__getitem__,
        captions=_CAPTIONS,
        label_visibility="collapsed",
        **setting(
            "customers",
            study.customers if study.customers in _MODELS else None,
            choices=list(_MODELS),
        ),
    )
    if study.customers != "huff" or not sound:
        return
    _decay(study)
    _floor_areas(study)


def _stored_decay(ends: tuple[float, float]) -> float | tuple[float, float]:
    low, high = sorted(float(f"{end:.6g}") for end in ends)
    return low if low == high else (low, high)


def _decay(study: Study) -> None:
    low, high = map(float, decay_range(study))
    units, label = Units.of(study), "How fast the pull fades with distance"
    meaning = (
        "This is the decay of Huff's model. Set the two ends apart if you are unsure of it: the "
        "guarantee then holds for every value between them."
    )
    if study.decay_form == "power":
        most = max(4.0, float(math.ceil(high)))
        bound = setting("decay", (low, high), _stored_decay)
        st.slider(label, 0.0, most, step=0.05, help=meaning, **bound)
    else:
        # Its size depends on the unit of distance, so no one slider would suit every study.
        st.caption(f"{label}, per {escape_markdown(units.distance_unit) or 'unit'}", help=meaning)
        step = 10 ** math.floor(math.log10(high or 1) - 1)
        with st.container(horizontal=True, wrap=False):
            for end, name, value in ((0, "From", low), (1, "To", high)):
                bound = editing(f"decay-{end}", value, partial(_with_decay_end, end))
                st.number_input(name, 0.0, step=float(step), format="%g", **bound)
    st.image(decay_picture(study), width="stretch")
    st.caption(escape_markdown(decay_meaning(study)))
    st.selectbox(
        "The pull fades",
        format_func=_FORMS.__getitem__,
        help="Power decay, or exponential. On a change, the decay is converted so that the pull "
        "fades as fast as before at a typical trip.",
        **editing("decay_form", study.decay_form, with_decay_form, list(_FORMS)),
    )


def _with_decay_end(end: int, study: Study, value: float) -> Study:
    ends = list(decay_range(study))
    ends[end] = value
    return study.replace(decay=_stored_decay((ends[0], ends[1])))


def with_decay_form(study: Study, form: str) -> Study:
    """At a trip t, t^-a and exp(-b t) fade equally fast where a = b t."""
    if form == study.decay_form:
        return study
    trips = np.sort(distance_matrix(study, site_ids(study), place_ids(study)), axis=0)[:3]
    trips = trips[np.isfinite(trips) & (trips > 0)]
    typical = float(np.median(trips)) if len(trips) else 1.0
    factor = typical if form == "power" else 1 / typical
    low, high = (float(f"{end * factor:.3g}") for end in decay_range(study))
    # Under power decay a trip of no length would have an infinite pull.
    shortest = None if form == "power" and study.min_distance == 0 else study.min_distance
    return study.replace(decay_form=form, decay=_stored_decay((low, high)), min_distance=shortest)


def _floor_areas(study: Study) -> None:
    table = study.locations
    for side, roles in _SIDES.items():
        areas = table.loc[table["role"].isin(roles), "attractiveness"]
        if areas.nunique(dropna=False) == 1:
            st.number_input(
                f"Floor area of {side} stores",
                1e-6,
                step=100.0,
                format="%g",
                placeholder="All stores are alike",
                help="In any one unit. It serves as attractiveness, which the Data page sets "
                "store by store.",
                **editing(
                    f"area-{roles[0]}",
                    None if areas.isna().all() else max(float(areas.iloc[0]), 1e-6),
                    partial(with_floor_area, roles),
                ),
            )
        elif len(areas):
            least, most = (format_number(end) for end in areas.fillna(1.0).agg(["min", "max"]))
            st.caption(f"The attractiveness of {side} stores runs from {least} to {most}.")
    if table["attractiveness"].notna().any():
        power = float(study.attractiveness_power)
        st.slider(
            SETTINGS["attractiveness_power"].label,
            min(0.0, float(math.floor(power))),
            max(2.0, float(math.ceil(power))),
            step=0.05,
            **setting("attractiveness_power", power),
        )
        st.caption(f"A store twice as large draws {2**power:.2g} times as much.")


def with_floor_area(roles: tuple[str, ...], study: Study, area: float | None) -> Study:
    """A blank counts as 1, so the first area given goes to every store, and a blank clears all."""
    is_first = study.locations["attractiveness"].isna().all()
    is_uniform = all(
        study.locations.loc[study.locations["role"].isin(side), "attractiveness"].nunique() <= 1
        for side in _SIDES.values()
    )
    sites = (
        site_ids(study) if is_first or (area is None and is_uniform) else site_ids(study, *roles)
    )
    value = math.nan if area is None else area
    return with_values(study, {"attractiveness": dict.fromkeys(sites, value)})
