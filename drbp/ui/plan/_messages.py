"""What the Plan page says about its answer: above the map if it bears on the decision."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import streamlit as st

from drbp.display import Units, profit_meaning, proof
from drbp.market import is_guarantee
from drbp.reading import is_import_note
from drbp.starting import doubts
from drbp.study import Study, display_names
from drbp.ui._jobs import find_job, run_fingerprint
from drbp.ui._state import current_study, study_key, update_study
from drbp.ui._text import escape_markdown, show_problems, store_list
from drbp.ui.plan._solved import Options, Solved, is_cut_short
from drbp.ui.plan._solving import KIND, start_solving

# How the warnings begin that are part of the decision.
_DECISIVE = ("Open nothing", "No plan", "Other plans tie")


def _release() -> None:
    update_study(current_study().replace(force_open=(), force_closed=()))


def show_conflicts(study: Study, problems: list[str]) -> None:
    show_problems(problems)
    with st.container(horizontal=True, vertical_alignment="center"):
        if study.force_open or study.force_closed:
            st.button("Stop forcing", on_click=_release)
        st.markdown("The study cannot be solved until this is mended, here or on the Data page.")


def show_status(study: Study, options: Options, solved: Solved | None, running: bool) -> None:
    job = find_job(KIND)
    if running and job and job.fingerprint == run_fingerprint(study, options.inputs):
        return
    solve = partial(st.button, on_click=start_solving, args=(study, options), key="plan-solve")
    row = partial(st.container, horizontal=True, vertical_alignment="center", wrap=False)
    if solved is None or solved.stale:
        with row():
            solve("Solve", type="primary", icon=":material/play_arrow:")
            if solved is not None:
                has_failed = job is not None and job.problems
                st.markdown(
                    ":orange[**This plan is stale:** the inputs have changed since it was found.] "
                    + ("" if has_failed else "Solving may take a while, so it waits for you."),
                    width="stretch",
                )
        return

    result = solved.result
    if solved.is_blank:
        with row():
            solve("Solve again", type="primary", icon=":material/play_arrow:")
            st.markdown(
                "This says nothing about whether a store would pay. Allow more time, under "
                "**Method and solver**, and solve again.",
                width="stretch",
            )
        return
    if result.status != "optimal" or result.method != "auto":
        with row():
            if is_cut_short(result):
                solve("Solve again", help="The time limit is under Method and solver.")
            st.markdown(escape_markdown(proof(result, units=Units.of(study))[1]), width="stretch")
    if not is_guarantee(result.method):
        st.warning(profit_meaning(result.method), icon=":material/warning:")
    if study.force_open or study.force_closed:
        with row():
            st.button("Stop forcing", on_click=_release)
            st.markdown(_forcing(study, solved), width="stretch")
    for warning in result.warnings:
        if warning.startswith(_DECISIVE):
            st.info(escape_markdown(warning), icon=":material/info:")


def _forcing(study: Study, solved: Solved) -> str:
    names, result, free = display_names(study), solved.result, solved.unforced
    units = Units.of(study)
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
        span = escape_markdown(f"{units.money(least)} and {units.money_per_period(most)}")
        return (
            f"Forcing {choices} **costs between {span}** of {kind} profit. Only that range is "
            "proven."
        )
    cost = free.profit - result.profit
    if free.open == result.open or cost <= 1e-9 * abs(free.profit):
        return f"Forcing {choices} **costs nothing**."
    share = f" ({cost / free.profit:.1%})" if free.profit > 0 else ""
    return (
        f"Forcing {choices} **costs {escape_markdown(units.money_per_period(cost))}{share}** of "
        f"{kind} profit, which would otherwise be {escape_markdown(units.money(free.profit))}."
    )


def _accept(fix: Callable[[], Study]) -> None:
    update_study(fix())


def show_doubts(study: Study, solved: Solved) -> None:
    """Why a planner should not believe the plan, each with its fixes, until they are dismissed."""
    key = f"plan-doubts-dismissed-{study_key()}"
    if st.session_state.get(key):
        return
    for number, doubt in enumerate(doubts(study, solved.result.open, solved.outlook)):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning(escape_markdown(doubt.message), icon=":material/warning:")
            with st.container(width="content", gap="xxsmall"):
                for label, fix in doubt.fixes.items():
                    st.button(
                        escape_markdown(label),
                        key=f"plan-doubt-{number}-{label}",
                        on_click=_accept,
                        args=(fix,),
                    )
                if number == 0:
                    st.button(
                        "Dismiss",
                        type="tertiary",
                        on_click=st.session_state.update,
                        args=({key: 1},),
                    )


def show_worth_knowing(study: Study, solved: Solved) -> None:
    """What bears on the answer, then doubts about the files, and folded away how they were read."""
    warnings = dict.fromkeys([*solved.result.warnings, *study.warnings])
    notes = [text for text in warnings if is_import_note(text)]
    said = _DECISIVE if not solved.stale else ()
    matters = [text for text in warnings if text not in notes and not text.startswith(said)]
    matters.sort(key=lambda text: text in study.warnings)
    if matters:
        st.subheader("Worth knowing", anchor=False)
        st.markdown(_bullets(matters))
    if study.notes:
        st.caption(escape_markdown(study.notes))
    if notes:
        with st.expander("How the files were read"):
            st.markdown(_bullets([text.removeprefix("Note: ") for text in notes]))


def _bullets(texts: list[str]) -> str:
    return "\n".join(f"- {escape_markdown(text)}" for text in texts)
