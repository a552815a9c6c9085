"""Starting a study from a region's name: its people, the rival's stores and three figures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from drbp._errors import InputError
from drbp.geography import LARGEST_RADIUS_KM, RadiusNeeded, Region, find_region, read_shops
from drbp.reading import FILE_MEGABYTES, Source, clean, is_import_note, uploads_of
from drbp.starting import Found, market_of, people_of, rivals_among, rivals_of, with_figures
from drbp.study import Study, site_ids
from drbp.ui._map import show_map
from drbp.ui._state import open_new_study
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.data._checks import MAP_HEIGHT, for_the_page
from drbp.ui.data._editing import NEXT_STEP, cached
from drbp.ui.data._mapping import show_mapping

T = TypeVar("T")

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
            "**Start from a region.** Name a country, a US state or a town; no file is needed.",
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
    left, right = st.columns(2)
    stores = left.file_uploader(
        "**The rival's stores**: a list, or an OpenStreetMap extract",
        help="A national list is fine: only the stores in the region are kept. An extract is an "
        ".osm.pbf file. With no file, you can click the rival's stores onto the map afterwards.",
    )
    places = right.file_uploader(
        "**Census tracts** or the like, in place of towns (optional)",
        max_upload_size=FILE_MEGABYTES,
        help="Any places with a population and coordinates, such as the Census Bureau's centres "
        "of population for the whole country.",
    )
    with st.container():
        if stores is not None and stores.name.lower().endswith(".pbf"):
            rivals = _from_extract(region, stores)
        else:
            rivals = _from_table("rivals", region, stores, rivals_of)
        people = _from_table("people", region, places, people_of)
    start = Start(region, people, rivals) if people and rivals else None
    _show_figures(region, start)
    return start


def _region(text: str) -> Region:
    with st.spinner("Looking up the region"):
        found = _attempt("region", text, lambda: find_region(text))
    if isinstance(found, RadiusNeeded):
        radius = st.number_input(
            "How far around it the market reaches (km)",
            1.0,
            LARGEST_RADIUS_KM,
            _USUAL_RADIUS_KM,
            step=5.0,
            format="%g",
        )
        found = _attempt("circle", (text, radius), lambda: find_region(text, radius))
    if isinstance(found, InputError):
        raise found
    return found


def _attempt(name: str, token: object, compute: Callable[[], T]) -> T | InputError:
    def attempt() -> T | InputError:
        try:
            return compute()
        except InputError as error:
            return error

    return cached(f"start.{name}", token, attempt)


def _shown(found: T | InputError) -> T | None:
    if isinstance(found, InputError):
        show_problems(map(for_the_page, found.problems))
        return None
    return found


def _from_table(
    name: str, region: Region, file: UploadedFile | None, read: Callable[..., Found]
) -> Found | None:
    with st.spinner(f"Finding the {name}"):
        if file is None:
            return _shown(_attempt(name, region, lambda: read(region, None)))
        source = Source(file.name, file.getvalue())
        uploads = _shown(_attempt(f"{name}.file", file.file_id, lambda: uploads_of(source, {})))
        if not uploads:
            return None
        upload = next((table for table in uploads if table.kind == "locations"), uploads[0])
        upload.kind = "locations"
        token = (region, upload.key, dict(upload.choices))
        found = _attempt(name, token, lambda: read(region, upload))
    if isinstance(found, InputError) or upload.choices.keys() - {"role_for_all"}:
        show_mapping(upload, [upload], expanded=isinstance(found, InputError))
    return _shown(found)


def _from_extract(region: Region, file: UploadedFile) -> Found | None:
    def read() -> pd.DataFrame:
        shops = read_shops(file.getvalue(), file.name)
        return shops.assign(inside=region.holds(shops[["lat", "lon"]].to_numpy()))

    with st.spinner("Reading the shops in the extract"):
        shops = _shown(_attempt("shops", (region, file.file_id), read))
    if shops is None:
        return None
    local, (left, right) = shops[shops["inside"]], st.columns(2)

    def pick(
        box: st.delta_generator.DeltaGenerator, label: str, of: pd.Series, empty: str
    ) -> list[str]:
        counts = of[of != ""].value_counts()
        return box.multiselect(
            label,
            counts.index,
            format_func=lambda name: f"{name} ({counts[name]:,})",
            placeholder=empty,
        )

    kinds = pick(left, "Kinds of shop that are rivals", local["kind"], "such as supermarket")
    local = local[local["kind"].isin(kinds)] if kinds else local
    labels = local["brand"].mask(local["brand"] == "", local["name"])
    brands = pick(right, "Brands", labels, "all")
    if len(local) and not kinds and not brands:
        st.caption("Choose a kind of shop or a brand.")
        return None
    token = (region, file.file_id, kinds, brands)
    rest = shops.drop(columns="inside")
    return _shown(
        _attempt("rivals", token, lambda: rivals_among(region, rest, file.name, kinds, brands))
    )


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
