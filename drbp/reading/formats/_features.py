"""The features of any GIS file as a grid: their attributes, and one point for each shape."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from drbp.reading.parsing import Grid, Shape, grid_of_columns, to_degrees

WGS_84 = "EPSG:4326"


def grid_of_features(
    name: str, columns: Sequence[tuple[str, Sequence[Any]]], shapes: Iterable[Shape], crs: str
) -> Grid:
    """`crs` is "" where the file does not state its projection."""
    centres, outlines, unplaced, remarks = [], 0, "", []
    for number, shape in enumerate(shapes, start=1):
        centres.append((centre := shape.centre()) or (np.nan, np.nan))
        outlines += bool(shape.polygons) and len(shape.points) != 1
        if centre is None and not unplaced:
            unplaced = (
                f"{name}, feature {number}: this is not a single point, nor a polygon. Remove it, "
                "or export centroids instead."
            )
    x, y = np.array(centres, dtype=float).reshape(-1, 2).T
    if outlines:
        remarks.append(f"polygons were read as their centres, {outlines:,} in all.")
    if np.isfinite(x).any():
        if crs:
            axes = dict(zip(("lat", "lon"), to_degrees(name, crs, x, y), strict=True))
        else:
            flat = np.nanmax(np.abs(x)) > 180 or np.nanmax(np.abs(y)) > 90
            axes = {"x": x, "y": y} if flat else {"lat": y, "lon": x}
            taken = "a flat plane" if flat else "degrees"
            remarks.append(f"it states no projection, so its coordinates were read as {taken}.")
        stated = {header.lower(): values for header, values in columns}
        columns = [column for column in columns if column[0].lower() not in axes]
        for axis, values in axes.items():
            # A feature with no shape may still have coordinates among its attributes.
            spare = stated.get(axis, values)
            columns.append(
                (axis, [s if v != v else v for v, s in zip(values.tolist(), spare, strict=True)])
            )
    grid = grid_of_columns(name, columns, "feature")
    return dataclasses.replace(grid, remarks=tuple(remarks), unplaced=unplaced)
