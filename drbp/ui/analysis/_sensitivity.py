"""The Sensitivity page."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp.analysis import AXES, Row, axis_applies, found_no_plan, outlook, sweep, varied
from drbp.display import Units, profit_label
from drbp.export import decision
from drbp.study import Study, display_names, site_ids
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run
from drbp.ui._map import show_map
from drbp.ui._text import escape_markdown, format_gap, store_list
from drbp.ui.analysis import _sweep_charts as charts
from drbp.ui.analysis._frame import (
    Analysis,
    is_quick_enough,
    offer_download,
    offer_to_keep,
    show_notes,
    sound_study,
)

_CHOICES = {name: axis.label for name, axis in AXES.items() if name != "gamma1"} | {
    "gamma2": "Caution (γ₁ and γ₂)",
    "max_stores": "Number of stores",
    "decay": "Decay with distance",
    "rival_openings": "The rival's reply",
    "cost_scale": "Opening cost",
    "margin_scale": "Margin",
    "capacity_scale": "Capacity",
}
_MOST_WHOLE, _FIRST_WHOLE = 10, (0, 2)
# In percent: the slider's ends, and then its first range.
_PERCENT_RANGES = {
    "support_low": (0, 100, (0, 100)),
    "support_high": (100, 500, (100, 200)),
    "cost_scale": (0, 400, (50, 200)),
    "margin_scale": (0, 400, (50, 150)),
    "capacity_scale": (10, 400, (50, 200)),
}


def show_sensitivity_page() -> None:
    study = sound_study(
        "Sensitivity", "How the best plan and its profit move with the assumptions."
    )
    with st.sidebar:
        axis = st.selectbox(
            "What to vary",
            [name for name in _CHOICES if axis_applies(study, name)],
            format_func=_CHOICES.__getitem__,
            key="swept",
            persist_state="session",
        )
        analysis = Analysis(f"sweep-{axis}")
        values = (
            _gamma_grid(analysis, study) if axis == "gamma2" else _one_axis(analysis, study, axis)
        )
        solving = analysis.solving(10)
    points = math.prod(map(len, values.values()))
    run = partial(sweep, study, **values, **solving)
    analysis.show(
        f"Solve at {points:,} points",
        run,
        partial(_draw, study, axis),
        quick=is_quick_enough(study, points, solving["method"]),
    )


def _spaced(ends: tuple[float, float], count: int) -> list[float]:
    return sorted(
        {
            round(value, 4) if value >= 0.01 else float(f"{value:.3g}")
            for value in np.linspace(*ends, count).tolist()
        }
    )


def _gamma_grid(analysis: Analysis, study: Study) -> dict[str, Any]:
    titles = charts.AXIS_TITLES
    gamma1 = st.slider(
        titles["gamma1"], 0.0, 5.0, step=0.05, **analysis.field("gamma1", (0.0, 2.0))
    )
    gamma2 = st.slider(
        titles["gamma2"], 1.0, 10.0, step=0.05, **analysis.field("gamma2", (1.0, 3.0))
    )
    first = 5 if is_quick_enough(study, 25, "auto") else 3
    count = st.slider("Values of each", 2, 12, **analysis.field("count", first))
    return {"gamma1": _spaced(gamma1, count), "gamma2": _spaced(gamma2, count)}


def _axis_values(analysis: Analysis, study: Study, axis: str) -> list[Any]:
    title = charts.AXIS_TITLES[axis]
    if AXES[axis].kind == "whole":
        most, first = _MOST_WHOLE, _FIRST_WHOLE
        if axis == "max_stores":
            candidates = site_ids(study, "candidate")
            most, forced = max(len(candidates), 1), set(candidates).intersection(study.force_open)
            first = min(max(len(forced), 1), most), min(max((study.max_stores or 5) + 2, 5), most)
        field = analysis.field("range", first, lambda ends: ends[1] <= most)
        low, high = st.slider(title, 0, most, **field)
        return list(range(low, high + 1))
    if axis in _PERCENT_RANGES:
        least, most, first = _PERCENT_RANGES[axis]
        field = analysis.field("range", first)
        low, high = st.slider(title, least, most, step=5, format="%d%%", **field)
        ends = low / 100, high / 100
    else:
        # The scale is the user's own, so the slider is laid out around the study's value.
        centre = float(f"{np.mean(getattr(study, axis) or 1.0):.2g}")
        field = analysis.field(
            "range", (centre / 2, 1.5 * centre), lambda ends: ends[1] <= 3 * centre
        )
        ends = st.slider(title, 0.0, 3 * centre, step=centre / 20, format="%.3g", **field)
    count = analysis.field(
        "count", 11 if "support" in axis else 7 if axis in _PERCENT_RANGES else 9
    )
    return _spaced(ends, st.slider("Number of values", 2, 21, **count))


def _one_axis(analysis: Analysis, study: Study, axis: str) -> dict[str, Any]:
    values = _axis_values(analysis, study, axis)
    offered = sorted({0.0, 0.25, 0.5, 1.0, 2.0, float(study.gamma1)})
    gamma1 = st.multiselect(
        "A curve for each γ₁",
        offered,
        format_func="{:g}".format,
        help=f"γ₂ stays at the study's {study.gamma2:g}.",
        **analysis.field(
            "gamma1", [float(study.gamma1)], lambda chosen: set(chosen) <= set(offered)
        ),
    )
    return {axis: values, "gamma1": sorted(gamma1) or [study.gamma1]}


def _draw(study: Study, axis: str, value: dict[str, Any], run: Run | None) -> None:
    rows = [
        row
        for row in value["rows"]
        if row["status"] != "failed" and not found_no_plan(study, row["status"], row["open"])
    ]
    if not rows:
        return
    names, title = display_names(study), profit_label(value["inputs"]["method"])
    letters, wording = charts.plan_letters(rows), charts.Wording(study, rows)
    choice = f"sweep-point-{axis}-{run.finished}" if run else None

    def chart(figure: go.Figure, name: str, height: int = 340) -> None:
        def choose(point: Any) -> None:
            st.session_state[str(choice)] = int(point[0])

        show_chart(figure, f"{name}-{choice}", height, choose if run else None)

    if run is not None:
        st.markdown(_headline(study, rows, title))
    curves = [(axis, "gamma1"), ("gamma1", "gamma2")] if axis == "gamma2" else [(axis, "gamma1")]
    for column, (along, per) in zip(st.columns(len(curves)), curves, strict=True):
        with column:
            chart(charts.profit_curves(rows, along, per, wording, title), f"curves-{along}")
    if run is None:
        return
    show_notes(value["notes"])
    offer_download(f"sweep-{axis}", value["rows"], study)

    left, right = st.columns(2)
    with left:
        st.markdown("##### Which plan wins where")
        height = min(110 + 46 * len({row["gamma1"] for row in rows}), 340)
        chart(charts.winning_plans(rows, axis, "gamma1", wording), "winners", height)
    with right:
        st.markdown("##### How often each site is chosen")
        if shares := charts.site_shares(rows, names):
            show_chart(charts.site_bars(shares), "site-shares", 100 + 26 * min(len(shares), 20))
            offer_download("sites-chosen", shares)
        else:
            st.markdown("No site is chosen at any point.")
    plans = [
        {"Plan": letter, "Decision": decision(study, plan)} for plan, letter in letters.items()
    ]
    show_table(pd.DataFrame(plans))
    _show_point(study, rows, axis, str(choice), run)


def _headline(study: Study, rows: list[Row], title: str) -> str:
    units = Units.of(study)
    least, most = (
        escape_markdown(units.money(pick(row["profit"] for row in rows))) for pick in (min, max)
    )
    profit = f"stays at **{most}**" if least == most else f"runs from **{least}** to **{most}**"
    opening = f"{title} {profit} {escape_markdown(units.per_period)}."
    plans = {tuple(row["open"]) for row in rows}
    if len(plans) == 1:
        same = escape_markdown(decision(study, plans.pop(), 8))
        return f"{opening} The plan is the same at every point: **{same}**."
    always = set(site_ids(study, "candidate")).intersection(*plans)
    listed = escape_markdown(store_list(always, display_names(study), 8))
    shared = f", and all of them open **{listed}**" if always else ""
    return f"{opening} It takes {len(plans)} different plans{shared}."


def _show_point(study: Study, rows: list[Row], axis: str, key: str, run: Run) -> None:
    st.markdown("##### The plan at one point")
    if run.stale:
        st.markdown("Solve again to see a point's plan on the map.")
        return
    letters = charts.plan_letters(rows)
    labels = [charts.point_label(row, (axis, "gamma1")) for row in rows]
    index = st.selectbox(
        "Click a point in a chart, or choose one here",
        range(len(rows)),
        format_func=lambda index: f"{labels[index]}: plan {letters[tuple(rows[index]['open'])]}",
        key=key,
    )
    row, method = rows[index], run.value["inputs"]["method"]
    proof = (
        ""
        if row["status"] == "optimal"
        else f" It is not proven optimal: the gap is {format_gap(row['gap'])}."
    )
    plan = escape_markdown(decision(study, tuple(row["open"])))
    profit = escape_markdown(Units.of(study).money_per_period(row["profit"]))
    st.markdown(f"**{plan}**. {profit_label(method)}: **{profit}**.{proof}")
    offer_to_keep(f"{key}-{index}", f"Best at {labels[index]}", row["open"])
    view = outlook(variant := varied(study, row), row["open"])
    show_map(variant, row["open"], outlook=view, reply=row.get("rival_reply", ()), key="sweep-map")
