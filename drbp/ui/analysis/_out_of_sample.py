"""The Out-of-sample page."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp._api import compare, out_of_sample
from drbp.analysis import BASELINES, Row, default_baselines, summarise_experiment
from drbp.display import Units, palette, profit_label
from drbp.methods import methods_for
from drbp.study import Study
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run
from drbp.ui._text import escape_plotly
from drbp.ui.analysis._frame import Analysis, offer_download, show_notes, sound_study
from drbp.ui.analysis._plan_charts import profit_distribution
from drbp.ui.analysis._plans import choose_plan_tests, show_notes_and_download, show_unproven
from drbp.ui.analysis._test_demand import choose_test_demand

_VIEWS = {
    "plans": "Your plans, period by period",
    "experiment": "Ways of planning, from small samples",
}
_BASELINE_NAMES = {
    "ts-bp": "ts-bp (moments taken as known)",
    "average": "Planning for average demand",
}
_REPEATS = {
    6: "Quick: 6 samples of each size",
    30: "30 samples of each size",
    100: "The paper's: 100 of each size",
}
_HEADINGS = {
    "model": "Way of planning",
    "size": "Periods seen",
    "promised": "Promised",
    "earned": "Earned",
    "least": "Worst sample",
    "promises_kept": "Promise kept",
    "plans": "Different plans",
}


def show_out_of_sample_page() -> None:
    study = sound_study("Out of sample", "How plans fare on demand that they have not seen.")
    view = st.segmented_control(
        "What to test",
        list(_VIEWS),
        format_func=_VIEWS.__getitem__,
        default="plans",
        required=True,
        label_visibility="collapsed",
        key="tested",
        persist_state="session",
    )
    if view == "plans":
        _show_plan_tests(study)
    else:
        _show_experiment(study)


def _show_plan_tests(study: Study) -> None:
    analysis = Analysis("plan-tests")
    if (tests := choose_plan_tests(analysis, study)) is not None:
        analyse = partial(compare, study, tests.plans, **tests.options)
        analysis.show("Test the plans", analyse, partial(_draw_tests, study), **tests.showing)


def _draw_tests(study: Study, value: dict[str, Any], run: Run | None) -> None:
    if not (rows := value["rows"]):
        return
    label, units = profit_label(value["inputs"]["method"]), Units.of(study)
    table = pd.DataFrame(rows)
    table["above"] = table["mean"] - table["profit"]
    headings = {
        "name": "Plan",
        "mean": units.heading("Test average", "money"),
        "above": units.heading("Above its promise", "money"),
        "worst_5_percent": units.heading("Worst 5%", "money"),
        "loss_chance": "Chance of a loss",
        "unserved": units.heading("Unserved demand", "demand"),
    }
    show_table(table[list(headings)], headings, ["loss_chance"])
    st.caption(
        f"A plan's promise is its {label.lower()}. “Worst 5%” is the average profit of the worst "
        "twentieth of the periods."
    )
    show_unproven(study, rows)
    show_chart(profit_distribution(rows, label, units), f"plan-tests-{run is None}", 360)
    if run is not None:
        show_notes_and_download(study, value)


def _show_experiment(study: Study) -> None:
    st.markdown(
        "The paper's experiment: each way of planning sees a random sample of 10, 100 or 1,000 "
        "periods and chooses its stores. Every plan is then scored on the same ten sets of 5,000 "
        "fresh periods, or on your file."
    )
    analysis = Analysis("experiment")
    usual = [(0, 1), (0.5, 1), (0.5, 1.5), (1, 1), (1, 2), (2, 3), (study.gamma1, study.gamma2)]
    pairs = {f"{gamma1:g}, {gamma2:g}": (gamma1, gamma2) for gamma1, gamma2 in sorted(usual)}
    with st.sidebar:
        chosen = st.multiselect(
            "Levels of caution (γ₁, γ₂)",
            list(pairs),
            **analysis.field("gammas", ["0, 1", "0.5, 1"], lambda keys: set(keys) <= set(pairs)),
        )
        offered = [name for name in BASELINES if name != "ts-bp" or name in methods_for(study)]
        baselines = st.multiselect(
            "Against",
            offered,
            format_func=_BASELINE_NAMES.__getitem__,
            help="ts-bp is slow beyond about 15 places and 10 sites.",
            **analysis.field("baselines", list(default_baselines(study)), set(offered).issuperset),
        )
        demand = choose_test_demand(
            analysis, study, "uniform" if study.demand is None else "correlated"
        )
        repeats = st.selectbox(
            "Size", list(_REPEATS), format_func=_REPEATS.__getitem__, **analysis.field("repeats", 6)
        )
        seed = st.number_input("Seed", 0, 2**31, **analysis.field("seed", 0))
        solving = analysis.solving(2)
    design = {
        "gammas": [pairs[key] for key in chosen],
        "baselines": baselines,
        "repeats": repeats,
        "seed": seed,
    }
    analysis.show(
        "Run the experiment",
        partial(
            out_of_sample,
            study,
            test=demand.distribution,
            scenarios=demand.scenarios,
            **design,
            **solving,
        ),
        partial(_draw, study),
        also={"file": demand.digest},
        disabled=demand.is_missing or not (chosen or baselines),
    )


def _model_name(row: Row) -> str:
    return _BASELINE_NAMES.get(row["model"]) or f"γ₁ = {row['gamma1']:g}, γ₂ = {row['gamma2']:g}"


def _draw(study: Study, value: dict[str, Any], run: Run | None) -> None:
    if not (rows := [{**row, "model": _model_name(row)} for row in value["rows"]]):
        return
    summary = summarise_experiment(rows)
    units = Units.of(study)
    show_chart(experiment_boxes(rows, units), f"experiment-{run is None}", 380)
    if run is None:
        return
    st.caption(
        "Each box spans the average profits that the samples' plans earned. Higher is "
        "better, and a "
        "shorter box depends less on the luck of the sample."
    )
    table = pd.DataFrame(summary)
    table["promises_kept"] = [f"{row['promises_kept']} of {row['samples']}" for row in summary]
    money = {key: units.heading(_HEADINGS[key], "money") for key in ("promised", "earned", "least")}
    show_table(table[list(_HEADINGS)], _HEADINGS | money)
    st.caption(
        "A promise is the average profit that a plan came with. It is kept if the plan then "
        "earns at least that, on average."
    )
    show_notes(value["notes"])
    offer_download(
        "out-of-sample",
        (
            {key: item for key, item in row.items() if key != "means"}
            | {"test_set": number, "mean": mean}
            for row in value["rows"]
            for number, mean in enumerate(row["means"])
        ),
        study,
    )


def experiment_boxes(rows: Sequence[Row], units: Units | None = None) -> go.Figure:
    figure = go.Figure(layout={"boxmode": "group"})
    for number, model in enumerate(dict.fromkeys(row["model"] for row in rows)):
        points = [
            (f"{row['size']:,}", mean)
            for row in rows
            if row["model"] == model
            for mean in row["means"]
        ]
        sizes, means = zip(*points, strict=True)
        colour = palette.SERIES[number % len(palette.SERIES)]
        figure.add_box(
            x=sizes, y=means, name=model, marker={"color": colour, "size": 4, "symbol": number}
        )
    figure.update_xaxes(title="Periods in the training sample", type="category")
    title = (units or Units()).heading("Average profit on fresh demand", "money")
    return figure.update_yaxes(title=escape_plotly(title), tickformat=",~r")
