"""A study written out as study.toml and CSV files."""

from __future__ import annotations

import io
import os
import zipfile
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from drbp._errors import InputError
from drbp.reading._inputs import ATTRIBUTES
from drbp.reading._settings import FORMAT
from drbp.study import Study, is_planar, stated_locations, stated_settings

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_383  # What a worksheet holds.
_OFTEN_USED = (
    *("id", "name", "role", "capacity", "opening_cost", "margin", "demand_low", "demand_high"),
)


def table_for_export(study: Study, kind: str) -> pd.DataFrame | None:
    """One of the study's tables as a user would type it, with its labels among its columns."""
    table = getattr(study, ATTRIBUTES[kind])
    if table is None:
        return None
    if kind == "locations":
        table = stated_locations(study)
        shown = (*_OFTEN_USED, *(("x", "y") if is_planar(study) else ("lat", "lon")))
        return table[[name for name in table if name in shown or table[name].notna().any()]]
    if kind == "demand" and table.shape[1] > _MOST_COLUMNS:
        return table.T.reset_index(names="location", allow_duplicates=True)
    if kind in ("demand", "covariance"):
        label = "period" if kind == "demand" else "id"
        return table.reset_index(names=label, allow_duplicates=True)
    if kind == "distances" and len(table) > _MOST_ROWS:
        return table.pivot_table("distance", "location", "site", "first", sort=False).reset_index()
    return table


def csv_tables(study: Study, kinds: Collection[str] = ATTRIBUTES) -> dict[str, bytes]:
    tables = {kind: table_for_export(study, kind) for kind in ATTRIBUTES if kind in kinds}
    return {
        kind: table.to_csv(index=False).encode("utf-8-sig", "replace")
        for kind, table in tables.items()
        if table is not None
    }


def _files(study: Study) -> dict[str, bytes]:
    """By name. The tables have our own headers, so no mapping of columns goes with them."""
    tables = {f"{kind}.csv": content for kind, content in csv_tables(study).items()}
    settings = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in stated_settings(study).items()
        if value is not None and not (isinstance(value, str | tuple) and not value)
    }
    files = {name.removesuffix(".csv"): name for name in tables}
    text = tomli_w.dumps({"format": FORMAT, **settings, "files": files})
    return tables | {"study.toml": text.encode(errors="replace")}


def write_study(study: Study, folder: str | os.PathLike[str]) -> Path:
    """Writes study.toml and a CSV file for each table, and returns the folder.

    Raises:
        InputError: If one of those files is there already, or the folder cannot be written to.
    """
    folder, files = Path(folder), _files(study)
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose another folder.")
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as stream:
                written.append(folder / name)
                stream.write(content)
    except OSError as error:
        for path in written:
            path.unlink(missing_ok=True)
        raise InputError(
            f"{folder} cannot be written to: {error.strerror}. Choose another folder."
        ) from None
    return folder


def template_archive(study: Study) -> bytes:
    """A study folder as a zip file. It is for our own examples, whose text holds no formulas."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in _files(study).items():
            archive.writestr(name, content)
    return stream.getvalue()
