"""The other tables about pairs of locations: slopes, covariances and visits."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    JOIN,
    SLOPE_COLUMNS,
    VISIT_COLUMNS,
    Table,
    holds_numbers,
    listing,
    parts_of,
    read_numbers,
    reject,
    shorten,
)
from drbp.reading.tables._grids import label_column, value_columns, without_total_rows
from drbp.reading.tables._ids import Ids, mismatch
from drbp.reading.tables._keep import with_rows_kept
from drbp.reading.tables._pair_columns import ENDS, end_columns, labels_of, named_columns, require


def _id_column(table: Table, ours: str, column: int, ids: Ids) -> np.ndarray:
    codes, labels = labels_of(table, ours, column, ids)
    view = ids if ours == "site" else ids.of_places
    return np.array(view.resolve(table, labels), dtype=object)[codes]


def slope_columns(table: Table) -> dict[str, int]:
    return named_columns(table, SLOPE_COLUMNS)


def read_slopes(table: Table, ids: Ids) -> pd.DataFrame:
    table = with_rows_kept(table)
    found = slope_columns(table)
    require(table, found, SLOPE_COLUMNS)
    frame = pd.DataFrame(
        {end: _id_column(table, end, found[end], ids) for end in (*ENDS, "driver")}
    )
    kept = ~frame.map(ids.is_left_out).any(axis=1).to_numpy() if ids.left_out else None
    if kept is not None:
        table, frame = table.keeping(kept), frame[kept].reset_index(drop=True)
    for ours in frame.columns:
        unknown = ~frame[ours].isin(list(ids.names)).to_numpy()
        reject(table, [found[ours]], unknown, "is not among the locations. Correct the id.")
    columns = table.chosen("slope") or [found["slope"]]
    slopes = read_numbers(table, columns, kind="signed")
    reject(table, columns, np.isnan(slopes), "is blank. Enter the slope, or 0.")
    return frame.assign(slope=slopes.sum(axis=1))


def read_covariance(table: Table, ids: Ids) -> pd.DataFrame:
    ids = ids.of_places
    unlabelled = all(map(ids.has, table.headers)) and len(table.cells) == len(table.headers)
    labels = [] if unlabelled else [label_column(table, ids)]
    columns = value_columns(table, labels, ids)
    headers = ids.resolve(table, [table.headers[at] for at in columns])
    values = read_numbers(table, columns, kind="signed")
    reject(table, columns, np.isnan(values), "is blank. Enter the covariance, or 0.")
    return pd.DataFrame(
        values, _id_column(table, "", labels[0], ids) if labels else headers, headers
    )


def visits_of(table: Table, ids: Ids) -> pd.DataFrame:
    """One row for each pair that the table has, from a list or from a matrix."""
    table = with_rows_kept(table)
    if not table.choices.keys() & VISIT_COLUMNS.keys() and ids.share(table.headers) > 0.3:
        label = label_column(table, ids)
        table = without_total_rows(table, [label], ids)
        columns = value_columns(table, [label], ids)
        first = np.repeat(table.cells[:, label], len(columns))
        second = np.tile(np.array(table.headers, dtype=object)[columns], len(table.cells))
        frame = _oriented(table, first, second, ids)
        frame["visits"] = np.nan_to_num(read_numbers(table, columns, kind="count")).ravel()
    else:
        figures = table.chosen("visits") or table.matching(VISIT_COLUMNS["visits"])
        found = end_columns(table, ids, VISIT_COLUMNS, figures)
        require(table, found, ENDS)
        table = without_total_rows(table, list(found.values()), ids)
        ends = (labels_of(table, end, found[end], ids) for end in ENDS)
        first, second = (labels[codes] for codes, labels in ends)
        frame = _oriented(table, first, second, ids)
        frame["visits"] = _counts(table, frame, list(found.values()))
    known = frame["site"].isin(ids.sites) & frame["location"].isin(list(ids.names))
    labels = dict.fromkeys([*frame["site"], *frame["location"]])
    if unknown := [key for key in labels if key not in ids.names and not ids.is_left_out(key)]:
        absent = [key for key in (*ids.sites, *ids.places) if key not in labels]
        raise InputError(
            mismatch(table, unknown, absent)
            if absent
            else f"{table.name}: {listing(unknown)} is not among the locations. Add it to them, or "
            f"remove its rows.{ids.hint(unknown[0])}"
        )
    if others := sorted(set(frame.loc[~known, "site"]) & set(ids.names) - set(ids.sites)):
        raise InputError(f"{table.name} has visits to {listing(others)}, which is no store.")
    summed = frame[known].groupby(["location", "site"], sort=False, as_index=False)["visits"].sum()
    if len(summed) < known.sum():
        table.note("rows for the same place and store were added up.")
    return summed


def _oriented(table: Table, first: np.ndarray, second: np.ndarray, ids: Ids) -> pd.DataFrame:
    """The end with more of the stores is the site, and on a tie the first."""
    sites = set(ids.sites)
    shares = [np.mean([ids.find(k) in sites for k in {*end} or [""]]) for end in (first, second)]
    site, place = (second, first) if shares[1] > shares[0] else (first, second)
    frame = {}
    for ours, view, end in (("location", ids.of_places, place), ("site", ids, site)):
        codes, labels = pd.factorize(end)
        frame[ours] = np.array(view.resolve(table, labels), dtype=object)[codes]
    return pd.DataFrame(frame)


def _counts(table: Table, pairs: pd.DataFrame, ends: list[int]) -> np.ndarray:
    columns = table.chosen("visits")
    if columns is None:
        rest = [at for at in table.columns if at not in ends and not table.counts_rows(at)]
        columns = _visit_columns(table, pairs, [at for at in rest if holds_numbers(table, at)])
        if len(columns) > 1:
            headers = [table.headers[at] for at in columns]
            raise InputError(
                f"{table.name}: which of {listing(headers, 12)} holds the visits? Call that column "
                f'visits, or put visits = "{headers[0]}" under [columns.visits] in study.toml.'
            )
    if not columns:
        table.warn("it has no column of visits, so each row was counted as one visit.")
        return np.ones(len(pairs))
    if (header := JOIN.join(table.headers[at] for at in columns)) != "visits":
        named = listing([table.headers[at] for at in ends])
        table.note(f"read {shorten(header)} as the visits, for the pairs in {named}.")
    counts = read_numbers(table, columns, kind="count")
    if (blank := np.isnan(counts).any(axis=1)).any():
        table.warn(f"row {listing(table.rows[blank].tolist())} gives no visits, and was read as 0.")
    return np.nansum(counts, axis=1)


def _visit_columns(table: Table, pairs: pd.DataFrame, numeric: list[int]) -> list[int]:
    """Those so headed; else whole numbers that belong to the pair, and not to one end of it."""
    plain = [at for at in table.columns if fold(table.headers[at]) == "visits"]
    worded = [at for at in numeric if {*parts_of(table.headers[at])} & {*VISIT_COLUMNS["visits"]}]
    if plain or worded or len(numeric) < 2:
        return plain or worded or numeric

    def could_count(at: int) -> bool:
        texts = pd.Series(table.cells[:, at], dtype=object)
        varies = all(texts.groupby(pairs[end]).nunique().max() > 1 for end in ENDS)
        return varies and all(re.fullmatch(r"\d*(\.0*)?", text) for text in texts)

    return list(filter(could_count, numeric)) or numeric
