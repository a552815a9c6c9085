"""A grid under its header, with what the user has said about it and what reading it noticed."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drbp._errors import InputError
from drbp._words import fold, rank
from drbp.reading.parsing._grid import Cells, Grid
from drbp.reading.parsing._notes import NOTE, listing
from drbp.study import ROLES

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
    "missing": ("unreachable",),
    "clock": ("h:mm", "mm:ss"),
    "role_for_all": (*ROLES, ""),
    "keep": (),
    "within": (),
    "crs": (),
}
"""What can be said about a file besides its columns, with the values allowed where they are few."""

JOIN = " + "
_ROW_NUMBER_HEADERS = ("", "column", "unnamed", "index", "row", "no", "objectid", "oid", "fid", "x")


@dataclass(frozen=True, eq=False)
class Table:
    """Attributes:
    key: The table's name under `[columns]` in study.toml.
    choices: The user's header for each of our columns, and any of `OPTIONS`.
    notes: Warnings and import notes, which the readers add to.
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

    def how_to_keep(self, condition: str) -> str:
        return (
            f'Use “Keep only some rows” on the Data page; in study.toml, put keep = "{condition}" '
            f"under [columns.{self.key}]."
        )

    def note(self, message: str) -> None:
        """Records how the file was read, where that is beyond reasonable doubt."""
        self.notes.append(f"{NOTE}{self.name}: {message}")

    def warn(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")

    def with_column(self, header: str, cells: Cells) -> Table:
        return dataclasses.replace(
            self, headers=[*self.headers, header], cells=np.column_stack([self.cells, cells])
        )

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

    def counts_rows(self, column: int) -> bool:
        """Whether the column only numbers the rows, as R, pandas and GIS programs do."""
        header = fold(self.headers[column])
        if header.rstrip("0123456789") not in _ROW_NUMBER_HEADERS:
            return False
        texts = self.cells[:200, column]
        if not all(text.isdecimal() and len(text) < 10 for text in texts):
            return False
        numbers = np.array(list(map(int, texts)))
        return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())

    def sample(self, column: int) -> list[str]:
        """Some of a column's values, from top to bottom, without blanks."""
        values = self.cells[:: 1 + len(self.cells) // 1000, column]
        return [value for value in values if value]
