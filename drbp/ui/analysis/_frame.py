"""What every analysis page shares: its settings, its background run and its downloads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.analysis import Report, Row, is_quick
from drbp.display import Units
from drbp.export import table_csv
from drbp.geography.roads import CREDIT, uses_roads
from drbp.market import OPTIMAL_GAP, result_from_dict
from drbp.methods import methods_for
from drbp.solvers import SOLVERS, TITLES
from drbp.study import Study, place_ids, site_ids, study_problems
from drbp.ui._jobs import (
    Job,
    Run,
    find_job,
    latest_run,
    run_fingerprint,
    show_job,
    show_run_state,
    start_job,
)
from drbp.ui._state import current_study, is_shared_server, keep_plan, study_key
from drbp.ui._text import escape_markdown, show_problems
from drbp.ui.plan._solving import KIND

_AT_ONCE_SECONDS = 15.0
_SMALL_MARKET_PAIRS = 50_000


def sound_study(title: str, purpose: str) -> Study:
    """Draws the heading, and ends the page if the study cannot be solved."""
    study = current_study()
    st.subheader(title, anchor=False)
    st.caption(f"**{escape_markdown(study.name)}** · {purpose}")
    if uses_roads(study):
        st.caption(escape_markdown(CREDIT))
    if problems := study_problems(study):
        show_problems(problems)
        st.markdown("Mend this on the Data or the Plan page first.")
        st.stop()
    return study


def is_quick_enough(study: Study, solves: int, method: str) -> bool:
    """Whether this many solves may start unasked, going by the Plan page's last one if any."""
    if method != "auto":
        return False
    if (run := latest_run(KIND)) and run.value["result"]["method"] == "auto":
        result = result_from_dict(run.value["result"])
        # The rest of that solve's time went into its runners-up.
        proven = (step.seconds for step in result.trace if step.gap <= OPTIMAL_GAP)
        seconds = next(proven, result.seconds)
        return result.status == "optimal" and solves * seconds <= _AT_ONCE_SECONDS
    is_small = len(site_ids(study)) * len(place_ids(study)) <= _SMALL_MARKET_PAIRS
    return is_small and is_quick(study, method)


class Analysis:
    """One kind of run on a page. After a refresh, its widgets start from its last run's values."""

    def __init__(self, kind: str, variant: Study | None = None) -> None:
        self.kind, self._variant = kind, variant
        self._keys: dict[str, str] = {}
        self._unset: dict[str, Any] = {}
        self._last: Mapping[str, Any] | None = None
        self._workers: dict[str, Any] = {}

    def field(
        self,
        name: str,
        default: Any,
        valid: Callable[[Any], bool] | None = None,
        *,
        only_if_set: bool = False,
    ) -> dict[str, Any]:
        """The arguments that give a widget its key and its first value.

        A field that is `only_if_set` stays out of a run's inputs while it has its default, so that
        runs saved before it existed do not go stale.
        """
        if only_if_set:
            self._unset[name] = default
        key = self._keys[name] = f"{self.kind}-{name}-{study_key()}"
        if key not in st.session_state:
            if self._last is None:
                job, run = find_job(self.kind), latest_run(self.kind)
                self._last = job.inputs if job else run.value["inputs"] if run else {}
            value = self._last.get(name, default)
            st.session_state[key] = tuple(value) if isinstance(default, tuple) else value
        if valid is not None and not valid(st.session_state[key]):
            st.session_state[key] = default
        return {"key": key, "persist_state": "session"}

    def solving(self, time_limit: int, *, method: bool = True) -> dict[str, Any]:
        """Draws how to solve, folded away, and returns it as an analysis's arguments."""
        chosen: dict[str, Any] = {}
        with st.expander("Method and solver" if method else "Solver"):
            if method:
                methods = methods_for(self._variant or current_study())
                chosen["method"] = st.selectbox(
                    "Method",
                    methods,
                    help="auto solves the problem as stated. The others are the paper's.",
                    **self.field("method", "auto", methods.__contains__),
                )
            solver = st.selectbox(
                "Solver",
                ["automatic", *SOLVERS],
                format_func=lambda name: TITLES.get(name, "Automatic"),
                **self.field("solver", "automatic"),
            )
            chosen["solver"] = None if solver == "automatic" else solver
            chosen["time_limit"] = st.number_input(
                "Time limit for each solve, in seconds",
                1,
                86_400,
                **self.field("limit", time_limit),
            )
            if method and not is_shared_server():
                address = st.text_input(
                    "Dask scheduler",
                    placeholder="Blank: all cores of this machine",
                    help="The address that `dask scheduler` prints, such as tcp://127.0.0.1:8786.",
                    key="dask-scheduler",
                    persist_state="session",
                )
                self._workers = {"scheduler": address.strip() or None}
        return chosen

    def show(
        self,
        label: str,
        analyse: Callable[..., Report],
        draw: Callable[[dict[str, Any], Run | None], None],
        *,
        also: Mapping[str, Any] | None = None,
        disabled: bool = False,
        quick: bool = False,
    ) -> None:
        """The button, the progress and the result. `draw` gets no run while results are partial.

        `also` is whatever the answer depends on besides the study and the fields. A `quick` run
        starts by itself.
        """
        fields = {name: st.session_state[key] for name, key in self._keys.items()}
        inputs = {
            name: value
            for name, value in fields.items()
            if (name, value) not in self._unset.items()
        } | dict(also or {})
        analyse = partial(analyse, **self._workers)

        def work(job: Job) -> dict[str, Any]:
            def on_progress(report: Report) -> None:
                shown = {**report.to_dict(), "inputs": inputs} if report.rows else None
                job.publish(
                    report.done / report.total, f"{report.done:,} of {report.total:,} done", shown
                )

            return {**analyse(on_progress=on_progress, stop=job.stop).to_dict(), "inputs": inputs}

        is_pressed = st.button(
            label,
            type="primary",
            icon=":material/play_arrow:",
            disabled=disabled,
            key=f"run-{self.kind}",
        )
        if self._is_due(
            inputs, is_pressed, quick and not disabled and not any(self._workers.values())
        ):
            start_job(self.kind, work, inputs, study=self._variant).wait(1.0)
        if show_job(self.kind, inputs, lambda value: draw(value, None), study=self._variant):
            return
        if (run := latest_run(self.kind, inputs, study=self._variant)) is not None:
            show_run_state(run)
            for warning in run.value["warnings"]:
                st.warning(escape_markdown(warning), icon=":material/warning:")
            draw(run.value, run)
        elif not disabled:
            st.caption("This may take a while, so it waits for you. Results show as they come.")

    def _is_due(self, inputs: Mapping[str, Any], is_pressed: bool, quick: bool) -> bool:
        """Unasked, a run starts once for each change, and never replaces an earlier visit's."""
        key, run = (
            f"{self.kind}-tried-{study_key()}",
            latest_run(self.kind, inputs, study=self._variant),
        )
        wanted = run_fingerprint(self._variant or current_study(), inputs)
        tried = st.session_state.get(key)
        if run is not None and not run.stale:
            st.session_state[key] = ""
            return is_pressed
        if is_pressed or (quick and tried != wanted and (run is None or tried is not None)):
            st.session_state[key] = wanted
            return True
        return False


def show_notes(notes: Iterable[str]) -> None:
    if lines := [escape_markdown(note) for note in notes]:
        st.info("\n\n".join(lines), icon=":material/lightbulb:")


def offer_download(
    name: str, rows: Iterable[Row], study: Study | None = None, label: str = "Download the data"
) -> None:
    """With the `study`, its currency and period are columns too."""
    table = pd.DataFrame(list(rows))
    for column in table.columns.intersection(["open", "closed", "rival_reply"]):
        table[column] = [
            "; ".join(sites) if isinstance(sites, list | tuple) else None for sites in table[column]
        ]
    units = Units.of(study) if study else Units()
    for column, text in (("currency", units.currency), ("period", units.period)):
        if text:
            table[column] = text
    st.download_button(
        label,
        table_csv(table),
        f"{name}.csv",
        "text/csv",
        key=f"download-{name}",
        icon=":material/download:",
        type="tertiary",
        on_click="ignore",
    )


def offer_to_keep(key: str, name: str, open_sites: Iterable[str]) -> None:
    with (
        st.form(f"keep-{key}", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        chosen = st.text_input("Name", name, max_chars=80)
        if st.form_submit_button("Keep this plan", icon=":material/bookmark_add:"):
            try:
                keep_plan(chosen, open_sites)
                st.toast(f"Kept as “{escape_markdown(chosen)}”, for the Compare page.")
            except InputError as error:
                st.toast(escape_markdown(error))
