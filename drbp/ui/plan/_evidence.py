"""What stands behind the decision: each store, and the worst-case demand."""

from __future__ import annotations

import pandas as pd
import streamlit as st

from drbp.display import Units, palette
from drbp.export import HEADINGS, ROLE_NAMES, SHARES, headings, worst_case_places, worst_case_story
from drbp.market import WorstCase
from drbp.study import Study
from drbp.ui._charts import show_chart, show_table
from drbp.ui._text import escape_markdown, escape_plotly, format_percent
from drbp.ui.plan._network import has_investment, show_moves
from drbp.ui.plan._solved import Solved

_PLACES_CHARTED = 15


def show_stores(study: Study, solved: Solved) -> None:
    view, units, labels = solved.outlook, Units.of(study), headings(study)
    stores = view.stores.sort_values("sales", ascending=False)
    rival = stores["role"] == "competitor"
    stores = stores.assign(role=stores["role"].map(ROLE_NAMES))
    if rival.all():
        st.markdown("This plan has no stores.")
    else:
        money = [name for name in ("margin", "opening_cost", "repayment") if name in stores]
        _store_table(stores[~rival], [*money, "profit"], labels)
        closing = f" Closed stores cost a further {units.money(view.closing_cost)}."
        note = f"At average demand, {units.per_period}." + closing * bool(view.closing_cost)
        st.caption(escape_markdown(note))
    if view.unserved > 0:
        cause = (
            "goes to no store in the study"
            if view.is_shared
            else ("finds no store within reach that has room, and goes unserved")
        )
        amount = escape_markdown(units.demand(view.unserved))
        st.markdown(f"Demand of {amount} ({format_percent(view.unserved / view.demand)}) {cause}.")
    if not rival.all() and not has_investment(study):
        with st.expander("The order of opening", key="plan-order", on_change="rerun") as order:
            if order.open:
                show_moves(study, solved)
    if rival.any():
        with st.expander("The rival's stores", key="plan-rivals", on_change="rerun") as rivals:
            if rivals.open:
                _store_table(stores[rival], [], labels)


def _store_table(stores: pd.DataFrame, more: list[str], labels: dict[str, str]) -> None:
    """Capacity is shown where some store has one."""
    limits = ["capacity", "utilisation"] if stores["capacity"].notna().any() else []
    show_table(stores[["name", "role", "sales", *limits, *more]], labels, SHARES)


def show_worst_demand(study: Study, solved: Solved) -> None:
    worst, units = solved.result.worst_case, Units.of(study)
    st.subheader("The worst-case demand", anchor=False)
    if worst is None:
        st.markdown("This result has no worst-case demand. The auto and discrete methods give one.")
        return
    import plotly.graph_objects as go

    places = worst_case_places(worst, solved.outlook.places)
    story = worst_case_story(worst, solved.outlook, study, solved.result.rival_reply)
    st.markdown(escape_markdown(story))
    shown = places.head(_PLACES_CHARTED)
    names = [escape_plotly(name) for name in shown["name"]]
    figure = go.Figure(
        [
            go.Bar(
                y=shown[column],
                name=HEADINGS[column],
                marker={"color": colour, "pattern": {"shape": pattern, "fillmode": "overlay"}},
                hovertext=[
                    f"{name}: {escape_plotly(units.demand(value))}"
                    for name, value in zip(names, shown[column], strict=True)
                ],
                hoverinfo="text",
            )
            for column, colour, pattern in (
                ("mean", palette.CANDIDATE, ""),
                ("worst", palette.WORST_CASE, "/"),
            )
        ]
    )
    changes = [f"{change:+.0%}" if pd.notna(change) else "" for change in shown["change"]]
    figure.data[1].update(text=changes, textposition="outside", constraintext="none")
    # Bars stand at positions, because two places may share a name.
    title = "The places where demand falls most" if len(shown) < len(places) else None
    figure.update_xaxes(tickvals=list(range(len(shown))), ticktext=names, title=title)
    figure.update_yaxes(title=escape_plotly(f"Demand {units.per_period}"), tickformat=",~r")
    show_chart(figure, "worst-case")
    # With thousands of places this table is slow to draw, so it waits until it is asked for.
    if (every := st.expander("Every place", key="every-place", on_change="rerun")).open:
        with every:
            show_table(places.drop(columns="id"), headings(study), SHARES)
    if len(worst.probabilities) > 1:
        with st.expander("The scenarios"):
            _scenarios(worst, units)


def _scenarios(worst: WorstCase, units: Units) -> None:
    table = pd.DataFrame(
        {"Probability": worst.probabilities, "Total demand": map(sum, worst.demands)}
    ).sort_values("Probability", ascending=False)
    show_table(table, {"Total demand": units.heading("Total demand", "demand")}, ["Probability"])
    st.caption("The JSON download has each scenario's demand at every place.")
