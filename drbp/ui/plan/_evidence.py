"""What stands behind the decision: each store, the worst case and the runners-up."""

from __future__ import annotations

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.display import palette
from drbp.export import HEADINGS, ROLE_NAMES, SHARES, worst_case_places, worst_case_story
from drbp.market import WorstCase
from drbp.study import Study, display_names
from drbp.ui._charts import show_chart, show_table
from drbp.ui._state import keep_plan
from drbp.ui._text import escape_markdown, escape_plotly, format_number, format_percent, store_list
from drbp.ui.plan._solving import Solved

_PLACES_CHARTED = 15


def show_stores(solved: Solved) -> None:
    view = solved.outlook
    columns = ["name", "role", "sales", "capacity", "utilisation"]
    stores = view.stores.sort_values("sales", ascending=False)
    rival = stores["role"] == "competitor"
    stores = stores.assign(role=stores["role"].map(ROLE_NAMES))
    if rival.all():
        st.markdown("This plan has no stores.")
    else:
        st.caption("Per period, at average demand. A store with no capacity shown is unlimited.")
        show_table(
            stores.loc[~rival, [*columns, "margin", "opening_cost", "profit"]], HEADINGS, SHARES
        )
    if view.unserved > 0:
        st.markdown(
            f"Demand of {format_number(view.unserved)} "
            f"({format_percent(view.unserved / view.demand)}) finds no store within reach that "
            "has room, and goes unserved."
        )
    if rival.any():
        with st.expander("The rival's stores"):
            show_table(stores.loc[rival, columns], HEADINGS, SHARES)


def show_worst_case(solved: Solved) -> None:
    worst = solved.result.worst_case
    if worst is None:
        st.markdown("This result has no worst-case demand. The auto and discrete methods give one.")
        return
    import plotly.graph_objects as go

    places = worst_case_places(worst, solved.outlook.places)
    st.markdown(worst_case_story(worst, solved.outlook))
    shown = places.head(_PLACES_CHARTED)
    names = [escape_plotly(name) for name in shown["name"]]
    figure = go.Figure(
        [
            go.Bar(
                y=shown[column],
                name=HEADINGS[column],
                marker={"color": colour, "pattern": {"shape": pattern, "fillmode": "overlay"}},
                hovertext=[
                    f"{name}: {format_number(value)}"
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
    figure.update_yaxes(title="Demand per period", tickformat=",~r")
    show_chart(figure, "worst-case")
    # With thousands of places this table is slow to draw, so it waits until it is asked for.
    if (every := st.expander("Every place", key="every-place", on_change="rerun")).open:
        with every:
            show_table(places.drop(columns="id"), HEADINGS, SHARES)
    if len(worst.probabilities) > 1:
        with st.expander("The scenarios"):
            _scenarios(worst)


def _scenarios(worst: WorstCase) -> None:
    table = pd.DataFrame(
        {"Probability": worst.probabilities, "Total demand": map(sum, worst.demands)}
    ).sort_values("Probability", ascending=False)
    show_table(table, shares=["Probability"])
    st.caption("The JSON download has each scenario's demand at every place.")


def show_runners_up(study: Study, solved: Solved, fresh: bool) -> None:
    result, names = solved.result, display_names(study)
    if not result.alternatives:
        st.markdown(
            "No other plan was found within your limits."
            if result.method == "auto"
            else "Only the auto method lists runners-up."
        )
        return
    st.caption("The best other plans found, as changes to this one, each with its own guarantee.")
    for rank, other in enumerate(result.alternatives, 1):
        changes = [
            f"{verb} **{escape_markdown(store_list(sites, names))}**"
            for verb, sites in (
                ("add", set(other.open) - set(result.open)),
                ("drop", set(result.open) - set(other.open)),
            )
            if sites
        ]
        change = ", ".join(changes)
        less = format_number(max(result.profit - other.profit, 0.0))
        with st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(change[:1].upper() + change[1:], width="stretch")
            st.markdown(f"Guarantees **{format_number(other.profit)}** :gray[({less} less)]")
            if st.button("Keep", key=f"keep-runner-up-{rank}", disabled=not fresh):
                name = store_list(other.open, names)
                try:
                    keep_plan(name, other.open)
                    st.toast(f"Kept as “{escape_markdown(name)}”.")
                except InputError as error:
                    st.toast(escape_markdown(error))
