"""The files of a study that starts from a region: the rival's stores, and places with people."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from drbp._errors import InputError
from drbp.geography import Region, read_shops
from drbp.reading import FILE_MEGABYTES, Source, Upload, location_columns, uploads_of
from drbp.starting import Found, people_of, rivals_among, rivals_of
from drbp.ui._state import is_shared_server
from drbp.ui._text import escape_markdown, show_problems
from drbp.ui.data._checks import for_the_page
from drbp.ui.data._editing import cached
from drbp.ui.data._files import waiting_uploads
from drbp.ui.data._keeping import show_keeping
from drbp.ui.data._mapping import show_mapping

T = TypeVar("T")


def show_sources(region: Region) -> tuple[Found | None, Found | None]:
    """The region's people and its rivals. Either is None while its file has a problem."""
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
        path = ""
        if stores is None and not is_shared_server():
            with st.expander("An extract that is too large to upload", type="compact"):
                path = st.text_input("Its path on this computer").strip().strip("\"'")
        if stores is not None and stores.name.lower().endswith(".pbf"):
            rivals = _from_extract(region, stores.getvalue(), stores.name, stores.file_id)
        elif path:
            rivals = _from_extract(region, path, Path(path).name, path)
        else:
            rivals = _from_table("rivals", region, stores, rivals_of)
        return _from_table("people", region, places, people_of), rivals


def attempt(name: str, token: object, compute: Callable[[], T]) -> T | InputError:
    """The value or the complaint, worked out once for as long as the token stays equal."""

    def value() -> T | InputError:
        try:
            return compute()
        except InputError as error:
            return error

    return cached(f"start.{name}", token, value)


def _shown(found: T | InputError) -> T | None:
    if isinstance(found, InputError):
        show_problems(map(for_the_page, found.problems))
        return None
    return found


def _uploaded_before(name: str) -> Upload | None:
    """A table with populations holds the people, and any other list of locations the rivals."""
    for upload in waiting_uploads():
        with suppress(InputError):
            has_people = "population" in location_columns(upload.table())
            is_ours = upload.choices.get("role_for_all", "competitor") != "competitor"
            if upload.kind == "locations" and has_people == (name == "people") and not is_ours:
                return upload
    return None


def _from_table(
    name: str, region: Region, file: UploadedFile | None, read: Callable[..., Found]
) -> Found | None:
    if file is None:
        upload = _uploaded_before(name)
    else:
        source = Source(file.name, file.getvalue())
        uploads = _shown(attempt(f"{name}.file", file.file_id, lambda: uploads_of(source, {})))
        if not uploads:
            return None
        upload = next((table for table in uploads if table.kind == "locations"), uploads[0])
        upload.kind = "locations"
    token = (region, upload and (upload.key, dict(upload.choices)))
    with st.spinner(f"Finding the {name}"):
        found = attempt(name, token, lambda: read(region, upload))
    if upload is not None:
        with st.container(border=True, gap="xsmall"):
            st.caption(f"The {name} are taken from {escape_markdown(upload.name)}.")
            show_mapping(upload, [upload], expanded=isinstance(found, InputError))
            show_keeping(upload, expanded=False)
    return _shown(found)


def _from_extract(region: Region, extract: bytes | str, name: str, token: str) -> Found | None:
    with st.spinner("Reading the shops in the extract"):
        shops = _shown(attempt("shops", token, lambda: read_shops(extract, name)))
    if shops is None:
        return None
    points = shops[["lat", "lon"]].to_numpy()
    local = cached("start.local", (region, token), lambda: shops[region.holds(points)])
    left, right = st.columns(2)
    kinds = _pick(left, "Kinds of shop that are rivals", local["kind"], "such as supermarket")
    local = local[local["kind"].isin(kinds)] if kinds else local
    brands = _pick(right, "Brands", local["brand"].mask(local["brand"] == "", local["name"]), "all")
    if len(local) and not kinds and not brands:
        st.caption("Choose a kind of shop or a brand.")
        return None
    chosen = (region, token, kinds, brands)
    return _shown(
        attempt("rivals", chosen, lambda: rivals_among(region, shops, name, kinds, brands))
    )


def _pick(box: DeltaGenerator, label: str, values: pd.Series, placeholder: str) -> list[str]:
    counts = values[values != ""].value_counts()
    return box.multiselect(
        label,
        counts.index,
        format_func=lambda name: f"{name} ({counts[name]:,})",
        placeholder=placeholder,
    )
