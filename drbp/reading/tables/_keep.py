"""Keeping only some of a file's rows, by the values of its columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import LOCATION_COLUMNS, Table, listing, parts_of, shorten
from drbp.reading.tables._ids import loose
from drbp.reading.tables._states import area_key, county_numbers

Keep: TypeAlias = str | Mapping[str, object]
"""Text such as "state = TX, OK; status != Closed", or the wanted value or values by column."""

_QUOTED = r'"(?:[^"]|"")*"'
_CONDITION = re.compile(rf'\s*({_QUOTED}|[^=;"]+?)\s*(!?)=((?:{_QUOTED}|[^;"])*)(?:;|$)')


@dataclass(frozen=True)
class Condition:
    column: str
    values: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        values = ", ".join(map(_quoted, self.values))
        return f"{_quoted(self.column)} {'!' * self.negated}= {values}"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if not text or re.search('[,;="!]', text) else text


def _unquoted(text: str) -> tuple[str, ...]:
    cells = next(csv.reader([" ".join(text.split())], skipinitialspace=True))
    return tuple(cell.strip() for cell in cells) or ("",)


def conditions_of(keep: Keep) -> list[Condition]:
    if isinstance(keep, Mapping):
        return [
            Condition(str(column), tuple(map(str, wanted)))
            if isinstance(wanted, Iterable) and not isinstance(wanted, str)
            else Condition(str(column), (str(wanted),))
            for column, wanted in keep.items()
        ]
    if not isinstance(keep, str) or _CONDITION.sub("", keep).strip():
        raise InputError(
            f'keep is {keep!r}. Write a column and its values, such as "state = TX, OK" or '
            '"status != Closed", with ; between conditions.'
        )
    return [
        Condition(",".join(_unquoted(column)), _unquoted(values), bool(negated))
        for column, negated, values in _CONDITION.findall(keep)
    ]


def keep_text(conditions: Iterable[Condition]) -> str:
    return "; ".join(map(str, conditions))


def state_columns(table: Table) -> list[int]:
    """Those that name a state or a province, as "State", "STRSTATE" and "addr:state" do."""
    endings = (
        at
        for at in table.columns
        if re.fullmatch(r"\w{3,}(?<!e)(state|province)|statefp\d\d", fold(table.headers[at]))
        or parts_of(table.headers[at])[-1:] == ["state"]
    )
    return list(dict.fromkeys([*table.matching(LOCATION_COLUMNS["region"]), *endings]))


def column_for(table: Table, name: str) -> int | None:
    """By its header, or by our name for it."""
    found = [at for at in table.columns if table.headers[at] == name]
    found += [at for at in table.columns if fold(table.headers[at]) == fold(name)]
    if fold(name) == "state":
        found += state_columns(table)
    found += table.matching(("countyname", "couname", "countyfp")) * (fold(name) == "county")
    found += table.matching(LOCATION_COLUMNS.get(name.lower(), ()))
    return found[0] if found else None


def kept_rows(table: Table) -> NDArray[np.bool_]:
    """The rows that meet the table's `keep`. A value that no row has is an error."""
    kept = np.ones(len(table.cells), dtype=bool)
    for condition in conditions_of(table.choices.get("keep", "")):
        kept &= rows_meeting(table, condition)
    if not kept.any():
        raise InputError(f"{table.name} has no row with {table.choices['keep']}. Keep more.")
    return kept


def rows_meeting(table: Table, condition: Condition, *, whole: bool = True) -> NDArray[np.bool_]:
    """In the `whole` of a file, a value that no row has is an error."""
    if (column := column_for(table, condition.column)) is None:
        raise InputError(
            f"{table.name} has no column {shorten(condition.column)}, which is given for keep. Its "
            f"columns are {listing(table.headers, 20)}."
        )
    cells, states = table.cells[:, column], state_columns(table)
    key = area_key if column in states else loose
    codes, texts = pd.factorize(cells)
    keys, found = np.array(list(map(key, texts)), dtype=object), np.zeros(len(cells), dtype=bool)
    for value in condition.values:
        if value.endswith("*"):
            rows = np.array([fold(text).startswith(fold(value)) for text in texts])[codes]
        else:
            rows = (keys == key(value))[codes]
        if not rows.any() and fold(table.headers[column]).startswith("countyfp") and states:
            state = table.cells[:, (table.matching(("statefp",)) or states)[0]]
            numbers = [a.zfill(2) + b.zfill(3) for a, b in zip(state, cells, strict=True)]
            rows = pd.Series(numbers).isin(county_numbers(value) | {value}).to_numpy()
        if whole and not rows.any() and not condition.negated:
            raise InputError(
                f"{table.name} has no row with {shorten(value)} under "
                f"{shorten(table.headers[column])}, which holds {listing(sorted(texts), 8)}. "
                "Correct the value to keep."
            )
        found |= rows
    return found != condition.negated


def with_rows_kept(table: Table) -> Table:
    if not table.choices.get("keep"):
        return table
    kept = kept_rows(table)
    table.note(f"{kept.sum():,} of {len(kept):,} rows were kept: {table.choices['keep']}.")
    return table.keeping(kept)
