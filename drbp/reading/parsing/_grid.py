"""A CSV file, a worksheet or GeoJSON points as one rectangle of text."""

from __future__ import annotations

import csv
import datetime
import io
import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.parsing._decode import CODE_PAGES, clean, decode
from drbp.reading.parsing._headers import PLACE_WORDS
from drbp.reading.parsing._limits import MEGABYTE, UNPACKED_MEGABYTES, check_cells, check_limit
from drbp.reading.parsing._source import Source

Cells = NDArray[np.object_]

_SEPARATORS = "\t;|,"
_BREAKS = re.compile(r"(?<!\s)\s*[\t\r\n]\s*")
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


class Exact(str):
    """A number that its file stored as a number, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """Blank rows are left out, and `rows` has the number that each has in its file.

    Attributes:
        lengths: How many fields each row of a CSV file had.
        guessed_encoding: A sentence about the code page, where the file did not tell it.
    """

    name: str
    cells: Cells
    rows: NDArray[np.intp]
    separator: str = ""
    lengths: NDArray[np.intp] | None = None
    row_word: str = "row"
    guessed_encoding: str = ""


def is_workbook(source: Source) -> bool:
    return source.content.startswith(b"PK\x03\x04")


def read_grid(source: Source, *, sheet: str = "", encoding: str = "") -> Grid:
    if is_workbook(source):
        return read_sheets(source, [sheet])[sheet]
    if source.content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b", b"PAR1", b"\x89PNG")):
        raise InputError(
            f"{source.name} is not CSV, xlsx or GeoJSON. If it is an old or password-protected "
            "Excel file, save it as xlsx with no password."
        )
    text, guess = decode(source.name, source.content, encoding)
    text = clean(text)
    if re.match(r"\s*(\{|\[\s*[{\[\]])", text):
        return _geojson(source.name, text)
    remark = ""
    if guess and (word := re.search(r"[^,;\t\r\n\"]{0,20}[^\x00-\x7f][^,;\t\r\n\"]{0,20}", text)):
        remark = f"it was read as {CODE_PAGES.get(guess, guess)} text ({guess}), as in {word[0]!r}."
    return _delimited(source.name, text, remark)


def _rectangle(name: str, rows: Sequence[list[str]]) -> Cells:
    width = max(map(len, rows), default=0)
    check_cells(name, width * len(rows))
    padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in rows)
    cells = np.fromiter(chain.from_iterable(padded), object, width * len(rows))
    return cells.reshape(len(rows), width)


def _delimited(name: str, text: str, remark: str) -> Grid:
    text = re.sub(r"(?m)^```\w*", "", text) if "```" in text else text
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _regular_rows(text[:500_000], mark))
        separator = separator if _regular_rows(text[:500_000], separator) else ","
        # Under a lone header such as "city", the comma in "Portland, OR" separates nothing.
        lone = re.match(r"(\w+) *[\r\n]", text)
        if lone and fold(lone[1]) in PLACE_WORDS and not re.search(r"[\d\t;|]", text):
            separator = "\t"
    check_cells(name, text.count(separator) + max(text.count("\n"), text.count("\r")))

    # One flat list spares the garbage collector a list for each of a million rows.
    flat: list[str] = []
    counts: list[int] = []
    try:
        for row in csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
        ):
            flat += row
            counts.append(len(row))
    except (csv.Error, ValueError):
        raise InputError(
            f"{name}, row {len(counts) + 1}: a quotation mark is unclosed or misplaced, or this is "
            "not a table. Correct it, or save the file again as CSV."
        ) from None
    if ('"' in text or "\t" in text) and re.search(r"[\t\r\n]", "".join(flat)):
        flat = [_BREAKS.sub(" ", cell) for cell in flat]
    lengths = np.array(counts, dtype=np.intp)
    rows = np.flatnonzero(lengths)
    lengths, width = lengths[rows], max(counts, default=0)
    check_cells(name, width * len(rows))
    cells = np.full((len(rows), width), "", dtype=object)
    cells[np.arange(width) < lengths[:, None]] = np.fromiter(map(str.strip, flat), object)
    used = (cells != "").any(axis=1)
    return Grid(name, cells[used], rows[used] + 1, separator, lengths[used], "row", remark)


def _regular_rows(text: str, separator: str) -> int:
    """How many of the first rows this separator cuts into one same number of fields."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        widths = Counter(len(row) for row in islice(reader, 200) if len(row) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0)


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            size = sum(part.file_size for part in archive.infolist()) / MEGABYTE
        remedy = "Save the sheets that are needed as CSV."
        check_limit(source.name, size, UNPACKED_MEGABYTES, "MB when unpacked", remedy)
        with warnings.catch_warnings():
            # These are about styles and extensions, which do not change any value.
            warnings.simplefilter("ignore")
            yield openpyxl.load_workbook(
                io.BytesIO(source.content), read_only=True, data_only=True, keep_links=False
            )
    except InputError:
        raise
    except Exception:
        # A damaged archive fails in the zip, XML or workbook layer, with errors of every class.
        raise InputError(
            f"{source.name} is damaged or is not an Excel workbook. Save it again as xlsx or CSV, "
            "or if it is a zip file, unpack it."
        ) from None


def sheet_names(source: Source) -> list[str]:
    """The visible sheets that hold a table or a list of places, and not just a remark."""
    with _workbook(source) as book:
        return [
            sheet.title
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" and _holds_table(sheet)
        ]


def _holds_table(sheet: Any) -> bool:
    rows = [[cell for cell in row if cell] for _, row in islice(_sheet_rows(sheet), 40)]
    return any(len(row) > 1 or fold(row[0]) in PLACE_WORDS for row in rows)


def read_sheets(source: Source, titles: Sequence[str]) -> dict[str, Grid]:
    grids = {}
    with _workbook(source) as book, zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        for title in titles:
            sheet, name = book[title], f"{source.name}, sheet {title}"
            if found := _UNCALCULATED.search(archive.read(sheet._worksheet_path)):
                raise InputError(
                    f"{name}, cell {found[1].decode()}: the formula has no saved result. Open the "
                    "workbook in a spreadsheet program and save it again."
                )
            numbers, rows, count = [], [], 0
            for number, row in _sheet_rows(sheet):
                check_cells(name, count := count + len(row))
                numbers.append(number)
                rows.append(row)
            grids[title] = Grid(name, _rectangle(name, rows), np.array(numbers, dtype=np.intp))
    return grids


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some programs state a sheet's size wrongly, which would cut it short.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        row = [_cell_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        if row:
            yield number, row


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _BREAKS.sub(" ", clean(str(value))).strip()
    text, shown = repr(value).removesuffix(".0"), cell.number_format or ""
    # A postcode keeps its leading zeros in the cell's format alone.
    if shown.startswith("00") and re.fullmatch(r"0+(\.0+)?", shown):
        padded = f"{value:0{len(shown)}.{len(shown.partition('.')[2])}f}"
        text = padded if float(padded) == value else text
    return Exact(text)


def _geojson(name: str, text: str) -> Grid:
    try:
        data = json.loads(text, parse_float=Exact, parse_int=Exact, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON.") from None
    except RecursionError:
        data = None
    features = data.get("features", [data]) if isinstance(data, dict) else None
    if not isinstance(features, list) or data.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{name} is not a GeoJSON FeatureCollection. Give points, CSV or xlsx.")
    if data.get("crs") and not re.search(r"CRS:?84|4326|4269|4258", str(data["crs"])):
        raise InputError(f"{name} is not in longitude and latitude. Export it as WGS 84.")

    records = []
    for number, feature in enumerate(features, start=1):
        try:
            record, shape = dict(feature.get("properties") or {}), feature.get("geometry")
            if shape:
                points = {"Point": [shape["coordinates"]], "MultiPoint": shape["coordinates"]}
                ((lon, lat, *_),) = points[shape["type"]]
                record = {key: record[key] for key in record if key.lower() not in ("lat", "lon")}
                record |= {"lat": lat, "lon": lon}
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"{name}, feature {number}: this is not a single point. Export centroids instead."
            ) from None
        if "id" in feature and "id" not in map(str.lower, record):
            record["id"] = feature["id"]
        records.append(record)
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_cells(name, len(keys) * len(records))
    rows = [keys, *([record.get(key) for key in keys] for record in records)]
    cells = _rectangle(name, [[_json_text(value) for value in row] for row in rows])
    return Grid(name, cells, np.arange(len(rows)), row_word="feature")


def _json_text(value: object) -> str:
    if isinstance(value, Exact):
        return value
    return "" if value is None else _BREAKS.sub(" ", clean(str(value))).strip()
