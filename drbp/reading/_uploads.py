"""Files handed over without a study.toml to say what they are. No path is ever opened here."""

from __future__ import annotations

import dataclasses
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp._words import fold
from drbp.reading._assemble import assemble, is_format_1
from drbp.reading._folder import csv_tables
from drbp.reading._inputs import ATTRIBUTES, Input, open_table, sieve_for, table_keys
from drbp.reading._settings import read_toml
from drbp.reading._workbook import is_study_workbook, read_workbook
from drbp.reading.formats import is_workbook, read_grid, titles_in, unpacked
from drbp.reading.parsing import (
    DISTANCE_COLUMNS,
    OPTIONS,
    PERIOD_WORDS,
    SHAPEFILE_PARTS,
    Grid,
    Source,
    Table,
    TooManyCells,
    is_date,
    parts_of,
    refuse,
)
from drbp.reading.tables import kept_rows, location_columns, measure_columns, points_of
from drbp.study import SETTINGS, Study

_MOST_SHEETS, MOST_TABLES = 12, 20
_KIND_IN_NAME = {
    "distance_slopes": "distanceslope",
    "margin_slopes": "marginslope",
    "covariance": "covariance",
    "distances": "distance|traveltime|drivetime|matrix",
    "demand": "demand|sales|history|orders",
}
_ROLE_IN_NAME = {"competitor": "competit|rival", "candidate": r"candidate|(?<![a-z])sites?\b"}


@dataclass(eq=False)
class Upload:
    """One table, and what was said about it.

    Attributes:
        kind: A kind of table; or "settings" for a study's; or "part" for a file that belongs to
            another upload's shapefile.
        title: The sheet or layer, where the file has several.
        archive: The name of the file that it came in.
        is_oversized: It has too many cells to be held whole, so it is cut down as it is read.
    """

    source: Source
    kind: str = "locations"
    choices: dict[str, str] = field(default_factory=dict)
    title: str = ""
    archive: str = ""
    is_oversized: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    files: dict[str, list[str]] = field(default_factory=dict)
    key: str = field(default_factory=lambda: secrets.token_hex(4))
    _grids: dict[tuple[Source, str], Grid] = field(default_factory=dict, repr=False)
    _tables: dict[tuple[Grid, str], Table] = field(default_factory=dict, repr=False)

    @property
    def name(self) -> str:
        return next((grid.name for grid in self._grids.values()), self.source.name)

    def input(self) -> Input:
        """The file is parsed once, however often its columns are chosen again."""
        encoding, selection = self.choices.get("encoding", ""), ""
        if self.is_oversized:
            selection = f"{self.choices.get('keep')} {self.choices.get('within')}"
        if (token := (self.source, encoding + selection)) not in self._grids:
            sieve = sieve_for(self.kind, dict(self.choices)) if self.is_oversized else None
            try:
                self._grids = {token: read_grid(self.source, self.title, encoding, sieve)}
            except TooManyCells:
                if self.is_oversized:
                    raise
                self.is_oversized = True
                return self.input()
        return Input(self.kind, self._grids[token], self.choices)

    def table(self) -> Table:
        """All the rows, whatever is to be kept of them, unless the file is oversized."""
        grid = self.input().source
        assert isinstance(grid, Grid)
        if (grid, self.kind) not in self._tables:
            self._tables = {(grid, self.kind): open_table(Input(self.kind, grid), self.kind)}
        return dataclasses.replace(self._tables[grid, self.kind], choices=self.choices, notes=[])

    def points(self) -> Floats:
        """The (lat, lon) of the rows that `keep` leaves, inside the chosen area or not."""
        try:
            table = self.table()
            points = points_of(table.keeping(kept_rows(table)))
        except InputError:
            return np.zeros((0, 2))
        return points[np.isfinite(points).all(axis=1)]


def uploads_of(source: Source, remembered: Mapping[str, Mapping[str, str]]) -> list[Upload]:
    """What a file seems to hold. `remembered` is a study's `column_map`."""
    files = unpacked(source)
    if len(files) > MOST_TABLES:
        raise InputError(f"{source.name} holds {len(files):,} tables. Give up to {MOST_TABLES}.")
    uploads = [upload for file in files for upload in _uploads_in(file, remembered)]
    for upload in uploads:
        upload.archive = source.name
    return uploads


def _uploads_in(source: Source, remembered: Mapping[str, Mapping[str, str]]) -> list[Upload]:
    if source.ending == ".toml":
        settings, files = read_toml(source)
        return [Upload(source, "settings", settings=settings, files=files)]
    if source.ending in (".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd"):
        return [Upload(source, "part")]
    if is_study_workbook(titles := titles_in(source)) and is_workbook(source):
        settings, inputs = read_workbook(source)
        named = {fold(title): title for title in titles}
        sheets = [Upload(source, given.kind, title=named[fold(given.kind)]) for given in inputs]
        for sheet in sheets:
            sheet.input()
        return [Upload(source, "settings", settings=settings), *sheets]
    if len(titles) > _MOST_SHEETS:
        raise InputError(
            f"{source.name} has {len(titles)} sheets with a table. Give from 1 to {_MOST_SHEETS}."
        )
    uploads = [Upload(source, title=title) for title in titles]
    for upload in uploads:
        _guess(upload, remembered)
    return uploads


def _guess(upload: Upload, remembered: Mapping[str, Mapping[str, str]]) -> None:
    name = (upload.title or upload.source.name).lower().replace("_", " ")
    try:
        table = upload.table()
    except InputError:
        # A table that cannot be opened stays in the list, where its problem is shown beside it.
        return
    for key, choices in remembered.items():
        named = choices.keys() - OPTIONS.keys()
        with suppress(InputError):
            opened = open_table(Input(key, table.grid, choices), key)
            if key != "visits" and any(opened.chosen(choice) for choice in named):
                upload.kind, upload.choices = key.rstrip("_0123456789"), _of_any_rows(choices)
                return
    stated = next((role for role, words in _ROLE_IN_NAME.items() if re.search(words, name)), "")
    columns = location_columns(dataclasses.replace(table, choices={"role_for_all": stated}))
    upload.kind = _kind(table, fold(name), set(columns))
    if (
        stated
        and upload.kind == "locations"
        and not {"role", "population", "demand_mean"} & {*columns}
    ):
        upload.choices.setdefault("role_for_all", stated)


def _of_any_rows(choices: Mapping[str, str]) -> dict[str, str]:
    """How a file's columns are read carries over to the next file; which part was kept does not."""
    return {choice: choices[choice] for choice in choices if choice not in ("keep", "within")}


def _kind(table: Table, name: str, columns: set[str]) -> str:
    starts = {word for header in table.headers for word in parts_of(header)[:1]}
    has_ends = starts & {"origin", "from", "input"} and starts & {
        "destination",
        "dest",
        "to",
        "target",
    }
    if has_ends and measure_columns(table):
        return "distances"
    if (
        columns & {"lat", "lon", "role", "population", "capacity", "demand_sd"}
        or {"x", "y"} <= columns
    ):
        return "locations"
    if table.matching(DISTANCE_COLUMNS["distance"][:8]):
        return "distances"
    for kind, words in _KIND_IN_NAME.items():
        if re.search(words, name):
            return kind
    dated = any(map(is_date, [*table.headers[:10], *table.cells[0, :10]]))
    if dated or table.matching(PERIOD_WORDS):
        return "demand"
    cornerless = table.headers[0] == "(column 1)" and not columns - {"id"}
    return "distances" if cornerless else "locations"


def follow_settings(uploads: Sequence[Upload]) -> None:
    """Puts a shapefile's parts together, and reads each upload as a study.toml says."""
    _join_shapefiles(uploads)
    for upload, kind, choices in _named_in_settings(uploads):
        upload.kind, upload.choices = kind, dict(choices)


def _join_shapefiles(uploads: Sequence[Upload]) -> None:
    groups: dict[str, dict[str, Upload]] = {}
    for upload in uploads:
        stem, ending = os.path.splitext(upload.source.name.lower())
        if ending in SHAPEFILE_PARTS:
            groups.setdefault(stem, {})[ending] = upload
    for group in groups.values():
        main = group.get(".shp") or group.get(".dbf")
        parts = {end: upload.source.content for end, upload in group.items() if upload is not main}
        if main is None or parts.items() <= main.source.parts.items():
            continue
        main.source = Source(main.source.name, main.source.content, {**main.source.parts, **parts})
        for upload in group.values():
            upload.kind = "locations" if upload is main else "part"
        _guess(main, {})


def _named_in_settings(uploads: Sequence[Upload]) -> list[tuple[Upload, str, Mapping[str, str]]]:
    """The uploads that a study.toml names, in its order, each with its kind and its choices."""
    found = []
    for stated in uploads:
        named = [(kind, name) for kind in stated.files for name in stated.files[kind]]
        for (kind, name), key in zip(named, table_keys([kind for kind, _ in named]), strict=True):
            choices = stated.settings["column_map"].get(key, {})
            tables = [upload for upload in _called(uploads, name) if upload.kind != "part"]
            wanted = fold(choices.get("sheet", kind))
            for upload in tables:
                title = upload.title or upload.source.name
                if len(tables) == 1 or wanted in (fold(title), fold(os.path.splitext(title)[0])):
                    found.append((upload, kind, choices))
    return found


def _called(uploads: Sequence[Upload], path: str) -> list[Upload]:
    name = PureWindowsPath(path).name
    names = {name, *([name[:-4] + ".shp"] * name.endswith(SHAPEFILE_PARTS))}
    return [upload for upload in uploads if names & {upload.source.name, upload.archive}]


def study_from_uploads(uploads: Sequence[Upload], base: Study | None = None) -> Study:
    """A draft study. With a `base`, files of stores add to it, and others replace its table."""
    settings: dict[str, Any] = {"name": _name(uploads), "gamma1": 0.5, "gamma2": 1.5}
    tables = [upload for upload, _, _ in _named_in_settings(uploads)] + list(uploads)
    inputs, problems = [], list[str]()
    for upload in dict.fromkeys(tables):
        try:
            inputs += [] if upload.kind in ("settings", "part") else [upload.input()]
        except InputError as error:
            problems += error.problems
    for upload in uploads:
        problems += [
            f"{upload.name} names the file {name!r}. Upload that too."
            for listed in upload.files.values()
            for name in listed
            if not _called(uploads, name) and base is None
        ]
    if all(upload.kind == "part" for upload in uploads):
        problems += [
            f"{u.name} is part of a shapefile. Upload its .shp and .dbf too." for u in uploads
        ]
    refuse(problems)
    # A study workbook is a whole study, so no table of the old one may linger.
    if base is not None and not any(upload.settings and not upload.files for upload in uploads):
        settings = {key: getattr(base, key) for key in (*SETTINGS, "column_map")}
        replaced = {given.kind for given in inputs if not given.choices.get("role_for_all")}
        inputs = [
            Input(kind, Source(base.sources.get(ATTRIBUTES[kind], kind), text), is_export=True)
            for kind, text in csv_tables(base, ATTRIBUTES.keys() - replaced).items()
        ] + [_after(base, given) for given in inputs]
    for upload in uploads:
        settings = {"name": settings["name"], **upload.settings} if upload.settings else settings
    stored = any(upload.settings for upload in uploads) and is_format_1(settings)
    return assemble(inputs, settings, draft=True, format_1=stored)


def _after(base: Study, given: Input) -> Input:
    """A history or distances in place of the study's are read as those were."""
    if given.kind == "locations":
        return given
    return dataclasses.replace(given, remembered=base.column_map.get(given.kind, {}))


def _name(uploads: Sequence[Upload]) -> str:
    stem = min((upload.source.name.rpartition(".")[0] for upload in uploads), key=len, default="")
    stem = stem.removesuffix(".csv")
    return "New study" if not stem or stem.lower() in ATTRIBUTES else stem[:60].replace("_", " ")
