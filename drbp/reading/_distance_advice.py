"""What looks wrong in a study's distances: above all, units that do not fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp.reading._finding import Advice, named
from drbp.reading.parsing import distance_unit_named
from drbp.reading.tables import missing_pairs
from drbp.study import (
    Study,
    distance_matrix,
    is_planar,
    place_ids,
    site_ids,
)

_MOST_PAIRS = 20_000_000
_PROJECTED_FROM = 10_000
_FAR_FROM_ZERO = 0.1
_FRINGE = 0.05


def distance_advice(study: Study) -> Iterator[Advice]:
    if backwards := list(_backwards(study)):
        yield from backwards
        return
    yield from _metres_as_plane(study)
    sites, places = site_ids(study), place_ids(study)
    known = set(study.locations["id"]).issuperset(places) and len(set(places)) == len(places)
    has_bearing = study.distances is not None or isinstance(study.max_distance, int | float)
    if not (known and has_bearing and 0 < len(sites) * len(places) <= _MOST_PAIRS):
        return
    trips = distance_matrix(study, sites, places)
    if study.distances is not None:
        yield from _missing(study, trips, sites, places)
        yield from _against_coordinates(study, trips, sites, places)
    if not np.isnan(trips).any():
        yield from _out_of_reach(study, trips, places)


def _backwards(study: Study) -> Iterator[Advice]:
    if (table := study.distances) is None:
        return
    sites, places = site_ids(study), place_ids(study)
    if not (table["site"].isin(sites) & table["location"].isin(places)).any() and (
        (table["location"].isin(sites) & table["site"].isin(places)).any()
    ):
        turned = table.rename(columns={"site": "location", "location": "site"})
        yield Advice(
            "The distance table has its sites and its places the wrong way round.",
            {"Turn it round": lambda: study.replace(distances=turned)},
        )


def _metres_as_plane(study: Study) -> Iterator[Advice]:
    """Projected coordinates are in metres or feet, and hundreds of thousands from the origin."""
    points = study.locations[["x", "y"]].dropna().to_numpy()
    if study.distances is not None or not is_planar(study) or len(points) < 2:
        return
    extent, offset = np.ptp(points, axis=0).max(), np.abs(points).min(axis=0).max()
    unit = distance_unit_named(str(study.distance_unit))
    if extent < 1000 or offset < _PROJECTED_FROM or unit in ("metres", "feet"):
        return
    table = study.locations
    in_km = table.assign(x=table["x"] / 1000, y=table["y"] / 1000)
    yield Advice(
        "The columns x and y look like metres, so distances are in metres too, as the longest trip "
        "and every other distance must then be. For kilometres and a real map, give their "
        'projection with the file, such as crs = "EPSG:27700".',
        {"Divide them by 1,000": lambda: study.replace(locations=in_km)},
    )


def _missing(study: Study, trips: Floats, sites: list[str], places: list[str]) -> Iterator[Advice]:
    table, lacking = study.distances, np.isnan(trips)
    # A location with no distance at all needs distances, and not this.
    if table is None or not lacking.any() or lacking.all(axis=1).any():
        return

    def completed() -> Study:
        return study.replace(distances=pd.concat([table, missing_pairs(table, sites, places)]))

    yield Advice(
        f"The distance table lacks {lacking.sum():,} of the {lacking.size:,} pairs. A router "
        "leaves out those beyond its cutoff, and those with no route.",
        {"They are out of reach": completed},
    )


def _against_coordinates(
    study: Study, trips: Floats, sites: list[str], places: list[str]
) -> Iterator[Advice]:
    table = study.distances
    if table is None or not ((trips == 0) | np.isinf(trips)).any():
        return
    straight = distance_matrix(study.replace(distances=None), sites, places)
    measured = straight[np.isfinite(straight + trips) & (trips > 0)]
    if not len(measured):
        return
    unit = "" if is_planar(study) else " km"

    def example(wrong: np.ndarray, worst: Floats) -> tuple[str, str]:
        row, column = np.unravel_index(np.where(wrong, worst, -np.inf).argmax(), wrong.shape)
        more = f", and {wrong.sum() - 1:,} more pairs are alike" * bool(wrong.sum() > 1)
        pair = f"{named(study, [sites[row]])} to {named(study, [places[column]])}"
        length = straight[row, column]
        shown = f"{length:,.0f}" if length >= 10 else f"{length:.2g}"
        return pair, f"their coordinates are {shown}{unit} apart{more}"

    # A store within a zone may rightly be at no distance from it, though not at its centre.
    nearest = np.nanmedian(np.fmin.reduce(straight, axis=1))
    far = max(_FAR_FROM_ZERO * np.median(measured), min(2 * nearest, np.median(measured) / 2))
    if (zeros := (trips == 0) & (straight > max(far, 0.5 * bool(unit)))).any():
        rows, columns = np.nonzero(zeros)
        pairs = pd.MultiIndex.from_arrays([np.array(sites)[rows], np.array(places)[columns]])

        def without_route() -> Study:
            wrong = pd.MultiIndex.from_frame(table[["site", "location"]]).isin(pairs)
            return study.replace(
                distances=table.assign(distance=table["distance"].mask(wrong, np.inf))
            )

        pair, apart = example(zeros, straight)
        yield Advice(
            f"The distance from {pair} is 0, although {apart}. Some routers write 0 where they "
            "find no route, and that store would win the place.",
            {"Read them as no route": without_route},
        )
    if (near := np.isinf(trips) & (straight < np.median(measured) / 2)).any():
        pair, apart = example(near, -straight)
        yield Advice(
            f"The distance table has no route from {pair}, although {apart}. That is nearer than "
            "most pairs that have one: check that no row was lost."
        )


def _out_of_reach(study: Study, trips: Floats, places: list[str]) -> Iterator[Advice]:
    limit = study.max_distance if isinstance(study.max_distance, int | float) else np.inf
    nearest = trips.min(axis=0)
    stranded = (nearest > limit) | np.isinf(nearest)
    # A store's distance to its own place is 0 in any unit.
    if limit < (shortest := trips[trips > 0].min(initial=np.inf)) < np.inf:
        who = "no place can reach any store" if stranded.all() else "no customer can travel at all"
        yield Advice(
            f"max_distance = {limit:,.10g} is below every distance (the shortest is "
            f"{shortest:,.6g}), so {who}. Check the units: both must be in the same.",
            {"Remove the longest trip": lambda: study.replace(max_distance=None)},
        )
    elif stranded.any() and (study.distances is not None or _matters(study, places, stranded)):
        who = named(study, np.array(places)[stranded].tolist())
        cause = f"within max_distance = {limit:,.10g}" if limit < np.inf else "within reach"
        yield Advice(
            f"{who} {'has' if stranded.sum() == 1 else 'have'} no store {cause}, of yours or the "
            "rival's, so that demand is never served, whichever sites open."
            + " Check the units."
            * bool(limit < np.inf and stranded.mean() > 0.5)
        )


def _matters(study: Study, places: list[str], stranded: np.ndarray) -> bool:
    """Any large region has a few small places on its fringe that no store is near."""
    if study.demand is None:
        demand = study.locations.set_index("id")["demand_mean"][places]
    else:
        demand = study.demand[places].mean()
    return bool(stranded.mean() > _FRINGE or demand[stranded].sum() > _FRINGE * demand.sum())
