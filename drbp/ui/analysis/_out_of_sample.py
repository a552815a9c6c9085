"""The Out-of-sample page."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp._api import out_of_sample
from drbp.analysis import BASELINES, Row, default_baselines, summarise_experiment
from drbp.display import palette
from drbp.study import Study
from drbp.ui._charts import show_chart, show_table
from drbp.ui._jobs import Run
from drbp.ui.analysis._frame import Analysis, offer_download, show_notes, sound_study
from drbp.ui.analysis._plans import profit_distribution, show_plan_tests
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
        show_plan_tests(
            study,
            "plan-tests",
            "Test the plans",
            lambda rows, label: [profit_distribution(rows, label)],
        )
    else:
        _show_experiment(study)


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
        baselines = st.multiselect(
            "Against",
            BASELINES,
            format_func=_BASELINE_NAMES.__getitem__,
            help="ts-bp is slow beyond about 15 places and 10 sites.",
            **analysis.field("baselines", list(default_baselines(study))),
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
        _draw,
        also={"file": demand.digest},
        disabled=demand.is_missing or not (chosen or baselines),
    )


def _model_name(row: Row) -> str:
    return _BASELINE_NAMES.get(row["model"]) or f"γ₁ = {row['gamma1']:g}, γ₂ = {row['gamma2']:g}"


def _draw(value: dict[str, Any], run: Run | None) -> None:
    if not (rows := [{**row, "model": _model_name(row)} for row in value["rows"]]):
        return
    summary = summarise_experiment(rows)
    show_chart(experiment_boxes(rows), f"experiment-{run is None}", 380)
    if run is None:
        return
    st.caption(
        "Each box spans the average profits that the samples' plans earned. Higher is "
        "better, and a "
        "shorter box depends less on the luck of the sample."
    )
    table = pd.DataFrame(summary)
    table["promises_kept"] = [f"{row['promises_kept']} of {row['samples']}" for row in summary]
    show_table(table[list(_HEADINGS)], _HEADINGS)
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
    )


def experiment_boxes(rows: list[Row]) -> go.Figure:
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
    return figure.update_yaxes(title="Average profit on fresh demand", tickformat=",~r")
