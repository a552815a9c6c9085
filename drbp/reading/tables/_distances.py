"""A table of distances or travel times, long or as a matrix."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    DISTANCE_COLUMNS,
    JOIN,
    Table,
    distance_unit_named,
    first_few,
    holds_numbers,
    in_minutes,
    is_duration,
    is_number,
    is_scaled,
    listing,
    parts_of,
    read_numbers,
    refuse,
    reject,
    shorten,
    unit_in,
)
from drbp.reading.tables._grids import label_column, value_columns, without_total_rows
from drbp.reading.tables._ids import Ids, mismatch
from drbp.reading.tables._keep import with_rows_kept
from drbp.reading.tables._pair_columns import (
    ENDS,
    end_columns,
    labels_of,
    named_columns,
    require,
    with_pairs_split,
)
from drbp.reading.tables._unreachable import Terms, blank_complaint, completed

_DIRECTIONS = ("orig", "from", "source", "input")
_MEASURES = frozenset(
    (*DISTANCE_COLUMNS["distance"], "mins", "min", "seconds", "secs", "hours", "tt", "fahrzeit")
)
_NO_MEASURES = frozenset(
    ("id", "oid", "rank", "name", "departure", "arrival", "start", "end", "lat", "lon", "latitude")
)
# A GIS adds the length of the line that it drew, and QGIS the way to and from the road.
_BY_PRODUCTS = frozenset(("shape", "entry", "exit"))


def measure_columns(table: Table) -> list[int]:
    """The columns whose headers speak of a distance or a time, the best match first."""
    worded = table.matching(DISTANCE_COLUMNS["distance"])
    parts = {at: set(parts_of(table.headers[at])) for at in table.columns[:60]}
    found = worded + [
        at
        for at in parts
        if at not in worded and parts[at] & _MEASURES and not parts[at] & _NO_MEASURES
        if holds_numbers(table, at) or any(map(is_duration, table.sample(at)[:20]))
    ]
    return [at for at in found if not parts.get(at, set()) & _BY_PRODUCTS] or found


def distance_columns(table: Table, ids: Ids, *, ask: bool = False) -> dict[str, int] | None:
    """The columns of a long table, as far as they are known; None for a matrix."""
    said = any(table.choices.get(ours) for ours in DISTANCE_COLUMNS)
    named = len(named_columns(table, DISTANCE_COLUMNS)) == 3
    if "rows" in table.choices or (not said and not named and ids.share(table.headers) > 0.3):
        return None
    figures = table.chosen("distance") or measure_columns(table)
    found = end_columns(table, ids, DISTANCE_COLUMNS, figures, ask=ask)
    if not figures:
        free = [at for at in table.columns[:30] if at not in found.values()]
        figures = [at for at in free if holds_numbers(table, at) and not table.counts_rows(at)]
        figures = figures if len(figures) == 1 else []
    return found | ({"distance": figures[0]} if figures else {})


def read_distances(table: Table, ids: Ids, terms: Terms) -> pd.DataFrame:
    """The sites and places of `ids` tell which way round the table is, and which blanks matter."""
    _require_header(table, ids)
    table = with_pairs_split(with_rows_kept(table), ids)
    found = distance_columns(table, ids, ask=True)
    if found is None:
        label = label_column(table, ids)
        table = without_total_rows(table, [label], ids)
        columns = value_columns(table, [label], ids)
        codes, down = labels_of(table, "", label, ids)
        along = np.array([table.headers[at] for at in columns], dtype=object)
        first = np.repeat(codes, len(columns)), down
        second = np.tile(np.arange(len(columns)), len(codes)), along
        stated = table.choices.get("rows") or _rows_named(table, label)
        values = _mirrored(
            table, _values(table, columns, terms, []).ravel(), down[codes], along, ids
        )
    else:
        _require_columns(table, found, ids)
        table = without_total_rows(table, [found["site"], found["location"]], ids)
        columns = table.chosen("distance") or [_the_measure(table, found["distance"], terms.unit)]
        first, second = (labels_of(table, end, found[end], ids) for end in ENDS)
        stated = "sites" if "site" in table.choices else _rows_named(table, found["site"])
        stated = stated if stated == "sites" else ""
        values = _values(table, columns, terms, columns).sum(axis=1)

    as_given, turned = _fit(first, second, ids), _fit(second, first, ids)
    undecided = as_given[0] == turned[0] > 0
    turn = stated == "locations" if "rows" in table.choices or undecided else turned > as_given
    (site_codes, sites), (place_codes, places) = (second, first) if turn else (first, second)
    sites, places = (
        np.array(view.resolve(table, labels), dtype=object)
        for view, labels in ((ids, sites), (ids.of_places, places))
    )
    if found is not None:
        _report_ends(table, [found[end] for end in ENDS][:: -1 if turn else 1])
    site, place = sites[site_codes], places[place_codes]
    needed = _among(sites, ids.sites)[site_codes] & _among(places, ids.places)[place_codes]
    blank = np.isnan(values) & needed & (site != place)
    if not terms.may_omit(table):
        wrong = blank if found is None else np.repeat(blank, len(columns))
        reject(table, columns, wrong, blank_complaint(table))

    frame = pd.DataFrame({"site": site, "location": place, "distance": values})
    gone = [
        np.array([ids.is_left_out(key) for key in keys], dtype=bool) for keys in (sites, places)
    ]
    frame = frame[~np.isnan(values) & ~gone[0][site_codes] & ~gone[1][place_codes]]
    _refuse_conflicts(table, frame, len(columns) if found is None else 1)
    if not stated and undecided and (ids.set_apart or _is_lopsided(frame)):
        table.warn(
            "some distances differ by direction, and each row was read as starting at the site. "
            + table.how_to_say(*(("rows", "locations") if found is None else ("site", "...")))
        )
    return completed(table, frame.reset_index(drop=True), ids, terms, {*sites, *places})


def _require_header(table: Table, ids: Ids) -> None:
    headers = table.headers
    ends = len(headers) == 3 and is_number(headers[2]) and ids.share(headers[:2]) == 1
    numbers = all(map(is_number, headers[1:])) and not ids.share(headers[1:]) and len(headers) > 1
    repeats = len(set(table.cells[:, 0])) < len(table.cells)
    if (ends and repeats) or (numbers and (ids.has(headers[0]) or is_number(headers[0]))):
        raise InputError(
            f"{table.name} has no header row: it starts with {listing(headers)}. Add site, "
            "location and distance above a list, or the ids along the top and down the side of a "
            "matrix."
        )


def _require_columns(table: Table, found: dict[str, int], ids: Ids) -> None:
    numeric = [at for at in table.columns if holds_numbers(table, at)] if len(found) < 3 else []
    if len(numeric) > 1 and not measure_columns(table) and len(numeric) >= len(table.headers) - 2:
        is_matrix = len(set(table.cells[:, 0])) == len(table.cells)
        if is_matrix and (ours := list(ids.places or ids.names)):
            raise InputError(mismatch(table, [table.headers[at] for at in numeric], ours))
    if not found.keys() & set(ENDS) and ids.names:
        raise InputError(
            f"{table.name}: no column holds the locations' ids, such as "
            f"{listing(list(ids.names))}. Its first row has {listing(list(table.cells[0]), 8)} "
            f"under {listing(table.headers, 8)}. Export it again with the ids of both ends, and "
            "not the GIS's row numbers."
        )
    require(table, found, DISTANCE_COLUMNS)


def _the_measure(table: Table, best: int, unit: str) -> int:
    """The only column that could be the distance, or the only one in the study's unit."""
    rivals = measure_columns(table)
    if len(rivals) < 2:
        return best
    headers = {at: table.headers[at] for at in rivals}
    in_unit = [at for at in rivals if distance_unit_named(headers[at]) == unit != ""]
    chosen = in_unit or [at for at in rivals if fold(headers[at]) == "distance"]
    if len(chosen) != 1:
        raise InputError(
            f"{table.at(None)}: the columns {listing(list(headers.values()), 8)} could each be the "
            f"distance. {table.how_to_say('distance', table.headers[best])}"
        )
    other = next(headers[at] for at in rivals if at != chosen[0])
    table.warn(
        f"{shorten(headers[chosen[0]])} was used as the distance, and not {shorten(other)}. "
        f"{table.how_to_say('distance', other)}"
    )
    return chosen[0]


def _values(table: Table, columns: list[int], terms: Terms, headed: list[int]) -> Floats:
    """Says their unit, as far as the cells or the `headed` columns' headers show it."""
    header = JOIN.join(table.headers[at] for at in headed)
    if timed := in_minutes(table, columns):
        table, unit = timed, "minutes"
    else:
        in_cells = unit_in(table.cells[0, columns[-1]]) if columns and len(table.cells) else ""
        unit = distance_unit_named(in_cells) or distance_unit_named(header)
    values = read_numbers(table, columns, kind="distance")
    if "missing" in table.choices:
        values[values < 0] = np.inf
    complaint = "is negative. Enter 0 or more, or say that it means no route. " + table.how_to_say(
        "missing", "unreachable"
    )
    reject(table, columns, values < 0, complaint)

    what = shorten(header) if header else "the matrix"
    if unit and terms.unit and unit != terms.unit:
        table.warn(f"{what} is in {unit}, but the study's distance_unit is {terms.unit}.")
    elif unit or fold(header) not in ("", "distance"):
        unit = f"in {unit}" if unit else "in a unit that the file does not state"
        table.note(f"read {what} as the distance, {unit}; max_distance must be in the same.")
    if is_scaled(header) and not distance_unit_named(header):
        table.warn(f"{what} was read as written, with no scaling.")
    return values


def _report_ends(table: Table, columns: list[int]) -> None:
    headers = [table.headers[at] for at in columns]
    if list(map(fold, headers)) != list(ENDS) and not table.choices.keys() >= set(ENDS):
        table.note(
            f"read {shorten(headers[0])} as the site and {shorten(headers[1])} as the place."
        )


def _among(labels: np.ndarray, wanted: Sequence[str]) -> np.ndarray:
    return pd.Series(labels, dtype=object).isin(wanted).to_numpy()


def _fit(
    start: tuple[np.ndarray, np.ndarray], end: tuple[np.ndarray, np.ndarray], ids: Ids
) -> tuple[int, int]:
    """How many rows would run from a site to a place, and how many of their ends would fit."""
    from_site = _among(np.array(list(map(ids.find, start[1]))), ids.sites)[start[0]]
    to_place = _among(np.array(list(map(ids.of_places.find, end[1]))), ids.places)[end[0]]
    return int((from_site & to_place).sum()), int(from_site.sum() + to_place.sum())


def _mirrored(
    table: Table, values: Floats, down: np.ndarray, along: np.ndarray, ids: Ids
) -> Floats:
    """A square matrix with one half left blank, as on a road map, is the same both ways."""
    if len(down) < 3 or [ids.find(k) or k for k in down] != [ids.find(k) or k for k in along]:
        return values
    square = values.reshape(len(down), -1)
    above = np.triu_indices(len(down), 1)
    if not (np.isnan(square[above]).all() or np.isnan(square.T[above]).all()):
        return values
    table.note("half of the matrix is blank, so distances were taken to be the same both ways.")
    return np.where(np.isnan(square), square.T, square).ravel()


def _rows_named(table: Table, column: int) -> str:
    """What a header says its column holds. "From" and "to" do not say which end is the store."""
    if fold(table.headers[column]).startswith(_DIRECTIONS):
        return ""
    named = (
        ours for ours in ("site", "location") if table.matching(DISTANCE_COLUMNS[ours], [column])
    )
    return next((f"{ours}s" for ours in named), "")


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
