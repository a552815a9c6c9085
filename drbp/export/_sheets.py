"""Formatted worksheets: tables, and blocks of wrapped text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from drbp.display.palette import OURS
from drbp.export._headings import SHARES
from drbp.reading import cell_text

PERCENT = "0.0%"
_LINE_HEIGHT, _TALLEST_ROW = 15, 409
bold = partial(Font, name="Calibri", size=11, bold=True)


def add_sheet(book: Workbook, title: str, widths: Iterable[float]) -> Worksheet:
    sheet = book.create_sheet(title)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def put(sheet: Worksheet, row: int, column: int, value: Any) -> Cell:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = cell_text(value)
        # openpyxl takes "=1+1" for a formula and "#N/A" for an error.
        if cell.data_type != "s":
            cell.data_type, cell.quotePrefix = "s", True
    elif value is not None and math.isfinite(value):
        cell.value = value
    return cell


def _headings(sheet: Worksheet, row: int, headings: Iterable[str]) -> None:
    for column, heading in enumerate(headings, 1):
        cell = put(sheet, row, column, heading)
        cell.font = bold(color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor=OURS.removeprefix("#"))


def add_section(sheet: Worksheet, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> range:
    """Adds a block of wrapped text below what the sheet holds, and returns its rows' numbers."""
    top = 1 if sheet["A1"].value is None else sheet.max_row + 2
    sheet.sheet_view.showGridLines = False
    _headings(sheet, top, headings)
    for row, values in enumerate(rows, top + 1):
        lines = 1
        for column, value in enumerate(values, 1):
            cell = put(sheet, row, column, value)
            cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
            width = sheet.column_dimensions[cell.column_letter].width
            if isinstance(value, str):
                lines = max(lines, sum(1 + int(len(part) / width) for part in value.split("\n")))
        sheet.row_dimensions[row].height = min(_LINE_HEIGHT * lines + 3, _TALLEST_ROW)
    return range(top + 1, top + 1 + len(rows))


def number_format(values: Iterable[Any]) -> str:
    sizes = (abs(value) for value in values if isinstance(value, float) and math.isfinite(value))
    largest = max(sizes, default=0.0)
    return "#,##0" if largest >= 1000 else "General" if largest < 1 else "#,##0.00"


def add_table(book: Workbook, title: str, table: pd.DataFrame, labels: Mapping[str, str]) -> None:
    headings = [labels[name] for name in table.columns]
    widths = [
        min(max([len(heading), *(len(text) for text in values if isinstance(text, str)), 11]), 44)
        for heading, (_, values) in zip(headings, table.items(), strict=True)
    ]
    sheet = add_sheet(book, title, [width + 5 for width in widths])
    _headings(sheet, 1, headings)
    for column, (name, values) in enumerate(table.items(), 1):
        style = "@"
        if any(isinstance(value, int | float) for value in values):
            style = PERCENT if name in SHARES else "0" if name == "order" else number_format(values)
            # The indent leaves room for the filter's button.
            sheet.cell(1, column).alignment = Alignment(horizontal="right", indent=2)
        for row, value in enumerate(values, 2):
            put(sheet, row, column, value).number_format = style
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = sheet.dimensions
