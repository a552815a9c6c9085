"""The map of a plan, for the dashboard and the report. It needs no network.

Python decides what is shown, and assets/map.js draws it from one block of data, which keeps
thousands of places quick and keeps users' text out of every template.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import folium
import numpy as np
import pandas as pd
from branca.element import MacroElement
from jinja2 import Template

from drbp.display import palette
from drbp.display._wording import format_number, format_percent
from drbp.geography import outlines
from drbp.study import Study, is_planar

_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_PLANAR_SIZE = 256.0
_LEAST_FLOW = 1e-6


class _Call(MacroElement):
    """Calls a function of map.js. Base 64 passes through Jinja, HTML and JavaScript untouched."""

    _template = Template(
        "{% macro script(this, kwargs) %}"
        "drbpMap.{{ this.function }}({{ this._parent.get_name() }},"
        ' JSON.parse(atob("{{ this.data }}")));'
        "{% endmacro %}"
    )

    def __init__(self, function: str, data: dict[str, Any]) -> None:
        super().__init__()
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        self.function, self.data = function, base64.b64encode(text.encode()).decode()


def positions(study: Study) -> pd.DataFrame:
    """The locations that can be drawn, by id, with their `north` and `east` on the map."""
    planar = is_planar(study)
    north, east = ("y", "x") if planar else ("lat", "lon")
    table = study.locations.drop_duplicates("id").set_index("id")
    table = table.assign(north=table[north], east=table[east])
    table = table[np.isfinite(table["north"]) & np.isfinite(table["east"])]
    if planar:
        return table
    table = table[(table["north"].abs() <= 90) & (table["east"].abs() <= 360)]
    usual, pacific = (table["east"] + 180) % 360 - 180, table["east"] % 360
    straddles = pacific.max() - pacific.min() < usual.max() - usual.min() - 1
    return table.assign(east=pacific if straddles else usual)


def _placed(study: Study) -> tuple[pd.DataFrame, float | None]:
    """Planar data is brought to one size, so zooming is alike in any unit; this is its factor."""
    table = positions(study)
    if not is_planar(study):
        return table, None
    points = table[["north", "east"]]
    factor = _PLANAR_SIZE / (float((points.max() - points.min()).max()) or 1.0)
    return table.assign(**((points - points.min()) * factor)), factor


def base_map(study: Study, *, tiles: bool = True, dark: bool = False) -> folium.Map:
    """The background, framed on the study, which must have some `positions`."""
    table, factor = _placed(study)
    south, north = float(table["north"].min()), float(table["north"].max())
    west, east = float(table["east"].min()), float(table["east"].max())
    chart = folium.Map(
        location=[(south + north) / 2, (west + east) / 2],
        tiles=None,
        crs="Simple" if factor else "EPSG3857",
        zoom_start=2,
        zoom_snap=0.1,
        scroll_wheel_zoom=False,
    )
    # folium's own styles, scripts and icon font all come from the internet.
    chart.glyphicons_css = ""
    chart.default_js = [
        ("leaflet", _data_address("xstatic.pkg.leaflet", "data/leaflet.js")),
        ("drbp", _data_address("drbp.display", "assets/map.js")),
    ]
    chart.default_css = [
        ("leaflet_style", _data_address("xstatic.pkg.leaflet", "data/leaflet.css")),
        ("drbp_style", _data_address("drbp.display", "assets/map.css")),
    ]
    background = {
        "bounds": [[south, west], [north, east]],
        "outlines": None if factor else outlines(south, west, north, east),
        "tiles": _TILES if tiles and not factor else None,
        "planarFactor": factor,
        "dark": dark,
    }
    chart.add_child(_Call("background", background))
    return chart


def plan_layer(
    study: Study,
    open_sites: Iterable[str] = (),
    *,
    allocation: pd.DataFrame | None = None,
    stores: pd.DataFrame | None = None,
    choices: bool = False,
) -> folium.FeatureGroup:
    """Stores, demand and a legend. `allocation` and `stores` are those of an `Outlook`.

    With `choices`, a click on a candidate offers to force it open or closed.
    """
    layer = folium.FeatureGroup(control=False)
    data = map_data(study, open_sites, allocation, stores)
    layer.add_child(_Call("plan", {**data, "choices": choices}))
    return layer


def map_data(
    study: Study,
    open_sites: Iterable[str],
    allocation: pd.DataFrame | None = None,
    stores: pd.DataFrame | None = None,
) -> dict[str, Any]:
    """What map.js draws. The study may be incomplete, as it is while it is being edited."""
    table, _ = _placed(study)
    rows = {
        key: {"id": key, "name": name or key, "at": [round(north, 5), round(east, 5)]}
        for key, name, north, east in table[["name", "north", "east"]].itertuples()
    }
    sites = _sites(study, table, rows, set(open_sites), stores)
    places, flows = _places(study, rows, sites, allocation)
    return {
        "sites": list(sites.values()),
        "places": places,
        "flows": flows,
        "markers": palette.MARKERS,
        "colours": {"ours": palette.OURS, "rival": palette.RIVAL, "none": palette.UNSERVED},
        "served": allocation is not None,
    }


def _sites(
    study: Study,
    table: pd.DataFrame,
    rows: dict[str, dict[str, Any]],
    opened: set[str],
    stores: pd.DataFrame | None,
) -> dict[str, dict[str, Any]]:
    forced = dict.fromkeys(study.force_open, "open") | dict.fromkeys(study.force_closed, "closed")
    sales = {} if stores is None else dict(zip(stores["id"], stores["sales"], strict=True))
    sites = {}
    for key, role, capacity, cost in table[["role", "capacity", "opening_cost"]].itertuples():
        kind = {"competitor": "rival", "required": "required", "candidate": "candidate"}.get(role)
        if kind is None:
            continue
        if kind == "candidate" and key in opened:
            kind = "open"
        elif kind == "candidate" and forced.get(key) == "closed":
            kind = "closed"
        lines = [palette.MARKERS[kind][0] + (" (forced)" if forced.get(key) == "open" else "")]
        if key in sales:
            lines.append(f"Sells {format_number(sales[key])} at average demand")
        if np.isfinite(capacity):
            lines.append(f"Capacity {format_number(capacity)}")
        if kind != "rival" and np.isfinite(cost):
            lines.append(f"Opening cost {format_number(cost)}")
        choice = forced.get(key, "free") if role == "candidate" else None
        sites[key] = {**rows[key], "kind": kind, "lines": lines, "choice": choice}
    return sites


def _places(
    study: Study,
    rows: dict[str, dict[str, Any]],
    sites: dict[str, dict[str, Any]],
    allocation: pd.DataFrame | None,
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    table = study.locations.set_index("id")
    volume = table["demand_mean"] if study.demand is None else study.demand.mean()
    label = "Average demand"
    if volume.isna().all():
        volume, label = table["population"], "Population"
    volume = volume[np.isfinite(volume) & (volume >= 0) & volume.index.isin(list(rows))]
    largest = volume.max() or 1.0
    places = {
        key: {
            **rows[key],
            "size": round(float(np.sqrt(amount / largest)), 3),
            "side": "none",
            "lines": [f"{label} {format_number(amount)}"],
        }
        for key, amount in volume.sort_values(ascending=False, kind="stable").items()
    }
    if allocation is None:
        return list(places.values()), []

    flows = []
    names, roles = table["name"].to_dict(), table["role"].to_dict()
    shares = allocation.assign(
        share=allocation["amount"] / allocation.groupby("location")["amount"].transform("sum"),
        side=[
            "none" if not site else "rival" if roles.get(site) == "competitor" else "ours"
            for site in allocation["site"]
        ],
    )
    shares = shares[(shares["share"] > _LEAST_FLOW) & shares["location"].isin(list(places))]
    shares = shares.sort_values("share", ascending=False)
    for site, key, share, side in shares[["site", "location", "share", "side"]].to_numpy():
        server = f"to {names.get(site) or site}" if site else "unserved"
        suffix = " (rival)" if side == "rival" else ""
        places[key]["lines"].append(f"{format_percent(share, 0)} {server}{suffix}")
        if site in sites:
            line = [places[key]["at"], sites[site]["at"]]
            flows.append({"line": line, "side": side, "size": places[key]["size"] * share**0.5})
    for key, side in shares.groupby(["location", "side"])["share"].sum().sort_values().index:
        places[key]["side"] = side
    return list(places.values()), flows


@cache
def _data_address(package: str, path: str) -> str:
    kind = "text/css" if path.endswith(".css") else "text/javascript"
    content = base64.b64encode(files(package).joinpath(path).read_bytes()).decode()
    return f"data:{kind};charset=utf-8;base64,{content}"
