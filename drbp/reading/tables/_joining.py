"""One table of locations from several files."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from drbp.reading.parsing import Table, check_locations, first_few, refuse, shorten
from drbp.reading.tables._ids import SET_APART
from drbp.reading.tables._locations import Listed
from drbp.reading.tables._states import area_key
from drbp.study import NUMBER_COLUMNS

_SAME_POINT = 1e-4
_AXES = ("lat", "lon", "x", "y")


def join_locations(
    files: Sequence[Listed], mentioned: Collection[str], *, names_stores: bool
) -> pd.DataFrame:
    """An id in two files is one location, if the files agree about it.

    Args:
        mentioned: The labels in the other tables.
        names_stores: Whether one of those tables speaks of stores, as distances do.
    """
    frames = [file.frame.set_index("id") for file in files]
    for later in range(1, len(files)):
        for earlier in range(later):
            _part_namesakes(frames, earlier, later)
            _part_numberings(files, frames, earlier, later, mentioned, names_stores)
    joined = frames[0]
    for new in frames[1:]:
        both = new.index.intersection(joined.index)
        refuse(
            first_few(
                f"{new.at[key, 'where']}: {shorten(key)} has {column} {new.at[key, column]}, but "
                f"{joined.at[key, column]} in {joined.at[key, 'where']}. Make them agree, or give "
                "different locations different ids."
                for key, column in _clashes(joined, new)
            )
        )
        if len(both):
            known = joined.loc[both]
            joined.loc[both] = known.mask(known.isna() | (known == ""), new.loc[both])
        joined = pd.concat([joined, new.drop(both)])
    check_locations("The study", len(joined))
    return joined.reset_index(names="id")


def _part_namesakes(frames: list[pd.DataFrame], earlier: int, later: int) -> None:
    """Towns of one name in two states get their states, as they do within one file."""
    first, second = frames[earlier], frames[later]
    apart = [
        key
        for key in second.index.intersection(first.index)
        if not key.isdecimal()
        and all(areas := (first.at[key, "region"], second.at[key, "region"]))
        and area_key(areas[0]) != area_key(areas[1])
        and not abs(first.at[key, "lat"] - second.at[key, "lat"]) <= _SAME_POINT
    ]
    for at in (earlier, later) if apart else ():
        frames[at] = frames[at].rename(
            {key: f"{key}, {frames[at].at[key, 'region']}" for key in apart}
        )


def _part_numberings(
    files: Sequence[Listed],
    frames: list[pd.DataFrame],
    earlier: int,
    later: int,
    mentioned: Collection[str],
    names_stores: bool,
) -> None:
    """Files that each number their own rows use the same ids for different locations."""
    first, second = frames[earlier], frames[later]
    both = second.index.intersection(first.index)
    if not (clashes := _clashes(first, second)):
        return
    elsewhere = {key for key, column in clashes if column in _AXES}
    # One location at two points may be a slip, where most of them cannot be.
    are_others = 2 * len(elsewhere) > len(both) and max(len(first), len(second)) > 1
    stores = [(frame.loc[both, "role"] != "").all() for frame in (first, second)]
    places = [at for at in (earlier, later) if (frames[at]["role"] == "").all()]
    if not any(key in mentioned for key in both) or (
        are_others and all(stores) and not names_stores
    ):
        at, between = later, " "
    elif are_others and any(stores) and places:
        at, between = places[0], SET_APART
    else:
        return
    frame, prefix = frames[at], _prefix(files[at].table) + between
    files[at].table.note(
        f"its ids are also used in another file, so they now start with {prefix.strip()!r}."
    )
    names = frame["name"].mask((frame["name"] == "") & ~frame.index.str.isdigit(), frame.index)
    frames[at] = frame.assign(name=names).set_axis(prefix + frame.index)


def _prefix(table: Table) -> str:
    return table.key if ", sheet " in table.name else table.name.rpartition(".")[0] or table.name


def _clashes(first: pd.DataFrame, second: pd.DataFrame) -> list[tuple[str, str]]:
    """Each id and column about which the two disagree."""
    both = second.index.intersection(first.index)
    if both.empty:
        return []
    first, second = first.loc[both], second.loc[both]
    return [
        (key, column)
        for column in ("role", "plot", *NUMBER_COLUMNS)
        for key in both[_differ(first[column], second[column])]
    ]


def _differ(first: pd.Series, second: pd.Series) -> np.ndarray:
    if first.name not in NUMBER_COLUMNS:
        return ((first != second) & (first != "") & (second != "")).to_numpy()
    slack = _SAME_POINT if first.name in ("lat", "lon") else 0.0
    return ((first - second).abs() > slack).to_numpy()
