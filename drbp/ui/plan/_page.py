"""The Plan page: the decision first, then the map, then the evidence."""

from __future__ import annotations

import re
from functools import partial

import streamlit as st

from drbp._errors import InputError
from drbp.display import proof
from drbp.export import MEDIA_TYPES, decision, export_plan, key_figures
from drbp.market import is_guarantee
from drbp.study import Study, display_names, study_problems
from drbp.ui._jobs import find_job, run_fingerprint, show_job
from drbp.ui._map import show_map
from drbp.ui._state import current_study, keep_plan, kept_plans, update_study
from drbp.ui._text import escape_markdown, format_number, show_problems, store_list
from drbp.ui.plan import _evidence
from drbp.ui.plan._controls import force, show_controls
from drbp.ui.plan._solving import KIND, Options, Solved, saved_plan, solve_if_quick, start_solving
from drbp.ui.plan._store_count import show_store_count

_DOWNLOADS = {
    "html": ("Report (HTML)", ":material/description:"),
    "xlsx": ("Workbook (Excel)", ":material/table_view:"),
    "csv": ("Stores (CSV)", ":material/csv:"),
    "geojson": ("Map layers (GeoJSON)", ":material/map:"),
    "json": ("Full result (JSON)", ":material/data_object:"),
}


def show_plan_page() -> None:
    study = current_study()
    problems = study_problems(study)
    unforced = study.replace(force_open=(), force_closed=())
    options = show_controls(study, sound=not problems or not study_problems(unforced))
    if not problems:
        solve_if_quick(study, options)

    # Every part has a fixed place, so that the map is never rebuilt because a message came or went.
    headline, status = st.container(), st.container(gap="xsmall")
    map_place, evidence = st.container(), st.container()
    with status:
        running = show_job(KIND, options.inputs, partial(_best_so_far, study))
    solved = saved_plan(options)
    fresh = solved is not None and not solved.stale

    with headline:
        _headline(study, solved, fresh, running)
    with status:
        if problems:
            _conflicts(study, problems)
        else:
            _status(study, options, solved, fresh, running)
    with map_place:
        show_map(
            study,
            solved.result.open if solved else None,
            outlook=solved.outlook if solved else None,
            key="plan-map",
            height=455,
            on_choice=force,
        )
        st.caption("Click a candidate to force it open or closed, and see what that costs.")
    if solved is not None and not problems:
        with evidence:
            _tabs(study, options, solved, fresh)


def _headline(study: Study, solved: Solved | None, fresh: bool, running: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            stale = " :orange-badge[Stale]" if solved and not fresh else ""
            st.markdown(f":gray[{escape_markdown(study.name)}]{stale}")
            waiting = "Finding the best plan" if running else "No plan yet"
            title = decision(study, solved.result.open, most=5) if solved else waiting
            st.header(escape_markdown(title), anchor=False)
        if solved is None:
            return
        with st.popover("Keep", icon=":material/bookmark_add:", disabled=not fresh):
            _keep(solved)
        with st.popover("Download", icon=":material/download:", disabled=not fresh):
            if fresh:
                _downloads(study, solved)
    figures = key_figures(solved.result, solved.outlook)
    for column, figure in zip(st.columns([1.2, 1.15, 0.8, 1.1]), figures, strict=True):
        text = escape_markdown(figure.text)
        column.metric(figure.label, text if fresh else f":gray[{text}]", help=figure.meaning)


def _best_so_far(study: Study, open_sites: tuple[str, ...]) -> None:
    st.caption(escape_markdown(f"If you stop now: {decision(study, open_sites, most=5)}."))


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


def _downloads(study: Study, solved: Solved) -> None:
    stem = re.sub(r"\W+", "-", study.name.lower()).strip("-")[:60] or "study"
    options = solved.options
    export = partial(
        export_plan, study, solved.result, solver=options.solver, time_limit=options.time_limit
    )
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


def _release() -> None:
    update_study(current_study().replace(force_open=(), force_closed=()))


def _conflicts(study: Study, problems: list[str]) -> None:
    show_problems(problems)
    with st.container(horizontal=True, vertical_alignment="center"):
        if study.force_open or study.force_closed:
            st.button("Stop forcing", on_click=_release)
        st.markdown("The study cannot be solved until this is mended, here or on the Data page.")


def _status(
    study: Study, options: Options, solved: Solved | None, fresh: bool, running: bool
) -> None:
    job = find_job(KIND)
    if running and job and job.fingerprint == run_fingerprint(study, options.inputs):
        return
    solve = partial(st.button, on_click=start_solving, args=(study, options), key="plan-solve")
    if solved is None or not fresh:
        with st.container(horizontal=True, vertical_alignment="center"):
            solve("Solve", type="primary", icon=":material/play_arrow:")
            if solved is not None:
                st.markdown(
                    ":orange[**This plan is stale:** the inputs have changed since it was found.] "
                    + (
                        ""
                        if job and job.problems
                        else "Solving may take a while, so it waits for you."
                    )
                )
        return

    result = solved.result
    if result.status != "optimal" or result.method != "auto":
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            if result.status in ("stopped", "time_limit"):
                solve("Solve again", help="The time limit is under Method and solver.")
            st.markdown(proof(result)[1], width="stretch")
    if not is_guarantee(result.method):
        st.warning(key_figures(result, solved.outlook)[0].meaning, icon=":material/warning:")
    if study.force_open or study.force_closed:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.button("Stop forcing", on_click=_release)
            st.markdown(_forcing(study, solved), width="stretch")
    # Why nothing opens is part of the decision, so it comes before the other warnings.
    for warning in result.warnings:
        if warning.startswith(("Open nothing", "No plan")):
            st.info(escape_markdown(warning), icon=":material/info:")


def _forcing(study: Study, solved: Solved) -> str:
    names, result, free = display_names(study), solved.result, solved.unforced
    choices = " and ".join(
        f"{escape_markdown(store_list(sites, names, 3))} {state}"
        for sites, state in ((study.force_open, "open"), (study.force_closed, "closed"))
        if sites
    )
    if free is None:
        return f"The search was stopped before it found what forcing {choices} costs."
    kind = "guaranteed" if is_guarantee(result.method) else "estimated"
    if not result.status == free.status == "optimal":
        least, most = max(free.profit - result.ceiling, 0), max(free.ceiling - result.profit, 0)
        return (
            f"Forcing {choices} **costs between {format_number(least)} and "
            f"{format_number(most)}** of {kind} profit. Only that range is proven."
        )
    cost = free.profit - result.profit
    if free.open == result.open or cost <= 1e-9 * abs(free.profit):
        return f"Forcing {choices} **costs nothing**."
    share = f" ({cost / free.profit:.1%})" if free.profit > 0 else ""
    return (
        f"Forcing {choices} **costs {format_number(cost)}{share}** of {kind} profit, which would "
        f"otherwise be {format_number(free.profit)}."
    )


def _tabs(study: Study, options: Options, solved: Solved, fresh: bool) -> None:
    with st.container():
        if not fresh:
            st.markdown(
                ":orange-badge[Stale] The stores, worst case and runners-up are the old plan's."
            )
    stores, worst, others, count = st.tabs(
        ["Stores", "Worst-case demand", "Runners-up", "How many stores"]
    )
    with stores:
        _evidence.show_stores(solved)
    with worst:
        _evidence.show_worst_case(solved)
    with others:
        _evidence.show_runners_up(study, solved, fresh)
    with count:
        show_store_count(study, options)
    if warnings := solved.result.warnings:
        st.subheader("Worth knowing", anchor=False)
        st.markdown("\n".join(f"- {escape_markdown(text)}" for text in warnings))
    if study.notes:
        st.caption(escape_markdown(study.notes))
