"""The Methods page."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp._errors import InputError
from drbp.analysis import Report, Row, compare_methods
from drbp.display import Units, palette
from drbp.market import is_guarantee
from drbp.methods import METHODS, Options, methods_for, refusals
from drbp.study import Study, display_names, place_ids
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run
from drbp.ui._text import (
    escape_markdown,
    escape_plotly,
    format_gap,
    format_number,
    format_seconds,
    store_list,
)
from drbp.ui.analysis._frame import Analysis, offer_download, sound_study

_MEANINGS = {
    "auto": "solves the problem as stated, with a proven floor and ceiling. A guarantee.",
    "sdp": (
        "assumes that customers react in straight lines to demand. A guarantee, often a low one."
    ),
    "ia-cop": "makes the same assumption, and bounds it by a simpler inner cone. A guarantee.",
    "cop": "is exact for that assumption, so it is at least as high as both. A guarantee.",
    "milp-cut": (
        "makes that assumption too, and ignores the demand bounds in its worst case. A guarantee."
    ),
    "discrete": (
        "only reweights the history's periods. No guarantee: the true worst case can be lower."
    ),
    "ts-bp": "takes the mean and covariance as exactly known, and ignores γ. No guarantee.",
}
_COLUMNS = {
    "method": ("Method", ""),
    "open": ("Plan", "the stores that the method would open."),
    "profit": ("Profit", "the method's own figure for its plan, on average per period."),
    "guaranteed": (
        "Guarantee",
        "whether that figure holds for all demand that the assumptions allow.",
    ),
    "true_profit": (
        "Truly guaranteed",
        "what auto proves for the same plan: the fair way to compare plans.",
    ),
    "paper_gap": ("Paper's gap", "how far the profit is below discrete's, as a share of that."),
    "search": ("Search", "whether the method found its own best plan, or how close it came."),
    "seconds": ("Time", ""),
    "iterations": (
        "Iterations",
        "rounds of the method's search; those of auto are much smaller steps.",
    ),
}
_PAPER_SIZE, _COP_SIZE, _PLACES_SHOWN = 15, 8, 12


def show_methods_page() -> None:
    study = sound_study("Methods", "The default method beside those of the paper, on this study.")
    analysis, places = Analysis("methods"), len(place_ids(study))
    able = methods_for(study)
    first = [name for name in able if name != "cop" or places <= _COP_SIZE]
    if refused := [name for name in METHODS if name not in able]:
        st.markdown(
            escape_markdown(
                f"This study is beyond {', '.join(refused)}: {refusals(refused[0], study)[0]} To "
                "see them all, open the paper's eight cities on the Data page."
            )
        )
    if len(able) > 1 and places > _PAPER_SIZE:
        first = ["auto", "discrete"]
        st.markdown(
            f"The paper's methods are made for up to about {_PAPER_SIZE} places with "
            "demand, and this "
            f"study has {places:,}. To see them all, open the paper's eight cities on "
            "the Data page."
        )
    with st.sidebar:
        methods = st.multiselect(
            "Methods", able, **analysis.field("methods", first, set(able).issuperset)
        )
        draws = st.number_input(
            "Extra scenarios for discrete",
            0,
            1000,
            step=10,
            help="Seeded draws, added to the history.",
            **analysis.field("draws", 100 if study.demand is None else 0),
        )
        plain = st.toggle(
            "The paper's plain algorithm",
            help="Without pruning, sdp, ia-cop and discrete visit every plan.",
            **analysis.field("plain", False),
        )
        solving = analysis.solving(30, method=False)

    def analyse(**watch: Any) -> Report:
        if not methods:
            raise InputError("Choose one method or more.")
        options = [
            Options(
                name,
                draws=draws * (name == "discrete"),
                plain=plain and name in ("sdp", "ia-cop", "discrete"),
                **solving,
            )
            for name in METHODS
            if name in methods
        ]
        return compare_methods(study, options, **watch)

    analysis.show("Run the methods", analyse, partial(_draw, study))
    with st.expander("What each method does"):
        st.markdown("\n".join(f"- **{name}** {meaning}" for name, meaning in _MEANINGS.items()))


def _draw(study: Study, value: dict[str, Any], run: Run | None) -> None:
    if not (rows := value["rows"]):
        return
    names = display_names(study)
    table = pd.DataFrame(rows).astype({"paper_gap": float, "true_profit": float})
    shown = table.assign(
        open=[store_list(row["open"], names) for row in rows],
        guaranteed=["Yes" if is_guarantee(row["method"]) else "No" for row in rows],
        search=[
            "Complete" if row["status"] == "optimal" else f"Gap {format_gap(row['gap'])}"
            for row in rows
        ],
        seconds=[format_seconds(row["seconds"]) for row in rows],
    )
    units, titles = Units.of(study), {key: title for key, (title, _) in _COLUMNS.items()}
    titles |= {key: units.heading(titles[key], "money") for key in ("profit", "true_profit")}
    show_table(shown[list(_COLUMNS)], titles, ["paper_gap"])
    if run is None:
        return
    st.caption(
        "  \n".join(f"**{title}:** {meaning}" for title, meaning in _COLUMNS.values() if meaning)
    )
    offer_download(
        "methods",
        table.drop(columns=["format", "worst_case", "warnings", "trace", "alternatives"]).to_dict(
            "records"
        ),
        study,
    )
    by_method = {row["method"]: row for row in rows}
    left, right = st.columns(2)
    with left:
        st.markdown("##### How the bounds closed")
        row = by_method[st.selectbox("Bounds of", list(by_method), label_visibility="collapsed")]
        show_chart(_convergence(row, units), "convergence")
        offer_download("bounds", row["trace"], study)
    with right:
        st.markdown("##### The worst-case distribution")
        if having := [name for name, row in by_method.items() if row["worst_case"]]:
            name = st.selectbox("Worst case of", having, label_visibility="collapsed")
            _show_worst_case(by_method[name]["worst_case"], names, units)
        else:
            st.markdown("Only auto and discrete give one.")
    if value["notes"]:
        with st.expander("Remarks from the methods"):
            st.markdown("\n".join(f"- {escape_markdown(note)}" for note in value["notes"]))


def _convergence(row: Row, units: Units) -> go.Figure:
    figure = go.Figure()
    for key, name, colour, symbol in (
        ("ceiling", "No plan beats this", palette.SERIES[1], "triangle-down"),
        ("profit", "Best plan so far", palette.OURS, "triangle-up"),
    ):
        figure.add_scatter(
            x=[step["iteration"] for step in row["trace"]],
            y=[step[key] for step in row["trace"]],
            name=name,
            mode="lines+markers",
            line={"color": colour, "shape": "hv"},
            marker={"symbol": symbol, "size": 8},
        )
    last = max((step["iteration"] for step in row["trace"]), default=0)
    figure.update_xaxes(title="Iteration", dtick=1 if last < 12 else None)
    title = escape_plotly(units.heading(f"Profit under {row['method']}", "money"))
    return figure.update_yaxes(title=title, tickformat=",~r")


def _show_worst_case(worst: dict[str, Any], names: dict[str, str], units: Units) -> None:
    demands = pd.DataFrame(worst["demands"], columns=worst["locations"])
    totals = demands.sum(axis=1)
    stems = go.Scatter(
        x=totals,
        y=worst["probabilities"],
        mode="markers",
        marker={"color": palette.WORST_CASE, "size": 10},
        error_y={"array": [0] * len(totals), "arrayminus": worst["probabilities"], "width": 0},
        hovertext=[
            "<br>".join(
                f"{escape_plotly(names.get(key, key))}: {format_number(amount)}"
                for key, amount in scenario.nlargest(_PLACES_SHOWN).items()
            )
            for _, scenario in demands.iterrows()
        ],
        hoverinfo="text",
    )
    title = escape_plotly(units.heading("Total demand in the scenario", "demand"))
    figure = go.Figure(stems).update_xaxes(title=title, tickformat=",~r")
    show_chart(
        figure.update_yaxes(title="Probability", tickformat=".0%", rangemode="tozero"),
        "worst-scenarios",
    )
    scenarios = demands.add_prefix("demand ").to_dict("records")
    offer_download(
        "worst-case",
        (
            {"probability": p, **row}
            for p, row in zip(worst["probabilities"], scenarios, strict=True)
        ),
    )
