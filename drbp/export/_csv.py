"""CSV that a spreadsheet opens as it was meant."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd


def table_csv(table: pd.DataFrame) -> bytes:
    safe = table.map(_as_text).rename(columns=_as_text)
    return safe.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _as_text(value: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    is_risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
    return f"'{value}" if is_risky and not re.fullmatch(r"-\d+(\.\d+)?", value) else value
