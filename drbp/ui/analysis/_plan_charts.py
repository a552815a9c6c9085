"""Charts of how plans' profits spread from period to period."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from drbp.analysis import Row
from drbp.display import Units, palette
from drbp.ui._text import escape_plotly

_DASHES = ("solid", "dash", "dot", "dashdot")


def _profit_title(units: Units) -> str:
    return escape_plotly(units.heading(f"Profit in one {units.period or 'period'}", "one_off"))


def _colour(number: int) -> str:
    return palette.SERIES[number % len(palette.SERIES)]


def profit_boxes(rows: Sequence[Row], label: str, units: Units) -> go.Figure:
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
    title = f"{_profit_title(units)}. Box: the middle half; whiskers: 5th to 95th percentile"
    return figure.update_xaxes(title=title, tickformat=",~r", showgrid=True)


def profit_distribution(rows: Sequence[Row], label: str, units: Units) -> go.Figure:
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
    return figure.update_xaxes(title=_profit_title(units), tickformat=",~r")
