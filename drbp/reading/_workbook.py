"""The study workbook: one xlsx file that holds a whole study, and is also the template."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading._assemble import ATTRIBUTES, Input
from drbp.reading._settings import FORMAT, SETTINGS, checked_settings
from drbp.reading.parsing import (
    Grid,
    Source,
    Table,
    clean,
    is_workbook,
    read_numbers,
    read_sheets,
    sheet_names,
    shorten,
)
from drbp.study import Study, is_planar

_SETTINGS_SHEET = "study"
_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_383
_OFTEN_USED = (
    "id",
    "name",
    "role",
    "capacity",
    "opening_cost",
    "margin",
    "demand_low",
    "demand_high",
)
_HELP = (
    ("study", "The settings. Leave a value blank for its default."),
    ("locations", "One row for each store, possible store or place with demand."),
    ("  id", "A name or code of its own, which the other sheets use."),
    ("  lat, lon", "Degrees. Or x and y on a flat plane. Leave blank to look a town up by name."),
    ("  role", "candidate, competitor, required (your own, always open), or blank for no store."),
    ("  capacity", "The most that the store can sell in a period. Blank is unlimited."),
    ("  opening_cost", "What the store costs per period, if it is open."),
    ("  margin", "What you earn on each unit that the store sells."),
    ("  demand_low, demand_high", "The least and most that demand can be. Blank gets a default."),
    ("  demand_mean, demand_sd", "Add these columns if you have no demand history."),
    ("demand", "One row for each period, and one column for each location id with demand."),
    ("distances", "Optional, with the columns site, location and distance."),
)


def table_for_export(study: Study, kind: str) -> pd.DataFrame | None:
    """One of the study's tables as a user would type it, with its labels among its columns."""
    table = getattr(study, ATTRIBUTES[kind])
    if table is None:
        return None
    if kind == "locations":
        shown = (*_OFTEN_USED, *(("x", "y") if is_planar(study) else ("lat", "lon")))
        return table[[name for name in table if name in shown or table[name].notna().any()]]
    if kind == "demand" and table.shape[1] > _MOST_COLUMNS:
        return table.T.reset_index(names="location", allow_duplicates=True)
    if kind in ("demand", "covariance"):
        label = "period" if kind == "demand" else "id"
        return table.reset_index(names=label, allow_duplicates=True)
    if kind == "distances" and len(table) > _MOST_ROWS:
        return table.pivot_table("distance", "location", "site", sort=False).reset_index()
    return table


def study_workbook(study: Study) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    _add_sheet(
        book, _SETTINGS_SHEET, ("setting", "value", "meaning"), _setting_rows(study), (26, 34, 70)
    )
    for kind in ATTRIBUTES:
        if (table := table_for_export(study, kind)) is not None:
            headers = list(table.columns)
            widths = [24 if name in ("id", "name") else max(13, len(name) + 2) for name in headers]
            _add_sheet(book, kind, headers, table.to_numpy(dtype=object).tolist(), widths)
    _add_sheet(book, "help", ("sheet and column", "what goes in it"), _HELP, (28, 90))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _setting_rows(study: Study) -> Iterator[tuple[object, ...]]:
    yield "format", FORMAT, "The version of this layout; leave it as it is"
    for key, (kind, meaning) in SETTINGS.items():
        value = getattr(study, key)
        several = value if kind is list else value.splitlines() if key == "notes" else [value]
        for item in several or [None]:
            yield key, item, meaning
    for table, choices in study.column_map.items():
        for choice, value in choices.items():
            yield f"columns.{table}.{choice}", value, "How your own files are read"


def _add_sheet(
    book: Any,
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    widths: Sequence[int],
) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"
    for column, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(column)].width = min(width, 90)

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, clean(value))
        # Left to itself, openpyxl would store =1+1 as a formula, and Excel would edit 007 into 7.
        cell.data_type, cell.number_format = "s", "@"
        return cell

    def written(value: Any) -> Any:
        if isinstance(value, str):
            return text(value) if value else None
        if value is None or math.isnan(value):
            return None
        if math.isinf(value):
            return text(str(value))
        if float(f"{value:.16g}") == value:
            return value
        # openpyxl writes sixteen digits, and this number needs seventeen.
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type = "n"
        return cell

    top = [text(header) for header in headers]
    for cell in top:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE8F0")
    sheet.append(top)
    for row in rows:
        sheet.append([written(value) for value in row])


def is_study_workbook(titles: Iterable[str]) -> bool:
    return {_SETTINGS_SHEET, "locations"} <= set(map(fold, titles))


def read_workbook(source: Source) -> tuple[dict[str, Any], list[Input]]:
    """The settings, and a table for each sheet that has rows."""
    titles = {fold(title): title for title in sheet_names(source)} if is_workbook(source) else {}
    if "locations" not in titles:
        raise InputError(
            f"{source.name} is not a study workbook, as it has no sheet called locations. Start "
            "from the template on the Data page, or name this file under [files] in a study.toml."
        )
    kinds = {
        kind: titles[fold(kind)] for kind in (_SETTINGS_SHEET, *ATTRIBUTES) if fold(kind) in titles
    }
    grids = read_sheets(source, list(kinds.values()))
    settings: dict[str, Any] = {"name": source.name.rpartition(".")[0], "column_map": {}}
    if title := kinds.pop(_SETTINGS_SHEET, None):
        settings |= _read_settings(grids[title])
    filled = (kind for kind in kinds if len(grids[kinds[kind]].cells) > 1 or kind == "locations")
    return settings, [Input(kind, grids[kinds[kind]]) for kind in filled]


def _read_settings(grid: Grid) -> dict[str, Any]:
    headers = ["setting", "value"]
    top = next((at for at, row in enumerate(grid.cells) if [*map(fold, row[:2])] == headers), None)
    if top is None:
        raise InputError(f"{grid.name} must start with the columns setting and value.")
    cells, rows = grid.cells[top + 1 :, :2], grid.rows[top + 1 :]
    table = Table(grid, _SETTINGS_SHEET, {}, headers, grid.rows[top], cells, rows, [])
    # A newer layout is refused as such, before anything in it can be mistaken for a fault.
    for row in np.flatnonzero(table.cells[:, 0] == "format").tolist():
        checked_settings(grid.name, {"format": _number(table, row)} if table.cells[row, 1] else {})

    stated: dict[str, Any] = {}
    for row, (key, text) in enumerate(table.cells):
        key, text = str(key), str(text)
        kind = SETTINGS.get(key.lower(), (str,))[0]
        if key.startswith("columns.") and key.count(".") == 2:
            _, name, choice = key.split(".")
            stated.setdefault("columns", {}).setdefault(name, {})[choice] = text
        elif (key := key.lower()) == "notes":
            stated[key] = f"{stated[key]}\n{text}" if key in stated else text
        elif not text or key == "format":
            continue
        elif kind is list:
            stated.setdefault(key, []).append(text)
        elif key in stated or key == "columns":
            raise InputError(f"{table.at(row)}: {shorten(key)} is set twice. Keep one row.")
        else:
            stated[key] = text if kind is str else _number(table, row)
    return checked_settings(grid.name, stated)


def _number(table: Table, row: int) -> float:
    one_row = table.keeping(np.arange(len(table.cells)) == row)
    value = float(read_numbers(one_row, [1], kind="signed")[0, 0])
    return int(value) if value.is_integer() else value
