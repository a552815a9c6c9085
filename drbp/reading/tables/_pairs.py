"""Tables about pairs of locations: distances, slopes and covariances."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    DISTANCE_COLUMNS,
    SLOPE_COLUMNS,
    Table,
    first_few,
    holds_numbers,
    listing,
    read_numbers,
    refuse,
    reject,
    shorten,
)
from drbp.reading.tables._demand import value_columns, without_total_rows
from drbp.reading.tables._ids import Ids

_BLANK_DISTANCE = "is blank. Enter the distance, or a very large one where there is no way through."
_DIRECTIONS = ("orig", "from", "source", "input")


def _named_columns(table: Table, wanted: dict[str, tuple[str, ...]]) -> dict[str, int]:
    found = {ours: columns[0] for ours in wanted if (columns := table.chosen(ours))}
    for ours, words in wanted.items():
        free = [at for at in table.columns if at not in found.values()]
        if ours not in found and (matches := table.matching(words, free)):
            found[ours] = matches[0]
    return found


def distance_columns(table: Table, ids: Ids) -> dict[str, int] | None:
    """The columns of a long table, as far as they are known; None for a matrix."""
    found = _named_columns(table, DISTANCE_COLUMNS)
    said = any(table.choices.get(ours) for ours in DISTANCE_COLUMNS)
    if "rows" in table.choices or (not said and len(found) < 3 and ids.share(table.headers) > 0.3):
        return None
    for ours in ("site", "location"):
        free = [at for at in table.columns[:30] if at not in found.values()]
        shares = {at: ids.share(table.sample(at)) for at in free}
        if ours not in found and max(shares.values(), default=0) > 0.5:
            found[ours] = max(shares, key=lambda at: shares[at])
    free = [
        at for at in table.columns[:30] if at not in found.values() and holds_numbers(table, at)
    ]
    if "distance" not in found and len(free) == 1:
        found["distance"] = free[0]
    return found


def _require(table: Table, found: dict[str, int], wanted: Collection[str]) -> None:
    refuse(
        [
            f"{table.name} has no column for the {ours} among {listing(table.headers, 12)}. "
            f"{table.how_to_say(ours, '...')}"
            for ours in wanted
            if ours not in found
        ]
    )


def _id_column(table: Table, column: int, ids: Ids) -> np.ndarray:
    reject(table, [column], table.cells[:, column] == "", "is blank. Enter a location's id.")
    codes, labels = pd.factorize(table.cells[:, column])
    return np.array(ids.resolve(table, labels), dtype=object)[codes]


def _among(labels: np.ndarray, wanted: Collection[str]) -> np.ndarray:
    return pd.Series(labels, dtype=object).isin(wanted).to_numpy()


def read_distances(
    table: Table, ids: Ids, sites: Collection[str], places: Collection[str]
) -> pd.DataFrame:
    """`sites` and `places` tell which way round the table is, and which blanks matter."""
    found = distance_columns(table, ids)
    if found is None:
        label = _label_column(table, ids)
        table = without_total_rows(table, [label], ids)
        columns = value_columns(table, [label], ids)
        headers = np.array(ids.resolve(table, [table.headers[at] for at in columns]), dtype=object)
        first = np.repeat(_id_column(table, label, ids), len(columns))
        second = np.tile(headers, len(table.cells))
        stated = table.choices.get("rows") or _rows_named(table, label)
    else:
        _require(table, found, DISTANCE_COLUMNS)
        _refuse_rivals(table, found)
        table = without_total_rows(table, [found["site"], found["location"]], ids)
        columns = [found["distance"]]
        first, second = (_id_column(table, found[ours], ids) for ours in ("site", "location"))
        stated = "sites" if "site" in table.choices else _rows_named(table, found["site"])
        stated = stated if stated == "sites" else ""
    values = read_numbers(table, columns, kind="distance").ravel()
    if found is None:
        values = _mirrored(table, values, first[:: len(columns) or 1], headers)

    def fit(start: np.ndarray, end: np.ndarray) -> tuple[int, ...]:
        from_site, to_place = _among(start, sites), _among(end, places)
        return int((from_site & to_place).sum()), int(from_site.sum() + to_place.sum())

    as_given, turned = fit(first, second), fit(second, first)
    if "rows" in table.choices or as_given[0] == turned[0] > 0:
        turn = stated == "locations"
    else:
        turn = turned > as_given
    site, place = (second, first) if turn else (first, second)
    needed = _among(site, sites) & _among(place, places) & (site != place)
    reject(table, columns, np.isnan(values) & (needed | (found is not None)), _BLANK_DISTANCE)

    frame = pd.DataFrame({"site": site, "location": place, "distance": values}).dropna()
    _refuse_conflicts(table, frame, len(columns))
    if not stated and as_given[0] == turned[0] > 0 and _is_lopsided(frame):
        table.note(
            "some distances differ by direction, and each row was read as starting at the site. "
            + table.how_to_say(*(("rows", "locations") if found is None else ("site", "...")))
        )
    labels = {*frame["site"].unique(), *frame["location"].unique()}
    if unknown := sorted(labels - set(ids.names)):
        table.note(f"{listing(unknown)}: not among the locations.{ids.hint(unknown[0])}")
    return frame.reset_index(drop=True)


def _mirrored(table: Table, values: Floats, down: np.ndarray, along: np.ndarray) -> Floats:
    """A square matrix with one half left blank, as on a road map, is the same both ways."""
    if len(down) < 3 or not np.array_equal(down, along):
        return values
    square = values.reshape(len(down), -1)
    above = np.triu_indices(len(down), 1)
    if not (np.isnan(square[above]).all() or np.isnan(square.T[above]).all()):
        return values
    table.note("half of the matrix is blank, so distances were taken to be the same both ways.")
    return np.where(np.isnan(square), square.T, square).ravel()


def _label_column(table: Table, ids: Ids) -> int:
    free = [at for at in table.columns if ids.find(table.headers[at]) is None]
    return max(free[:30] or [0], key=lambda at: ids.share(table.sample(at)))


def _rows_named(table: Table, column: int) -> str:
    """What a header says its column holds. "From" and "to" do not say which end is the store."""
    if fold(table.headers[column]).startswith(_DIRECTIONS):
        return ""
    named = (
        ours for ours in ("site", "location") if table.matching(DISTANCE_COLUMNS[ours], [column])
    )
    return next((f"{ours}s" for ours in named), "")


def _refuse_rivals(table: Table, found: dict[str, int]) -> None:
    rivals = [table.headers[at] for at in table.matching(DISTANCE_COLUMNS["distance"])]
    plain = [header for header in rivals if fold(header) == "distance"]
    if len(rivals) > 1 and len(plain) != 1 and "distance" not in table.choices:
        raise InputError(
            f"{table.at(None)}: the columns {listing(rivals)} could each be the distance. "
            f"{table.how_to_say('distance', table.headers[found['distance']])}"
        )


def _refuse_conflicts(table: Table, frame: pd.DataFrame, width: int) -> None:
    if not (repeated := frame.duplicated(["site", "location"], keep=False)).any():
        return
    distinct = frame[repeated].drop_duplicates()
    again = distinct[distinct.duplicated(["site", "location"])]
    messages = (
        f"{table.at(position // width)}: {shorten(site)} to {shorten(place)} is {distance:g}, but "
        "is given earlier with another distance. Keep one."
        for position, site, place, distance in again.itertuples()
    )
    refuse(first_few(messages, len(again)))


def _is_lopsided(frame: pd.DataFrame) -> bool:
    both = frame.merge(frame, left_on=["site", "location"], right_on=["location", "site"])
    return not np.allclose(both["distance_x"], both["distance_y"])


def slope_columns(table: Table) -> dict[str, int]:
    return _named_columns(table, SLOPE_COLUMNS)


def read_slopes(table: Table, ids: Ids) -> pd.DataFrame:
    found = slope_columns(table)
    _require(table, found, SLOPE_COLUMNS)
    frame = pd.DataFrame(
        {ours: _id_column(table, found[ours], ids) for ours in ("site", "location", "driver")}
    )
    for ours in frame.columns:
        unknown = ~frame[ours].isin(list(ids.names)).to_numpy()
        reject(table, [found[ours]], unknown, "is not among the locations. Correct the id.")
    slopes = read_numbers(table, [found["slope"]], kind="signed")
    reject(table, [found["slope"]], np.isnan(slopes), "is blank. Enter the slope, or 0.")
    return frame.assign(slope=slopes[:, 0])


def read_covariance(table: Table, ids: Ids) -> pd.DataFrame:
    unlabelled = all(ids.find(header) for header in table.headers)
    labels = (
        [] if unlabelled and len(table.cells) == len(table.headers) else [_label_column(table, ids)]
    )
    columns = value_columns(table, labels, ids)
    headers = ids.resolve(table, [table.headers[at] for at in columns])
    values = read_numbers(table, columns, kind="signed")
    reject(table, columns, np.isnan(values), "is blank. Enter the covariance, or 0.")
    return pd.DataFrame(values, _id_column(table, labels[0], ids) if labels else headers, headers)
