"""The Plan page's sidebar. The study holds every assumption, and the widgets follow it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import streamlit as st

from drbp.export import SETTINGS
from drbp.market import METHODS
from drbp.solvers import SOLVERS, TITLES
from drbp.study import Study, display_names, estimate_demand, site_ids
from drbp.ui._state import current_study, study_key, update_study
from drbp.ui.plan._solving import Options, choose_options, chosen_options

_METHOD_TITLES = {
    "auto": "auto: the true optimum",
    "discrete": "discrete: no guarantee",
    "ts-bp": "ts-bp: no guarantee",
}


def show_controls(study: Study, *, sound: bool) -> Options:
    """`sound` says whether the study's tables are fit to estimate demand from."""
    with st.sidebar:
        with st.container(gap=None, key="plan-sliders"):
            _store_count(study)
            _caution(study)
            if sound:
                _support(study)
        _forced(study)
        return _options()


def force(site: str, choice: str) -> None:
    """Forces a candidate "open" or "closed", or sets it "free"."""
    study = current_study()
    if site in site_ids(study, "candidate"):
        opened, closed = set(study.force_open) - {site}, set(study.force_closed) - {site}
        {"open": opened, "closed": closed}.get(choice, set()).add(site)
        update_study(study.replace(force_open=opened, force_closed=closed))


def _bound(name: str, value: Any, changes: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    """The arguments that make a widget show `value` and save `changes(its new value)`."""
    key = f"plan-{name}-{study_key()}"
    if st.session_state.get(key) != value:
        st.session_state[key] = value

    def save() -> None:
        update_study(current_study().replace(**changes(st.session_state[key])))

    return {"key": key, "on_change": save}


def _store_count(study: Study) -> None:
    if candidates := len(site_ids(study, "candidate")):
        most = candidates if study.max_stores is None else int(study.max_stores)
        value = min(max(most, 0), candidates)
        st.slider(
            SETTINGS["max_stores"][0],
            0,
            candidates,
            help="Stores that you must have (role: required) do not count towards this.",
            **_bound("max_stores", value, lambda count: {"max_stores": count}),
        )
        st.caption("The plan opens fewer if more would not pay.")


def _at_least(value: float, least: float) -> float:
    """A setting that is out of range is reported on the page, and needs a slider to mend it."""
    return float(value) if least <= value < math.inf else least


def _caution(study: Study) -> None:
    gamma1, gamma2 = _at_least(study.gamma1, 0.0), _at_least(study.gamma2, 1.0)
    st.slider(
        SETTINGS["gamma1"][0],
        0.0,
        max(2.0, float(math.ceil(gamma1))),
        step=0.01,
        help="0 trusts the estimated average. Raise it when the history is short or the market "
        "is changing. Raising it beyond γ₂ changes nothing.",
        **_bound("gamma1", gamma1, lambda value: {"gamma1": round(value, 6)}),
    )
    st.caption(
        f"The true average may be {math.sqrt(min(gamma1, gamma2)):.2f} standard deviations from "
        "your estimate."
        if gamma1
        else "The estimated average is taken to be right."
    )
    st.slider(
        SETTINGS["gamma2"][0],
        1.0,
        max(5.0, float(math.ceil(gamma2))),
        step=0.05,
        help="1 trusts the estimated spread. Swings cost you when they fill a store, so where no "
        "store can fill, raising γ₂ beyond γ₁ changes nothing.",
        **_bound("gamma2", gamma2, lambda value: {"gamma2": round(value, 6)}),
    )
    st.caption(f"Demand may swing {math.sqrt(gamma2):.2f} times as widely as estimated.")


def _support(study: Study) -> None:
    demand = estimate_demand(study.replace(support_low=None, support_high=None))
    if (total := demand.mean.sum()) > 0:
        low, high = round(100 * demand.low.sum() / total), round(100 * demand.high.sum() / total)
        _bound_slider(study, "support_low", "Lowest possible demand", low, 0, 100)
        most = 50 * math.ceil(max(200, 1.5 * high, 100 * (study.support_high or 0)) / 50)
        _bound_slider(study, "support_high", "Highest possible demand", high, 100, most)


def _bound_slider(study: Study, name: str, label: str, own: int, least: int, most: int) -> None:
    """In percent of average demand. The position `own` stands for the data's own bounds."""
    chosen = getattr(study, name)
    value = own if chosen is None else min(max(round(100 * chosen), least), most)
    st.slider(
        label,
        least,
        most,
        format="%d%%",
        help="A bound of the support. Every place's bound moves together, until they add up to "
        "this share of total average demand.",
        **_bound(name, value, lambda percent: {name: None if percent == own else percent / 100}),
    )
    side = "below" if name == "support_low" else "above"
    source = "the study's own bound" if chosen is None else f"the study's own is {own}%"
    st.caption(f"Total demand is never {side} {value}% of its average ({source}).")


def _forced(study: Study) -> None:
    names = display_names(study)
    candidates = sorted(site_ids(study, "candidate"), key=names.__getitem__)
    if len({names[site] for site in candidates}) < len(candidates):
        names = {site: f"{names[site]} ({site})" for site in candidates}
    with st.expander("Force sites open or closed"):
        for name, other in (("force_open", "force_closed"), ("force_closed", "force_open")):

            def changes(sites: list[str], name: str = name, other: str = other) -> dict[str, Any]:
                return {name: sites, other: set(getattr(current_study(), other)) - set(sites)}

            chosen = list(getattr(study, name))
            st.multiselect(
                SETTINGS[name][0],
                list(dict.fromkeys([*candidates, *chosen])),
                format_func=lambda site: str(names.get(site, site)),
                placeholder="Choose, or click the map",
                **_bound(name, chosen, changes),
            )


def _options() -> Options:
    prefix = f"plan-option-{study_key()}"
    if f"{prefix}-method" not in st.session_state:
        last = chosen_options()
        st.session_state[f"{prefix}-method"] = last.method
        st.session_state[f"{prefix}-solver"] = last.solver or "automatic"
        st.session_state[f"{prefix}-limit"] = int(last.time_limit)
    with st.expander("Method and solver"):
        method = st.selectbox(
            "Method",
            METHODS,
            format_func=lambda name: _METHOD_TITLES.get(name, name),
            help="auto solves the problem as stated. The others are the paper's: sdp, ia-cop, cop "
            "and milp-cut guarantee a profit that may be far below the true one.",
            key=f"{prefix}-method",
            persist_state="session",
        )
        solver = st.selectbox(
            "Solver",
            ["automatic", *SOLVERS],
            format_func=lambda name: TITLES.get(name, "Automatic"),
            help="Gurobi and MOSEK must be installed and licensed.",
            key=f"{prefix}-solver",
            persist_state="session",
        )
        limit = st.number_input(
            "Time limit, in seconds",
            1,
            86_400,
            step=10,
            help="At the limit you get the best plan so far, and how close it is proven to be.",
            key=f"{prefix}-limit",
            persist_state="session",
        )
    choose_options(Options(method, None if solver == "automatic" else solver, float(limit)))
    return chosen_options()
