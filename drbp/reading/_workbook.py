"""The study workbook: one xlsx file that holds a whole study, and is also the template."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading._folder import table_for_export
from drbp.reading._inputs import ATTRIBUTES, Input
from drbp.reading._settings import FORMAT, checked_settings
from drbp.reading.formats import is_workbook, read_grid, titles_in
from drbp.reading.parsing import Grid, Source, Table, clean, read_numbers, shorten
from drbp.study import COLUMNS, SETTINGS, Study, stated_settings

_SETTINGS_SHEET = "study"
_MOST_CHARACTERS = 32_767
_FORBIDDEN_IN_XML = re.compile(r"[\ufffe\uffff]")
_RANGE = re.compile(r"[(\[]?\s*([\d.,]*\d)\s*(?:to|[-–;]|, |(?<=\.\d),|\.\.)\s*([\d.,]+)\s*[)\]]?")
_HELP = (
    ("study", "The settings. Leave a value blank for its default. A range takes two rows."),
    ("locations", "One row for each store, possible store or place with demand."),
    ("", "Add any of these columns that you need. A town with no coordinates is found by name."),
    *((f"  {name}", column.help) for name, column in COLUMNS.items()),
    ("demand", "One row for each period, and one column for each location id with demand."),
    ("distances", "Optional, with the columns site, location and distance."),
)


def cell_text(text: str) -> str:
    """Any text, as a cell of an xlsx file can hold it. Where it is cut, its end says so."""
    text = _FORBIDDEN_IN_XML.sub("", clean(text))
    # Excel counts in UTF-16, where some characters take two places.
    if 2 * len(text) <= _MOST_CHARACTERS or len(text.encode("utf-16-le")) <= 2 * _MOST_CHARACTERS:
        return text
    kept = text.encode("utf-16-le")[: 2 * (_MOST_CHARACTERS - 100)].decode("utf-16-le", "ignore")
    return f"{kept} [cut here: {len(text) - len(kept):,} more characters do not fit in a cell]"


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
    stated = stated_settings(study)
    for key, setting in SETTINGS.items():
        value = stated.get(key)
        several = study.notes.splitlines() if key == "notes" else [value]
        for item in (value if isinstance(value, tuple) else several) or [None]:
            yield key, item, setting.help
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
        cell = WriteOnlyCell(sheet, cell_text(_escaped(value)))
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


def _escaped(text: str) -> str:
    """Whatever reads the file takes _x0041_ for the letter A, unless its underscore is escaped."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def is_study_workbook(titles: Iterable[str]) -> bool:
    return {_SETTINGS_SHEET, "locations"} <= set(map(fold, titles))


def read_workbook(source: Source) -> tuple[dict[str, Any], list[Input]]:
    """The settings, and a table for each sheet that has rows."""
    titles = {fold(title): title for title in titles_in(source)} if is_workbook(source) else {}
    if "locations" not in titles:
        raise InputError(
            f"{source.name} is not a study workbook, as it has no sheet called locations. Start "
            "from the template on the Data page, or name this file under [files] in a study.toml."
        )
    kinds = {
        kind: titles[fold(kind)] for kind in (_SETTINGS_SHEET, *ATTRIBUTES) if fold(kind) in titles
    }
    grids = {title: read_grid(source, title) for title in kinds.values()}
    settings: dict[str, Any] = {"name": source.name.rpartition(".")[0], "column_map": {}}
    if title := kinds.pop(_SETTINGS_SHEET, None):
        settings |= _read_settings(grids[title])
    filled = (kind for kind in kinds if len(grids[kinds[kind]].cells) > 1 or kind == "locations")
    return settings, [Input(kind, grids[kinds[kind]]) for kind in filled]


def _read_settings(grid: Grid) -> dict[str, Any]:
    headers = ["setting", "value"]
    starts = [list(map(fold, row[:30])) for row in grid.cells[:100]]
    top = next((at for at, row in enumerate(starts) if {*headers} <= {*row}), None)
    if top is None:
        raise InputError(f"{grid.name} must have the columns setting and value.")
    cells = grid.cells[top + 1 :, list(map(starts[top].index, headers))]
    rows = grid.rows[top + 1 :]
    table = Table(grid, _SETTINGS_SHEET, {}, headers, grid.rows[top], cells, rows, [])
    # A newer layout is refused as such, before anything in it can be mistaken for a fault.
    for row in np.flatnonzero(table.cells[:, 0] == "format").tolist():
        checked_settings(grid.name, {"format": _number(table, row)} if table.cells[row, 1] else {})

    stated: dict[str, Any] = {}
    for row, (key, text) in enumerate(table.cells):
        key, text = str(key), str(text)
        kind = SETTINGS[key.lower()].kind if key.lower() in SETTINGS else "text"
        if key.startswith("columns.") and key.count(".") == 2:
            _, name, choice = key.split(".")
            stated.setdefault("columns", {}).setdefault(name, {})[choice] = text
        elif (key := key.lower()) == "notes":
            stated[key] = f"{stated[key]}\n{text}" if key in stated else text
        elif not text or key == "format":
            continue
        elif kind == "ids":
            stated.setdefault(key, []).append(text)
        elif kind == "range":
            found = _RANGE.fullmatch(text.replace(",", ", ") if text[0] == "[" else text)
            ends = [_number(table, row, end) for end in (found.groups() if found else [None])]
            ends = [*np.atleast_1d(stated.get(key, [])).tolist(), *ends]
            stated[key] = ends if len(ends) > 1 else ends[0]
        elif key in stated or key == "columns":
            raise InputError(f"{table.at(row)}: {shorten(key)} is set twice. Keep one row.")
        else:
            stated[key] = text if kind in ("text", "choice") else _number(table, row)
    return checked_settings(grid.name, stated)


def _number(table: Table, row: int, part: str | None = None) -> float:
    """The row's value, or the `part` of its text."""
    one_row = table.keeping(np.arange(len(table.cells)) == row)
    if part is not None:
        one_row.cells[0, 1] = part
    value = float(read_numbers(one_row, [1], kind="signed")[0, 0])
    return int(value) if value.is_integer() else value
