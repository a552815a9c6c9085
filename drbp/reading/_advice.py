"""What looks wrong in a study that can still be solved, and the fixes on offer."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp.geography import Cluster, settled_share
from drbp.reading._distance_advice import distance_advice
from drbp.reading._finding import Advice, named
from drbp.reading._history_advice import history_advice
from drbp.reading._placing import looks_like_degrees
from drbp.study import (
    COLUMNS,
    NUMBER_COLUMNS,
    Study,
    is_planar,
    place_ids,
    site_ids,
    with_values,
    without_locations,
)

_SLIPS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "latitude and longitude look swapped": ("Swap them", lambda points: points[:, ::-1]),
    "the longitude's minus sign looks wrong": ("Change the sign", lambda points: points * [1, -1]),
    "the latitude's minus sign looks wrong": ("Change the sign", lambda points: points * [-1, 1]),
}


def advise(study: Study) -> list[Advice]:
    if study.locations["id"].duplicated().any():
        return []
    misplaced = [*_coordinates(study), *_degrees_as_plane(study)]
    # Distances between points that are wrong would only say so again.
    distances = [] if misplaced and study.distances is None else distance_advice(study)
    return [*misplaced, *_same_point(study), *_unused(study), *distances, *history_advice(study)]


def _coordinates(study: Study) -> Iterator[Advice]:
    table = study.locations.set_index("id")[["lat", "lon"]]
    table = table[np.isfinite(table).all(axis=1)]
    points = table.to_numpy()
    if not len(points):
        return

    def slip(cause: str, rows: np.ndarray, who: str, evidence: str) -> Advice:
        label, mend = _SLIPS[cause]
        mended = pd.DataFrame(mend(points[rows]), table.index[rows], table.columns)
        values = {column: mended[column].to_dict() for column in ("lat", "lon")}
        return Advice(
            f"For {who}, {cause}: {evidence}.", {label: lambda: with_values(study, values)}
        )

    if settled_share(points) < 0.5:
        shares = {cause: settled_share(mend(points)) for cause, (_, mend) in _SLIPS.items()}
        cause = max(shares, key=lambda cause: shares[cause])
        impossible = (np.abs(points[:, 0]) > 90).any() and (np.abs(points[:, 1]) <= 90).all()
        if impossible or shares[cause] >= max(0.75, settled_share(points) + 0.5):
            evidence = "as they stand, most are off the globe, at sea or far from any town"
            cause = next(iter(_SLIPS)) if impossible else cause
            yield slip(cause, np.ones(len(points), dtype=bool), "every location", evidence)
            return
    if len(points) < 4:
        return
    cluster = Cluster(points)
    strays = ~cluster.holds(points)
    for cause, (_, mend) in _SLIPS.items():
        nearer = cluster.kilometres(mend(points)) < cluster.kilometres(points) / 2
        rows = strays & cluster.holds(mend(points)) & nearer
        if rows.any():
            lat, lon = points[rows][0]
            evidence = f"{lat:g}, {lon:g} is far from the other locations"
            yield slip(cause, rows, named(study, table.index[rows]), evidence)
            strays &= ~rows
    if (rows := strays & (points == 0).all(axis=1)).any():
        yield Advice(
            f"The coordinates of {named(study, table.index[rows])} are 0, 0, which is at sea and "
            "often stands for a failed look-up. Correct them."
        )


def _degrees_as_plane(study: Study) -> Iterator[Advice]:
    table = study.locations
    points = table[["y", "x"]].dropna().to_numpy()
    if is_planar(study) and looks_like_degrees(points):
        moved = table.assign(lat=table["y"], lon=table["x"], x=np.nan, y=np.nan)
        yield Advice(
            "The columns x and y look like longitude and latitude, but are read as a flat plane, "
            "which distorts distances. Name them lon and lat.",
            {"Read them as degrees": lambda: study.replace(locations=moved)},
        )


def _same_point(study: Study) -> Iterator[Advice]:
    axes = ["x", "y"] if is_planar(study) else ["lat", "lon"]
    stores = study.locations[study.locations["role"] != ""].dropna(subset=axes)
    if study.distances is not None or not stores.duplicated(axes).any():
        return
    # Alternatives on one plot never open together.
    stores = stores[(stores["plot"] == "") | ~stores.duplicated([*axes, "plot"])]
    together = stores[stores.duplicated(axes, keep=False)].sort_values(axes)
    if together.empty:
        return
    # Only a true double can go: anything else would take capacity or demand with it.
    figures = [name for name in NUMBER_COLUMNS if COLUMNS[name].roles not in ((), ("",))]
    doubles = together[together.duplicated([*axes, "role", *figures])]
    spare = sorted(set(doubles["id"]) - set(place_ids(study)))
    tie = "worse" if study.ties == "pessimistic" else "better"
    effect = f"Customers choose between such stores in the way that is {tie} for you."
    if study.customers == "huff":
        effect = "Each of them draws its own share of customers."
    yield Advice(
        f"{len(together):,} stores share a point with another: "
        f"{named(study, list(together['id']))}. {effect} Check that none is listed twice.",
        {"Keep one at each point": lambda: without_locations(study, spare)} if spare else {},
    )


def _unused(study: Study) -> Iterator[Advice]:
    table, places = study.locations, place_ids(study)
    idle = list(table.loc[(table["role"] == "") & ~table["id"].isin(places), "id"])
    if idle and places and site_ids(study):
        yield Advice(
            f"No demand and no role is given for {named(study, idle)}, so they play no part.",
            {"Remove them": lambda: without_locations(study, idle)},
        )
