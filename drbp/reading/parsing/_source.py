"""A file's name and bytes. Everything past this point works on bytes, and opens no path."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from drbp._errors import InputError
from drbp.reading.parsing._limits import FILE_MEGABYTES, MEGABYTE, check_cells, check_file_size

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_BYTES = FILE_MEGABYTES * MEGABYTE + 1


@dataclass(frozen=True, eq=False)
class Source:
    """`parts` has the other files of a shapefile, by their ending."""

    name: str
    content: bytes
    parts: Mapping[str, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_file_size(self.name, len(self.content))

    @property
    def ending(self) -> str:
        return os.path.splitext(self.name)[1].lower()


Readable: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series | Source


def source_of(given: Readable, name: str) -> Source:
    """`name` stands in messages for a table or a stream that has no name of its own."""
    if isinstance(given, Source):
        return given
    if isinstance(given, pd.DataFrame | pd.Series):
        return _of_frame(pd.DataFrame(given), name)
    if isinstance(given, str | os.PathLike):
        return _of_path(Path(given))
    if not callable(getattr(given, "read", None)):
        raise InputError(
            f"{name} is given as a {type(given).__name__}. Give a path, an open file or a pandas "
            "DataFrame whose rows and columns are labelled."
        )
    try:
        if hasattr(given, "seekable") and given.seekable():
            given.seek(0)
        content = given.read(_MOST_BYTES)
    except (OSError, ValueError) as error:
        raise InputError(f'{name} cannot be read: {error}. Open it with the mode "rb".') from None
    name = Path(str(getattr(given, "name", name))).name
    return Source(name, content.encode() if isinstance(content, str) else content)


def _of_frame(frame: pd.DataFrame, name: str) -> Source:
    check_cells(name, frame.size)
    if frame.columns.nlevels > 1:
        # A pivot table repeats the name of its values above every column.
        varied = [at for at in range(frame.columns.nlevels) if len(frame.columns.unique(at)) > 1]
        labels = [" ".join(str(label[at]) for at in varied or [-1]) for label in frame.columns]
        frame = frame.set_axis(labels, axis=1)
    index = frame.index
    counts_rows = index.name is None and index.equals(pd.RangeIndex(len(index)))
    # In a table of distances alone, even 0, 1, 2 can only be ids.
    numbers = frame.select_dtypes("number").shape[1] == frame.shape[1]
    labelled = not counts_rows or (name == "distances" and numbers)
    return Source(name, frame.to_csv(index=labelled).encode(errors="replace"))


def _of_path(path: Path) -> Source:
    content, parts = _content(path), {}
    if path.suffix.lower() in SHAPEFILE_PARTS:
        for ending in SHAPEFILE_PARTS:
            beside = map(path.with_suffix, (ending, ending.upper()))
            if ending != path.suffix.lower() and (part := next(filter(Path.is_file, beside), None)):
                parts[ending] = _content(part)
    return Source(path.name, content, parts)


def _content(path: Path) -> bytes:
    try:
        check_file_size(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read(_MOST_BYTES)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Check the path.") from None
