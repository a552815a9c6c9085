"""A mapping such as "A + B": numbers are added up, and texts are joined."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from drbp.reading.parsing._grid import Cells
from drbp.reading.parsing._table import Table

_SEPARATORS = ("", " ", ", ", "-", "_", "/", ".")
_SAMPLE_ROWS = 300


def joined_texts(
    table: Table,
    columns: Sequence[int],
    is_known: Callable[[str], object] = lambda label: False,
    between: str | None = None,
) -> Cells:
    """One label per row, with its parts joined in the way that the other tables spell it.

    Failing that they are joined by `between`, whose default runs codes of fixed width together.
    """
    if len(columns) == 1:
        return table.cells[:, columns[0]]
    rows = table.cells[:, columns].tolist()
    if between is None:
        parts = list(zip(*rows, strict=True))
        digits = all(text.isdecimal() for part in parts for text in part)
        fixed = all(len(set(map(len, part))) == 1 for part in parts)
        between = ", " if not digits else "" if fixed else "-"
    sample = rows[:: 1 + len(rows) // _SAMPLE_ROWS]

    def hits(separator: str) -> int:
        return sum(bool(is_known(separator.join(filter(None, row)))) for row in sample)

    separator = max((between, *_SEPARATORS), key=hits)
    return np.array([separator.join(filter(None, row)) for row in rows], dtype=object)
