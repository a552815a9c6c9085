"""The plan against today's network, and its moves as a committee weighs them."""

from __future__ import annotations

from typing import Any

import pandas as pd
import streamlit as st

from drbp.analysis import BusinessCase, NetworkChange, business_case
from drbp.display import Units, palette
from drbp.export import SHARES, gain_story, headings, money_story, payback_text
from drbp.study import Study
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Job
from drbp.ui._text import escape_markdown, escape_plotly
from drbp.ui.plan._follow_up import follow_up
from drbp.ui.plan._risks import known_risks
from drbp.ui.plan._solved import Solved, restored, stored

_BRANDS_CHARTED = 3
_RIVAL_PATTERNS = ("", "/", ".", "x")


def has_investment(study: Study) -> bool:
    return bool((study.locations["investment"] > 0).any())


def show_before_after(study: Study, solved: Solved) -> None:
    if (change := solved.change) is None:
        return
    risks = None if solved.stale else known_risks(study, solved)
    st.markdown(escape_markdown(gain_story(study, change, risks)))
    if not change.new_stores.empty:
        st.subheader("Where each new store's sales come from", anchor=False)
        _sources_chart(study, change)
    st.subheader("What happens to today's stores", anchor=False)
    stores = change.old_stores.drop(columns="id").sort_values("change")
    show_table(stores.assign(fate=stores["fate"].str.capitalize()), headings(study), SHARES)


def _from_rivals(change: NetworkChange) -> pd.DataFrame:
    """A row for each new store, and a column for each of the largest brands and for the rest."""
    taken = change.from_brands
    totals = taken[taken["brand"] != ""].groupby("brand")["amount"].sum()
    brands = totals.nlargest(_BRANDS_CHARTED).index
    table = pd.DataFrame(index=change.new_stores["id"])
    for brand in brands:
        table[f"From {brand}"] = taken[taken["brand"] == brand].set_index("id")["amount"]
    rest = taken[~taken["brand"].isin(brands)].groupby("id")["amount"].sum()
    table["From other rivals" if len(brands) else "From rivals"] = rest
    return table.fillna(0.0)


def _sources_chart(study: Study, change: NetworkChange) -> None:
    import plotly.graph_objects as go

    new, rivals = change.new_stores, _from_rivals(change)
    parts = [
        *(
            (label, rivals[label], palette.RIVAL, pattern)
            for label, pattern in zip(rivals, _RIVAL_PATTERNS, strict=False)
        ),
        ("From your own stores", new["from_own"], palette.EXISTING, "\\"),
        ("New demand", new["new_demand"], palette.UNSERVED, ""),
    ]
    units, sales = Units.of(study), new["sales"].where(new["sales"] > 0).to_numpy()
    figure = go.Figure(layout={"barmode": "stack", "legend_traceorder": "normal"})
    for label, amounts, colour, pattern in parts:
        if amounts.sum() > 0:
            figure.add_bar(
                x=amounts.to_numpy(),
                orientation="h",
                name=escape_plotly(label),
                showlegend=True,
                marker={
                    "color": colour,
                    "pattern": {"shape": pattern, "fillmode": "overlay", "fgopacity": 0.25},
                },
                text=[f"{share:.0%}" if share >= 0.04 else "" for share in amounts / sales],
                textposition="inside",
                insidetextfont_color="white",
                hovertext=[escape_plotly(f"{label}: {units.demand(part)}") for part in amounts],
                hoverinfo="text",
            )
    # Bars stand at positions, because two stores may share a name.
    names = [escape_plotly(name) for name in new["name"]]
    figure.update_yaxes(tickvals=list(range(len(new))), ticktext=names, autorange="reversed")
    title = escape_plotly(units.heading("Sales at average demand", "demand"))
    figure.update_xaxes(title=title, tickformat=",~r")
    show_chart(figure, "sources", height=110 + 34 * len(new))


def show_moves(study: Study, solved: Solved) -> None:
    """The order in which to carry the plan out, with the money where there are investments."""
    if solved.stale:
        st.markdown("Solve again to see this.")
        return
    open_sites = solved.result.open

    def work(job: Job) -> dict[str, Any] | None:
        job.publish(text="Weighing each move")
        return stored(business_case(study, open_sites))

    if (found := follow_up("plan-moves", study, solved, work)) is None:
        return
    case = restored(BusinessCase, found)
    if case.has_investment:
        st.markdown(escape_markdown(money_story(study, case)))
    if (moves := case.moves).empty:
        st.markdown("The plan opens and closes nothing.")
        return
    names = [
        f"{action.capitalize() if action != 'replace' else 'Open'} {name}"
        + f", in place of {closes}" * bool(closes)
        for action, name, closes in moves[["action", "name", "closes"]].to_numpy()
    ]
    moves = moves.assign(action=names, payback=moves["payback"].map(payback_text))
    labels = headings(study) | {"payback": "Payback"}
    if case.has_investment:
        st.subheader("What each move adds", anchor=False)
        show_table(moves[["action", "investment", "cash", "adds", "payback", "npv"]], labels)
        st.caption(
            "Each row sets the plan against the same plan without that move. Stores share "
            "customers, so the rows do not add up to the whole. Profit is cash, less the level "
            "payment that repays the investment."
        )
        st.subheader("The order in which to make them", anchor=False)
    show_table(moves[["order", "action", "step_gain", "running_gain"]], labels)
    st.caption("At average demand. Each move is the one that gains most when its turn comes.")
