"""Why a site is in the plan or out of it, and the plans that came closest."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import streamlit as st

from drbp._errors import InputError
from drbp.analysis import Forcing, explain_site, forcing_cost
from drbp.display import Units
from drbp.export import forcing_story, headings, site_story
from drbp.market import Alternative
from drbp.study import OUR_ROLES, Study, display_names, site_ids
from drbp.ui._charts import show_table
from drbp.ui._jobs import Job
from drbp.ui._state import keep_plan, study_key
from drbp.ui._text import escape_markdown, store_list
from drbp.ui.plan._binding import following
from drbp.ui.plan._controls import site_labels
from drbp.ui.plan._follow_up import follow_up, known_answer
from drbp.ui.plan._solved import Solved
from drbp.ui.plan._solving import runners_up, was_quick

_SOURCES_LISTED = 10
_SIDES = {"ours": "Yours", "rival": "Rival's"}


def choose_site(site: str | None) -> None:
    st.session_state[f"plan.explained-{study_key()}"] = site


def show_why(study: Study, solved: Solved) -> None:
    if solved.stale:
        st.markdown("Solve again to ask about a site.")
    else:
        _site(study, solved)
    st.subheader("Runners-up", anchor=False)
    _runners_up(study, solved)


def _site(study: Study, solved: Solved) -> None:
    labels, opened = site_labels(study, site_ids(study, *OUR_ROLES)), solved.result.open
    chosen = st.session_state.get(f"plan.explained-{study_key()}")
    site = st.selectbox(
        "Ask about a site",
        format_func=lambda site: labels[site] + " (in the plan)" * (site in opened),
        placeholder="Choose one, or click it on the map",
        width=420,
        **following(
            "explained",
            chosen if chosen in labels else None,
            choose_site,
            sorted(labels, key=lambda site: site not in opened),
        ),
    )
    if site is None:
        return
    case = explain_site(study, opened, site)
    st.markdown(escape_markdown(site_story(study, case)))
    _forcing(study, solved, site)
    if case.places.empty:
        return
    sources, places = st.columns(2)
    with sources:
        table = case.sources.head(_SOURCES_LISTED)
        names = headings(study) | {"name": "Takes most from"}
        show_table(table.assign(side=table["side"].map(_SIDES)), names)
    with places:
        show_table(case.places[["name", "amount"]], headings(study) | {"name": "Sells most to"})


def _forcing(study: Study, solved: Solved, site: str) -> None:
    result, options = solved.result, solved.options
    state = "closed" if site in result.open else "open"

    def work(job: Job) -> dict[str, Any]:
        job.time_limit = options.time_limit
        job.publish(text=f"Solving with it forced {state}")
        return forcing_cost(
            study, result, site, time_limit=options.time_limit, solver=options.solver, stop=job.stop
        ).to_dict()

    ask = None if was_quick(solved) else f"Work out what forcing it {state} costs"
    if found := follow_up("plan-forcing", study, solved, work, about=site, ask=ask):
        st.markdown(escape_markdown(forcing_story(study, Forcing.from_dict(found))))


def _alternatives(study: Study, solved: Solved) -> tuple[Alternative, ...] | None:
    """None while they are being looked for."""
    if solved.is_ranked:
        return solved.result.alternatives
    if solved.stale:
        st.markdown("Solve again to see them.")
        return None

    def work(job: Job) -> list[dict[str, Any]]:
        job.time_limit = solved.options.time_limit
        job.publish(text="Looking for runners-up")
        return [asdict(plan) for plan in runners_up(study, solved, job)]

    ask = None if was_quick(solved) else "Look for runners-up"
    return _restored(follow_up("plan-runners-up", study, solved, work, ask=ask))


def known_runners_up(solved: Solved) -> tuple[Alternative, ...] | None:
    if solved.is_ranked:
        return solved.result.alternatives
    return _restored(known_answer("plan-runners-up", solved))


def _restored(found: list[dict[str, Any]] | None) -> tuple[Alternative, ...] | None:
    if found is None:
        return None
    return tuple(
        Alternative(open=tuple(plan["open"]), profit=plan["profit"], ceiling=plan["ceiling"])
        for plan in found
    )


def _runners_up(study: Study, solved: Solved) -> None:
    if (others := _alternatives(study, solved)) is None:
        return
    result, names, units = solved.result, display_names(study), Units.of(study)
    if not others:
        st.markdown(
            "No other plan was found within your limits."
            if result.method == "auto"
            else "Only the auto method lists runners-up."
        )
        return
    st.caption("The best other plans found, as changes to this one, each with its own guarantee.")
    for rank, other in enumerate(others, 1):
        change = ", ".join(
            f"{verb} **{escape_markdown(store_list(sites, names))}**"
            for verb, sites in (
                ("add", set(other.open) - set(result.open)),
                ("drop", set(result.open) - set(other.open)),
            )
            if sites
        )
        floor = escape_markdown(units.money_per_period(other.profit))
        less = escape_markdown(units.money(max(result.profit - other.profit, 0.0)))
        with st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(change[:1].upper() + change[1:], width="stretch")
            st.markdown(f"Guarantees **{floor}** :gray[({less} less)]")
            if st.button("Keep", key=f"keep-runner-up-{rank}", disabled=solved.stale):
                name = store_list(other.open, names)
                try:
                    keep_plan(name, other.open)
                    st.toast(f"Kept as “{escape_markdown(name)}”.")
                except InputError as error:
                    st.toast(escape_markdown(error))
