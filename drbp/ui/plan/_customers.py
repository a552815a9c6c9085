"""The control for how customers pick a store, and the settings of Huff's model behind it."""

from __future__ import annotations

import math
from collections.abc import Callable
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
from drbp.ui._state import update_study
from drbp.ui._text import escape_markdown
from drbp.ui.plan._binding import editing, setting
from drbp.ui.plan._calibration import calibration_section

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
    if changes := calibration_section(study):
        update_study(study.replace(**changes))
        st.rerun()


def _stored_decay(middle: float, doubt: float) -> float | tuple[float, float]:
    doubt = min(doubt, middle)
    low, high = (float(f"{end:.6g}") for end in (middle - doubt, middle + doubt))
    return low if low == high else (low, high)


def _middle_and_doubt(study: Study) -> tuple[float, float]:
    low, high = decay_range(study)
    return float(f"{(low + high) / 2:.9g}"), float(f"{(high - low) / 2:.9g}")


def _decay(study: Study) -> None:
    middle, doubt = _middle_and_doubt(study)
    label = "How fast the pull fades with distance"
    if study.decay_form == "power":
        most = max(4.0, float(math.ceil(middle)))
        control: Callable[..., object] = partial(st.slider, min_value=0.0, step=0.01)
        ends = [{"max_value": most}, {"max_value": max(1.5, float(math.ceil(doubt)))}]
    else:
        # Its size depends on the unit of distance, so no one slider would suit every study.
        step = 10.0 ** math.floor(math.log10(middle or 1) - 1)
        control = partial(st.number_input, min_value=0.0, step=step, format="%g")
        label, ends = f"{label}, per {Units.of(study).distance_unit or 'unit'}", [{}, {}]
    control(
        escape_markdown(label),
        help="The decay of Huff's model. Figures at average demand use this value.",
        **ends[0],
        **setting("decay", middle, lambda new: _stored_decay(new, doubt)),
    )
    control(
        "Give or take",
        help="The guarantee holds for every decay within this much of the one above.",
        **ends[1],
        **editing(
            "doubt", doubt, lambda study, new: study.replace(decay=_stored_decay(middle, new))
        ),
    )
    st.image(decay_picture(study), width="stretch")
    st.caption(escape_markdown(decay_meaning(study)))
    st.selectbox(
        "The pull fades",
        format_func=_FORMS.__getitem__,
        help="Power decay, or exponential. On a change, the decay is converted so that the pull "
        "fades as fast as before at a typical trip.",
        **editing("decay_form", study.decay_form, with_decay_form, list(_FORMS)),
    )


def with_decay_form(study: Study, form: str) -> Study:
    """At a trip t, t^-a and exp(-b t) fade equally fast where a = b t."""
    if form == study.decay_form:
        return study
    trips = np.sort(distance_matrix(study, site_ids(study), place_ids(study)), axis=0)[:3]
    trips = trips[np.isfinite(trips) & (trips > 0)]
    typical = float(np.median(trips)) if len(trips) else 1.0
    factor = typical if form == "power" else 1 / typical
    middle, doubt = (float(f"{part * factor:.3g}") for part in _middle_and_doubt(study))
    # Under power decay a trip of no length would have an infinite pull.
    shortest = None if form == "power" and study.min_distance == 0 else study.min_distance
    return study.replace(decay_form=form, decay=_stored_decay(middle, doubt), min_distance=shortest)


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
            step=0.01,
            **setting("attractiveness_power", power),
        )
        st.caption(f"A store twice as large draws {2**power:.1f} times as much.")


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
