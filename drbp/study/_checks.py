"""Conflicts that stop a study from being solved, each quoting its numbers."""

from __future__ import annotations

from itertools import compress

import numpy as np

from drbp.study._demand import estimate_demand, stated_demand
from drbp.study._distances import distance_matrix, pair_positions, slope_matrix, tabled_distances
from drbp.study._memory import for_latest_study
from drbp.study._messages import figure, with_source
from drbp.study._schema import COLUMNS, NUMBER_COLUMNS, OUR_ROLES, ROLES
from drbp.study._setting_checks import setting_conflicts, setting_problems
from drbp.study._study import Study, is_planar, numbers_of, place_ids, site_ids

MOST_PAIRS = 20_000_000

_ROUNDING = 1e-12


def study_problems(study: Study) -> list[str]:
    """Every reason why the study cannot be solved; none if it can."""
    return list(_problems(study))


@for_latest_study
def _problems(study: Study) -> list[str]:
    settings, table = list(setting_problems(study)), _locations(study)
    if study.locations["id"].duplicated().any():
        return settings + table
    sites, places = len(site_ids(study)), len(place_ids(study))
    if sites * places > MOST_PAIRS:
        return [
            f"The study has {sites:,} sites and {places:,} places with demand, which makes "
            f"{sites * places:,} pairs; the limit is {MOST_PAIRS:,}. Merge nearby places, or split "
            "the market into regions."
        ]
    demand = _demand(study)
    problems = settings + table + demand + _distances(study) + _slopes(study)
    if not settings:
        problems += setting_conflicts(study, has_sound_locations=not table)
    if not settings and not demand:
        problems += _bounds(study)
    return problems or _sloped_distances(study)


def _locations(study: Study) -> list[str]:
    table = study.locations
    ids, roles = table["id"], table["role"]
    ours = roles.isin(OUR_ROLES).to_numpy()
    numbers = dict(zip(NUMBER_COLUMNS, table[list(NUMBER_COLUMNS)].to_numpy().T, strict=True))
    faults = [
        (ids == "", "id", "a row has no id. Give it one, or remove the row."),
        (ids.duplicated() & (ids != ""), "id", "the id {id!r} is used twice. Rename one."),
        (
            ~roles.isin([*ROLES, ""]),
            "role",
            "{id!r} has the role {value}. Use candidate, competitor, required, existing, "
            "rival_candidate or a blank.",
        ),
        (
            ours & np.isnan(numbers["margin"]),
            "margin",
            "{id!r} has no margin. Enter what that store earns on each unit that it sells.",
        ),
        (
            roles.isin(["candidate", "existing"]).to_numpy() & np.isnan(numbers["opening_cost"]),
            "opening_cost",
            "{id!r} has no opening_cost. Enter its cost per period, or 0.",
        ),
        (
            abs(numbers["lat"]) > 90,
            "lat",
            "{id!r} has lat {value}, outside -90 to 90. Are lat and lon swapped?",
        ),
        (abs(numbers["lon"]) > 360, "lon", "{id!r} has lon {value}. Use -180 to 180."),
    ]
    for column in NUMBER_COLUMNS:
        if COLUMNS[column].least == 0:
            faults.append(
                (numbers[column] < 0, column, "{id!r} has {column} {value}. Use 0 or more.")
            )
        if column != "capacity":
            message = "{id!r} has an infinite {column}. Enter a number."
            faults.append((np.isinf(numbers[column]), column, message))
    if study.distances is None:
        wanted = {*site_ids(study), *place_ids(study)}
        used = np.array([key in wanted for key in ids.tolist()], dtype=bool)
        for column in ("x", "y") if is_planar(study) else ("lat", "lon"):
            message = "{id!r} has no {column}. Enter its coordinates, or give a distance table."
            faults.append((used & np.isnan(numbers[column]), column, message))

    elif study.min_spacing:
        for column in ("x", "y") if is_planar(study) else ("lat", "lon"):
            message = "{id!r} has no {column}. min_spacing needs your stores' coordinates."
            faults.append((ours & np.isnan(numbers[column]), column, message))
    if study.customers == "huff":
        message = "{id!r} has attractiveness 0. Enter a number above 0, or leave it blank for 1."
        is_site = roles.isin(ROLES).to_numpy()
        faults.append((is_site & (numbers["attractiveness"] == 0), "attractiveness", message))

    problems = []
    for wrong, column, message in (fault for fault in faults if fault[0].any()):
        problems += with_source(
            study,
            "locations",
            (
                message.format(
                    id=key,
                    column=column,
                    value=repr(value) if isinstance(value, str) else figure(value),
                )
                for key, value in zip(ids[wrong], table.loc[wrong, column], strict=True)
            ),
        )
    if not ours.any():
        message = "no location is a candidate. Give the role candidate to the sites you could open."
        problems += with_source(study, "locations", [message])
    return problems


def _demand(study: Study) -> list[str]:
    if not place_ids(study):
        return ["There is no demand. Give a demand history, or demand_mean and demand_sd columns."]
    if study.demand is None:
        return _moments(study)
    history, known = study.demand, set(study.locations["id"].tolist())
    values = history.to_numpy()
    found = [
        f"{key!r} has demand but is not a location. Add it to the locations, or correct the id."
        for key in history.columns.tolist()
        if key not in known
    ]
    found += [
        f"{key!r} has two columns. Keep one."
        for key in history.columns[history.columns.duplicated()]
    ]
    if len(history) < 2:
        found.append(
            f"a spread needs 2 periods or more, and there is {len(history)}. Add periods, or "
            "give demand_mean and demand_sd columns in the locations instead."
        )
    cells = (
        f"{history.columns[column]!r} in period {history.index[row]!r} is "
        f"{'blank' if np.isnan(values[row, column]) else figure(values[row, column])}. "
        "Enter a demand of 0 or more."
        for row, column in np.argwhere(~np.isfinite(values) | (values < 0))
    )
    return with_source(study, "demand", found) + with_source(study, "demand", cells)


def _moments(study: Study) -> list[str]:
    places, matrix = place_ids(study), study.covariance_matrix
    if matrix is None:
        blank = compress(places, np.isnan(numbers_of(study, places, "demand_sd")[0]))
        found = (f"{key!r} has a demand_mean but no demand_sd. Enter it, or 0." for key in blank)
        return with_source(study, "locations", found)
    if matrix.index.has_duplicates or matrix.columns.has_duplicates:
        return with_source(
            study, "covariance_matrix", ["an id appears twice. Keep one row and column."]
        )
    values = matrix.reindex(index=places, columns=places).to_numpy()
    scale = np.sqrt(np.abs(np.outer(np.diag(values), np.diag(values))))
    faults = [
        f"there is no number for {places[row]!r} and {places[column]!r}. Add it."
        for row, column in np.argwhere(~np.isfinite(values))
    ] or [
        f"{places[row]!r} with {places[column]!r} is {figure(values[row, column])} one way and "
        f"{figure(values[column, row])} the other. Make them equal."
        for row, column in np.argwhere(np.triu(np.abs(values - values.T) > 1e-6 * scale))
    ]
    if not faults:
        least = np.linalg.eigvalsh(values / np.where(scale > 0, scale, 1.0)).min()
        if least < -1e-4:
            faults.append(
                f"no demand can have this covariance: as correlations, its least eigenvalue is "
                f"{least:.3g}, below 0. Check the entries, or give them with more digits."
            )
    return with_source(study, "covariance_matrix", faults)


def _bounds(study: Study) -> list[str]:
    demand = stated_demand(study)
    found = []
    for key, low, mean, high in zip(
        place_ids(study), demand.low, demand.mean, demand.high, strict=True
    ):
        if low > high:
            found.append(
                f"{key!r} has demand_low {figure(low)} above demand_high {figure(high)}, around "
                f"a mean of {figure(mean)}. Correct or swap them."
            )
        elif not low * (1 - _ROUNDING) <= mean <= high * (1 + _ROUNDING):
            found.append(
                f"{key!r} has mean demand {figure(mean)}, outside its bounds {figure(low)} to "
                f"{figure(high)}. Widen demand_low and demand_high, or leave them blank."
            )
    return with_source(study, "locations", found)


def _distances(study: Study) -> list[str]:
    table, sites, places = study.distances, site_ids(study), place_ids(study)
    if table is None or not sites or not places or len(set(places)) < len(places):
        return []
    rows, columns = positions = pair_positions(table, sites, places)
    matrix, twice = tabled_distances(table, sites, places, positions), table[:0]
    if (
        min(rows.min(initial=0), columns.min(initial=0)) < 0
        or (matrix[rows, columns] != table["distance"].to_numpy()).any()
    ):
        pairs = table.drop_duplicates()
        twice = pairs[pairs.duplicated(["site", "location"])]
    repeated = (
        f"{site!r} to {place!r} is given twice with different distances. Keep one."
        for site, place in zip(twice["site"], twice["location"], strict=True)
    )
    faulty = (
        f"the distance from {sites[row]!r} to {places[column]!r} is "
        f"{'missing' if np.isnan(matrix[row, column]) else figure(matrix[row, column])}. "
        "Every site needs a distance of 0 or more to every place with demand."
        for row, column in np.argwhere(np.isnan(matrix) | (matrix < 0))
    )
    return with_source(study, "distances", repeated) + with_source(study, "distances", faulty)


def _slopes(study: Study) -> list[str]:
    if study.distance_slopes is None and study.margin_slopes is None:
        return []
    problems, known = [], set(study.locations["id"].tolist())
    for name in ("distance_slopes", "margin_slopes"):
        if (table := getattr(study, name)) is None:
            continue
        found = [
            f"the {column} {key!r} is not {what}. Correct the id, or remove its rows."
            for column, allowed, what in (
                ("site", known, "a location"),
                ("location", known, "a location"),
                ("driver", set(place_ids(study)), "a location with demand"),
            )
            for key in sorted(set(table[column]) - allowed)
        ]
        faulty = ~np.isfinite(table["slope"]) | table.duplicated(["site", "location", "driver"])
        found += [
            f"the slope of {row.site!r} to {row.location!r} on {row.driver!r} is blank or given "
            "twice. Give it once."
            for row in table[faulty].itertuples()
        ]
        problems += with_source(study, name, found)
    return problems


def _sloped_distances(study: Study) -> list[str]:
    if study.distance_slopes is None:
        return []
    sites, places = site_ids(study), place_ids(study)
    slopes = slope_matrix(study.distance_slopes, sites, places)
    if slopes is None:
        return []
    demand = estimate_demand(study)
    change = slopes.maximum(0) @ demand.low + slopes.minimum(0) @ demand.high
    least = distance_matrix(study, sites, places) + change.reshape(len(sites), -1)
    found = (
        f"within the demand bounds, the distance from {sites[row]!r} to {places[column]!r} falls "
        f"to {figure(least[row, column])}. Change its slopes so that it stays at 0 or more."
        for row, column in np.argwhere(least < 0)
    )
    return with_source(study, "distance_slopes", found)
