"""Starting a study from a region's name: its people, the rival's stores and three figures."""

from __future__ import annotations

from dataclasses import dataclass

import streamlit as st

from drbp._errors import InputError
from drbp.geography import LARGEST_RADIUS_KM, RadiusNeeded, Region, find_region
from drbp.reading import clean, is_import_note
from drbp.starting import Found, market_of, with_figures
from drbp.study import Study, site_ids
from drbp.ui._map import show_map
from drbp.ui._state import open_new_study
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.data._checks import MAP_HEIGHT, for_the_page
from drbp.ui.data._editing import NEXT_STEP, cached
from drbp.ui.data._files import put_aside, waiting_uploads
from drbp.ui.data._region_files import attempt, show_sources

_NAME, _FINISHED = "data.region", "data.region_finished"
_USUAL_RADIUS_KM, _USUAL_STORES = 40.0, 10
_PERIODS = ("year", "month", "week")


@dataclass(frozen=True)
class Start:
    region: Region
    people: Found
    rivals: Found


def is_starting() -> bool:
    if st.session_state.pop(_FINISHED, False):
        st.session_state[_NAME] = ""
    return bool(st.session_state.get(_NAME, "").strip())


def show_region_name() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(
            "**Start from a region.** Name a country, a US state or a town"
            + (
                ", to keep its part of these files and add its towns."
                if waiting_uploads()
                else "; no file is needed."
            ),
            placeholder="such as Texas, or Lyon, France",
            key=_NAME,
        )
        if is_starting():
            st.button("Cancel", on_click=st.session_state.__setitem__, args=(_FINISHED, True))


def show_start() -> Start | None:
    """The rest of the form. It returns what has been found, unless there is a problem."""
    try:
        region = _region(st.session_state[_NAME])
    except InputError as error:
        show_problems(error.problems)
        return None
    people, rivals = show_sources(region)
    start = Start(region, people, rivals) if people and rivals else None
    _show_figures(region, start)
    return start


def _region(text: str) -> Region:
    with st.spinner("Looking up the region"):
        found = attempt("region", text, lambda: find_region(text))
    if isinstance(found, RadiusNeeded):
        radius = st.number_input(
            "How far around it the market reaches (km)",
            1.0,
            LARGEST_RADIUS_KM,
            _USUAL_RADIUS_KM,
            step=5.0,
            format="%g",
        )
        found = attempt("circle", (text, radius), lambda: find_region(text, radius))
    if isinstance(found, InputError):
        raise found
    return found


def _show_figures(region: Region, start: Start | None) -> None:
    left, right = st.columns(2)
    currency = clean(left.text_input("Currency", region.territory.currency)).strip()
    period = right.selectbox("Figures are per", _PERIODS)
    unit = escape_markdown(f"{currency} per {period}".strip())
    with st.form("data.start", border=False, enter_to_submit=False):
        left, right = st.columns(2, vertical_alignment="bottom")
        per_head = left.number_input(
            f"What one person spends with you and these rivals ({unit})",
            0.0,
            value=None,
            step=1.0,
            format="%.12g",
            help="Leave out what is spent at shops that are not in the study. A fair guess is the "
            "rivals' sales in the region, divided by its people.",
            key="data.start.per_head",
        )
        margin = right.number_input(
            "Your gross margin (% of sales)",
            0.0,
            100.0,
            None,
            step=1.0,
            format="%.12g",
            help="What is left of the sales after the cost of the goods.",
        )
        left, right = st.columns(2, vertical_alignment="bottom")
        cost = left.number_input(
            f"What one store costs to run ({unit})",
            0.0,
            value=None,
            step=1.0,
            format="%.12g",
            help="Rent, staff and the like. It can be set site by site afterwards.",
            key="data.start.cost",
        )
        stores = right.number_input("Most stores to open", 1, 150, _USUAL_STORES)
        if not st.form_submit_button("Create the study", type="primary", disabled=start is None):
            return
    if start is None or not per_head or not margin or cost is None:
        show_problems(["Enter the spending and the margin, both above 0, and a store's cost."])
        return
    study = with_figures(_market(start, stores), per_head, margin / 100, cost)
    _open(study.replace(currency=currency, period=period))


def _market(start: Start, stores: int = _USUAL_STORES) -> Study:
    found = (start.region, start.people, start.rivals, stores)
    return cached("start.market", found, lambda: market_of(*found))


def _open(study: Study) -> None:
    try:
        open_new_study(study)
    except InputError as error:
        show_problems(error.problems)
        return
    put_aside()
    st.session_state.update({_FINISHED: True, NEXT_STEP: "Stores"})
    if site_ids(study, "competitor"):
        st.switch_page("pages/plan.py")
    st.rerun()


def show_start_preview(start: Start) -> None:
    with st.spinner("Looking for gaps in the market"):
        market = _market(start)
    show_map(market, key="data.start_map", height=MAP_HEIGHT)
    st.markdown(
        f"**{escape_markdown(market.name)}:** {market.locations['population'].sum():,.0f} people, "
        f"{counted(len(site_ids(market, 'competitor')), 'rival store')} and "
        f"{counted(len(site_ids(market, 'candidate')), 'proposed candidate')}."
    )
    remarks = [text for text in market.warnings if not is_import_note(text)]
    if not site_ids(market, "competitor"):
        remarks.insert(0, "Give a file of rivals, or create the study and click them onto its map.")
    st.caption("\n".join(f"- {escape_markdown(for_the_page(text))}" for text in remarks))
