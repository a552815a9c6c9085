"""The question that holds back a change of distances until each setting is in their unit."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from drbp.display import Units
from drbp.geography.roads import uses_roads
from drbp.starting import (
    columns_in_distance_unit,
    converted_settings,
    settings_in_distance_unit,
    table_rate,
    with_converted_columns,
)
from drbp.study import COLUMNS, Study
from drbp.ui._text import escape_markdown
from drbp.ui.data._editing import bound, cached, drop_held, edit
from drbp.ui.data._fields import show_setting


def show_unit_question(before: Study, held: Study) -> None:
    """`held` has the new distances, and still the settings that suited those of `before`."""
    old_unit = Units.of(before).distance_unit or "in the old unit"
    rate = cached("rate", held, lambda: _rate(before, held))
    unit = held.distance_unit if held.distance_unit != before.distance_unit else ""
    if uses_roads(held):
        unit = held.distance_unit
    elif held.distances is None:
        unit = Units.of(held).distance_unit
    answers: dict[str, Any] = cached(
        "answers", held, lambda: {"distance_unit": unit, **converted_settings(held, rate or 1.0)}
    )
    st.subheader("Check the settings that are in the old unit of distance", anchor=False)
    if rate:
        new_unit = escape_markdown(answers["distance_unit"]) or "in the new distances"
        st.markdown(
            f"On short trips, 1 {escape_markdown(old_unit)} is about **{rate:.2g} {new_unit}**. "
            "The figures below are converted at that rate: change any that you know better."
        )
    else:
        st.markdown("Enter each in the unit of the new distances.")
    if held.distances is not None:
        st.text_input(
            "Unit of the new distances",
            placeholder="such as minutes",
            **bound(
                "unit.name", answers["distance_unit"], partial(answers.__setitem__, "distance_unit")
            ),
        )
    for name, value in settings_in_distance_unit(held).items():
        show_setting(held.replace(**answers), name, partial(answers.__setitem__, name), key="unit")
        was = " to ".join(f"{end:g}" for end in (value if isinstance(value, tuple) else [value]))
        st.caption(f"It was {was} {'for each 1 ' * (name == 'decay')}{escape_markdown(old_unit)}.")
    factor = rate or 1.0
    if columns := columns_in_distance_unit(held):
        labels = " and ".join(f"“{COLUMNS[name].label}”" for name in columns)
        factor = st.number_input(
            f"Convert each place's own {labels} at this rate", 1e-6, value=factor, format="%.3g"
        )
    with st.container(horizontal=True):
        answered = with_converted_columns(held, factor).replace(**answers)
        st.button("Use the new distances", type="primary", on_click=_accept, args=(answered,))
        st.button("Cancel", on_click=drop_held)


def _rate(before: Study, held: Study) -> float | None:
    old, new = table_rate(before), table_rate(held)
    return new / old if old and new else None


def _accept(study: Study) -> None:
    edit(study, units_checked=True)
