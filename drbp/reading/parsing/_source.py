"""A file's name and bytes. Everything past this point works on bytes, and opens no path."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from drbp._errors import InputError
from drbp.reading.parsing._limits import FILE_MEGABYTES, MEGABYTE, check_file_size


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    content: bytes

    def __post_init__(self) -> None:
        check_file_size(self.name, len(self.content))


Readable: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame | Source


def source_of(given: Readable, name: str) -> Source:
    """`name` stands in messages for a table or a stream that has no name of its own."""
    if isinstance(given, Source):
        return given
    if isinstance(given, pd.DataFrame):
        labelled = given.index.name is not None or not pd.api.types.is_integer_dtype(given.index)
        return Source(name, given.to_csv(index=labelled).encode())
    most = FILE_MEGABYTES * MEGABYTE + 1
    if not isinstance(given, str | os.PathLike):
        if given.seekable():
            given.seek(0)
        content = given.read(most)
        name = Path(str(getattr(given, "name", name))).name
        return Source(name, content.encode() if isinstance(content, str) else content)
    path = Path(given)
    try:
        check_file_size(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return Source(path.name, stream.read(most))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Check the path.") from None
