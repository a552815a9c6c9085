"""The dialog that fits how customers choose to a file of observed visits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from drbp._errors import InputError, SolverError
from drbp.display import Units, palette
from drbp.reading import FILE_MEGABYTES, Source, is_import_note, visit_columns
from drbp.study import Study, display_names
from drbp.ui._charts import show_chart
from drbp.ui._text import escape_markdown, escape_plotly, show_problems

if TYPE_CHECKING:
    from drbp.calibration import Calibration

_IS_OPEN, _ACCEPTED = "calibration.is_open", "calibration.accepted"
_MOST_POINTS = 2_000
_CHART_HEIGHT = 260


def calibration_section(study: Study) -> dict[str, Any] | None:
    """Draws the button that opens the dialog. Returns the settings just accepted there, if any."""
    if st.button("Fit to observed visits…", icon=":material/query_stats:", width="stretch"):
        st.session_state[_IS_OPEN] = True
    # A solve that ends meanwhile runs the page again, and must not take the dialog away.
    if st.session_state.get(_IS_OPEN):
        _dialog(study)
    return st.session_state.pop(_ACCEPTED, None)


def _close() -> None:
    st.session_state[_IS_OPEN] = False


@st.dialog("Fit how customers choose", width="large", on_dismiss=_close)
def _dialog(study: Study) -> None:
    upload = st.file_uploader(
        "A survey or loyalty-card file with the columns **location**, **site** and **visits** "
        "(or sales). A missing pair counts as 0. It may cover only some stores.",
        max_upload_size=FILE_MEGABYTES,
    )
    if upload is None:
        return
    try:
        fit = _fit(study, Source(upload.name, upload.getvalue()))
    except (InputError, SolverError) as error:
        if "[columns.visits]" in str(error) and "holds the visits" in str(error):
            st.info("Several columns could hold the visits. Choose one above.")
        else:
            show_problems(str(error).splitlines())
        return
    _show_estimates(fit)
    _show_decision(fit)
    for warning in fit.warnings:
        if not is_import_note(warning):
            st.warning(escape_markdown(warning))
    left, right = st.columns(2)
    with left:
        st.markdown("**Each store's share of each place**")
        show_chart(_shares_chart(study, fit), "calibration-shares", _CHART_HEIGHT)
    with right:
        st.markdown("**How far customers travel**")
        show_chart(_trips_chart(study, fit), "calibration-trips", _CHART_HEIGHT)
    if notes := [escape_markdown(note) for note in fit.warnings if is_import_note(note)]:
        st.caption("  \n".join(notes))


def _fit(study: Study, source: Source) -> Calibration:
    # The optimiser's import is slow, and most visitors never fit.
    from drbp.calibration import calibrate

    columns = None
    if len(headers := visit_columns(source)) > 3:
        header = st.selectbox(
            "Which column holds the visits or sales?", headers, None, placeholder="Work it out"
        )
        columns = None if header is None else {"visits": header}
    with st.spinner("Fitting"):
        return calibrate(study, source, columns=columns)


def _span(interval: tuple[float, float]) -> str:
    return f"{interval[0]:.3g} to {interval[1]:.3g}"


def _show_estimates(fit: Calibration) -> None:
    decay, power, match = st.columns(3)
    decay.metric("How fast the pull fades (decay)", f"{fit.decay:.3g}")
    wider = fit.cautious_decay_range
    scatter = "" if wider is None else f", or {_span(wider)} allowing for the scatter"
    decay.caption(f"95% interval: {_span(fit.decay_range)}{scatter}")
    power.metric("How much size counts (power)", f"{fit.attractiveness_power:.3g}")
    powers = fit.attractiveness_power_range
    power.caption(
        "Not fitted: your own value" if powers is None else f"95% interval: {_span(powers)}"
    )
    match.metric("Overlap of fitted and observed", f"{1 - fit.misplaced:.0%}")
    places, stores = fit.pairs["location"].nunique(), fit.pairs["site"].nunique()
    match.caption(f"Places: {places:,}. Stores: {stores:,}.")


def _show_decision(fit: Calibration) -> None:
    guarded = fit.settings()
    with st.container(horizontal=True):
        whole_range = st.button(
            f"Guard against any decay from {_span(guarded['decay'])}", type="primary"
        )
        estimate = st.button(f"Use the best fit, {fit.decay:.3g}")
    if whole_range or estimate:
        settings = guarded if whole_range else fit.settings(interval=False)
        st.session_state[_ACCEPTED] = {name: _as_shown(item) for name, item in settings.items()}
        _close()
        st.rerun()


def _as_shown(value: Any) -> Any:
    """The study gets the digits that the buttons showed."""
    if isinstance(value, tuple):
        return tuple(map(_as_shown, value))
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _shares_chart(study: Study, fit: Calibration) -> go.Figure:
    pairs, names = fit.pairs, display_names(study)
    # Pairs that matter little either way are the first to go from a large survey.
    pairs = pairs.loc[pairs[["observed", "fitted"]].max(axis=1).nlargest(_MOST_POINTS).index]
    totals = fit.pairs.groupby("location")["observed"].sum()
    labels = pairs["location"].map(names) + " → " + pairs["site"].map(names)
    top = 1.05 * pairs[["observed_share", "fitted_share"]].max(axis=None)
    figure = go.Figure(
        [
            go.Scatter(
                x=[0, top],
                y=[0, top],
                mode="lines",
                name="Perfect fit",
                line={"color": palette.CANDIDATE, "dash": "dash", "width": 1},
                hoverinfo="skip",
            ),
            go.Scatter(
                x=pairs["fitted_share"],
                y=pairs["observed_share"],
                mode="markers",
                name="Larger where more was observed",
                marker={
                    "color": palette.OURS,
                    "opacity": 0.6,
                    "size": 4 + 8 * np.sqrt(pairs["location"].map(totals) / totals.max()),
                },
                text=labels.map(escape_plotly),
                hovertemplate="%{text}<br>Observed %{y:.0%}, fitted %{x:.0%}<extra></extra>",
            ),
        ]
    )
    figure.update_xaxes(title="Fitted", tickformat=".0%")
    return figure.update_yaxes(title="Observed", tickformat=".0%")


def _trips_chart(study: Study, fit: Calibration) -> go.Figure:
    """The share of all trade that travels no further than each distance."""
    pairs = fit.pairs.sort_values("distance")
    shares: pd.DataFrame = pairs[["observed", "fitted"]].cumsum() / pairs["observed"].sum()
    kept = np.unique(np.linspace(0, len(pairs) - 1, _MOST_POINTS).astype(int))
    figure = go.Figure(
        [
            go.Scatter(
                x=pairs["distance"].iloc[kept],
                y=shares[column].iloc[kept],
                mode="lines",
                name=column.capitalize(),
                line={"color": colour, "dash": dash, "shape": "hv"},
            )
            for column, colour, dash in (
                ("observed", palette.OURS, "solid"),
                ("fitted", palette.SERIES[1], "dot"),
            )
        ]
    )
    figure.update_xaxes(title=escape_plotly(Units.of(study).heading("Trip", "distance")))
    return figure.update_yaxes(title="Trade within that trip", tickformat=".0%")
