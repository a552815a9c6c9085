"""The page that recommends how cautious to be."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp.analysis import LADDER, Row, choose_gamma, gamma_meanings
from drbp.display import Units, palette
from drbp.export import decision
from drbp.study import OUR_ROLES, Study, site_ids
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run, find_job, latest_run, show_job
from drbp.ui._state import current_study, update_study
from drbp.ui._text import counted, escape_markdown, escape_plotly
from drbp.ui.analysis._frame import (
    Analysis,
    is_quick_enough,
    offer_download,
    show_notes,
    sound_study,
)
from drbp.ui.plan import shown_plan
from drbp.ui.plan._solving import KIND

_USUAL_SOLVES = 25
"""What the usual tests cost, given that each level starts from the one before."""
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
        "How much caution to plan with.",
    )
    if study.demand is None:
        st.markdown(
            "With a demand history, added on the Data page, each level of caution is tested on "
            "periods held back from it. This study has none, so judge by how wrong its estimate "
            "could be."
        )
        _show_meanings(study)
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
    analysis.show(
        "Recommend γ₁ and γ₂",
        choose,
        partial(_draw, study),
        quick=is_quick_enough(study, _USUAL_SOLVES, solving["method"]),
    )
    if find_job(analysis.kind) is None and latest_run(analysis.kind) is None:
        st.markdown("Until it is tested on the history, judge by how wrong the estimate could be.")
        _show_meanings(study)


def _use(gamma1: float, gamma2: float) -> None:
    update_study(current_study().replace(gamma1=gamma1, gamma2=gamma2))


def _show_meanings(study: Study) -> None:
    """The levels in terms that a planner can judge with no test."""
    solved = shown_plan()
    show_job(KIND)
    if solved is None or not set(solved.result.open) <= set(site_ids(study, *OUR_ROLES)):
        st.caption("This needs a plan, from the Plan page.")
        return
    levels = sorted({*LADDER, (study.gamma1, study.gamma2)})
    if not (meanings := gamma_meanings(study, solved.result.open, levels)):
        st.caption("The plan sells nothing, so the gammas mean nothing for it.")
        return
    labels = [f"{gamma1:g}, {gamma2:g}" for gamma1, gamma2 in levels]
    in_use = levels.index((study.gamma1, study.gamma2))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.selectbox(
            "By how much could your stores' demand average below the estimate?",
            range(len(levels)),
            in_use,
            format_func=lambda level: f"{meanings[level].shortfall:.1%} (γ₁, γ₂ = {labels[level]})",
        )
        st.button(
            "The study uses these" if chosen == in_use else "Use these in the study",
            disabled=chosen == in_use,
            on_click=_use,
            args=levels[chosen],
        )
    bars = go.Bar(
        x=labels,
        y=[meaning.shortfall for meaning in meanings],
        marker_color=[
            palette.OURS if n == chosen else palette.CANDIDATE for n in range(len(levels))
        ],
        texttemplate="%{y:.1%}",
        hovertext=[meaning.swing_text for meaning in meanings],
        hoverinfo="text",
    )
    figure = go.Figure(bars).update_yaxes(title="Average below the estimate", tickformat=".0%")
    show_chart(_by_level(figure), "gamma-meanings")
    st.caption("For the stores of the plan on the Plan page.")


def _draw(study: Study, value: dict[str, Any], run: Run | None) -> None:
    rows, pick = value["rows"], (value.get("gamma1"), value.get("gamma2"))
    if run is not None and pick[0] is not None:
        in_use = pick == (study.gamma1, study.gamma2)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"#### Use γ₁ = {pick[0]:g} and γ₂ = {pick[1]:g}", width="content")
            st.button(
                "The study uses these" if in_use else "Use these in the study",
                disabled=in_use or run.stale,
                on_click=_use,
                args=pick,
            )
        st.markdown(" ".join(map(escape_markdown, value["notes"])))
    elif run is not None:
        show_notes(value["notes"])
    if not rows:
        return
    levels = [f"{row['gamma1']:g}, {row['gamma2']:g}" for row in rows]
    chosen = [(row["gamma1"], row["gamma2"]) == pick for row in rows]
    units = Units.of(study)
    left, right = st.columns(2)
    with left:
        show_chart(
            _held(rows, levels, chosen, value["inputs"]["confidence"] / 100), f"held-{run is None}"
        )
    with right:
        show_chart(_cost(rows, levels, units), f"caution-{run is None}")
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
    table = pd.DataFrame(rows).assign(
        level=levels,
        held=[f"{row['held']} of {row['tests']}" for row in rows],
        open=[None if row["open"] is None else decision(study, tuple(row["open"])) for row in rows],
    )
    money = {
        key: units.heading(_HEADINGS[key], "money") for key in ("promised", "realised", "profit")
    }
    show_table(table[list(_HEADINGS)], _HEADINGS | money)
    offer_download("choose-gamma", rows, study)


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


def _cost(rows: list[Row], levels: list[str], units: Units) -> go.Figure:
    figure = go.Figure()
    for key, name, colour, symbol in (
        ("realised", "Earned on unseen periods", palette.OURS, "circle"),
        ("promised", "Guaranteed", palette.WORST_CASE, "diamond"),
    ):
        marker = {"color": colour, "symbol": symbol, "size": 8}
        figure.add_scatter(x=levels, y=[row[key] for row in rows], name=name, marker=marker)
    title = escape_plotly(units.heading("Average profit in the tests", "money"))
    return _by_level(figure.update_yaxes(title=title, tickformat=",~r"))
