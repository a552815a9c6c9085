"""A caller's DataFrames as a study's tables. Headers are matched as those of files are."""

from __future__ import annotations

import difflib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold, rank
from drbp.study._schema import COLUMNS, ROLES, TEXT_COLUMNS

_Words = Mapping[str, tuple[str, ...]]

_SLOPES = ("site", "location", "driver", "slope")
_LONG_TABLES = {
    "distances": ("site", "location", "distance"),
    "distance_slopes": _SLOPES,
    "margin_slopes": _SLOPES,
}


def tidy(name: str, table: object) -> tuple[pd.DataFrame, list[str]]:
    """A copy with text ids and float numbers, and notes on the columns renamed or left out."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The {name} table is a {type(table).__name__}. Pass a pandas DataFrame, or read "
            "files with drbp.load_study."
        )
    try:
        if name == "locations":
            has_id_index = fold(str(table.index.name)) == "id" and "id" not in table.columns
            words = {column.name: column.words for column in COLUMNS.values()}
            table, notes = _renamed(name, table.reset_index() if has_id_index else table, words)
            return _typed(name, table, tuple(COLUMNS), TEXT_COLUMNS, needed=("id",)), notes
        if columns := _LONG_TABLES.get(name):
            table, notes = _renamed(name, table, {column: (column,) for column in columns})
            return _typed(name, table, columns, columns[:-1], needed=columns), notes
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return pd.DataFrame(values, table.index.astype(str), table.columns.astype(str)), []
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} table holds text where it needs numbers: {error}.") from None


def _renamed(name: str, table: pd.DataFrame, words: _Words) -> tuple[pd.DataFrame, list[str]]:
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"The {name} table has two columns {twice!r}. Keep one.")
    others = [header for header in table.columns if header not in words]
    if not others:
        return table, []
    renames = {}
    for ours in words:
        # A study's own table has every column, most of them blank.
        if ours in table.columns and (table[ours].notna() & (table[ours] != "")).any():
            continue
        matches = [header for header in others if _can_be(table[header], ours, words[ours])]
        matches.sort(key=lambda header: rank(str(header), words[ours]) or 0)
        if len(matches) > 1 and ours not in TEXT_COLUMNS and rank(str(matches[0]), words[ours]):
            raise InputError(
                f"In the {name} table, {matches[0]!r} and {matches[1]!r} could each be {ours}. "
                f"Rename the right one to {ours}."
            )
        if matches:
            renames[matches[0]] = ours
            others.remove(matches[0])
    notes = [
        f"{name}: read {header} as {ours}."
        for header, ours in renames.items()
        if fold(str(header)) != fold(ours)
    ]
    if others:
        unused = ", ".join(_with_guess(str(header), words) for header in others)
        notes.append(f"{name}: columns not used: {unused}.")
    table = table.drop(columns=list(renames.values()), errors="ignore")
    return table.rename(columns=renames), notes


def _can_be(values: pd.Series, ours: str, words: tuple[str, ...]) -> bool:
    """A loose word, such as "type" or "low", counts only if the values suit it."""
    header = str(values.name)
    if fold(header) == fold(ours):
        return True
    if rank(header, words) is None:
        return False
    if ours == "role":
        return bool(values.isin(ROLES).any())
    return ours in TEXT_COLUMNS or pd.api.types.is_numeric_dtype(values)


def _with_guess(header: str, words: _Words) -> str:
    close = difflib.get_close_matches(header.lower(), list(words), n=1, cutoff=0.75)
    return f"{header} (did you mean {close[0]}?)" if close else header


def _typed(
    name: str,
    table: pd.DataFrame,
    columns: tuple[str, ...],
    texts: tuple[str, ...],
    needed: tuple[str, ...],
) -> pd.DataFrame:
    if missing := [column for column in needed if column not in table.columns]:
        raise InputError(f"The {name} table has no column {', '.join(missing)}. Add it.")
    table = table.reset_index(drop=True).reindex(columns=columns)
    for column in texts:
        table[column] = table[column].astype(str).where(table[column].notna(), "")
    # Copying gathers the numbers into one block, from which rows are then taken far sooner.
    return table.astype({column: float for column in columns if column not in texts}).copy()
