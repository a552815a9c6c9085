"""The decision, its key figures, and the ways to keep it."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import streamlit as st

from drbp._errors import InputError
from drbp.analysis import Risks
from drbp.export import MEDIA_TYPES, decision, export_plan, key_figures
from drbp.study import Study
from drbp.ui._state import keep_plan, kept_plans
from drbp.ui._text import escape_markdown, show_problems
from drbp.ui.plan._risks import known_risks
from drbp.ui.plan._solved import Solved
from drbp.ui.plan._solving import runners_up, was_quick
from drbp.ui.plan._why import known_runners_up

_DOWNLOADS = {
    "html": ("Report (HTML)", ":material/description:"),
    "xlsx": ("Workbook (Excel)", ":material/table_view:"),
    "csv": ("Stores (CSV)", ":material/csv:"),
    "geojson": ("Map layers (GeoJSON)", ":material/map:"),
    "json": ("Full result (JSON)", ":material/data_object:"),
}
_WITH_RUNNERS_UP = ("html", "xlsx", "json")


def show_headline(study: Study, solved: Solved | None, running: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            stale = " :orange-badge[Stale]" if solved and solved.stale else ""
            st.markdown(f":gray[{escape_markdown(study.name)}]{stale}")
            st.header(escape_markdown(_title(study, solved, running)), anchor=False)
        if solved is None or solved.is_blank:
            return
        with st.popover("Keep", icon=":material/bookmark_add:", disabled=solved.stale):
            _keep(solved)
        with st.popover("Download", icon=":material/download:", disabled=solved.stale):
            if not solved.stale:
                _downloads(study, solved)
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        for figure in key_figures(solved.result, solved.outlook, study=study, change=solved.change):
            text = escape_markdown(figure.text)
            text = f":gray[{text}]" if solved.stale else text
            if figure.period:
                text += f" :small[:gray[{escape_markdown(figure.period)}]]"
            st.metric(figure.label, text, help=escape_markdown(figure.meaning), width="content")


def _title(study: Study, solved: Solved | None, running: bool) -> str:
    if solved is not None and not solved.is_blank:
        return decision(study, solved.result.open, most=5)
    if running or solved is None:
        return "Finding the best plan" if running else "No plan yet"
    cause = "Time ran out" if solved.result.status == "time_limit" else "Stopped"
    return f"{cause} before a plan was found"


def _keep(solved: Solved) -> None:
    with st.form("keep-plan", border=False, clear_on_submit=True):
        name = st.text_input("Name for this plan", placeholder="Cautious, four stores")
        if st.form_submit_button("Keep this plan", type="primary"):
            taken = {plan.name for plan in kept_plans()}
            names = (f"Plan {number}" for number in range(1, len(taken) + 2))
            name = name.strip() or next(free for free in names if free not in taken)
            try:
                keep_plan(name, solved.result.open, solved.result)
                st.success(f"Kept as “{escape_markdown(name)}”, under Saved work.")
            except InputError as error:
                show_problems(error.problems)


def _exported(study: Study, solved: Solved, risks: Risks | None, kind: str) -> bytes:
    result, options = solved.result, solved.options
    if not solved.is_ranked and was_quick(solved) and kind in _WITH_RUNNERS_UP:
        result = replace(result, alternatives=runners_up(study, solved))
    return export_plan(
        study, result, kind, solver=options.solver, time_limit=options.time_limit, risks=risks
    )


def _downloads(study: Study, solved: Solved) -> None:
    stem = re.sub(r"\W+", "-", study.name.lower()).strip("-")[:60] or "study"
    if (others := known_runners_up(solved)) is not None:
        solved = replace(solved, result=replace(solved.result, alternatives=others), is_ranked=True)
    export = partial(_exported, study, solved, known_risks(study, solved))
    with st.container(gap="xsmall"):
        for kind, (label, icon) in _DOWNLOADS.items():
            st.download_button(
                label,
                partial(export, kind),
                f"{stem}-plan.{kind}",
                MEDIA_TYPES[kind],
                on_click="ignore",
                icon=icon,
                type="tertiary",
            )
