"""Files handed over without a study.toml to say what they are. No path is ever opened here."""

from __future__ import annotations

import io
import re
import secrets
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

import tomli_w

from drbp._errors import InputError
from drbp._words import fold
from drbp.reading._assemble import ATTRIBUTES, Input, assemble, open_table, table_keys
from drbp.reading._settings import FORMAT, SETTINGS, read_toml
from drbp.reading._workbook import is_study_workbook, read_workbook, table_for_export
from drbp.reading.parsing import (
    DISTANCE_COLUMNS,
    OPTIONS,
    PERIOD_WORDS,
    Grid,
    Source,
    Table,
    is_date,
    is_workbook,
    read_grid,
    read_sheets,
    refuse,
    sheet_names,
)
from drbp.reading.tables import location_columns
from drbp.study import Study

_MOST_SHEETS = 12
_KIND_IN_NAME = {
    "distance_slopes": "distanceslope",
    "margin_slopes": "marginslope",
    "covariance": "covariance",
    "distances": "distance|traveltime|drivetime",
    "demand": "demand|sales|history|orders",
}
_ROLE_IN_NAME = {"competitor": "competit|rival", "candidate": r"candidate|(?<![a-z])sites?\b"}


@dataclass(eq=False)
class Upload:
    """One table, or with the kind "settings" a study's settings, and what was said about it."""

    source: Source
    kind: str = "locations"
    choices: dict[str, str] = field(default_factory=dict)
    grids: dict[str, Grid] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    files: dict[str, list[str]] = field(default_factory=dict)
    key: str = field(default_factory=lambda: secrets.token_hex(4))

    @property
    def name(self) -> str:
        return next((grid.name for grid in self.grids.values()), self.source.name)

    def input(self) -> Input:
        """The file is parsed once, however often its columns are chosen again."""
        encoding = "" if is_workbook(self.source) else self.choices.get("encoding", "")
        if encoding not in self.grids:
            self.grids = {encoding: read_grid(self.source, encoding=encoding)}
        return Input(self.kind, self.grids[encoding], self.choices)

    def table(self) -> Table:
        return open_table(Input(self.kind, self.input().source), self.kind)


def uploads_of(source: Source, remembered: Mapping[str, Mapping[str, str]]) -> list[Upload]:
    """What a file seems to hold. `remembered` is a study's `column_map`."""
    if source.name.lower().endswith(".toml"):
        settings, files = read_toml(source)
        return [Upload(source, "settings", settings=settings, files=files)]
    if not is_workbook(source):
        uploads = [Upload(source)]
    elif is_study_workbook(titles := sheet_names(source)):
        settings, inputs = read_workbook(source)
        grids = {given.kind: given.source for given in inputs if isinstance(given.source, Grid)}
        sheets = [Upload(source, kind, grids={"": grid}) for kind, grid in grids.items()]
        return [Upload(source, "settings", settings=settings), *sheets]
    elif 0 < len(titles) <= _MOST_SHEETS:
        uploads = [Upload(source, grids={"": g}) for g in read_sheets(source, titles).values()]
    else:
        raise InputError(
            f"{source.name} has {len(titles)} sheets with a table. Give from 1 to {_MOST_SHEETS}."
        )
    for upload in uploads:
        # A table that cannot be opened stays in the list, where its problem is shown beside it.
        with suppress(InputError):
            _guess(upload, remembered)
    return uploads


def _guess(upload: Upload, remembered: Mapping[str, Mapping[str, str]]) -> None:
    table = upload.table()
    for key, choices in remembered.items():
        named = choices.keys() - OPTIONS.keys()
        with suppress(InputError):
            opened = open_table(Input(key, table.grid, choices), key)
            if any(opened.chosen(choice) for choice in named):
                upload.kind, upload.choices = key.rstrip("_0123456789"), dict(choices)
                return
    name, columns = table.name.rpartition(", sheet ")[2], location_columns(table)
    upload.kind = _kind(table, fold(name), set(columns))
    if upload.kind == "locations" and not {"role", "population", "demand_mean"} & columns.keys():
        for role, words in _ROLE_IN_NAME.items():
            if re.search(words, name.lower().replace("_", " ")):
                upload.choices.setdefault("role_for_all", role)


def _kind(table: Table, name: str, columns: set[str]) -> str:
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
    """Where a study.toml names one of the uploads, that upload is read as it says."""
    for stated in uploads:
        named = [(kind, name) for kind in stated.files for name in stated.files[kind]]
        for (kind, name), key in zip(named, table_keys([kind for kind, _ in named]), strict=True):
            choices = stated.settings["column_map"].get(key, {})
            for upload in uploads:
                sheet = upload.name.partition(", sheet ")[2]
                alone = sum(other.source is upload.source for other in uploads) == 1
                if upload.source.name == PureWindowsPath(name).name and (
                    alone or fold(sheet) == fold(choices.get("sheet", kind))
                ):
                    upload.kind, upload.choices = kind, dict(choices)


def study_from_uploads(uploads: Sequence[Upload], base: Study | None = None) -> Study:
    """A draft study. With a `base`, files of stores add to it, and others replace its table."""
    settings: dict[str, Any] = {"name": _name(uploads), "gamma1": 0.5, "gamma2": 1.5}
    inputs, problems = [], list[str]()
    for upload in uploads:
        try:
            inputs += [] if upload.kind == "settings" else [upload.input()]
        except InputError as error:
            problems += error.problems
    names = {upload.source.name for upload in uploads}
    for upload in uploads:
        problems += [
            f"{upload.name} names the file {name!r}. Upload that too."
            for listed in upload.files.values()
            for name in listed
            if PureWindowsPath(name).name not in names and base is None
        ]
    refuse(problems)
    # A study workbook is a whole study, so no table of the old one may linger.
    if base is not None and not any(upload.settings and not upload.files for upload in uploads):
        settings = {key: getattr(base, key) for key in (*SETTINGS, "column_map")}
        replaced = {given.kind for given in inputs if not given.choices.get("role_for_all")}
        inputs = [
            Input(kind, Source(base.sources.get(ATTRIBUTES[kind], kind), text))
            for kind, text in _as_csv(base, ATTRIBUTES.keys() - replaced).items()
        ] + inputs
    for upload in uploads:
        settings = {"name": settings["name"], **upload.settings} if upload.settings else settings
    return assemble(inputs, settings, draft=True)


def _name(uploads: Sequence[Upload]) -> str:
    stem = min((upload.source.name.rpartition(".")[0] for upload in uploads), key=len, default="")
    return "New study" if not stem or stem.lower() in ATTRIBUTES else stem[:60].replace("_", " ")


def _as_csv(study: Study, kinds: set[str]) -> dict[str, bytes]:
    tables = {kind: table_for_export(study, kind) for kind in ATTRIBUTES if kind in kinds}
    return {
        kind: table.to_csv(index=False).encode("utf-8-sig")
        for kind, table in tables.items()
        if table is not None
    }


def template_archive(study: Study) -> bytes:
    """A study folder as a zip file. It is for our own examples, whose text holds no formulas."""
    tables, stream = _as_csv(study, set(ATTRIBUTES)), io.BytesIO()
    settings = {
        key: value for key in SETTINGS if (value := getattr(study, key)) not in (None, (), "")
    }
    files = {kind: f"{kind}.csv" for kind in tables}
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "study.toml", tomli_w.dumps({"format": FORMAT, **settings, "files": files})
        )
        for kind, content in tables.items():
            archive.writestr(files[kind], content)
    return stream.getvalue()
