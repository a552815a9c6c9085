"""Text with separators, or with its columns lined up by spaces."""

from __future__ import annotations

import csv
import dataclasses
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise

import numpy as np

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing import (
    ALL_WORDS,
    CELLS,
    PLACE_WORDS,
    Cells,
    Grid,
    check_cells,
    is_number,
    one_line,
)

_SEPARATORS = "\t;|,"
_SAMPLE_CHARACTERS = 500_000
_MOST_ALIGNED_CHARACTERS = 20_000_000
_HEAD_ROWS, _CELLS_AT_A_TIME = 40, 500_000


Sieve = Callable[[Grid], np.ndarray]
"""Takes a part of a file under its header, and gives the numbers of the rows to leave out."""


def delimited_grid(name: str, text: str, sieve: Sieve | None = None) -> Grid:
    text = re.sub(r"(?m)^```\w*", "", text) if "```" in text else text
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    elif (aligned := _aligned(name, text)) is not None:
        return aligned
    else:
        separator = _separator(text)
    size = text.count(separator) + max(text.count("\n"), text.count("\r"))
    rows = _rows(name, text, separator)
    if sieve is not None and size > CELLS:
        return _sieved(name, text, separator, rows, sieve)
    check_cells(name, size)
    return _grid(name, text, separator, rows)


def _rows(name: str, text: str, separator: str) -> Iterator[list[str]]:
    stream, count = io.StringIO(text, newline=""), 0
    try:
        for row in csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True):
            count += 1
            yield row
    except (csv.Error, ValueError):
        raise InputError(
            f"{name}, row {count + 1}: a quotation mark is unclosed or misplaced, or this is not a "
            "table. Correct it, or save the file again as CSV."
        ) from None


def _sieved(name: str, text: str, separator: str, rows: Iterator[list[str]], sieve: Sieve) -> Grid:
    """Only one part of the file is held at a time, so the limit applies to what is kept."""
    head = list(islice(rows, _HEAD_ROWS))
    count = 1 + _CELLS_AT_A_TIME // max(map(len, head))
    kept: dict[int, list[str]] = dict(enumerate(head, start=1))
    before, size = 0, 0
    while True:
        part = list(islice(rows, count))
        gone = set(sieve(_grid(name, text, separator, head + part)).tolist())
        new = {before + at: row for at, row in enumerate(part, len(head) + 1) if at not in gone}
        check_cells(name, size := size + sum(map(len, new.values())))
        kept, before = kept | new, before + len(part)
        if len(part) < count:
            break
    grid = _grid(name, text, separator, kept.values())
    remark = (
        f"of its {before + len(head):,} rows, those not to be kept were dropped as it was read."
    )
    return dataclasses.replace(grid, rows=np.array(list(kept))[grid.rows - 1], remarks=(remark,))


def _grid(name: str, text: str, separator: str, lines: Iterable[list[str]]) -> Grid:
    # One flat list spares the garbage collector a list for each of a million rows.
    flat: list[str] = []
    counts: list[int] = []
    for line in lines:
        flat += line
        counts.append(len(line))
    if ('"' in text or "\t" in text) and re.search(r"[\t\r\n]", "".join(flat)):
        flat = list(map(one_line, flat))
    lengths = np.array(counts, dtype=np.intp)
    rows = np.flatnonzero(lengths)
    lengths, width = lengths[rows], max(counts, default=0)
    check_cells(name, width * len(rows))
    cells = np.full((len(rows), width), "", dtype=object)
    cells[np.arange(width) < lengths[:, None]] = np.fromiter(map(str.strip, flat), object)
    used = (cells != "").any(axis=1)
    cells, rows, lengths = cells[used], rows[used], lengths[used]
    if len(rows) > 1 and rows[1] == rows[0] + 1 and _lacks_corner(text, cells, lengths):
        cells[0], lengths[0] = np.roll(cells[0], 1), width
    return Grid(name, cells, rows + 1, separator, lengths)


def _separator(text: str) -> str:
    sample = text[:_SAMPLE_CHARACTERS]
    # Under a lone header such as "city", the comma in "Portland, OR" separates nothing.
    lone = re.match(r"(\w+) *[\r\n]", text)
    if lone and fold(lone[1]) in PLACE_WORDS and not re.search(r"[\d\t;|]", text):
        return "\t"
    header, *lines = re.split(r"[\r\n]+", sample[:50_000].strip(), maxsplit=20)[:20]
    if " " in header and lines and not set(re.sub(r'"[^"]*"', "", header)) & set(_SEPARATORS):
        # R separates by single spaces. Each row then has the same fields, and ends in a value.
        ends = all(re.search(r' (-?[\d.]+|NA|Inf|"[^"]*")$', line) for line in lines)
        if ends and len(header.split()) > 1 and _regular_rows("\n".join(lines), " ") == len(lines):
            return " " if '"' in header or len(lines[0].split()) > 2 else ","
    separator = max(_SEPARATORS, key=lambda mark: _regular_rows(sample, mark))
    return separator if _regular_rows(sample, separator) else ","


def _regular_rows(text: str, separator: str) -> int:
    """How many of the first rows this separator cuts into one same number of fields."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        widths = Counter(len(row) for row in islice(reader, 200) if len(row) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0)


def _lacks_corner(text: str, cells: Cells, lengths: np.ndarray) -> bool:
    """Whether the first column has no header at all, as R writes the names of rows."""
    if (lengths[1:] != lengths[0] + 1).any():
        return False
    if cells.shape[1] != lengths[1] or not cells[0, 0] or not (cells[1:, -1] != "").any():
        return False
    if len(set(cells[1:, 0])) < len(cells) - 1:
        return False
    # Otherwise every row might have a number with a comma in it.
    unworded = not any(fold(header) in ALL_WORDS for header in (*cells[0], cells[1, 0]))
    numbers = [is_number(text) or text in ("NA", "Inf") for text in cells[1]]
    matrix = lengths[0] > 1 and unworded and not numbers[0] and all(numbers[1:])
    matrix = matrix and not re.match(r"[^\r\n]*, ", text)  # That would be a title.
    return matrix or re.match(r'"[^\r\n]*"[\r\n]+"', text) is not None


def _aligned(name: str, text: str) -> Grid | None:
    """A table whose columns are set apart by two spaces or more, or None for any other text."""
    first = re.split(r"[\r\n]+", text[:20_000].strip("\r\n"))[:12]
    spaced = [line for line in first if re.search(r"[^\s,;|]  +[^\s,;|]", line)]
    if 2 * len(spaced) <= len(first) or set(spaced[0]) & set(_SEPARATORS):
        return None
    ragged = InputError(
        f"{name}: its columns seem to be lined up with spaces, but not in every row. Open it in a "
        "spreadsheet program as fixed-width text, and save it as CSV."
    )
    check_cells(name, text.count("\n") * 2)
    numbered = [
        (number, line)
        for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1)
        if line.strip("-=+ ")
    ]
    top = next(at for at, (_, line) in enumerate(numbered) if re.search(r"\S  +\S", line))
    # R prints a matrix with no header above the names of its rows.
    cornerless = top == 1 and len(numbered[0][1].split()) == len(numbered[1][1].split()) - 1
    if cornerless and numbered[0][1].startswith(" "):
        cells = [["", *numbered[0][1].split()], *(line.split() for _, line in numbered[1:])]
        if len(set(map(len, cells))) > 1:
            raise ragged
        return Grid(name, np.array(cells, dtype=object), np.array([at for at, _ in numbered]))
    numbers, lines = zip(*numbered[top:], strict=True)
    width = max(map(len, lines))
    if width * len(lines) > _MOST_ALIGNED_CHARACTERS:
        raise ragged
    rows = [re.split(r"  +", line.strip()) for line in lines]
    if len(set(map(len, rows))) > 1:
        letters = np.array([line.ljust(width) for line in lines]).view(np.uint32)
        filled = (letters.reshape(len(lines), width) != ord(" ")).any(axis=0)
        outline = "".join(np.where(filled, "x", " "))
        starts = [found.start() for found in re.finditer(r"x+( x+)*", outline)]
        rows = [[line[a:b].strip() for a, b in pairwise([*starts, width])] for line in lines]
        if len(starts) < 2 or any("  " in cell for row in rows for cell in row):
            raise ragged
    remarks = ("its columns were read as lined up with spaces.",)
    return Grid(name, np.array(rows, dtype=object), np.array(numbers), remarks=remarks)
