"""Which format a file is in, by its content and never by its name, and which tables it holds."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Mapping

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading.formats._archives import is_zip, unpacked
from drbp.reading.formats._delimited import Sieve, delimited_grid
from drbp.reading.formats._geopackage import is_geopackage, layer_grid, layer_names
from drbp.reading.formats._json import is_json, json_grid
from drbp.reading.formats._kml import is_kml, kml_grid
from drbp.reading.formats._parquet import is_parquet, parquet_grid
from drbp.reading.formats._shapefile import is_shapefile, shapefile_grid
from drbp.reading.formats._spreadsheets import is_workbook, sheet_grid, sheet_names
from drbp.reading.formats._unread import refuse_by_content, refuse_by_text
from drbp.reading.parsing import CODE_PAGES, Grid, Source, clean, decode, listing

_FOREIGN_WORD = r'[^,;\t\r\n"<>]{0,20}[^\x00-\x7f][^,;\t\r\n"<>]{0,20}'


def titles_in(source: Source) -> list[str]:
    """The sheets or layers of an unpacked file, or [""] if its format holds one table."""
    if is_workbook(source):
        titles = sheet_names(source)
    else:
        titles = layer_names(source) if is_geopackage(source) else [""]
    if not titles:
        raise InputError(f"{source.name} has no sheet with a table. Check the export that made it.")
    return titles


def read_grid(
    source: Source, title: str = "", encoding: str = "", sieve: Sieve | None = None
) -> Grid:
    """One of the `titles_in` an unpacked file. `sieve` cuts down text with too many cells."""
    name = source.name
    if is_workbook(source):
        return sheet_grid(source, title)
    if is_geopackage(source):
        return layer_grid(source, title)
    if is_shapefile(source):
        return shapefile_grid(source, encoding)
    if is_parquet(source):
        return parquet_grid(source)
    if is_zip(source) or source.content.startswith(b"\x1f\x8b"):
        raise InputError(f"{name} is an archive within an archive. Unpack it, and give the table.")
    refuse_by_content(name, source.content)
    declared = re.match(
        rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", source.content[:200]
    )
    text, guess = decode(
        name, source.content, encoding or (declared[1].decode() if declared else "")
    )
    if is_kml(text):
        grid = kml_grid(name, text)
    else:
        refuse_by_text(name, text[:5000])
        text = clean(text)
        grid = json_grid(name, text) if is_json(text) else delimited_grid(name, text, sieve)
    if guess and (word := re.search(_FOREIGN_WORD, text)):
        remark = f"it was read as {CODE_PAGES.get(guess, guess)} text ({guess}), as in {word[0]!r}."
        return dataclasses.replace(grid, guessed_encoding=remark)
    return grid


def open_grid(
    source: Source, key: str, choices: Mapping[str, str], sieve: Sieve | None = None
) -> Grid:
    """The file's only table, or else the one that `sheet` or the kind of table names."""
    files = unpacked(source)
    tables = {
        title or (file.name if len(files) > 1 else ""): (file, title)
        for file in files
        for title in titles_in(file)
    }
    wanted, titles = fold(choices.get("sheet", key.rstrip("_0123456789"))), list(tables)
    named = [title for title in titles if wanted in (fold(title), fold(os.path.splitext(title)[0]))]
    if not named and (len(titles) > 1 or ("sheet" in choices and titles != [""])):
        what = "files" if len(files) > 1 else "layers" if is_geopackage(files[0]) else "sheets"
        raise InputError(
            f'{source.name} has the {what} {listing(titles, 12)}. Put sheet = "{titles[0]}" or '
            f"another under [columns.{key}] in study.toml, or name the right one {wanted!r}."
        )
    return read_grid(*tables[(named or titles)[0]], choices.get("encoding", ""), sieve)
