"""The Sensitivity page's charts. A point's custom data starts with the number of its row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from drbp.analysis import AXES, SCALED_COLUMNS, Row
from drbp.display import Units, palette
from drbp.export import decision
from drbp.study import Study
from drbp.ui._text import escape_plotly, format_gap

PERCENT_AXES = ("support_low", "support_high", *SCALED_COLUMNS)
AXIS_TITLES = {name: axis.label for name, axis in AXES.items()} | {
    name: f"{AXES[name].label}, as a share of "
    + ("the study's" if name in SCALED_COLUMNS else "average")
    for name in PERCENT_AXES
}
_SYMBOLS = {"gamma1": "γ₁", "gamma2": "γ₂"}
_SHAPES = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "hexagon")
_RAMP = ["#56b4e9", palette.OURS, palette.WORST_CASE, "#e69f00"]


class Wording:
    """The study's units, and each distinct plan of a sweep in one line."""

    def __init__(self, study: Study, rows: list[Row]) -> None:
        self.units = Units.of(study)
        self.decisions = {plan: decision(study, plan, 6) for plan in plan_letters(rows)}


def axis_value(axis: str, value: float) -> str:
    return f"{value:.0%}" if axis in PERCENT_AXES else f"{value:g}"


def point_label(row: Row, axes: tuple[str, str]) -> str:
    return ", ".join(
        f"{_SYMBOLS[axis]} = {row[axis]:g}"
        if axis in _SYMBOLS
        else f"{AXES[axis].label.lower()} {axis_value(axis, row[axis])}"
        for axis in sorted(axes)
    )


def plan_letters(rows: list[Row]) -> dict[tuple[str, ...], str]:
    """A, B, ... for the distinct plans, in order of appearance."""
    plans = dict.fromkeys(tuple(row["open"]) for row in rows)
    return {plan: chr(65 + n % 26) + str(n // 26 or "") for n, plan in enumerate(plans)}


def _hover(row: Row, axes: tuple[str, str], wording: Wording) -> str:
    proof = (
        ""
        if row["status"] == "optimal"
        else f"<br>Not proven optimal: gap {format_gap(row['gap'])}"
    )
    profit = escape_plotly(wording.units.money_per_period(row["profit"]))
    stores = escape_plotly(wording.decisions[tuple(row["open"])])
    return f"{point_label(row, axes)}<br><b>{profit}</b><br>{stores}{proof}"


def _set_axis(figure: go.Figure, axis: str) -> None:
    percent = axis in PERCENT_AXES
    figure.update_xaxes(
        title=AXIS_TITLES[axis], tickformat=".0%" if percent else "~r", zeroline=False
    )


def profit_curves(
    rows: list[Row], along: str, per: str, wording: Wording, profit_title: str
) -> go.Figure:
    """One curve per value of `per`. A cross marks a point that is not proven optimal."""
    figure, levels = go.Figure(), sorted({row[per] for row in rows})
    colours = sample_colorscale(_RAMP, len(levels)) if len(levels) > 1 else [palette.OURS]
    for number, level in enumerate(levels):
        curve = sorted((row[along], index) for index, row in enumerate(rows) if row[per] == level)
        points = [rows[index] for _, index in curve]
        figure.add_scatter(
            x=[row[along] for row in points],
            y=[row["profit"] for row in points],
            name=f"{_SYMBOLS[per]} = {level:g}",
            mode="lines+markers",
            line={"color": colours[number], "width": 2},
            marker={"size": 8, "symbol": _SHAPES[number % len(_SHAPES)]},
            unselected={"marker": {"opacity": 1}},
            customdata=[[index] for _, index in curve],
            hovertext=[_hover(row, (along, per), wording) for row in points],
            hoverinfo="text",
            showlegend=True,
        )
    if unproven := [row for row in rows if row["status"] != "optimal"]:
        figure.add_scatter(
            x=[row[along] for row in unproven],
            y=[row["profit"] for row in unproven],
            name="Not proven optimal",
            mode="markers",
            marker={"size": 14, "symbol": "x-thin", "line": {"width": 2, "color": palette.RIVAL}},
            hoverinfo="skip",
        )
    _set_axis(figure, along)
    if AXES[along].kind == "whole":
        figure.update_xaxes(tickvals=sorted({row[along] for row in rows}))
    return figure.update_yaxes(
        title=escape_plotly(wording.units.heading(profit_title, "money")), tickformat=",~r"
    )


def winning_plans(rows: list[Row], along: str, per: str, wording: Wording) -> go.Figure:
    """A lettered tile for each point. A question mark follows a plan that is not proven optimal."""
    figure = go.Figure()
    levels = {axis: sorted({row[axis] for row in rows}) for axis in (along, per)}
    size = min(34, 230 / len(levels[per]), 380 / len(levels[along]))
    for number, (plan, letter) in enumerate(plan_letters(rows).items()):
        won = [(index, row) for index, row in enumerate(rows) if tuple(row["open"]) == plan]
        colour = palette.SERIES[number % len(palette.SERIES)]
        figure.add_scatter(
            x=[levels[along].index(row[along]) for _, row in won],
            y=[levels[per].index(row[per]) for _, row in won],
            mode="markers+text",
            marker={"symbol": "square", "size": size, "color": colour},
            text=[letter + "?" * (row["status"] != "optimal") for _, row in won],
            textfont={"color": "white" if colour == palette.OURS else "black"},
            unselected={"marker": {"opacity": 0.6}},
            customdata=[[index] for index, _ in won],
            hovertext=[_hover(row, (along, per), wording) for _, row in won],
            hoverinfo="text",
            showlegend=False,
        )
    for axis, update in ((along, figure.update_xaxes), (per, figure.update_yaxes)):
        update(
            title=AXIS_TITLES[axis] if axis == along else _SYMBOLS[axis],
            tickvals=list(range(len(levels[axis]))),
            ticktext=[axis_value(axis, value) for value in levels[axis]],
            range=[-0.6, len(levels[axis]) - 0.4],
            showgrid=False,
            zeroline=False,
        )
    return figure


def site_shares(rows: list[Row], names: Mapping[str, str]) -> list[Row]:
    counts = Counter(site for row in rows for site in row["open"])
    return [
        {"id": site, "name": names.get(site, site), "share_of_points": count / len(rows)}
        for site, count in counts.most_common()
    ]


def site_bars(shares: list[Row]) -> go.Figure:
    shown = shares[:20]
    bars = go.Bar(
        x=[site["share_of_points"] for site in shown],
        orientation="h",
        marker_color=palette.OURS,
        texttemplate="%{x:.0%}",
        hoverinfo="skip",
    )
    labels = [escape_plotly(site["name"]) for site in shown]
    figure = go.Figure(bars).update_xaxes(title="Share of points", tickformat=".0%", range=[0, 1])
    return figure.update_yaxes(
        tickvals=list(range(len(shown))), ticktext=labels, autorange="reversed"
    )
