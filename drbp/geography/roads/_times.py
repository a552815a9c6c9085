"""A study's table of drive times, from an extract of OpenStreetMap."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._clock import Interrupted
from drbp._errors import InputError
from drbp.geography.roads._extract import read_ways
from drbp.geography.roads._network import Network, build_network
from drbp.geography.roads._routes import travel_minutes
from drbp.geography.roads._rules import OFF_ROAD_SPEED
from drbp.geography.roads._snap import FAR_KM, OFF_THE_MAP_KM, Joins, snap
from drbp.study import Study, display_names, distance_matrix, is_planar, place_ids, site_ids

CREDIT = "Drive times from map data © OpenStreetMap contributors (ODbL)"
SOURCE = "OpenStreetMap roads"
FORMAT = 1
MOST_PAIRS = 20_000_000
_NAMED = 5

OnProgress = Callable[[float, str], None]
Stop = Callable[[], bool]
Extract = str | os.PathLike[str] | BinaryIO


@dataclass(frozen=True, eq=False)
class DriveTimes:
    """Minutes by car from places to sites, and what to check about them.

    Attributes:
        table: Columns `site`, `location` and `distance`, as a study's `distances`. A pair with no
            route has an infinite distance.
        far: For each point more than 1 km from a road, that distance; infinite beyond 10 km.
    """

    table: pd.DataFrame
    far: dict[str, float]
    warnings: tuple[str, ...]

    @property
    def no_route(self) -> pd.DataFrame:
        """The `site` and `location` of each pair that no route joins."""
        return self.table.loc[np.isinf(self.table["distance"]), ["site", "location"]]

    def to_dict(self) -> dict[str, Any]:
        """The JSON that `drbp distances --json` prints, which leaves the table to its file."""
        return {
            "format": FORMAT,
            "pairs": len(self.table),
            "no_route": len(self.no_route),
            "far": {key: km if np.isfinite(km) else None for key, km in self.far.items()},
            "credit": CREDIT,
            "warnings": list(self.warnings),
        }

    def summary(self) -> str:
        minutes = self.table["distance"][np.isfinite(self.table["distance"])]
        return (
            f"{len(self.table):,} drive times, with a median of {minutes.median():,.1f} minutes "
            f"and a longest of {minutes.max():,.1f}. {CREDIT}."
        )


def distances(
    study: Study,
    roads: Extract | Network,
    *,
    on_progress: OnProgress | None = None,
    stop: Stop | None = None,
) -> DriveTimes | None:
    """The minutes by car from every place with demand to every site, worked out offline.

    Use them with `study.replace(distances=times.table, distance_unit="minutes")`.

    Args:
        roads: An OpenStreetMap extract (.osm.pbf), or a network from `read_roads`.
        on_progress: Called with the share done of the present step, and that step in words.
        stop: Polled often. Once it returns True, None comes back.

    Raises:
        InputError: The study has no latitudes, or the extract is unreadable or of somewhere else.
    """
    sites, places = points_to_route(study)
    network = (
        roads
        if isinstance(roads, Network)
        else read_roads(roads, on_progress=on_progress, stop=stop)
    )
    if network is None:
        return None
    try:
        report = _reporter("Finding routes", on_progress, stop)
        minutes, far = _route(study, network, sites, places, report)
    except Interrupted:
        return None
    if not np.isfinite(minutes[np.not_equal.outer(sites, places)]).any() and far:
        (south, west), (north, east) = network.marks.min(axis=0), network.marks.max(axis=0)
        raise InputError(
            "The roads join none of the study's places to a site. They cover latitudes "
            f"{south:.2f} to {north:.2f} and longitudes {west:.2f} to {east:.2f}. Use an extract "
            "that covers the study, and check that its latitudes and longitudes are not swapped."
        )
    table = _long_table(sites, places, minutes)
    return DriveTimes(table, far, _warnings(study, table, far))


def read_roads(
    extract: Extract, *, on_progress: OnProgress | None = None, stop: Stop | None = None
) -> Network | None:
    """The roads in an .osm.pbf file, to use for several studies, or None if it was stopped."""
    if isinstance(extract, str | os.PathLike):
        try:
            with Path(extract).expanduser().open("rb") as file:
                return read_roads(file, on_progress=on_progress, stop=stop)
        except OSError as error:
            raise InputError(
                f"{extract} cannot be read: {error.strerror}. Name an .osm.pbf file."
            ) from None
    name = Path(str(getattr(extract, "name", "The extract"))).name
    try:
        ways = read_ways(extract, name, _reporter("Reading the roads", on_progress, stop))
        return build_network(ways, _reporter("Joining the roads", on_progress, stop))
    except Interrupted:
        return None


def uses_roads(study: Study) -> bool:
    """Whether the study's distances are drive times that were worked out here."""
    return study.distances is not None and study.sources.get("distances", "").startswith(SOURCE)


def points_to_route(study: Study) -> tuple[list[str], list[str]]:
    """The ids of the sites and of the places, once it is clear that they can be routed."""
    if is_planar(study):
        raise InputError("Drive times need latitudes and longitudes, and this study has x and y.")
    sites, places = sorted(set(site_ids(study))), sorted(set(place_ids(study)))
    if not sites or not places:
        raise InputError("Drive times need a site and a place with demand. Add those first.")
    if len(sites) * len(places) > MOST_PAIRS:
        raise InputError(
            f"{len(sites):,} sites and {len(places):,} places make more than {MOST_PAIRS:,} pairs, "
            "which is the limit. Use fewer of either."
        )
    if unplaced := sorted({*sites, *places} - set(positions(study).index)):
        raise InputError(
            f"Drive times need a latitude and a longitude for {_some(unplaced)}. Add them to the "
            "locations."
        )
    return sites, places


def positions(study: Study) -> pd.DataFrame:
    """The `lat` and `lon`, by id, of the locations that lie on the globe."""
    table = study.locations.drop_duplicates("id").set_index("id")[["lat", "lon"]]
    return table[(table["lat"].abs() <= 90) & (table["lon"].abs() <= 180)]


def missing_pairs(study: Study) -> tuple[list[str], list[str], Any]:
    """The sites and places that have a position, and which of their pairs have no distance."""
    placed = set(positions(study).index)
    sites, places = sorted(placed & set(site_ids(study))), sorted(placed & set(place_ids(study)))
    if not sites or not places:
        return sites, places, np.zeros((len(sites), len(places)), bool)
    return sites, places, np.isnan(distance_matrix(study, sites, places))


def missing_times(study: Study, network: Network, stop: Stop | None = None) -> DriveTimes | None:
    """The rows that the study's table lacks, as for a store that is new, or None if stopped."""
    sites, places, missing = missing_pairs(study)
    minutes = np.zeros(missing.shape)
    far: dict[str, float] = {}
    # A new site lacks a row and a new place a column, and each takes one search.
    new_sites = missing.mean(axis=1) >= 0.5 if missing.size else np.zeros(len(sites), bool)
    for rows in (new_sites, ~new_sites):
        columns = missing[rows].any(axis=0)
        if columns.any():
            ids = np.array(sites)[rows].tolist(), np.array(places)[columns].tolist()
            try:
                found, strays = _route(study, network, *ids, _reporter("", None, stop))
            except Interrupted:
                return None
            minutes[np.ix_(rows, columns)] = found
            far |= strays
    table = _long_table(sites, places, minutes, missing)
    assert study.distances is not None
    known = {*study.distances["site"].unique(), *study.distances["location"].unique()}
    far = {key: km for key, km in far.items() if key not in known}
    return DriveTimes(table, far, _warnings(study, table, far))


def _long_table(
    sites: Sequence[str], places: Sequence[str], minutes: Floats, wanted: Any = True
) -> pd.DataFrame:
    rows, columns = np.nonzero(np.broadcast_to(wanted, minutes.shape))
    return pd.DataFrame(
        {
            "site": pd.array(sites, dtype="str").take(rows),
            "location": pd.array(places, dtype="str").take(columns),
            "distance": minutes[rows, columns],
        }
    )


def _route(
    study: Study,
    network: Network,
    sites: list[str],
    places: list[str],
    report: Callable[[float], None],
) -> tuple[Floats, dict[str, float]]:
    """(sites, places) minutes, and the points that are far from a road."""
    report(0.0)
    points = positions(study).loc[[*sites, *places]].to_numpy()
    joins = snap(network, points)
    goals, origins = (
        Joins(*(values[part] for values in vars(joins).values()))
        for part in (slice(len(sites)), slice(len(sites), None))
    )
    minutes = travel_minutes(network, origins, goals, report).round(3)
    spots = points[:, 0] + 1j * points[:, 1]
    minutes[np.equal.outer(spots[: len(sites)], spots[len(sites) :])] = 0.0
    distances = zip([*sites, *places], joins.kilometres.tolist(), strict=True)
    return minutes, {key: round(km, 2) for key, km in distances if km > FAR_KM}


def _reporter(
    step: str, on_progress: OnProgress | None, stop: Stop | None
) -> Callable[[float], None]:
    def report(share: float) -> None:
        if stop is not None and stop():
            raise Interrupted
        if on_progress is not None:
            on_progress(share, step)

    return report


def _warnings(study: Study, table: pd.DataFrame, far: dict[str, float]) -> tuple[str, ...]:
    names, warnings = display_names(study), []
    if off := [key for key, km in far.items() if np.isinf(km)]:
        warnings.append(
            f"No road comes within {OFF_THE_MAP_KM:g} km of {_some([names[key] for key in off])}, "
            "so no route leads there. Check the coordinates, and that the extract covers them."
        )
    if remote := sorted(far.keys() - off, key=lambda key: (-far[key], key)):
        warnings.append(
            f"Far from any road: {_some([f'{names[key]} ({far[key]:.1f} km)' for key in remote])}. "
            f"The way to the road counts as a straight line at {OFF_ROAD_SPEED} km/h. Check the "
            "coordinates, and that the extract covers them."
        )
    lost = table[np.isinf(table["distance"])]
    if count := len(lost):
        # Those that the first warning does not explain come first.
        unexplained = lost[~lost["site"].isin(off) & ~lost["location"].isin(off)]
        site, place, _ = (unexplained if len(unexplained) else lost).iloc[0]
        warnings.append(
            f"{count:,} of {len(table):,} pairs {'has' if count == 1 else 'have'} no route, such "
            f"as from {names[place]} to {names[site]}. Those customers cannot reach those sites."
        )
    return tuple(warnings)


def _some(names: Collection[str]) -> str:
    more = len(names) - _NAMED
    return ", ".join(list(names)[:_NAMED]) + (f" and {more:,} more" if more > 0 else "")
