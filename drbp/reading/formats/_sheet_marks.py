"""What calamine does not report about a sheet, and would pass on as blank or plain cells."""

from __future__ import annotations

import io
import posixpath
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from drbp.reading.parsing import CELLS, MEGABYTE

Cell = tuple[int, int]
"""A row and a column, counted from 0."""

_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_ERROR = re.compile(
    rb'<(?:\w+:)?c ([^<>]*t="e"[^<>]*)>(?:<[^>]*f[ >][^<]*(?:</[^>]*f>)?)?(?:<[^>]*v>([^<]*))?'
)
_UNTYPED = re.compile(rb"<table:table-cell(?![^<>]*value-type)(?=[^<>]*>\s*<text:p)")
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_MOST_INDEX_BYTES = 20 * MEGABYTE
_MOST_MARKS = 1_000_000
# In an xls file: the start of a sheet, a stored error, and a formula whose result is an error.
_XLS_RECORDS = re.compile(
    rb"(\x09\x08\x10\x00\x00\x06)|\x05\x02\x08\x00(...\x00)..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00..(...\x00)..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00\x00\x00\xff\xff",
    re.DOTALL,
)


@dataclass
class Marks:
    """Attributes:
    cells: How many hold something; counting stops soon after the limit.
    errors: The cells that show an error, such as #REF!, with its text.
    padded: Number formats such as 00000, in which alone a postcode keeps its leading zeros.
    merged: The first and last cell of each merged range.
    uncalculated: The address of a formula that has no saved result.
    """

    cells: int = 0
    errors: dict[Cell, str] = field(default_factory=dict)
    padded: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    uncalculated: str = ""


def xlsx_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """By title. The sheets are searched as bytes, which is many times quicker than parsing them."""
    links = {
        link.get("Id"): link.get("Target", "")
        for link in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    formats, marks = _padded_formats(archive), {}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", links.get(link, ""))).lstrip("/")
        if sheet.get("state", "visible") == "visible":
            with archive.open(path) as stream:
                marks[sheet.get("name", "")] = _searched(stream, formats)
    return marks


def _elements(archive: zipfile.ZipFile, path: str, tag: str) -> list[dict[str, str]]:
    from defusedxml.ElementTree import fromstring

    with archive.open(path) as stream:
        root = fromstring(stream.read(_MOST_INDEX_BYTES))
    return [element.attrib for element in root.iterfind(f".//{{*}}{tag}")]


def _padded_formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """By the number of the style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    codes = {
        item.get("numFmtId"): code
        for item in _elements(archive, "xl/styles.xml", "numFmt")
        if re.fullmatch(r"00+(\.0+)?", code := item.get("formatCode", ""))
    }
    styles = _elements(archive, "xl/styles.xml", "cellXfs/{*}xf") if codes else []
    return {
        b"%d" % at: codes[style.get("numFmtId")]
        for at, style in enumerate(styles)
        if style.get("numFmtId") in codes
    }


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """Each ends with a whole row."""
    rest = b""
    while block := stream.read(4 * MEGABYTE):
        piece, end, rest = (rest + block).rpartition(b"row>")
        if not end:
            piece, rest = rest, b""
        yield piece + end
    yield rest


def _searched(stream: IO[bytes], formats: dict[bytes, str]) -> Marks:
    marks = Marks()
    styled = re.compile(rb'<(?:\w+:)?c ([^<>]*\bs="(%b)"[^<>/]*)>' % b"|".join(formats))
    for piece in _pieces(stream):
        marks.cells += piece.count(b"</c>") or piece.count(b":c>")
        if marks.cells > CELLS:
            break
        if b"<f" in piece and not marks.uncalculated and (found := _UNCALCULATED.search(piece)):
            marks.uncalculated = found[1].decode()
        if b't="e"' in piece and len(marks.errors) < _MOST_MARKS:
            for attributes, text in _ERROR.findall(piece):
                marks.errors[_cell(attributes)] = text.decode(errors="replace") or "#ERROR"
        if formats and len(marks.padded) < 2 * _MOST_MARKS:
            for attributes, style in styled.findall(piece):
                marks.padded[_cell(attributes)] = formats[style]
    return marks


def _cell(attributes: bytes) -> Cell:
    if (address := _ADDRESS.search(attributes)) is None:
        return -1, -1
    column = 0
    for letter in address[1]:
        column = 26 * column + letter - ord("@")
    return int(address[2]) - 1, column - 1


def xls_marks(content: bytes, titles: list[str]) -> dict[str, Marks]:
    """`titles` has every sheet, hidden or not, in the order of the file."""
    marks, sheet = (
        {title: Marks() for title in titles},
        -2,
    )  # The workbook's own records come first.
    for found in _XLS_RECORDS.finditer(content):
        if found[1]:
            sheet += (
                content[found.end() : found.end() + 2] != b"\x20\x00"
            )  # A chart within a sheet.
        elif 0 <= sheet < len(titles):
            marks[titles[sheet]].errors[struct.unpack("<HH", found[2] or found[3])] = "#ERROR"
    return marks


def with_typed_cells(archive: zipfile.ZipFile) -> bytes | None:
    """An ods file again, if it has text in cells of no stated type, which calamine would drop."""
    with archive.open("content.xml") as stream:
        if not any(map(_UNTYPED.search, _pieces(stream))):
            return None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in {"mimetype", "META-INF/manifest.xml"} & set(archive.namelist()):
            copy.writestr(name, archive.read(name))
        with archive.open("content.xml") as stream, copy.open("content.xml", "w") as typed:
            for piece in _pieces(stream):
                typed.write(_UNTYPED.sub(rb'\g<0> office:value-type="string"', piece))
    return packed.getvalue()


def ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """Errors and merged cells. The file is parsed only if a search finds that it has some."""
    from defusedxml.ElementTree import iterparse

    with archive.open("content.xml") as stream:
        if not any(b'-spanned="' in part or b'="error"' in part for part in _pieces(stream)):
            return {}
    marks: dict[str, Marks] = defaultdict(Marks)
    sheet, row, column = Marks(), 0, 0
    with archive.open("content.xml") as stream:
        for event, element in iterparse(stream, ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            said = {key.rpartition("}")[2]: value for key, value in element.items()}
            if event == "start":
                if tag == "table":
                    sheet, row = marks[said.get("name", "")], 0
            elif tag == "table-row":
                row, column = row + int(said.get("number-rows-repeated", 1)), 0
                element.clear()
            elif tag.endswith("table-cell"):
                down, across = (
                    int(said.get(f"number-{a}-spanned", 1)) for a in ("rows", "columns")
                )
                repeats = int(said.get("number-columns-repeated", 1))
                if down * across > 1:
                    sheet.merged.append(((row, column), (row + down - 1, column + across - 1)))
                if "error" in element.attrib.values():
                    sheet.errors[row, column] = "".join(element.itertext()) or "#ERROR"
                column += repeats
    return marks
