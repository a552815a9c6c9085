"""Finding the table in a grid: its header, and the titles and remarks around it."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing._grid import Cells, Grid
from drbp.reading.parsing._headers import ALL_WORDS, is_total
from drbp.reading.parsing._notes import first_few, listing, refuse, shorten
from drbp.reading.parsing._numbers import is_number
from drbp.reading.parsing._table import Table
from drbp.reading.parsing._units import is_scaled

_MOST_TITLE_ROWS = 30
_UNIT = re.compile(
    r"(?i)|[(\[](\D*|\D*000\D*)[)\]]|(in )?(thousands|millions)"
    r"|[-–—:]+|([$€£¥°%#]|usd|eur|gbp|deg|degrees|units?|pcs|kg|km|mi|miles|m|min"
    r"|text|date|y+-m+-d+)( ?(/|per) ?[a-z]+)?"
)


def table_of(grid: Grid, key: str, choices: Mapping[str, str]) -> Table:
    if not grid.cells.size:
        raise InputError(f"{grid.name} is empty. Check the export that made it.")
    top = _header_position(grid) if grid.row_word == "row" else 0
    grouped = grid.row_word == "row" and _is_group_row(grid.cells[top : top + 3])
    top += grouped
    used = (grid.cells[top - grouped :] != "").any(axis=0)
    cells = grid.cells[top:] if used.all() else grid.cells[top:, used]
    headers = [str(cell) or f"(column {at + 1})" for at, cell in enumerate(cells[0])]
    if grouped or (top and len(set(headers)) < len(headers)):
        headers = _under_groups(headers, grid.cells[top - 1, used])
    table = Table(
        grid, key, choices, headers, int(grid.rows[top]), cells[1:], grid.rows[top + 1 :], []
    )
    if grid.guessed_encoding:
        advice = table.how_to_say("encoding", "...").replace("Choose", "If that is wrong, choose")
        table.warn(f"{grid.guessed_encoding} {advice}")
    for remark in grid.remarks:
        table.note(remark)
    if top:
        table.note(f"row {table.header_row} was read as the header, and the rows above as titles.")
        _warn_of_scale(table, grid.cells[:top])
    if grid.lengths is not None:
        _check_lengths(table, grid.lengths[top], grid.lengths[top + 1 :])
    table = _without_asides(table)
    if not len(table.cells):
        doubt = " If that one row is data, it has no header row: add one." * any(
            map(is_number, headers)
        )
        raise InputError(f"{grid.name} has a header but no rows under it.{doubt}")
    return table


def _is_group_row(rows: Cells) -> bool:
    """Whether the first row has a pivot's years, each over several of the months in the second."""
    if len(rows) < 3:
        return False
    groups, headers, values = rows[:, (rows != "").any(axis=0)].tolist()
    years = [text for text in groups if re.fullmatch(r"(FY ?)?(19|20)\d\d", text)]
    spans = len(set(groups) - {""}) < len(groups) - 1
    labels = not any(map(is_number, headers)) and sum(map(bool, headers)) > len(set(years))
    return bool(years) and spans and labels and any(map(is_number, values))


def _under_groups(headers: list[str], above: Cells) -> list[str]:
    """Headers that stand under others, as a pivot's months do under years, take their group's."""
    group, joined = "", []
    for header, text in zip(headers, above, strict=True):
        group = text or group
        if header.startswith("(column"):
            joined.append(str(text) or header)
        else:
            alone = header == group or not group or fold(header) in ALL_WORDS or is_total(header)
            joined.append(header if alone else f"{group} {header}")
    # A title spans all the columns, and tells none apart.
    return joined if len(set(joined)) == len(joined) else headers


def _warn_of_scale(table: Table, cells: Cells) -> None:
    scaled = (text for text in map(str, cells.flat) if text and "%" not in text and is_scaled(text))
    if text := next(scaled, None):
        table.warn(
            f"it says {shorten(text)}, and its numbers were read as written, with no scaling."
        )


def _header_position(grid: Grid) -> int:
    """The row with the most of our words, or else the first that is as wide as the table."""
    head = grid.cells[:200]
    head = head[:, (head != "").any(axis=0)]
    width = np.percentile((head != "").sum(axis=1), 80, method="lower")
    top = head[:_MOST_TITLE_ROWS]
    known = [
        len({fold(re.sub(r"\(.*", "", cell)) for cell in row[:60] if cell[-1:] != ":"} & ALL_WORDS)
        for row in top
    ]
    # A merged title repeats one text, so without a word of ours only distinct texts count.
    wide = [
        len(set(row) - {""}) + (row[0] == "") >= 0.75 * width
        or (words > 0 and len(set(row)) > 1 and all(row))
        for row, words in zip(top, known, strict=True)
    ]
    first = wide.index(True) if any(wide) else 0
    if len(top) > first + 2 and top[first, 0].startswith("#") and top[first, 0] != "#":
        first = next((at for at in range(first, len(top)) if top[at, 0][:1] != "#"), first)
    best = int(np.argmax(known))
    # A row of data can hold one of our words, or two, but then it holds a number as well.
    is_text = not any(re.fullmatch(r"[-\d.,]*\d", cell) for cell in top[best])
    if known[best] > known[first] and is_text and (known[best] >= 2 or width == 1):
        return best
    return first


def _check_lengths(table: Table, expected: int, lengths: NDArray[np.intp]) -> None:
    """A field too many has pushed the rest of its row under the wrong headers."""
    spilt = (table.grid.cells[len(table.grid.cells) - len(lengths) :, expected:] != "").any(axis=1)
    usual = (lengths == expected).sum() >= len(lengths) / 2
    long = np.flatnonzero(spilt | (usual & (lengths > expected))).tolist()
    messages = (
        f"{table.at(row)} has {lengths[row]} fields, and the header has {expected}. Put quotation "
        f"marks round any value that holds {table.grid.separator!r}, or add the missing header."
        for row in long
    )
    refuse(first_few(messages, len(long)))
    short = table.rows[(lengths < expected) & (lengths > 1)]
    if usual and len(short):
        table.warn(
            f"row {listing(short.tolist())} has fewer fields than the header, so its last columns "
            "were read as blank. Check that no separator is missing."
        )


def _without_asides(table: Table) -> Table:
    """Leaves out a row of units, headers that repeat on each page, and notes below the table."""
    cells, aside = table.cells, np.zeros(len(table.cells), dtype=bool)
    if len(cells) < 2 or cells.shape[1] < 2:
        return table
    again = np.flatnonzero(cells[:, -1] == table.headers[-1])
    aside[again] = (cells[again] == np.array(table.headers, dtype=object)).all(axis=1)
    aside[0] |= all(map(_UNIT.fullmatch, cells[0]))
    # The Census Bureau's downloads explain each header in a second row.
    aside[0] |= table.headers[0] == "GEO_ID" and cells[0, 0] in ("Geography", "id")
    for row in range(len(cells) - 1, 0, -1):
        remark = re.match(r"(?i)#\s|\*|(sources?|notes?)\s*:|\(\d+ rows?\b", cells[row, 0])
        if not remark or any(cells[row, 1:]):
            break
        aside[row] = True
    if not aside.any():
        return table
    table.note(f"row {listing(table.rows[aside].tolist())} holds no data, and was left out.")
    _warn_of_scale(table, cells[aside])
    return table.keeping(~aside)
