"""Tables of stores and demand points."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    LOCATION_COLUMNS,
    NOT_GIVEN,
    Table,
    check_locations,
    first_few,
    holds_numbers,
    is_total,
    listing,
    rank,
    read_degrees,
    read_numbers,
    refuse,
    reject,
    role_named,
    shorten,
)
from drbp.study import NUMBER_COLUMNS

_KEY_LIKE = re.compile(r"(id|code|num|number|no|key|name)$")
_ENDINGS = {
    "name": "city|town",
    "lat": "latitude|lat",
    "lon": "longitude|lon|lng|long",
    "region": "state|province",
}
_SCALED = re.compile(r"(?i)thousand|million|\b000s?\b|%|percent|[(\[]\W*(k|mn?)\W*(eur|usd)?[)\]]")
_KINDS = {"x": "signed", "y": "signed", "capacity": "capacity", "population": "count"}
_SAME_POINT = 1e-4
_POINT_WORDS = ("coordinate", "coord", "latlon", "latlng", "latlong", "wkt", "geometry", "geom")
_POINTS = (
    re.compile(r"(?i)point ?z? ?\( ?(?P<lon>\S+) (?P<lat>[^ )]+)[^)]*\)"),
    re.compile(r"\(?(?P<lat>-?\d+\.\d+) ?[,;] ?(?P<lon>-?\d+\.\d+)\)?"),
)


def with_points_split(table: Table) -> Table:
    """Two columns in place of one that holds "41.5, -88.1" or "POINT (-88.1 41.5)"."""
    columns = table.matching(_POINT_WORDS)
    if not columns or table.matching(LOCATION_COLUMNS["lat"] + LOCATION_COLUMNS["x"]):
        return table
    texts = table.cells[:, columns[0]]
    found = [_POINTS[0].fullmatch(text) or _POINTS[1].fullmatch(text) for text in texts]
    if not any(found):
        return table
    # A cell that is no point is passed on whole, to be refused as a coordinate.
    pairs = [
        point.group("lat", "lon") if point else (text, text)
        for point, text in zip(found, texts, strict=True)
    ]
    kept = [at for at in table.columns if at != columns[0]]
    return dataclasses.replace(
        table,
        headers=[*(table.headers[at] for at in kept), "lat", "lon"],
        cells=np.hstack([table.cells[:, kept], np.array(pairs, dtype=object)]),
    )


def location_columns(table: Table, mentioned: Collection[str] = ()) -> dict[str, int]:
    """The table's column for each of ours. `mentioned` has the other files' labels."""
    said = {ours: at for ours in LOCATION_COLUMNS if (at := table.chosen(ours)) is not None}
    found = {ours: columns[0] for ours, columns in said.items() if columns}
    for ours, words in LOCATION_COLUMNS.items():
        if ours in said:
            continue
        free = [at for at in table.columns if at not in found.values()]
        matches = table.matching(words, free)
        if not matches and ours in _ENDINGS:
            ending = rf"\w{{3,}}({_ENDINGS[ours]})"
            matches = [
                at
                for at in free
                if re.fullmatch(ending, header := fold(table.headers[at]))
                and not re.search("capacity|ricity|estate", header)
                and holds_numbers(table, at) == (ours in NUMBER_COLUMNS)
            ]
        if ours == "role":
            matches = [at for at in matches if _holds_roles(table, at)]
        if matches:
            found[ours] = matches[0]
    if "id" not in said and (key := _id_column(table, found, mentioned)) is not None:
        found["id"] = key
    return found


def _holds_roles(table: Table, column: int) -> bool:
    """A column called "type" or "status" may be about something else."""
    values = table.sample(column)
    return "rol" in fold(table.headers[column]) or any(map(role_named, set(values)))


def _id_column(table: Table, found: dict[str, int], mentioned: Collection[str]) -> int | None:
    """Among the columns that could be ids, the one that the other files use."""
    taken = {at for ours, at in found.items() if ours not in ("id", "name")}
    keys = [found[ours] for ours in ("id", "name") if ours in found]
    extra = [
        at
        for at in table.columns
        if at not in (*taken, *keys) and _KEY_LIKE.search(fold(table.headers[at]))
    ]
    if (
        "id" in found
        and (not extra or "role" in found)
        and fold(table.headers[found["id"]]) == "id"
    ):
        return found["id"]
    if not keys:
        extra += [at for at in table.columns if at not in taken and not holds_numbers(table, at)]
    hits = {at: sum(label in mentioned for label in set(table.cells[:, at])) for at in keys + extra}
    if any(hits.values()):
        return max(hits, key=lambda at: hits[at])
    if keys:
        return keys[0]
    return next((at for at in extra if len(set(table.cells[:, at])) == len(table.cells)), None)


def read_locations(table: Table, mentioned: Collection[str] = ()) -> pd.DataFrame:
    """Our columns, with `region` and `country` for the look-up and `where` for messages."""
    check_locations(table.name, len(table.cells))
    columns = location_columns(table, mentioned)
    if "id" not in columns and "name" not in columns:
        raise InputError(
            f"{table.name} has no column for ids or names among {listing(table.headers, 12)}. "
            f"{table.how_to_say('id', '...')}"
        )
    columns.setdefault("id", columns.get("name", 0))
    table = table.without_totals(_totals(table, columns))
    _note_columns(table, columns)

    frame = pd.DataFrame({"where": [table.at(row) for row in range(len(table.cells))]})
    for ours in ("name", "region", "country"):
        frame[ours] = list(map(str, table.cells[:, columns[ours]])) if ours in columns else ""
    problems: list[str] = []
    for ours in ("id", "role", *NUMBER_COLUMNS):
        try:
            frame[ours] = _column(table, columns, ours)
        except InputError as error:
            problems += error.problems
    refuse(problems)
    if columns["id"] == columns.get("name"):
        frame["name"] = ""
    return frame


def _totals(table: Table, columns: dict[str, int]) -> np.ndarray:
    """A row with a role is a store, whatever it is called."""
    totals = np.zeros(len(table.cells), dtype=bool)
    for row, cells in enumerate(table.cells):
        key = cells[columns["id"]]
        if is_total(key) or (not key and any(map(is_total, cells))):
            role = "role" in columns and role_named(cells[columns["role"]])
            axes = [columns[ours] for ours in ("lat", "x") if ours in columns]
            totals[row] = not role and all(_adds_up(table.cells[: row + 1, at]) for at in axes)
    return totals


def _adds_up(texts: np.ndarray) -> bool:
    """Whether the last coordinate is no place's: it is blank, or sums up those above."""
    values = pd.to_numeric(pd.Series(texts, dtype=str).str.replace(",", "."), errors="coerce")
    last, others = values.iloc[-1], values.iloc[:-1].dropna()
    summary = np.isclose(last, [others.sum(), others.mean()], rtol=1e-4).any()
    return bool(pd.isna(last) or (len(others) > 1 and summary))


def _note_columns(table: Table, columns: dict[str, int]) -> None:
    for ours, at in columns.items():
        if ours in table.choices:
            continue
        rivals = [
            other
            for other in table.matching(LOCATION_COLUMNS[ours])
            if other != at and other not in columns.values()
        ]
        header = table.headers[at]
        twin = any(fold(table.headers[other]) == fold(header) for other in rivals)
        if twin or (rivals and ours in NUMBER_COLUMNS and rank(header, LOCATION_COLUMNS[ours])):
            both = listing([table.headers[other] for other in (at, *rivals)])
            raise InputError(
                f"{table.at(None)}: the columns {both} could each be {ours}. Remove all but one, "
                f"or say which. {table.how_to_say(ours, header)}"
            )
    guessed = [
        f"{shorten(table.headers[at])} as {ours}"
        for ours, at in columns.items()
        if ours not in (*table.choices, "name", "region", "country", "lat", "lon")
        and fold(ours) not in fold(table.headers[at])
    ]
    if guessed:
        table.note(f"read {', '.join(guessed)}.")
    for ours, at in columns.items():
        if ours in NUMBER_COLUMNS and _SCALED.search(table.headers[at]):
            table.note(f"{shorten(table.headers[at])} was read as written, with no scaling.")
        if ours == "capacity" and (
            words := {*map(str.lower, table.cells[:, at])} & NOT_GIVEN - {""}
        ):
            table.note(f"a capacity of {listing(sorted(words))} was read as unlimited.")
    if unused := [table.headers[at] for at in table.columns if at not in columns.values()]:
        table.note(f"columns not used: {listing(unused, 8)}.")


def _column(table: Table, columns: dict[str, int], ours: str) -> object:
    if ours == "id":
        return _ids(table, columns)
    if ours == "role":
        return _roles(table, columns.get("role"))
    if ours not in columns:
        return np.nan
    if ours in ("lat", "lon"):
        return read_degrees(table, columns[ours], "ns" if ours == "lat" else "ew")
    beside = [at for name, at in columns.items() if name in NUMBER_COLUMNS]
    kind = _KINDS.get(ours, "amount")
    return read_numbers(table, [columns[ours]], kind=kind, beside=beside)[:, 0]


def _ids(table: Table, columns: dict[str, int]) -> list[str]:
    column = columns["id"]
    reject(
        table, [column], table.cells[:, column] == "", "is blank. Enter an id, or remove the row."
    )
    ids = pd.Series(list(map(str, table.cells[:, column])), dtype=object)
    for ours in ("region", "country"):
        if ours in columns and column == columns.get("name"):
            areas = table.cells[:, columns[ours]]
            ids = ids.mask(ids.duplicated(keep=False) & (areas != ""), ids + ", " + areas)
    first = {key: row for row, key in reversed(list(enumerate(ids)))}
    refuse(
        first_few(
            f"{table.at(row, column)}: the id {shorten(key)} is also in {table.grid.row_word} "
            f"{table.rows[first[key]]}. Give each location an id of its own."
            for row, key in enumerate(ids)
            if first[key] != row
        )
    )
    return ids.tolist()


def _roles(table: Table, column: int | None) -> object:
    default = table.choices.get("role_for_all", "")
    if column is None:
        return default
    texts = table.cells[:, column]
    roles = [role_named(text) if text else default for text in texts]
    complaint = "is not a role. Use candidate, competitor, required (your own store) or a blank."
    reject(table, [column], np.array([role is None for role in roles]), complaint)
    return roles


def join_locations(
    tables: Sequence[Table], frames: Sequence[pd.DataFrame], mentioned: Collection[str]
) -> pd.DataFrame:
    """One table from several. An id in two files is one location, if the files agree about it."""
    joined = frames[0].set_index("id")
    for table, frame in zip(tables[1:], frames[1:], strict=True):
        new = frame.set_index("id")
        both = new.index.intersection(joined.index)
        clashes = [
            (key, column)
            for column in ("role", *NUMBER_COLUMNS)
            for key in both[_differ(joined.loc[both, column], new.loc[both, column])]
        ]
        if clashes and not any(key in mentioned for key in both):
            prefix = Path(table.name).stem if ", sheet " not in table.name else table.key
            table.note(f"its ids are also used in another file, so they now start with {prefix!r}.")
            new = new.assign(
                name=new["name"].mask((new["name"] == "") & ~new.index.str.isdigit(), new.index)
            )
            new.index = f"{prefix} " + new.index
            both, clashes = both[:0], []
        refuse(
            first_few(
                f"{new.at[key, 'where']}: {shorten(key)} has {column} {new.at[key, column]}, but "
                f"{joined.at[key, column]} in {joined.at[key, 'where']}. Make them agree, or give "
                "different locations different ids."
                for key, column in clashes
            )
        )
        known = joined.loc[both]
        joined.loc[both] = known.mask(known.isna() | (known == ""), new.loc[both])
        joined = pd.concat([joined, new.drop(both)])
    check_locations("The study", len(joined))
    return joined.reset_index()


def _differ(first: pd.Series, second: pd.Series) -> np.ndarray:
    if first.name == "role":
        return ((first != second) & (first != "") & (second != "")).to_numpy()
    slack = _SAME_POINT if first.name in ("lat", "lon") else 0.0
    return ((first - second).abs() > slack).to_numpy()
