"""What looks wrong in a study that can still be solved, and the fixes on offer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp.geography import Cluster, settled_share
from drbp.reading.parsing import listing
from drbp.reading.tables import fill_gaps
from drbp.study import (
    Study,
    display_names,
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
_NEIGHBOURING_PERIODS = 21
_WILD_DEVIATIONS = 5
_WILD_SHARE_OF_PLACES = 0.2


@dataclass(frozen=True)
class Advice:
    """`fixes` has, under a short label for each, a function that gives the mended study."""

    message: str
    fixes: dict[str, Callable[[], Study]] = field(default_factory=dict)


def advise(study: Study) -> list[Advice]:
    if study.locations["id"].duplicated().any():
        return []
    checks = [_coordinates, _degrees_as_plane, _same_point, _unused, _backwards]
    if study.demand is not None and not study.demand.empty and study.demand.columns.is_unique:
        checks += [_blanks, _missing_periods, _aggregates, _summed_period, _forgotten]
        checks += [_constant, _outside_bounds, _wild]
    return [advice for check in checks for advice in check(study)]


def _named(study: Study, ids: pd.Index | list[str]) -> str:
    names = display_names(study)
    return listing([names.get(key, key) for key in ids], 4)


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
            yield slip(cause, rows, _named(study, table.index[rows]), evidence)
            strays &= ~rows
    if (rows := strays & (points == 0).all(axis=1)).any():
        yield Advice(
            f"The coordinates of {_named(study, table.index[rows])} are 0, 0, which is at sea and "
            "often stands for a failed look-up. Correct them."
        )


def _degrees_as_plane(study: Study) -> Iterator[Advice]:
    table = study.locations
    points = table[["y", "x"]].dropna().to_numpy()
    if not is_planar(study) or not len(points) or not (np.abs(points) <= [90, 180]).all():
        return
    away_from_origin = np.abs(points[:, 0]).min() > max(10, np.ptp(points[:, 0]) / 2)
    if away_from_origin and settled_share(points) >= 0.9:
        moved = table.assign(lat=table["y"], lon=table["x"], x=np.nan, y=np.nan)
        yield Advice(
            "The columns x and y look like longitude and latitude, but are read as a flat plane, "
            "which distorts distances. Name them lon and lat.",
            {"Read them as degrees": lambda: study.replace(locations=moved)},
        )


def _same_point(study: Study) -> Iterator[Advice]:
    axes = ["x", "y"] if is_planar(study) else ["lat", "lon"]
    stores = study.locations[study.locations["role"] != ""].dropna(subset=axes)
    together = stores[stores.duplicated(axes, keep=False)].sort_values(axes)
    if together.empty or study.distances is not None:
        return
    # Only a true double can go: anything else would take capacity or demand with it.
    doubles = together[together.duplicated([*axes, "role", "capacity", "opening_cost", "margin"])]
    spare = sorted(set(doubles["id"]) - set(place_ids(study)))
    tie = "worse" if study.ties == "pessimistic" else "better"
    yield Advice(
        f"{len(together):,} stores share a point with another: "
        f"{_named(study, list(together['id']))}. Customers choose between such stores in the way "
        f"that is {tie} for you. Check that none is listed twice.",
        {"Keep one at each point": lambda: without_locations(study, spare)} if spare else {},
    )


def _unused(study: Study) -> Iterator[Advice]:
    table, places = study.locations, place_ids(study)
    idle = list(table.loc[(table["role"] == "") & ~table["id"].isin(places), "id"])
    if idle and places and site_ids(study):
        yield Advice(
            f"No demand and no role is given for {_named(study, idle)}, so they play no part.",
            {"Remove them": lambda: without_locations(study, idle)},
        )


def _forgotten(study: Study) -> Iterator[Advice]:
    table, history = study.locations, _history(study)
    stated = table[["demand_low", "demand_high", "demand_mean"]].gt(0).any(axis=1)
    if missing := list(table.loc[stated & ~table["id"].isin(history.columns), "id"]):
        yield Advice(
            f"The locations give demand figures for {_named(study, missing)}, but the history has "
            "no column for them, so they count as having no demand."
        )
    if study.covariance_matrix is not None:
        yield Advice("The covariance table is not used, because there is a demand history.")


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


def _history(study: Study) -> pd.DataFrame:
    assert study.demand is not None
    return study.demand


def _blanks(study: Study) -> Iterator[Advice]:
    history = _history(study)
    if not (count := int(history.isna().sum().sum())):
        return
    choices = {"Fill with averages": "mean", "Read as zero": "zero"}
    if (whole := len(history.dropna())) >= 2:
        choices[f"Keep the {whole:,} whole periods"] = "drop"

    def fix(how: str) -> Callable[[], Study]:
        return lambda: study.replace(demand=fill_gaps(history, how))

    yield Advice(
        f"The history has gaps ({count:,} in all) for "
        f"{_named(study, history.columns[history.isna().any()])}.",
        {label: fix(how) for label, how in choices.items()},
    )


def _missing_periods(study: Study) -> Iterator[Advice]:
    labels = _history(study).index
    dates = pd.to_datetime(labels, format="%Y-%m-%d", errors="coerce")
    if len(dates) < 4 or dates.isna().any():
        return
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    usual = np.median(steps)
    # A daily history may skip the days on which stores are shut.
    jumps = np.flatnonzero(steps > (1.5 * usual if usual > 1 else 4))
    if len(jumps):
        more = f", and {len(jumps) - 1:,} more times" if len(jumps) > 1 else ""
        yield Advice(
            f"The history has a gap: it jumps from {labels[jumps[0]]} to {labels[jumps[0] + 1]}"
            f"{more}. The missing periods are not counted as zero demand; they are left out."
        )


def _aggregates(study: Study) -> Iterator[Advice]:
    history = _history(study)
    values = np.nan_to_num(history.to_numpy())
    largest = int(values.sum(axis=0).argmax())
    rest, ids = values.sum(axis=1) - values[:, largest], [history.columns[largest]]
    if values.shape[1] > 2 and rest.any() and np.allclose(values[:, largest], rest, rtol=0.01):
        yield Advice(
            f"The demand of {_named(study, ids)} is the sum of all the others, so it looks like a "
            "total, and would count everything twice.",
            {"Leave it out": lambda: without_locations(study, ids)},
        )


def _summed_period(study: Study) -> Iterator[Advice]:
    history = _history(study)
    values = np.nan_to_num(history.to_numpy())
    largest = int(values.sum(axis=1).argmax())
    rest = values.sum(axis=0) - values[largest]
    if len(values) > 3 and rest.any() and np.allclose(values[largest], rest, rtol=0.001):
        kept = np.arange(len(values)) != largest
        yield Advice(
            f"The period {history.index[largest]!r} is the sum of all the others, so it looks like "
            "a total, and would inflate the average.",
            {"Leave it out": lambda: study.replace(demand=history[kept])},
        )


def _constant(study: Study) -> Iterator[Advice]:
    history = _history(study)
    flat = history.columns[history.max() == history.min()]
    if len(flat) and len(history) > 1:
        yield Advice(
            f"Demand never changes for {_named(study, flat)}, so the plan treats it as certain. "
            "Check that these are real figures."
        )


def _outside_bounds(study: Study) -> Iterator[Advice]:
    history = _history(study)
    bounds = study.locations.set_index("id").reindex(history.columns)
    least, most = history.min(), history.max()
    under, over = least < bounds["demand_low"], most > bounds["demand_high"]
    if not (under | over).any():
        return
    key = history.columns[under | over][0]
    side, value = ("demand_low", least[key]) if under[key] else ("demand_high", most[key])
    values = {"demand_low": least[under].to_dict(), "demand_high": most[over].to_dict()}
    yield Advice(
        f"The history goes outside the demand bounds for "
        f"{_named(study, history.columns[under | over])}: the first reached {value:,.10g} against "
        f"a {side} of {bounds.at[key, side]:,.10g}. The guarantee holds only within the bounds.",
        {"Widen the bounds": lambda: with_values(study, values)},
    )


def _wild(study: Study) -> Iterator[Advice]:
    """Compares each value with its place's periods around it, so that trends and seasons pass."""
    history = _history(study)
    if len(history) < 12:
        return
    from scipy.ndimage import median_filter

    values = history.to_numpy()
    steady = np.flatnonzero((values > 0).mean(axis=0) > 0.75)
    if not len(steady):
        return
    values = values[:, steady].T
    typical = np.median(np.nan_to_num(values), axis=1, keepdims=True)
    logs = np.log(np.maximum(np.where(np.isnan(values), typical, values), typical / 1000))
    usual = np.array([median_filter(row, _NEIGHBOURING_PERIODS, mode="reflect") for row in logs])
    off = np.abs(logs - usual)
    # The factor turns a median deviation into a standard one.
    unusual = off > _WILD_DEVIATIONS * 1.4826 * np.median(off, axis=1, keepdims=True)
    places_off = (unusual & (off > np.log(2))).sum(axis=0)
    spikes = (unusual & (logs - usual > np.log(8))).any(axis=0)
    wild = spikes | (places_off >= max(2, _WILD_SHARE_OF_PLACES * len(steady)))
    if not wild.any():
        return
    worst = np.unravel_index((off * wild).argmax(), off.shape)
    yield Advice(
        f"Demand is wildly off in the periods {listing(list(history.index[wild]), 6)}: "
        f"{_named(study, [history.columns[steady[worst[0]]]])} has {values[worst]:,.0f} where "
        f"about {np.exp(usual[worst]):,.0f} is usual. If these are errors, they distort the "
        "average and overstate the risk.",
        {"Leave those periods out": lambda: study.replace(demand=history[~wild])},
    )
