"""A grid under its header, with what the user has said about it and what reading it noticed."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing._grid import Cells, Grid, is_workbook, read_grid, sheet_names
from drbp.reading.parsing._headers import ALL_WORDS, rank
from drbp.reading.parsing._source import Source

OPTIONS = {
    "sheet": (),
    "encoding": (),
    "decimal": (".", ","),
    "date_order": ("day-first", "month-first", "year-first"),
    "layout": ("wide", "transposed", "long"),
    "rows": ("sites", "locations"),
    "gaps": ("drop", "mean", "zero"),
    "repeats": ("sum",),
    "unknown": ("add", "drop"),
    "role_for_all": ("candidate", "competitor", "required", ""),
}
"""What can be said about a file besides its columns, with the values allowed where they are few."""

JOIN = " + "
_MOST_OF_A_KIND = 8
_MOST_TITLE_ROWS = 30
_UNIT = re.compile(
    r"(?i)|[(\[]\D*[)\]]|[-–—:]+|([$€£¥°%#]|usd|eur|gbp|deg|degrees|units?|pcs|kg|km|mi|miles|m|min"
    r"|text|date|y+-m+-d+)( ?(/|per) ?[a-z]+)?"
)


@dataclass(frozen=True, eq=False)
class Table:
    """Attributes:
    key: The table's name under `[columns]` in study.toml.
    choices: The user's header for each of our columns, and any of `OPTIONS`.
    notes: Warnings, which the readers add to.
    """

    grid: Grid
    key: str
    choices: Mapping[str, str]
    headers: list[str]
    header_row: int
    cells: Cells
    rows: NDArray[np.intp]
    notes: list[str]

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def columns(self) -> range:
        return range(len(self.headers))

    def at(self, row: int | None, column: int | None = None) -> str:
        """A place in the file, for the start of a message. Row None is the header."""
        number = self.header_row if row is None else self.rows[row]
        place = f"{self.name}, {self.grid.row_word} {number}"
        if column is None:
            return place
        return f"{place}, column {column + 1 if row is None else repr(self.headers[column])}"

    def how_to_say(self, choice: str, value: str) -> str:
        return (
            f'Choose on the Data page, or put {choice} = "{value}" under [columns.{self.key}] in '
            "study.toml."
        )

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")

    def keeping(self, rows: NDArray[np.bool_]) -> Table:
        return dataclasses.replace(self, cells=self.cells[rows], rows=self.rows[rows])

    def without_totals(self, totals: NDArray[np.bool_]) -> Table:
        if not totals.any():
            return self
        self.note(f"totals were left out, in row {listing(self.rows[totals].tolist())}.")
        return self.keeping(~totals)

    def chosen(self, choice: str) -> list[int] | None:
        """The columns that the user named for one of ours; None if they have not said."""
        if (text := self.choices.get(choice)) is None:
            return None
        columns = []
        for header in [text] if text in self.headers else filter(None, text.split(JOIN)):
            alike = [at for at in self.columns if fold(self.headers[at]) == fold(header)]
            if header not in self.headers and len(alike) != 1:
                raise InputError(
                    f"{self.name} has no column {header!r}, which is given for {choice}. Its "
                    f"columns are {listing(self.headers, 20)}. {self.how_to_say(choice, '...')}"
                )
            columns.append(self.headers.index(header) if header in self.headers else alike[0])
        return columns

    def matching(self, words: tuple[str, ...], among: Iterable[int] | None = None) -> list[int]:
        """The columns whose header is one of the words, the best match first."""
        columns = self.columns if among is None else among
        ranks = {at: rank(self.headers[at], words) for at in columns}
        return sorted((at for at in ranks if ranks[at] is not None), key=lambda at: ranks[at] or 0)

    def sample(self, column: int) -> list[str]:
        """Some of a column's values, from top to bottom, without blanks."""
        values = self.cells[:: 1 + len(self.cells) // 1000, column]
        return [value for value in values if value]


def listing(items: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(
        shorten(item) if isinstance(item, str) else str(item) for item in items[:most]
    )
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def shorten(text: str) -> str:
    return repr(text[:60] + "..." if len(text) > 63 else str(text))


def first_few(messages: Iterable[str], count: int | None = None) -> list[str]:
    """Cuts short a mistake that repeats. With `count`, the rest are never even worded."""
    found = list(messages if count is None else islice(messages, _MOST_OF_A_KIND))
    rest = (len(found) if count is None else count) - _MOST_OF_A_KIND
    return found[:_MOST_OF_A_KIND] + [f"{rest:,} more like the one above."] * (rest > 0)


def refuse(problems: Sequence[str]) -> None:
    if problems:
        raise InputError(*problems)


def open_grid(source: Source, key: str, choices: Mapping[str, str]) -> Grid:
    if not is_workbook(source):
        return read_grid(source, encoding=choices.get("encoding", ""))
    titles = sheet_names(source)
    if not titles:
        raise InputError(f"{source.name} has no sheet with a table. Check the export that made it.")
    wanted = fold(choices.get("sheet", key.rstrip("_0123456789")))
    named = [title for title in titles if fold(title) == wanted]
    if not named and (len(titles) > 1 or "sheet" in choices):
        raise InputError(
            f'{source.name} has the sheets {listing(titles, 12)}. Put sheet = "{titles[0]}" or '
            f"another under [columns.{key}] in study.toml, or name the right sheet {wanted!r}."
        )
    return read_grid(source, sheet=(named or titles)[0])


def table_of(grid: Grid, key: str, choices: Mapping[str, str]) -> Table:
    if not grid.cells.size:
        raise InputError(f"{grid.name} is empty. Check the export that made it.")
    top = 0 if grid.row_word == "feature" else _header_position(grid)
    used = (grid.cells[top:] != "").any(axis=0)
    cells = grid.cells[top:] if used.all() else grid.cells[top:, used]
    headers = [str(cell) or f"(column {at + 1})" for at, cell in enumerate(cells[0])]
    table = Table(
        grid, key, choices, headers, int(grid.rows[top]), cells[1:], grid.rows[top + 1 :], []
    )
    if grid.guessed_encoding:
        advice = table.how_to_say("encoding", "...").replace("Choose", "If that is wrong, choose")
        table.note(f"{grid.guessed_encoding} {advice}")
    if top:
        table.note(f"row {table.header_row} was read as the header, and the rows above as titles.")
    if grid.lengths is not None:
        _check_lengths(table, grid.lengths[top], grid.lengths[top + 1 :])
    table = _without_asides(table)
    if not len(table.cells):
        raise InputError(f"{grid.name} has a header but no rows under it.")
    return table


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
        table.note(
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
    for row in range(len(cells) - 1, 0, -1):
        remark = re.match(r"(?i)#\s|\*|(sources?|notes?)\s*:|\(\d+ rows?\b", cells[row, 0])
        if not remark or any(cells[row, 1:]):
            break
        aside[row] = True
    if not aside.any():
        return table
    table.note(f"row {listing(table.rows[aside].tolist())} holds no data, and was left out.")
    return table.keeping(~aside)
