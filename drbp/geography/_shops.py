"""The shops in an OpenStreetMap extract, whether mapped as a point, a building or a relation."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drbp._errors import InputError
from drbp._words import fold
from drbp.geography._globe import in_space

# Chains that OpenStreetMap files under amenity=, and not under shop=.
_AMENITIES = ("bank", "cafe", "fast_food", "fuel", "pharmacy", "restaurant")
_NOT_OPEN = ("no", "vacant")
_SAME_SHOP_KM = 0.1


def read_shops(extract: str | os.PathLike[str] | bytes, name: str) -> pd.DataFrame:
    """Each shop's `id`, `name`, `brand`, `kind`, `lat` and `lon`. `name` is the file's."""
    if not isinstance(extract, bytes):
        # Given anything but a plain path, osmium would fetch an address or read standard input.
        extract = os.path.abspath(os.path.expanduser(extract))
        if not os.path.isfile(extract):
            raise InputError(f"There is no file at {extract}. Check the path.")
    try:
        shops = _read(extract)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as an OpenStreetMap extract ({error}). Give a whole .osm.pbf "
            "file."
        ) from None
    if shops.empty:
        raise InputError(f"{name} holds no shops. Give an extract that keeps all its tags.")
    return _without_doubles(shops)


def _read(extract: str | bytes) -> pd.DataFrame:
    """Reads relations, ways and nodes in turn, so that only the shops' own nodes are kept."""
    import osmium

    def each(kind: Any, *filters: Any) -> Iterable[Any]:
        source = (
            osmium.io.FileBuffer(extract, "pbf")
            if isinstance(extract, bytes)
            else osmium.io.File(extract, "pbf")
        )
        reader = osmium.FileProcessor(source, kind)
        for wanted in filters:
            reader.with_filter(wanted)
        return reader

    def having(kind: Any, ids: Collection[int]) -> Iterable[Any]:
        return each(kind, osmium.filter.IdFilter(i for i in ids if i > 0)) if ids else ()

    rows, parts = [], []
    for item in each(osmium.osm.ALL, osmium.filter.KeyFilter("shop", "amenity")):
        tags = item.tags
        kind = tags.get("shop") or (tags["amenity"] if tags.get("amenity") in _AMENITIES else "no")
        if kind in _NOT_OPEN:
            continue
        if item.is_node():
            parts.append(("node", [item.id]))
        elif item.is_way():
            parts.append(("way", [item.id]))
        elif item.is_relation():
            parts.append(("relation", [part.ref for part in item.members if part.type == "w"]))
        else:
            continue
        label = tags.get("name") or tags.get("brand", "")
        rows.append((f"{parts[-1][0]} {item.id}", label, tags.get("brand", ""), kind))

    wanted = {way for shape, ways in parts if shape != "node" for way in ways}
    ways = {way.id: [node.ref for node in way.nodes] for way in having(osmium.osm.WAY, wanted)}
    corners = [
        set(ids) if shape == "node" else {node for way in ids for node in ways.get(way, ())}
        for shape, ids in parts
    ]
    points = {
        node.id: (node.lat, node.lon)
        for node in having(osmium.osm.NODE, set().union(*corners))
        if node.location.valid()
    }
    placed = [
        (*row, *np.mean(known, axis=0))
        for row, nodes in zip(rows, corners, strict=True)
        if (known := [points[node] for node in sorted(nodes) if node in points])
    ]
    return pd.DataFrame(placed, columns=["id", "name", "brand", "kind", "lat", "lon"])


def _without_doubles(shops: pd.DataFrame) -> pd.DataFrame:
    """A shop is often mapped twice, as a building and as a point inside it."""
    labels = list(zip(shops["kind"], map(fold, shops["name"]), strict=True))
    pairs = KDTree(in_space(shops[["lat", "lon"]].to_numpy())).query_pairs(_SAME_SHOP_KM)
    doubles = {
        later for first, later in pairs if labels[first] == labels[later] and labels[first][1]
    }
    return shops.drop(index=list(doubles)).reset_index(drop=True)
