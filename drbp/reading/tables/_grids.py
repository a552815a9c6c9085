"""What the tables of numbers have in common: totals and remarks among their rows and columns."""

from __future__ import annotations

import numpy as np
import pandas as pd

from drbp.reading.parsing import (
    LOCATION_COLUMNS,
    NOT_GIVEN,
    PERIOD_WORDS,
    PLACE_WORDS,
    Table,
    is_date,
    is_number,
    is_total,
    listing,
)
from drbp.reading.tables._ids import Ids

_MOST_SUBTOTALS = 100_000
_DESCRIBES_A_PLACE = tuple(word for words in LOCATION_COLUMNS.values() for word in words)


def without_total_rows(table: Table, columns: list[int], ids: Ids) -> Table:
    totals = np.zeros(len(table.cells), dtype=bool)
    for at in columns:
        labels = pd.Series(table.cells[:, at], dtype=object)
        words = [label for label in labels.unique() if is_total(label) and not ids.has(label)]
        totals |= labels.isin(words).to_numpy()
    # The total of a region is labelled in the region's column, and not in the place's.
    for row in np.flatnonzero((table.cells[:, columns] == "").any(axis=1))[:_MOST_SUBTOTALS]:
        totals[row] |= any(is_total(text) and not ids.has(text) for text in table.cells[row, :5])
    return table.without_totals(totals)


def value_columns(table: Table, labels: list[int], ids: Ids) -> list[int]:
    """The columns of a grid of numbers, without its labels, totals and remarks."""
    rest = [at for at in table.columns if at not in labels]
    unknown = [at for at in rest if not ids.has(table.headers[at])]
    described = table.matching(_DESCRIBES_A_PLACE + PLACE_WORDS + PERIOD_WORDS, unknown)
    aside = {
        at
        for at in unknown
        if at in described
        or is_total(table.headers[at])
        or (not is_date(table.headers[at]) and _is_text(table, at))
        or (at == 0 and table.headers[at] == "(column 1)")
        or table.counts_rows(at)
    }
    if shown := [table.headers[at] for at in sorted(aside) if not table.counts_rows(at)]:
        table.note(f"columns not used: {listing(shown, 8)}.")
    return [at for at in rest if at not in aside]


def _is_text(table: Table, column: int) -> bool:
    values = [value for value in table.sample(column) if value.lower() not in NOT_GIVEN]
    return not any(map(is_number, values)) and (
        bool(values) or not table.headers[column][-1].isdigit()
    )


def label_column(table: Table, ids: Ids) -> int:
    """The column of a matrix that names its rows. Row numbers may fit numbered ids by chance."""
    free = [at for at in table.columns if not ids.has(table.headers[at])]
    shares = {at: ids.share(table.sample(at)) for at in free[:30] or [0]}
    return max(shares, key=lambda at: (shares[at] > 0.5 and not table.counts_rows(at), shares[at]))
