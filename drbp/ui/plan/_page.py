"""The Plan page: the decision first, then the map, then the evidence."""

from __future__ import annotations

import streamlit as st

from drbp.study import Study, study_problems
from drbp.ui._state import current_study, study_key
from drbp.ui.plan import _evidence, _network, _risks, _why
from drbp.ui.plan._controls import show_controls
from drbp.ui.plan._headline import show_headline
from drbp.ui.plan._messages import show_conflicts, show_doubts, show_status, show_worth_knowing
from drbp.ui.plan._plan_map import show_plan_map, show_progress
from drbp.ui.plan._solved import Options, Solved
from drbp.ui.plan._solving import chosen_options, saved_plan, solve_if_quick
from drbp.ui.plan._store_count import show_store_count

_WHY = "Why these sites"
# While a run is under way Streamlit fades every element out, and then has to paint each again.
_ONLY_FIGURES_FADE = """<style>
[data-stale]:not(:has([data-testid="stMetric"])), [data-testid="stExpander"] summary,
[data-testid="stTabs"] :is([role="tablist"], [role="tab"]) {
  opacity: 1 !important;
  transition: none !important;
}
[data-testid="stExpander"] details, [data-testid="stSliderTickBar"] { transition: none; }
</style>"""


def show_plan_page() -> None:
    study = current_study()
    problems, options = study_problems(study), chosen_options(study)
    # Solving before anything is drawn lets the browser lay the page out once.
    if not problems:
        solve_if_quick(study, options)

    st.html(_ONLY_FIGURES_FADE)
    # Every part has a fixed place, so that the map is never rebuilt because a message came or went.
    headline, status = st.container(), st.container(gap="xsmall")
    map_place, evidence = st.container(gap="xsmall"), st.container()
    with status:
        running, best_so_far = show_progress(study, options)
    solved = saved_plan(options)
    plan = None if solved is None or solved.is_blank else solved

    with headline:
        show_headline(study, solved, running)
    with status:
        if problems:
            show_conflicts(study, problems)
        else:
            show_status(study, options, solved, running)
    with map_place:
        show_plan_map(study, plan, best_so_far, _explain)
    sound = not problems or not study_problems(study.replace(force_open=(), force_closed=()))
    meaning = plan.meaning if plan is not None and not plan.stale else None
    show_controls(study, options, meaning, sound=sound)
    if plan is not None and not problems:
        # These take a moment to work out, in which the browser can already draw the plan.
        if not plan.stale:
            with status:
                show_doubts(study, plan)
        with evidence:
            _tabs(study, options, plan)
            show_worth_knowing(study, plan)


def _explain(site: str) -> None:
    st.session_state[f"plan-tab-{study_key()}"] = _WHY
    _why.choose_site(site)


def _tabs(study: Study, options: Options, solved: Solved) -> None:
    """Only the open tab is worked out and drawn."""
    risks = None
    with st.container(gap="xsmall"):
        if solved.stale:
            st.markdown(":orange-badge[Stale] What follows is about the old plan.")
        elif study.rival_openings:
            risks = _risks.show_reply(study, solved)
    tabs = {
        "Before and after": lambda: _network.show_before_after(study, solved),
        "Stores": lambda: _evidence.show_stores(study, solved),
        "Payback": lambda: _network.show_moves(study, solved),
        "Worst case": lambda: _worst_case(study, solved, risks),
        _WHY: lambda: _why.show_why(study, solved),
        "How many stores": lambda: show_store_count(study, options),
    }
    if solved.change is None:
        del tabs["Before and after"]
    if not _network.has_investment(study):
        del tabs["Payback"]
    shown = st.tabs(list(tabs), key=f"plan-tab-{study_key()}", on_change="rerun")
    for tab, show in zip(shown, tabs.values(), strict=True):
        if tab.open:
            with tab:
                show()


def _worst_case(study: Study, solved: Solved, risks: _risks.Risks | None) -> None:
    if not solved.stale:
        _risks.show_guarantee(study, solved, risks)
    _evidence.show_worst_demand(study, solved)
