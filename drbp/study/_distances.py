"""Distances from sites to places, and how they and the margins change with demand."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from drbp._arrays import Floats, Indices
from drbp.study._study import Study, is_planar, numbers_of

EARTH_RADIUS_KM = 6371.0088


def distance_matrix(study: Study, sites: list[str], places: list[str]) -> Floats:
    """One row per site, one column per place; NaN where the study does not say."""
    if study.distances is not None:
        positions = pair_positions(study.distances, sites, places)
        return tabled_distances(study.distances, sites, places, positions)

    axes = ["x", "y"] if is_planar(study) else ["lat", "lon"]
    points = numbers_of(study, [*sites, *places], *axes).T
    start, end = points[: len(sites), None], points[None, len(sites) :]
    if is_planar(study):
        return np.hypot(start[..., 0] - end[..., 0], start[..., 1] - end[..., 1])
    halves = np.sin(np.radians(start - end) / 2) ** 2
    cosines = np.cos(np.radians(start[..., 0])) * np.cos(np.radians(end[..., 0]))
    haversine = np.clip(halves[..., 0] + cosines * halves[..., 1], 0.0, 1.0)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))


def tabled_distances(
    table: pd.DataFrame, sites: list[str], places: list[str], positions: tuple[Indices, Indices]
) -> Floats:
    """A site that is also a place is at distance 0 from itself, unless the table says otherwise."""
    matrix, own = np.full((len(sites), len(places)), np.nan), _positions(sites, places)
    matrix[own >= 0, own[own >= 0]] = 0.0
    rows, columns = positions
    used = (rows >= 0) & (columns >= 0)
    matrix[rows[used], columns[used]] = table["distance"].to_numpy()[used]
    return matrix


def _positions(keys: list[str], among: list[str]) -> Indices:
    position = {key: index for index, key in enumerate(among)}
    return np.array([position.get(key, -1) for key in keys], dtype=np.intp)


def pair_positions(
    table: pd.DataFrame, sites: list[str], places: list[str]
) -> tuple[Indices, Indices]:
    """Each row's site and place, as positions in these lists; -1 for one that is not there."""

    def positions(column: str, ids: list[str]) -> Indices:
        codes, distinct = pd.factorize(table[column])
        return _positions(distinct.tolist(), ids)[codes]

    return positions("site", sites), positions("location", places)


def slope_matrix(
    table: pd.DataFrame | None, sites: list[str], places: list[str]
) -> sparse.csr_array | None:
    """Row `site * len(places) + place`, one column per driver; None where all slopes are zero."""
    if table is None:
        return None
    site, place = pair_positions(table, sites, places)
    driver = pd.Index(places).get_indexer(pd.Index(table["driver"]))
    slope = table["slope"].to_numpy()
    used = (site >= 0) & (place >= 0) & (driver >= 0) & (slope != 0)
    if not used.any():
        return None
    return sparse.csr_array(
        (slope[used], ((site * len(places) + place)[used], driver[used])),
        shape=(len(sites) * len(places), len(places)),
    )
