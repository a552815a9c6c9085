"""The Plan page's sidebar. The study holds every assumption, and the widgets follow it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from drbp.analysis import GammaMeaning
from drbp.display import Units, counted
from drbp.methods import methods_for
from drbp.solvers import SOLVERS, TITLES
from drbp.study import SETTINGS, Study, display_names, estimate_demand, site_ids
from drbp.ui._state import current_study, update_study
from drbp.ui._text import escape_markdown
from drbp.ui.plan._binding import editing, following, setting
from drbp.ui.plan._customers import show_customers
from drbp.ui.plan._network import has_investment
from drbp.ui.plan._solved import Options
from drbp.ui.plan._solving import choose_options

_METHOD_TITLES = {
    "auto": "auto: the true optimum",
    "discrete": "discrete: no guarantee",
    "ts-bp": "ts-bp: no guarantee",
}
_MOST_REPLIES_OFFERED = 5


def show_controls(
    study: Study, options: Options, meaning: GammaMeaning | None, *, sound: bool
) -> None:
    """`sound` says whether the study's tables are fit to estimate demand from."""
    with st.sidebar:
        with st.container(gap=None, key="plan-sliders"):
            _store_count(study)
            _caution(study, meaning)
            _reply(study)
        sections = {
            "How customers pick a store": lambda: show_customers(study, sound=sound),
            "Lowest and highest demand": lambda: _support(study) if sound else None,
            "Closures and budget": lambda: _network_limits(study),
            "Force sites open or closed": lambda: _forced(study),
            "Method and solver": lambda: _options(study, options),
        }
        if not site_ids(study, "existing") and not has_investment(study):
            del sections["Closures and budget"]
        # A folded section is left empty, since the browser would draw it again at every run.
        with st.container(gap="xsmall"):
            for title, show in sections.items():
                with st.expander(title, key=f"plan-section-{title}", on_change="rerun") as section:
                    if section.open:
                        show()


def force(site: str, choice: str) -> None:
    """Forces a candidate or an existing store "open" or "closed", or sets it "free"."""
    study = current_study()
    if site in site_ids(study, "candidate", "existing"):
        opened, closed = set(study.force_open) - {site}, set(study.force_closed) - {site}
        {"open": opened, "closed": closed}.get(choice, set()).add(site)
        update_study(study.replace(force_open=opened, force_closed=closed))


def site_labels(study: Study, sites: list[str]) -> dict[str, str]:
    """In the order of their names, with the id where two share one."""
    names = display_names(study)
    sites = sorted(sites, key=names.__getitem__)
    if len({names[site] for site in sites}) < len(sites):
        return {site: f"{names[site]} ({site})" for site in sites}
    return {site: names[site] for site in sites}


def _at_least(value: float, least: float) -> float:
    """A setting that is out of range is reported on the page, and needs a slider to mend it."""
    return float(value) if least <= value < math.inf else least


def _count(value: int | None, most: int) -> int:
    return most if value is None else int(min(max(value, 0), most))


def _store_count(study: Study) -> None:
    if candidates := len(site_ids(study, "candidate")):
        st.slider(
            SETTINGS["max_stores"].label,
            0,
            candidates,
            help="Stores that you have already do not count towards this.",
            **setting("max_stores", _count(study.max_stores, candidates)),
        )
        st.caption("The plan opens fewer if more would not pay.")


def _caution(study: Study, meaning: GammaMeaning | None) -> None:
    gamma1, gamma2 = _at_least(study.gamma1, 0.0), _at_least(study.gamma2, 1.0)
    st.slider(
        SETTINGS["gamma1"].label,
        0.0,
        max(2.0, float(math.ceil(gamma1))),
        step=0.01,
        help="0 trusts the estimated average, and at 1 it may be one standard deviation off. Raise "
        "it when the history is short or the market is changing. Beyond γ₂ it changes nothing.",
        **setting("gamma1", gamma1),
    )
    if not gamma1:
        st.caption("The estimated average is taken to be right.")
    elif meaning is not None:
        st.caption(meaning.shortfall_text)
    else:
        deviations = math.sqrt(min(gamma1, gamma2))
        st.caption(f"The true average may be {deviations:.2f} standard deviations off.")
    st.slider(
        "How far demand may swing (γ₂)",
        1.0,
        max(5.0, float(math.ceil(gamma2))),
        step=0.05,
        help="1 trusts the estimated spread, and 4 doubles it. Swings cost you when they fill a "
        "store, so where no store can fill, raising γ₂ beyond γ₁ changes nothing.",
        **setting("gamma2", gamma2),
    )
    st.caption(
        meaning.swing_text
        if meaning is not None
        else f"Demand may swing {math.sqrt(gamma2):.2f} times as widely as estimated."
    )


def _reply(study: Study) -> None:
    if not (sites := len(site_ids(study, "candidate", "rival_candidate"))):
        return
    openings = int(_at_least(study.rival_openings, 0))
    st.slider(
        "Rival's new stores in reply",
        0,
        max(min(sites, _MOST_REPLIES_OFFERED), openings),
        help="The rival sees your plan, then opens where it hurts most: at a candidate that you "
        "left free, or at a site that only it can take. The guarantee holds after that.",
        **setting("rival_openings", openings),
    )
    st.caption(
        f"It may open {counted(openings, 'store')} where that hurts you most."
        if openings
        else "The rival is taken to open nothing."
    )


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
        **setting(name, value, lambda percent: None if percent == own else percent / 100),
    )
    side = "below" if name == "support_low" else "above"
    source = "the study's own bound" if chosen is None else f"the study's own is {own}%"
    st.caption(f"Total demand is never {side} {value}% of its average ({source}).")


def _network_limits(study: Study) -> None:
    if existing := len(site_ids(study, "existing")):
        st.slider(
            SETTINGS["max_closures"].label,
            0,
            existing,
            **setting(
                "max_closures",
                _count(study.max_closures, existing),
                lambda count: None if count == existing else count,
            ),
        )
    if has_investment(study):
        budget = study.investment_budget
        is_set = budget is not None and 0 <= budget < math.inf
        label = Units.of(study).heading(SETTINGS["investment_budget"].label, "one_off")
        st.number_input(
            escape_markdown(label),
            0.0,
            step=float(study.locations["investment"].max()),
            format="%.0f",
            placeholder="No limit",
            **setting("investment_budget", float(budget or 0) if is_set else None),
        )


def _with_forced(name: str, other: str, study: Study, sites: list[str]) -> Study:
    return study.replace(**{name: sites, other: set(getattr(study, other)) - set(sites)})


def _forced(study: Study) -> None:
    labels = site_labels(study, site_ids(study, "candidate", "existing"))
    for name, other, label in (
        ("force_open", "force_closed", "Forced open"),
        ("force_closed", "force_open", "Forced closed"),
    ):
        chosen = list(getattr(study, name))
        st.multiselect(
            label,
            format_func=lambda site: str(labels.get(site, site)),
            placeholder="Choose, or click the map",
            **editing(
                name,
                chosen,
                partial(_with_forced, name, other),
                list(dict.fromkeys([*labels, *chosen])),
            ),
        )


def _options(study: Study, options: Options) -> None:
    def choose(**changes: Any) -> None:
        choose_options(replace(options, **changes))

    methods = methods_for(study)
    st.selectbox(
        "Method",
        format_func=lambda name: _METHOD_TITLES.get(name, name),
        help="auto solves the problem as stated. The others are the paper's: sdp, ia-cop, cop "
        "and milp-cut guarantee a profit that may be far below the true one. A method that "
        "cannot take this study's settings is left out.",
        disabled=len(methods) == 1,
        **following("method", options.method, lambda name: choose(method=name), methods),
    )
    st.selectbox(
        "Solver",
        format_func=lambda name: TITLES.get(name, "Automatic"),
        help="Gurobi and MOSEK must be installed and licensed.",
        **following(
            "solver",
            options.solver or "automatic",
            lambda name: choose(solver=None if name == "automatic" else name),
            ["automatic", *SOLVERS],
        ),
    )
    st.number_input(
        "Time limit, in seconds",
        1,
        86_400,
        step=10,
        help="At the limit you get the best plan so far, and how close it is proven to be.",
        **following(
            "limit",
            max(int(options.time_limit), 1),
            lambda limit: choose(time_limit=float(limit)),
        ),
    )
