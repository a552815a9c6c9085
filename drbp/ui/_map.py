"""The map on a page: a component that stays in the browser, and is only sent data."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import streamlit as st
from streamlit import runtime
from streamlit.components.v1 import declare_component

from drbp.analysis import Outlook
from drbp.display import MAP_FOLDER, MapFrame, leaflet_folder, map_data, map_frame, map_json
from drbp.geography.roads import Ring
from drbp.study import Study
from drbp.ui._text import counted

ADD_ROLES = {
    "candidate": "Add a candidate",
    "competitor": "Add a rival's store",
    "existing": "Add a store of yours",
}


@dataclass(frozen=True)
class MapEdit:
    """`site` is blank for "add", and `point` holds lat and lon, or x and y, but for "remove"."""

    action: Literal["add", "move", "remove"]
    site: str = ""
    role: str = ""
    point: Mapping[str, float] = field(default_factory=dict)


def show_map(
    study: Study,
    open_sites: Iterable[str] | None = None,
    *,
    outlook: Outlook | None = None,
    reply: Iterable[str] = (),
    areas: Mapping[str, Sequence[Ring]] | None = None,
    key: str = "map",
    height: int = 460,
    on_choice: Callable[[str, str], None] | None = None,
    on_explain: Callable[[str], None] | None = None,
    on_edit: Callable[[MapEdit], None] | None = None,
    add_roles: Mapping[str, str] = ADD_ROLES,
    on_area: Callable[[float, float, float, float], None] | None = None,
) -> None:
    """Draws any study, even an incomplete one. Each map on a page needs its own `key`.

    Each callback turns its controls on, and is called before the next run of the page.

    Args:
        open_sites, outlook, reply: As in `drbp.display.map_data`.
        areas: The rings of each drive-time area, by its label, the nearest first.
        on_choice: Gets a site's id, and "open", "closed" or "free".
        on_explain: Gets the id of a site that the user asks about.
        on_edit: Gets each store that is added, dragged or removed. The formats that share a
            marker move together, one call each.
        add_roles: The button for each role that a click on the ground can add.
        on_area: Gets the south, west, north and east of the view, in the study's coordinates.
            West is more than east where the view crosses the date line.
    """
    frame, points = map_frame(study)
    if frame is None:
        st.info(
            "There is no map, because no location has coordinates. Add lat and lon, or x and y, "
            "on the Data page.",
            icon=":material/location_off:",
        )
        return

    def pass_on_event() -> None:
        event = st.session_state.get(key) or {}
        action, sites = event.get("action"), [str(site) for site in event.get("sites", ())]
        if action == "force" and on_choice is not None:
            on_choice(sites[0], event["choice"])
        elif action == "explain" and on_explain is not None:
            on_explain(sites[0])
        elif action == "area" and on_area is not None:
            on_area(*frame.box(*event["box"]))
        elif action == "add" and on_edit is not None and event["role"] in add_roles:
            on_edit(MapEdit("add", role=event["role"], point=frame.point(*event["at"])))
        elif action in ("move", "remove") and on_edit is not None:
            point = frame.point(*event["at"]) if action == "move" else {}
            for site in sites:
                on_edit(MapEdit(action, site, point=point))

    data = map_data(study, open_sites, outlook, reply) | {
        "areas": [{"label": label, "rings": rings} for label, rings in (areas or {}).items()],
        "forcible": ["candidate", "existing"] if on_choice else [],
        "explain": on_explain is not None,
        "addRoles": list(add_roles.items()) if on_edit else None,
        "pickArea": on_area is not None,
    }
    plan = map_json(data).encode()
    # Declaring a component is what makes the server offer its folder, so Leaflet's is declared too.
    declare_component("leaflet", path=leaflet_folder())
    declare_component("map", path=MAP_FOLDER)(
        background=_served(_background(frame, st.context.theme.type == "dark"), key),
        plan=plan,
        digest=zlib.crc32(plan),
        height=height,
        key=key,
        on_change=pass_on_event,
    )
    if missing := study.locations["id"].nunique() - len(points):
        st.caption(
            f"Not on the map, for want of valid coordinates: {counted(missing, 'location')}."
        )


def _served(content: bytes, key: str) -> str:
    """An address for the content. Coasts run to a megabyte, too much to send at each run."""
    if not runtime.exists():
        return ""
    return runtime.get_instance().media_file_mgr.add(content, "application/json", f"map-{key}")


@lru_cache(maxsize=16)
def _background(frame: MapFrame, dark: bool) -> bytes:
    return map_json(frame.background(tiles=True, dark=dark)).encode()
