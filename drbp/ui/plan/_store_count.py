"""What each further store adds, and the fewest stores that guarantee a market share."""

from __future__ import annotations

import math
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from drbp.display import Units, palette
from drbp.export import decision
from drbp.market import Result
from drbp.methods import fewest_stores, profit_by_stores
from drbp.study import Study, display_names, site_ids
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Job, latest_run, show_job, show_run_state, start_job
from drbp.ui._state import study_key
from drbp.ui._text import counted, escape_markdown, escape_plotly, format_percent, store_list
from drbp.ui.plan._binding import following
from drbp.ui.plan._solved import Options

_PROFITS, _SHARE = "profit-by-stores", "fewest-stores"
_BEYOND_THE_LIMIT = 3


def show_store_count(study: Study, options: Options) -> None:
    candidates = len(site_ids(study, "candidate"))
    if not candidates:
        st.markdown("This study has no candidates to choose among.")
        return
    st.caption(
        "Both use the auto method. They keep to the budget and the forced sites, but look beyond "
        "your limit on the number of stores."
    )
    # Neither answer depends on the slider for the number of stores, so it must not stale them.
    unlimited = study.replace(max_stores=None)
    left, right = st.columns([3, 2], gap="large")
    with left:
        limit = candidates if study.max_stores is None else int(study.max_stores)
        _profits(unlimited, options, min(limit + _BEYOND_THE_LIMIT, candidates), candidates)
    with right:
        _share(unlimited, options)


def _number(
    kind: str, name: str, default: int, least: int, most: int, study: Study
) -> dict[str, Any]:
    """The arguments of an input that starts where the latest run had it, as after a refresh."""
    key = f"{kind}-{study_key()}"
    if key not in st.session_state:
        run = latest_run(kind, study=study)
        st.session_state[key] = run.value[name] if run else default
    value = min(max(st.session_state[key], least), most)
    bound = following(kind, value, lambda new: st.session_state.update({key: new}))
    return {"min_value": least, "max_value": most, **bound}


def _profits(study: Study, options: Options, default: int, candidates: int) -> None:
    st.subheader("Guaranteed profit for each number of stores", anchor=False)
    least = min(max(len(study.force_open), 1), candidates)
    number = _number(_PROFITS, "most", default, least, candidates, study)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        most = st.number_input("Up to", width=140, **number)
        clicked = st.button("Work it out")

    def work(job: Job) -> dict[str, Any]:
        rows: list[dict[str, Any]] = []

        def report(found: tuple[int, Result]) -> None:
            count, result = found
            rows.append(_row(count, result))
            job.publish(len(rows) / (most + 1), f"Solved for {counted(count, 'store')}", [*rows])

        found = profit_by_stores(
            study.replace(max_stores=most),
            time_limit=options.time_limit,
            stop=job.stop,
            on_result=report,
        )
        return {"most": most, "rows": [_row(count, result) for count, result in found]}

    inputs, units = {"most": most}, Units.of(study)
    if clicked:
        start_job(_PROFITS, work, inputs, study=study).wait(1.0)
    if show_job(_PROFITS, inputs, partial(_profit_chart, units), study=study):
        return
    if (run := latest_run(_PROFITS, inputs, study=study)) and run.value["rows"]:
        show_run_state(run)
        rows, names = run.value["rows"], display_names(study)
        _profit_chart(units, rows)
        table = {
            "At most": [row["count"] for row in rows],
            "Guaranteed": [float(row["profit"]) for row in rows],
            "Ceiling": [float(row["ceiling"]) for row in rows],
            "Stores": [store_list(row["open"], names) for row in rows],
        }
        money = {name: units.heading(name, "money") for name in ("Guaranteed", "Ceiling")}
        show_table(pd.DataFrame(table), money)


def _row(count: int, result: Result) -> dict[str, Any]:
    names = ("open", "profit", "ceiling", "status")
    return {"count": count, **{name: getattr(result, name) for name in names}}


def _profit_chart(units: Units, rows: list[dict[str, Any]]) -> None:
    import plotly.graph_objects as go

    table = pd.DataFrame(rows).sort_values("count")
    figure = go.Figure()
    figure.add_scatter(
        x=table["count"],
        y=table["profit"],
        name="Guaranteed average profit",
        mode="lines+markers",
        marker={"size": 9, "color": palette.OURS},
        hovertext=table["profit"].map(units.money_per_period).map(escape_plotly),
        hoverinfo="x+text",
    )
    if not (unproven := table[table["status"] != "optimal"]).empty:
        figure.add_scatter(
            x=unproven["count"],
            y=unproven["ceiling"],
            name="Ceiling, where the plan is not proven optimal",
            mode="markers",
            marker={"size": 9, "symbol": "triangle-down-open", "color": palette.CANDIDATE},
            hovertext=unproven["ceiling"].map(units.money_per_period).map(escape_plotly),
            hoverinfo="x+text",
        )
    figure.update_xaxes(title="Most stores to open", dtick=max(len(table) // 10, 1))
    title = escape_plotly(units.heading("Guaranteed average profit", "money"))
    figure.update_yaxes(title=title, tickformat=",~r")
    show_chart(figure, _PROFITS, height=300)


def _share(study: Study, options: Options) -> None:
    st.subheader("The fewest stores for a market share", anchor=False)
    number = _number(_SHARE, "percent", 30, 1, 100, study)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        percent = st.number_input("Share to guarantee, in %", width=170, **number)
        clicked = st.button("Find the stores")

    def work(job: Job) -> dict[str, Any]:
        job.time_limit = options.time_limit
        job.publish(text="Searching")
        found = fewest_stores(study, percent / 100, time_limit=options.time_limit, stop=job.stop)
        return {"percent": percent, **asdict(found)}

    inputs = {"percent": percent}
    if clicked:
        start_job(_SHARE, work, inputs, study=study).wait(1.0)
    if show_job(_SHARE, inputs, study=study):
        return
    if run := latest_run(_SHARE, inputs, study=study):
        show_run_state(run)
        _share_answer(run.value, study)


def _share_answer(found: dict[str, Any], study: Study) -> None:
    target, stores = f"{found['percent']}%", counted(found["stores"], "new store")
    if found["reached"]:
        proof = "No fewer can." if found["proven"] else "It is not proven that fewer cannot."
        verdict = f"**{stores.capitalize()} can guarantee {target}.** "
        verdict += proof if found["stores"] else ""
    elif found["proven"]:
        verdict = f"**No plan can guarantee {target}.** The nearest found has {stores}."
    else:
        verdict = f"**No plan was found that guarantees {target}**, though one may exist. "
        verdict += f"The nearest has {stores}."
    st.markdown(verdict)
    st.markdown(escape_markdown(f"{decision(study, tuple(found['open']))}."))
    share, profit = st.columns(2)
    share.metric("Guaranteed share", format_percent(math.floor(found["share"] * 1e3 + 1e-6) / 1e3))
    units = Units.of(study)
    label = escape_markdown(
        f"Guaranteed profit {units.per_period}" if units.period else "Guaranteed profit"
    )
    profit.metric(label, escape_markdown(units.money(found["profit"])))
    st.caption(
        "Both hold on average over periods, not in each one. These stores are chosen for share, "
        "so others may earn more."
    )
