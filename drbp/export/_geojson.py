"""The plan as GeoJSON (RFC 7946)."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from drbp.analysis import TRADE_AREA_SHARE
from drbp.export._handover import Handover
from drbp.study import is_planar

Position = list[float]
"""Longitude, then latitude."""


def plan_geojson(plan: Handover) -> dict[str, Any]:
    table = plan.study.locations.set_index("id")
    # GeoJSON is longitude and latitude by definition, so planar points have no geometry.
    points = {
        key: [lon if abs(lon) <= 180 else (lon + 180) % 360 - 180, lat]
        for key, lat, lon in table[["lat", "lon"]].dropna().itertuples()
    }

    def feature(kind: str, properties: dict[str, Any], *keys: str) -> dict[str, Any]:
        geometry: dict[str, Any] | None = None
        if all(key in points for key in keys):
            geometry = (
                {"type": "Point", "coordinates": points[keys[0]]}
                if len(keys) == 1
                else _line(*(points[key] for key in keys))
            )
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}

    plane = ["x", "y"] if is_planar(plan.study) else []
    sites = table.loc[table["role"] != "", ["name", "role", "capacity", "opening_cost", *plane]]
    view, result = plan.outlook, plan.result
    figures = view.stores.set_index("id")[["sales", "utilisation", "margin", "profit"]]
    sites = sites.assign(
        open=sites.index.isin(figures.index),
        closed=sites.index.isin(result.closed),
        rival_reply=sites.index.isin(result.rival_reply),
        brand=table["brand"],
    )
    sites = sites.join(figures).join(plan.our_sites).rename_axis("id").reset_index()
    places: pd.DataFrame = view.places.join(table[plane], on="id")
    flows = view.allocation
    if view.is_shared:
        flows = flows[flows["site"].isin(result.open) & (flows["share"] >= TRADE_AREA_SHARE)]
    return {
        "type": "FeatureCollection",
        "plan": {"open": list(result.open), **plan.totals},
        "record": plan.record,
        "analysis": plan.analysis,
        "features": [
            *(feature("site", row, row["id"]) for row in sites.to_dict("records")),
            *(feature("demand", row, row["id"]) for row in places.to_dict("records")),
            *(
                feature("flow", row, row["location"], row["site"])
                for row in flows.to_dict("records")
            ),
        ],
    }


def _line(start: Position, end: Position) -> dict[str, Any]:
    """The short way round, cut in two where it crosses the antimeridian (section 3.1.9)."""
    # An end on the antimeridian itself belongs to the other end's side.
    if abs(start[0]) == 180:
        start = [math.copysign(180, end[0]), start[1]]
    if abs(end[0]) == 180:
        end = [math.copysign(180, start[0]), end[1]]
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    part = (edge - start[0]) / (end[0] + 2 * edge - start[0])
    latitude = start[1] + part * (end[1] - start[1])
    return {
        "type": "MultiLineString",
        "coordinates": [[start, [edge, latitude]], [[-edge, latitude], end]],
    }
