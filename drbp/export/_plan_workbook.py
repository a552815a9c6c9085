"""The plan as a formatted Excel workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from drbp.display import format_number, store_list
from drbp.display.palette import OURS
from drbp.export._handover import (
    HEADINGS,
    ROLE_NAMES,
    SHARES,
    Handover,
    decision,
    worst_case_places,
)
from drbp.study import display_names

_PERCENT = "0.0%"
_LINE_HEIGHT = 15
_bold = partial(Font, name="Calibri", size=11, bold=True)


def plan_workbook(plan: Handover) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    _summary(_sheet(book, "Summary", (34, 20, 80)), plan)
    stores = plan.outlook.stores
    _table(book, "Stores", stores.assign(role=stores["role"].map(ROLE_NAMES)))
    _table(book, "Allocation", plan.allocation)
    if worst := plan.result.worst_case:
        _table(book, "Worst case", worst_case_places(worst, plan.outlook.places))

    sheet = _sheet(book, "Assumptions", (46, 90))
    _section(sheet, ("Assumption", "Value"), plan.assumptions)
    _section(sheet, ("To get this plan again", ""), [*plan.provenance, ("Python", plan.recipe)])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _summary(sheet: Worksheet, plan: Handover) -> None:
    for row, (text, size) in enumerate(
        [(plan.study.name, 16), (decision(plan.study, plan.result.open, most=6), 12)], 1
    ):
        _put(sheet, row, 1, text).font = _bold(size=size)
    rows = _section(sheet, ("Figure", "Value", "Meaning"), [item[:3] for item in plan.figures])
    for row, figure in zip(rows, plan.figures, strict=True):
        cell = sheet.cell(row, 2)
        cell.font = _bold()
        cell.number_format = _PERCENT if figure.is_share else _number_format([figure.value])
    if others := plan.result.alternatives:
        names = display_names(plan.study)
        listed = [
            (f"Runner-up {rank}", other.profit, store_list(other.open, names))
            for rank, other in enumerate(others, 1)
        ]
        for row in _section(sheet, ("Other plans", "Guaranteed", "Stores"), listed):
            sheet.cell(row, 2).number_format = _number_format([other.profit for other in others])
    notes = ["The Stores and Allocation sheets show a period of average demand.", *plan.warnings]
    if plan.outlook.unserved > 0:
        notes.append(f"Demand of {format_number(plan.outlook.unserved)} goes unserved.")
    _section(sheet, ("Notes", "", ""), [("", "", note) for note in notes])


def _sheet(book: Workbook, title: str, widths: Iterable[float]) -> Worksheet:
    sheet = book.create_sheet(title)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def _put(sheet: Worksheet, row: int, column: int, value: Any) -> Cell:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
        # openpyxl takes "=1+1" for a formula and "#N/A" for an error.
        if cell.data_type != "s":
            cell.data_type, cell.quotePrefix = "s", True
    elif math.isfinite(value):
        cell.value = value
    return cell


def _headings(sheet: Worksheet, row: int, headings: Iterable[str]) -> None:
    for column, heading in enumerate(headings, 1):
        cell = _put(sheet, row, column, heading)
        cell.font = _bold(color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor=OURS.removeprefix("#"))


def _section(sheet: Worksheet, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> range:
    """Adds a block of wrapped text below what the sheet holds, and returns its rows' numbers."""
    top = 1 if sheet["A1"].value is None else sheet.max_row + 2
    sheet.sheet_view.showGridLines = False
    _headings(sheet, top, headings)
    for row, values in enumerate(rows, top + 1):
        lines = 1
        for column, value in enumerate(values, 1):
            cell = _put(sheet, row, column, value)
            cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
            width = sheet.column_dimensions[cell.column_letter].width
            if isinstance(value, str):
                lines = max(lines, sum(1 + int(len(part) / width) for part in value.split("\n")))
        sheet.row_dimensions[row].height = _LINE_HEIGHT * lines + 3
    return range(top + 1, top + 1 + len(rows))


def _number_format(values: Iterable[Any]) -> str:
    sizes = (abs(value) for value in values if isinstance(value, float) and math.isfinite(value))
    largest = max(sizes, default=0.0)
    return "#,##0" if largest >= 1000 else "General" if largest < 1 else "#,##0.00"


def _table(book: Workbook, title: str, table: pd.DataFrame) -> None:
    headings = [HEADINGS[name] for name in table.columns]
    widths = [
        min(max([len(heading), *(len(text) for text in values if isinstance(text, str)), 11]), 44)
        for heading, (_, values) in zip(headings, table.items(), strict=True)
    ]
    sheet = _sheet(book, title, [width + 5 for width in widths])
    _headings(sheet, 1, headings)
    for column, (name, values) in enumerate(table.items(), 1):
        style = "@"
        if pd.api.types.is_numeric_dtype(values):
            style = _PERCENT if name in SHARES else _number_format(values)
            # The indent leaves room for the filter's button.
            sheet.cell(1, column).alignment = Alignment(horizontal="right", indent=2)
        for row, value in enumerate(values, 2):
            _put(sheet, row, column, value).number_format = style
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = sheet.dimensions
