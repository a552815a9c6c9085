"""Each format of file as a grid of text. Nothing here opens a path or an address."""

from drbp.reading.formats._archives import unpacked
from drbp.reading.formats._delimited import Sieve
from drbp.reading.formats._open import open_grid, read_grid, titles_in
from drbp.reading.formats._spreadsheets import is_workbook

__all__ = ["Sieve", "is_workbook", "open_grid", "read_grid", "titles_in", "unpacked"]
