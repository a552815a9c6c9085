"""Step 3: demand, from a history, from population or typed in."""

from __future__ import annotations

import pandas as pd
import streamlit as st

from drbp.display import Units
from drbp.starting import CAUTION, LONGEST_TRIP_KM, SPREAD, with_town_areas
from drbp.study import Study, is_planar, place_ids, with_demand_per_head
from drbp.ui._charts import show_chart
from drbp.ui._state import current_study, study_key
from drbp.ui._text import counted, escape_markdown, escape_plotly, format_number
from drbp.ui.data._editing import common_value, edit, show_editor
from drbp.ui.data._fields import table_column

_SOUND = "data.sound_defaults"


def show_demand(study: Study) -> None:
    table, places = study.locations, place_ids(study)
    columns = {name: table_column(study, name) for name in ("demand_low", "demand_high")}
    if study.demand is not None:
        _show_history(study.demand, Units.of(study))
        with st.expander("Lowest and highest demand of each place"):
            st.caption(
                "The guarantee covers demand within these bounds. A blank is three standard "
                "deviations from the average, or further if the history goes further."
            )
            show_editor("bounds", table[table["id"].isin(places)], columns)
        return

    stated = {"demand_mean": table_column(study, "demand_mean")}
    if study.covariance_matrix is None:
        stated["demand_sd"] = table_column(study, "demand_sd")
    if table["population"].notna().any() and study.covariance_matrix is None:
        _show_per_head(study)
        stated = {"population": table_column(study, "population"), **stated}
    else:
        st.markdown(
            "Enter each place's average demand per period and its spread, or upload a demand "
            "history or a population column under Files."
        )
    blank_last = table[["population", "demand_mean"]].isna().all(axis=1).astype(int)
    order = blank_last.sort_values(kind="stable").index if "population" in stated else table.index
    show_editor("moments", table.loc[order], stated | columns)


def _show_history(history: pd.DataFrame, units: Units) -> None:
    import plotly.graph_objects as go

    total = history.sum(axis=1)
    st.markdown(
        f"The history has **{counted(len(history), 'period')}** for "
        f"**{counted(history.shape[1], 'place')}**. Together they buy "
        f"**{format_number(total.mean())}** in an average "
        f"{escape_markdown(units.period or 'period')}."
    )
    line = go.Scatter(x=[escape_plotly(label) for label in history.index], y=total, mode="lines")
    show_chart(
        go.Figure(line, {"yaxis_title": "Total demand", "yaxis_rangemode": "tozero"}),
        "data.history",
        height=220,
    )
    with st.form("data.periods", border=False, clear_on_submit=True):
        choose, apply = st.columns([3, 1], vertical_alignment="bottom")
        choose.multiselect("Periods that should not count", history.index, key="data.bad_periods")
        apply.form_submit_button("Leave them out", on_click=_leave_out, width="stretch")


def _leave_out() -> None:
    study = current_study()
    if study.demand is not None:
        kept = ~study.demand.index.isin(st.session_state["data.bad_periods"])
        edit(study.replace(demand=study.demand[kept]))


def _show_per_head(study: Study) -> None:
    table = study.locations[study.locations["population"] > 0]
    per_head = common_value((table["demand_mean"] / table["population"]).round(12))
    spread = common_value((100 * table["demand_sd"] / table["demand_mean"]).round(9))
    keys = f"data.per_head.{study_key()}", f"data.spread.{study_key()}"

    period = escape_markdown(Units.of(study).period)
    is_new = not place_ids(study) and study.distances is None and not is_planar(study)

    def apply() -> None:
        amount, percent = (st.session_state[key] for key in keys)
        if amount is not None and percent is not None:
            now = with_demand_per_head(current_study(), amount, percent / 100)
            edit(_with_sound_defaults(now) if is_new and st.session_state[_SOUND] else now)

    st.markdown(
        "**How much does one person buy?** Count all stores together, yours and the rival's, over "
        + (
            f"one {period}."
            if period
            else "one period: a week, a month or a year, as long as your costs use the same."
        )
    )
    with st.form("data.per_head", border=False):
        first, second, third = st.columns([2, 2, 1.5], vertical_alignment="bottom")
        first.number_input(
            "Demand per head",
            0.0,
            value=per_head,
            format="%g",
            placeholder="such as 0.05",
            key=keys[0],
        )
        second.number_input(
            "Spread, in % of the average",
            0.0,
            value=100 * SPREAD if spread is None else spread,
            step=5.0,
            format="%g",
            key=keys[1],
            help="How much a place's demand varies between periods (its standard deviation). "
            "How far places move together is under Settings.",
        )
        third.form_submit_button("Set demand", type="primary", on_click=apply, width="stretch")
        if is_new:
            st.checkbox(
                "Give towns an area, let customers share their trade, and let errors move together",
                value=True,
                key=_SOUND,
                help="Otherwise a store on a city's point wins the whole city, and the errors of "
                "many places cancel. Both make a plan promise too much.",
            )


def _with_sound_defaults(study: Study) -> Study:
    longest = LONGEST_TRIP_KM if study.max_distance is None else study.max_distance
    correlation = study.correlation or CAUTION["correlation"]
    return with_town_areas(study).replace(correlation=correlation, max_distance=longest)
