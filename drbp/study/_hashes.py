"""The bytes by which a table is known, in fingerprints and in saved work."""

from __future__ import annotations

from collections import deque

import pandas as pd

_WIDE = 50
_LATEST: deque[tuple[pd.DataFrame, bytes]] = deque(maxlen=4)


def row_hashes(table: pd.DataFrame) -> bytes:
    """pandas hashes column by column, which is slow for a history, so wide tables are kept."""
    for old, hashes in list(_LATEST):
        if old.shape == table.shape and old.equals(table):
            return hashes
    hashes = pd.util.hash_pandas_object(table).to_numpy().tobytes()
    if table.shape[1] > _WIDE:
        _LATEST.append((table.copy(deep=False), hashes))
    return bytes(hashes)
