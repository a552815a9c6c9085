"""Chosen plans on the same demand: the part that the Compare and Out-of-sample pages share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp._api import compare
from drbp.analysis import Row
from drbp.display import palette, profit_label
from drbp.study import Study, display_names, site_ids
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run, latest_run
from drbp.ui._state import kept_plans
from drbp.ui._text import escape_markdown, escape_plotly, format_number, store_list
from drbp.ui.analysis._frame import Analysis, offer_download, show_notes
from drbp.ui.analysis._test_demand import choose_test_demand
from drbp.ui.plan._solving import KIND

Plans = dict[str, list[str]]

_LATEST = "Latest on the Plan page"
_DASHES = ("solid", "dash", "dot", "dashdot")


def available_plans(study: Study) -> Plans:
    """The Plan page's answer and the kept plans, less those whose sites the study has lost."""
    plans = {_LATEST: list(run.value["result"]["open"])} if (run := latest_run(KIND)) else {}
    plans |= {plan.name: list(plan.open) for plan in kept_plans()}
    ours = set(site_ids(study, "candidate", "required"))
    for name in [name for name, sites in plans.items() if not set(sites) <= ours]:
        lost = escape_markdown(", ".join(sorted(set(plans.pop(name)) - ours)))
        if name != _LATEST:
            st.caption(f"“{escape_markdown(name)}” is left out: {lost} is no longer a candidate.")
    return plans


def show_plan_tests(
    study: Study, kind: str, label: str, figures: Callable[[list[Row], str], list[go.Figure]]
) -> Plans:
    """Draws the settings, the button and the results, and returns the plans chosen."""
    analysis, offered = Analysis(kind), available_plans(study)
    with st.sidebar:
        left_out = st.multiselect(
            "Plans to leave out",
            list(offered),
            placeholder="None",
            **analysis.field("left_out", [], lambda names: set(names) <= set(offered)),
        )
        demand = choose_test_demand(analysis, study, "correlated")
        drawn: dict[str, Any] = {}
        if demand.distribution is not None:
            drawn["draws"] = st.number_input(
                "Periods to draw", 100, 100_000, step=1000, **analysis.field("draws", 5000)
            )
            drawn["seed"] = st.number_input("Seed", 0, 2**31, **analysis.field("seed", 0))
        solving = analysis.solving(10)
    plans = {name: sites for name, sites in offered.items() if name not in left_out}
    if not plans:
        st.info(
            "There is no plan to test. Solve on the Plan page, or keep a plan on the Compare page."
        )
        return plans
    analysis.show(
        label,
        partial(
            compare,
            study,
            plans,
            scenarios=demand.scenarios,
            distribution=demand.distribution,
            **drawn,
            **solving,
        ),
        partial(_draw, study, figures),
        also={"plans": plans, "file": demand.digest},
        disabled=demand.is_missing,
    )
    return plans


def _draw(
    study: Study,
    figures: Callable[[list[Row], str], list[go.Figure]],
    value: dict[str, Any],
    run: Run | None,
) -> None:
    if not (rows := value["rows"]):
        return
    label, names = profit_label(value["inputs"]["method"]), display_names(study)
    headings = {
        "name": "Plan",
        "profit": label.removesuffix(" profit"),
        "mean": "Test average",
        "loss_chance": "Chance of a loss",
        "worst_5_percent": "Worst 5%",
        "unserved": "Unserved demand",
        "share": "Market share",
        "open": "Stores",
    }
    table = pd.DataFrame(rows)[list(headings)]
    table["open"] = [store_list(sites, names) for sites in table["open"]]
    show_table(table, headings, ["loss_chance", "share"])
    st.caption(
        "Profits are per period. “Worst 5%” is the average profit of the worst twentieth of "
        "the periods."
    )
    for row in rows:
        if row["status"] != "optimal":
            bounds = f"{format_number(row['profit'])} and {format_number(row['ceiling'])}"
            st.caption(
                f"The worst case of “{escape_markdown(row['name'])}” is only known to lie "
                f"between {bounds}."
            )
    for number, figure in enumerate(figures(rows, label)):
        show_chart(figure, f"plan-tests-{number}-{run is None}", figure.layout.height)
    if run is not None:
        show_notes(value["notes"])
        spread = [{f"percentile_{n}": p for n, p in enumerate(row["percentiles"])} for row in rows]
        flat = [{key: item for key, item in row.items() if key != "percentiles"} for row in rows]
        offer_download("plans", [row | more for row, more in zip(flat, spread, strict=True)])


def _colour(number: int) -> str:
    return palette.SERIES[number % len(palette.SERIES)]


def profit_boxes(rows: list[Row], label: str) -> go.Figure:
    figure = go.Figure(layout={"height": 130 + 55 * len(rows)})
    for number, row in enumerate(rows):
        at = dict(
            zip(
                ("lowerfence", "q1", "median", "q3", "upperfence"), (5, 25, 50, 75, 95), strict=True
            )
        )
        marks = {name: [row["percentiles"][percent]] for name, percent in at.items()}
        figure.add_box(
            y=[number],
            orientation="h",
            marker_color=_colour(number),
            showlegend=False,
            name="",
            **marks,
        )
    for key, name, symbol in (("profit", label, "diamond"), ("mean", "Test average", "circle")):
        figure.add_scatter(
            x=[row[key] for row in rows],
            y=list(range(len(rows))),
            name=name,
            mode="markers",
            marker={
                "symbol": symbol,
                "size": 11,
                "color": "white" if key == "mean" else "black",
                "line": {"width": 2, "color": palette.CANDIDATE},
            },
            hovertemplate="%{x:,.5~r}",
        )
    ticks = [escape_plotly(row["name"]) for row in rows]
    figure.update_yaxes(
        tickvals=list(range(len(rows))), ticktext=ticks, autorange="reversed", zeroline=False
    )
    title = "Profit in one period (box: the middle half; whiskers: 5th to 95th percentile)"
    return figure.update_xaxes(title=title, tickformat=",~r", showgrid=True)


def profit_distribution(rows: list[Row], label: str) -> go.Figure:
    figure, shares = go.Figure(layout={"height": 360}), np.linspace(0, 1, 101)
    for number, row in enumerate(rows):
        figure.add_scatter(
            x=row["percentiles"],
            y=shares,
            name=escape_plotly(row["name"]),
            mode="lines",
            line={"color": _colour(number), "dash": _DASHES[number % len(_DASHES)]},
            hovertemplate="%{y:.0%} of periods earn less than %{x:,.5~r}",
        )
    figure.add_scatter(
        x=[row["profit"] for row in rows],
        y=[np.interp(row["profit"], row["percentiles"], shares) for row in rows],
        name=label,
        mode="markers",
        marker={
            "symbol": "diamond",
            "size": 11,
            "color": "black",
            "line": {"width": 2, "color": palette.CANDIDATE},
        },
        hovertemplate="%{y:.0%} of single periods fall below %{x:,.5~r}",
    )
    figure.update_yaxes(title="Share of periods that earn less", tickformat=".0%")
    return figure.update_xaxes(title="Profit in one period", tickformat=",~r")
