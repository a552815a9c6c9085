"""The sheets of an xlsx, xls or ods workbook."""

from __future__ import annotations

import importlib.util
import io
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.formats._archives import is_zip, is_zipped_workbook, opened_zip
from drbp.reading.formats._sheet_marks import (
    Cell,
    Marks,
    ods_marks,
    with_typed_cells,
    xls_marks,
    xlsx_marks,
)
from drbp.reading.parsing import (
    CELLS,
    MEGABYTE,
    PLACE_WORDS,
    Cells,
    Exact,
    Grid,
    Source,
    check_cells,
    text_of,
)

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_LEAST_MEMORY, _MOST_MEMORY, _MEMORY_PER_BYTE = 512 * MEGABYTE, 2048 * MEGABYTE, 8
_MOST_SECONDS = 60
_DAMAGED = 3

_Sheets = dict[str, Grid | tuple[str, ...]]
"""By title: the sheet, or the problems that keep it from being read."""

_READ: WeakKeyDictionary[Source, _Sheets] = WeakKeyDictionary()


def is_workbook(source: Source) -> bool:
    if not is_zip(source):
        return source.content.startswith(_OLD_OFFICE)
    with opened_zip(source) as archive:
        return is_zipped_workbook(archive)


def sheet_names(source: Source) -> list[str]:
    """The visible sheets that hold a table or a list of places, and not just a remark."""
    return list(_sheets(source))


def sheet_grid(source: Source, title: str) -> Grid:
    if isinstance(sheet := _sheets(source)[title], Grid):
        return sheet
    raise InputError(*sheet)


def _sheets(source: Source) -> _Sheets:
    if source not in _READ:
        _READ[source] = _read(source)
    return _READ[source]


def _read(source: Source) -> _Sheets:
    size, marks, is_ods = len(source.content), dict[str, Marks](), False
    if is_zip(source):
        with opened_zip(source) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if is_ods := "mimetype" in archive.namelist():
                source = Source(source.name, with_typed_cells(archive) or source.content)
            else:
                marks = xlsx_marks(archive)
    skip = [title for title in marks if marks[title].cells > CELLS]
    (titles, every_title), answers = _through_calamine(source, size, skip)
    if is_ods:
        with opened_zip(source) as archive:
            marks = ods_marks(archive)
    elif not is_zip(source):
        marks = xls_marks(source.content, every_title)

    sheets: _Sheets = {}
    for title in titles:
        name, marked = f"{source.name}, sheet {title}", marks.get(title, Marks())
        try:
            check_cells(name, marked.cells)
            if title not in answers:
                raise _too_large(name)
            if _holds_table(grid := _grid(name, answers.pop(title), marked)):
                sheets[title] = grid
            if marked.uncalculated and title in sheets:
                raise InputError(
                    f"{name}, cell {marked.uncalculated}: the formula has no saved result. Open "
                    "the workbook in a spreadsheet program and save it again."
                )
        except InputError as error:
            sheets[title] = error.problems
    return sheets


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is too large to read, or is damaged; the limit is {CELLS:,} cells. Delete any "
        "stray cells far from the table, or save it as CSV."
    )


def _through_calamine(
    source: Source, size: int, skip: list[str]
) -> tuple[tuple[list[str], list[str]], dict[str, Any]]:
    """The titles of the visible sheets and of all, and the answer for each that could be read."""
    library = importlib.util.find_spec("python_calamine")
    assert library is not None and library.origin is not None
    request = {
        "library": str(Path(library.origin).parents[1]),
        "content": source.content,
        "cells": CELLS,
        "memory": min(_LEAST_MEMORY + _MEMORY_PER_BYTE * size, _MOST_MEMORY),
        "seconds": _MOST_SECONDS,
        "damaged": _DAMAGED,
        "skip": skip,
    }
    script = Path(__file__).with_name("_sheet_process.py")
    done = subprocess.run(
        [sys.executable, "-I", "-S", script], input=pickle.dumps(request), capture_output=True
    )
    stream, answers = io.BytesIO(done.stdout), []
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            answers.append(pickle.load(stream))
    if done.returncode == _DAMAGED:
        raise InputError(
            f"{source.name} is damaged, too large or locked with a password. Open it, and "
            "save it as xlsx with no password, or as CSV."
        )
    if not answers:
        raise _too_large(source.name)
    titles, sheets = answers[0], dict(answers[1:])
    unread = [title for title in titles[0] if title not in sheets and title not in skip]
    if done.returncode and len(unread) > 1 and len(skip) < 3:
        # One sheet has ended the process, which need not cost the user those after it.
        sheets |= _through_calamine(source, size, [*skip, unread[0]])[1]
    return titles, sheets


def _grid(name: str, answer: dict[str, Any], marks: Marks) -> Grid:
    (top, left), (height, width) = answer["start"], answer["shape"]
    check_cells(name, height * width)
    texts = np.fromiter(map(text_of, answer["values"]), object)
    cells = texts[np.frombuffer(answer["codes"], np.intc)].reshape(height, width)

    def inside(cell: Cell) -> Cell | None:
        row, column = cell[0] - top, cell[1] - left
        return (row, column) if 0 <= row < height and 0 <= column < width else None

    for cell, text in marks.errors.items():
        if (at := inside(cell)) and not cells[at]:
            cells[at] = text
    for cell, shown in marks.padded.items():
        if (at := inside(cell)) and isinstance(cells[at], Exact):
            padded = f"{float(cells[at]):0{len(shown)}.{len(shown.partition('.')[2])}f}"
            cells[at] = Exact(padded) if float(padded) == float(cells[at]) else cells[at]
    used = (cells != "").any(axis=1)
    ranges = [
        (at, (last[0] - top, last[1] - left))
        for first, last in (*answer["merged"], *marks.merged)
        if (at := inside(first))
    ]
    remarks = _spread_merged(cells, used, ranges, top)
    return Grid(name, cells[used], np.flatnonzero(used) + top + 1, remarks=remarks)


def _spread_merged(
    cells: Cells, used: np.ndarray, ranges: list[tuple[Cell, Cell]], top: int
) -> tuple[str, ...]:
    """Gives each cell of a merged range its value, and returns a remark if any is a number."""
    alone, numbers, area = (cells != "").sum(axis=1) == 1, [], 0
    for (row, column), (last_row, last_column) in ranges:
        block = cells[row : last_row + 1, column : last_column + 1]
        # Ranges cannot overlap in a sound file. A title or a footnote across the page stays one
        # cell.
        if (area := area + block.size) > cells.size or (alone[row] and block.shape[1] > 1):
            continue
        block[...] = np.array([cells[row, column]], dtype=object)
        if isinstance(cells[row, column], Exact) and used[row + 1 : last_row + 1].any():
            numbers.append(f"{cells[row, column]} in rows {row + top + 1} to {last_row + top + 1}")
    if not numbers:
        return ()
    return (f"a merged cell's value was read for each of its rows, such as {numbers[0]}.",)


def _holds_table(grid: Grid) -> bool:
    rows = [[cell for cell in row if cell] for row in grid.cells[:40]]
    return any(len(row) > 1 or fold(row[0]) in PLACE_WORDS for row in rows if row)
