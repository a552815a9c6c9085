"""The map on a page."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import pandas as pd
import streamlit as st
from streamlit_folium import st_folium

from drbp.display import base_map, plan_layer, positions
from drbp.study import Study
from drbp.ui._text import counted


def show_map(
    study: Study,
    open_sites: Iterable[str] = (),
    *,
    allocation: pd.DataFrame | None = None,
    stores: pd.DataFrame | None = None,
    key: str = "map",
    height: int = 460,
    on_choice: Callable[[str, str], None] | None = None,
) -> None:
    """Draws any study, even an incomplete one. Each map on a page needs its own `key`.

    Args:
        allocation, stores: An `Outlook`'s tables, to show who serves whom and what each sells.
        on_choice: Makes candidates clickable. It is called before the next run of the page, with
            the site's id and "open", "closed" or "free".
    """
    placed = positions(study)
    if placed.empty:
        st.info(
            "There is no map, because no location has coordinates. Add lat and lon, or x and y, "
            "on the Data page.",
            icon=":material/location_off:",
        )
        return

    def pass_on_choice() -> None:
        value = st.session_state.get(key) or {}
        if on_choice is not None and value.get("choice") in ("open", "closed", "free"):
            on_choice(str(value.get("site")), value["choice"])

    # The plan is a layer of its own, so that a new one is drawn without losing the user's view.
    st_folium(
        base_map(study, dark=st.context.theme.type == "dark"),
        feature_group_to_add=plan_layer(
            study, open_sites, allocation=allocation, stores=stores, choices=on_choice is not None
        ),
        key=key,
        height=height,
        width=None,
        returned_objects=[],
        on_change=pass_on_choice,
    )
    if missing := study.locations["id"].nunique() - len(placed):
        st.caption(
            f"Not on the map, for want of valid coordinates: {counted(missing, 'location')}."
        )
