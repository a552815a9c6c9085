"""Towns as areas: a large one becomes many patches, and where small ones abound they merge."""

from __future__ import annotations

import numpy as np
import pandas as pd

from drbp.geography._globe import KM_PER_DEGREE, in_space
from drbp.geography._outlines import on_land
from drbp.geography._towns import nearest_towns

_LEAST_PEOPLE_IN_PATCH = 2000
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_TRIES_PER_PATCH = 3
_CELL_GROWTH = 1.15
_COLUMNS = ["name", "lat", "lon", "population", "radius"]


def patches(towns: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most `most` round patches that hold the towns' people, each under its town's name.

    Both tables have `name`, `lat`, `lon`, `population` and `radius`; towns have a `territory` too.
    """
    people_in_patch = max(towns["population"].sum() / (most / 2), _LEAST_PEOPLE_IN_PATCH)
    counts = np.rint(towns["population"] / people_in_patch).astype(int)
    spread = _spread(towns[counts > 1], counts[counts > 1].to_numpy())
    small = _merged(towns[counts <= 1], most - len(spread))
    return pd.concat([spread[_COLUMNS], small[_COLUMNS]], ignore_index=True)


def _spread(towns: pd.DataFrame, counts: np.ndarray) -> pd.DataFrame:
    """Each town's patches lie evenly on a sunflower's spiral, which skips water and borders."""
    tries = _TRIES_PER_PATCH * counts
    spots = towns.iloc[np.repeat(np.arange(len(towns)), tries)].reset_index(names="town")
    turn, count = spots.groupby("town").cumcount().to_numpy(), np.repeat(counts, tries)
    degrees = spots["radius"] * np.sqrt((turn + 0.5) / count) / KM_PER_DEGREE
    east = degrees * np.sin(turn * _GOLDEN_ANGLE) / np.cos(np.radians(spots["lat"]))
    spots = spots.assign(
        lat=spots["lat"] + degrees * np.cos(turn * _GOLDEN_ANGLE),
        lon=(spots["lon"] + east + 180) % 360 - 180,
        radius=spots["radius"] / np.sqrt(count),
        count=count,
    )
    points = spots[["lat", "lon"]].to_numpy()
    fit = on_land(points) & (nearest_towns(points)["territory"] == spots["territory"])
    spots = spots.assign(unfit=~fit).sort_values(["town", "unfit"], kind="stable")
    rank = spots.groupby("town").cumcount()
    each, left_over = divmod(spots["population"], spots["count"])
    return spots.assign(population=each + (rank < left_over))[rank < spots["count"]]


def _merged(towns: pd.DataFrame, most: int) -> pd.DataFrame:
    """The towns of one cell become one patch, on the finest grid that leaves few enough."""
    if len(towns) <= most:
        return towns
    towns = towns.sort_values("population", ascending=False, kind="stable")
    points, people = in_space(towns[["lat", "lon"]].to_numpy()), towns["population"].to_numpy()
    side, cell = 1.0, np.arange(len(towns))
    while cell.max() >= most:
        side *= _CELL_GROWTH
        rows = np.floor(towns["lat"].to_numpy() * KM_PER_DEGREE / side)
        width = side / KM_PER_DEGREE / np.cos(np.radians(rows * side / KM_PER_DEGREE)).clip(0.05)
        cell = pd.factorize(rows + 1j * np.floor(towns["lon"].to_numpy() / width))[0]

    total = np.bincount(cell, people)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, people * values) / total

    centres = np.column_stack([mean(towns[axis].to_numpy()) for axis in ("lat", "lon")])
    # A disc of radius r has a mean squared distance of r² / 2 from its centre.
    scatter = ((points - in_space(centres)[cell]) ** 2).sum(axis=1)
    radius = np.sqrt(mean(2 * scatter + towns["radius"].to_numpy() ** 2))
    names = towns["name"].groupby(cell).first().to_numpy()
    return pd.DataFrame(dict(zip(_COLUMNS, (names, *centres.T, total, radius), strict=True)))
