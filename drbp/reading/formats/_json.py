"""GeoJSON, the JSON of ArcGIS and Overpass, and plain lists of records."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from drbp._errors import InputError
from drbp.reading.formats._features import WGS_84, grid_of_features
from drbp.reading.parsing import Exact, Grid, Shape, check_cells, columns_of, grid_of_columns

Record = dict[str, Any]

_ROUTERS = {
    "sources_to_targets": "Valhalla's matrix reply",
    "origin_addresses": "Google's distance matrix reply",
    "durations": "a router's table reply, as OSRM and openrouteservice give it",
    "distances": "a router's table reply, as OSRM and openrouteservice give it",
    "times": "a router's table reply, as GraphHopper gives it",
}
_FAULTS = (AttributeError, IndexError, KeyError, TypeError, ValueError)


def is_json(text: str) -> bool:
    return re.match(r"\s*(\{(?![0-9A-Fa-f]{8}-)|\[\s*[{\[\]])", text) is not None


def json_grid(name: str, text: str) -> Grid:
    check_cells(name, text.count(",") + text.count("{"))
    try:
        data = _parsed(name, text)
        if isinstance(data, dict):
            return _of_object(name, data)
        if data and all(isinstance(item, dict) for item in data):
            if all(item.get("type") == "Feature" for item in data):
                return _of_features(name, data, WGS_84)
            return grid_of_columns(name, columns_of(name, list(map(_flat, data))))
        if len(data) > 1 and all(type(header) is str for header in data[0]):
            columns = zip(*data, strict=True)
            return grid_of_columns(name, [(column[0], column[1:]) for column in columns])
    except InputError:
        raise
    except (*_FAULTS, RecursionError):
        pass
    raise _unknown(name)


def _unknown(name: str) -> InputError:
    return InputError(
        f"{name} is JSON, but not a GeoJSON FeatureCollection or a list of records. Save its table "
        "as CSV."
    )


def _parsed(name: str, text: str) -> Any:
    decoder = json.JSONDecoder(parse_float=Exact, parse_int=Exact, parse_constant=str)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        try:
            return [decoder.decode(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise InputError(f"{name}, line {error.lineno}: this is not valid JSON.") from None


def _of_object(name: str, data: Record) -> Grid:
    if data.get("type") in ("FeatureCollection", "Feature"):
        stated = str(data.get("crs") or WGS_84)
        code = re.search(r"CRS:?84|EPSG\W+(?:[\d.]+[:/]|code\W+)?(\d{4,6})", stated)
        if code is None:
            raise InputError(f"{name} names its projection by no EPSG code. Export it as WGS 84.")
        return _of_features(name, data.get("features", [data]), f"EPSG:{code[1] or 4326}")
    if data.get("type") == "Topology":
        raise InputError(f"{name} is TopoJSON. Convert it to GeoJSON, with QGIS or mapshaper.")
    if "features" in data:
        return _of_arcgis(name, data)
    if "elements" in data:
        return _of_overpass(name, data["elements"])
    if router := next((key for key in _ROUTERS if isinstance(data.get(key), list)), None):
        raise InputError(
            f"{name} is {_ROUTERS[router]}. Its rows and columns need ids. Save the matrix as CSV, "
            "with the sites' ids down the first column and the places' ids along the header, in "
            "the order in which they were requested."
        )
    lists = [item for item in data.values() if isinstance(item, list) and item]
    if len(lists) == 1 and all(isinstance(item, dict) for item in lists[0]):
        return grid_of_columns(name, columns_of(name, list(map(_flat, lists[0]))))
    raise _unknown(name)


def _flat(record: Record) -> Record:
    """The fields of an object within the record, such as its position, become its own."""
    inner = (item for value in record.values() if isinstance(value, dict) for item in value.items())
    outer = {key: value for key, value in record.items() if not isinstance(value, dict)}
    return outer | {key: value for key, value in inner if key not in outer}


def _of_features(name: str, features: list[Record], crs: str) -> Grid:
    records = []
    for feature in features:
        record = dict(feature.get("properties") or {})
        record |= record.pop("tags") if isinstance(record.get("tags"), dict) else {}
        if "id" in feature and "id" not in map(str.lower, record):
            record["id"] = feature["id"]
        records.append(record)
    shapes = (_geojson_shape(feature.get("geometry")) for feature in features)
    return grid_of_features(name, columns_of(name, records), shapes, crs)


def _geojson_shape(geometry: Record | None) -> Shape:
    shape = Shape()
    adders = {"Point": shape.add_point, "LineString": shape.add_line, "Polygon": shape.add_polygon}
    try:
        for part in geometry.get("geometries", [geometry]) if geometry else ():
            several = part["type"].startswith("Multi")
            for coordinates in part["coordinates"] if several else [part["coordinates"]]:
                adders[part["type"].removeprefix("Multi")](coordinates)
    except _FAULTS:
        return Shape(has_lines=True)
    return shape


def _of_arcgis(name: str, data: Record) -> Grid:
    def shapes() -> Iterator[Shape]:
        for feature in data["features"]:
            geometry = feature.get("geometry") or {}
            shape = Shape(has_lines="paths" in geometry)
            if geometry.get("x") is not None:
                shape.add_point([geometry["x"], geometry["y"]])
            for ring in geometry.get("rings", ()):
                x, y = np.array(ring, dtype=float)[:, :2].T
                # Outlines run clockwise, and holes the other way.
                if shape.polygons and np.diff(x) @ (y[1:] + y[:-1]) < 0:
                    shape.polygons[-1].append(np.column_stack([x, y]))
                else:
                    shape.add_polygon([ring])
            yield shape

    reference = data.get("spatialReference") or {}
    code = int(reference.get("latestWkid") or reference.get("wkid") or 0)
    crs = f"{'ESRI' if code > 32767 else 'EPSG'}:{code}" if code else str(reference.get("wkt", ""))
    records = [feature["attributes"] for feature in data["features"]]
    return grid_of_features(name, columns_of(name, records), shapes(), crs)


def _of_overpass(name: str, elements: list[Record]) -> Grid:
    nodes = {item["id"]: item for item in elements if item["type"] == "node"}
    # Elements without tags are only the corners of the others.
    tagged = [item for item in elements if item.get("tags")] or elements
    shapes = []
    for item in tagged:
        shapes.append(shape := Shape())
        corners = item.get("geometry") or [
            nodes[key] for key in item.get("nodes", ()) if key in nodes
        ]
        if "lat" in (point := item.get("center", item)):
            shape.add_point([point["lon"], point["lat"]])
        elif corners:
            shape.add_line([(corner["lon"], corner["lat"]) for corner in corners])
        elif box := item.get("bounds"):
            shape.add_polygon([[(box["minlon"], box["minlat"]), (box["maxlon"], box["maxlat"])]])
        else:
            raise InputError(
                f"{name} is Overpass's reply, and gives no position for {item['type']} "
                f'{item["id"]}. End the query with "out center;".'
            )
    records = [{**item.get("tags", {}), "id": f"{item['type']}/{item['id']}"} for item in tagged]
    return grid_of_features(name, columns_of(name, records), shapes, WGS_84)
