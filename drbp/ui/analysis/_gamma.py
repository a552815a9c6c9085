"""The page that recommends how cautious to be."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp.analysis import Row, choose_gamma
from drbp.display import palette
from drbp.study import Study, display_names
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run
from drbp.ui._state import current_study, update_study
from drbp.ui._text import counted, escape_markdown, store_list
from drbp.ui.analysis._frame import Analysis, offer_download, show_notes, sound_study

_HEADINGS = {
    "level": "γ₁, γ₂",
    "held": "Guarantee held",
    "promised": "Guaranteed, in the tests",
    "realised": "Earned, in the tests",
    "profit": "Guaranteed, on all history",
    "open": "Plan, on all history",
}


def show_gamma_page() -> None:
    study = sound_study(
        "Choose γ",
        "How much caution your own history calls for, tested on periods held back from it.",
    )
    if study.demand is None:
        st.info(
            "This needs a demand history, and the study has only averages and spreads. Add one "
            "on the Data page."
        )
        return
    # The answer does not depend on the study's own gammas, so applying it does not make it stale.
    neutral = study.replace(gamma1=0.0, gamma2=1.0)
    analysis = Analysis("choose-gamma", neutral)
    with st.sidebar:
        confidence = st.slider(
            "Confidence", 50, 99, format="%d%%", **analysis.field("confidence", 90)
        )
        st.caption(
            "How often the guarantee should hold on a stretch of periods that the plan "
            "has not seen."
        )
        horizon = st.number_input(
            "Periods in a stretch",
            1,
            10_000,
            placeholder="Automatic",
            help="The average over a short stretch swings more, and so calls for more caution.",
            **analysis.field("horizon", None),
        )
        solving = analysis.solving(5)
    choose = partial(choose_gamma, neutral, confidence=confidence / 100, horizon=horizon, **solving)
    analysis.show("Recommend γ₁ and γ₂", choose, partial(_draw, study))


def _draw(study: Study, value: dict[str, Any], run: Run | None) -> None:
    rows, pick = value["rows"], (value.get("gamma1"), value.get("gamma2"))
    if run is not None and pick[0] is not None:
        in_use = pick == (study.gamma1, study.gamma2)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"#### Use γ₁ = {pick[0]:g} and γ₂ = {pick[1]:g}", width="content")
            st.button(
                "The study uses these" if in_use else "Use these in the study",
                disabled=in_use or run.stale,
                on_click=lambda: update_study(
                    current_study().replace(gamma1=pick[0], gamma2=pick[1])
                ),
            )
        st.markdown(" ".join(map(escape_markdown, value["notes"])))
    elif run is not None:
        show_notes(value["notes"])
    if not rows:
        return
    levels = [f"{row['gamma1']:g}, {row['gamma2']:g}" for row in rows]
    chosen = [(row["gamma1"], row["gamma2"]) == pick for row in rows]
    left, right = st.columns(2)
    with left:
        show_chart(
            _held(rows, levels, chosen, value["inputs"]["confidence"] / 100), f"held-{run is None}"
        )
    with right:
        show_chart(_cost(rows, levels), f"caution-{run is None}")
    if run is None:
        return
    order = (
        "and planned on earlier periods only"
        if value["in_time_order"]
        else "picked at random as the history has no dates"
    )
    st.caption(
        f"Each of {counted(value['tests'], 'test')} held back "
        f"{counted(value['horizon'], 'period')}, "
        f"{order}. With few tests, a level must hold a little more often than the confidence asks."
    )
    names = display_names(study)
    table = pd.DataFrame(rows).assign(
        level=levels,
        held=[f"{row['held']} of {row['tests']}" for row in rows],
        open=[None if row["open"] is None else store_list(row["open"], names) for row in rows],
    )
    show_table(table[list(_HEADINGS)], _HEADINGS)
    offer_download("choose-gamma", rows)


def _by_level(figure: go.Figure) -> go.Figure:
    return figure.update_xaxes(title="Level of caution (γ₁, γ₂)", type="category")


def _held(rows: list[Row], levels: list[str], chosen: list[bool], confidence: float) -> go.Figure:
    bars = go.Bar(
        x=levels,
        y=[row["held"] / row["tests"] for row in rows],
        marker_color=[palette.OURS if is_chosen else palette.CANDIDATE for is_chosen in chosen],
        text=["Recommended" * is_chosen for is_chosen in chosen],
        insidetextanchor="middle",
        hovertemplate="%{y:.0%}<extra></extra>",
        showlegend=False,
    )
    line = {"dash": "dash", "color": palette.SERIES[1]}
    wanted = go.Scatter(
        x=levels,
        y=[confidence] * len(rows),
        mode="lines",
        line=line,
        name="Your confidence",
        showlegend=True,
    )
    figure = go.Figure([bars, wanted])
    return _by_level(
        figure.update_yaxes(title="Tests in which the guarantee held", tickformat=".0%")
    )


def _cost(rows: list[Row], levels: list[str]) -> go.Figure:
    figure = go.Figure()
    for key, name, colour, symbol in (
        ("realised", "Earned on unseen periods", palette.OURS, "circle"),
        ("promised", "Guaranteed", palette.WORST_CASE, "diamond"),
    ):
        marker = {"color": colour, "symbol": symbol, "size": 8}
        figure.add_scatter(x=levels, y=[row[key] for row in rows], name=name, marker=marker)
    return _by_level(figure.update_yaxes(title="Average profit in the tests", tickformat=",~r"))
