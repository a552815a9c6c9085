"""What the analyses that fill a table have in common."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd

from drbp.analysis._parallel import Failure

FORMAT = 1
RowType = TypeVar("RowType", covariant=True)


@dataclass(frozen=True, kw_only=True)
class Report(Generic[RowType]):
    """The outcome of an analysis.

    Attributes:
        rows: Plain dictionaries, typed for each analysis.
        notes: What a reader needs in order to interpret the rows.
        warnings: What failed or was left unproven.
        done, total: How many solves or plans have ended, of how many; fewer after a stop.
    """

    rows: tuple[RowType, ...]
    seconds: float
    done: int
    total: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.rows))

    def to_dict(self) -> dict[str, Any]:
        """The JSON that the analysis's command prints."""
        data = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        lists = {key: list(value) for key, value in data.items() if isinstance(value, tuple)}
        return copy.deepcopy({"format": FORMAT, **data, **lists})


def failure_warnings(failures: Iterable[tuple[str, Failure]]) -> list[str]:
    """One sentence per cause, naming the first few things that it made fail."""
    causes: dict[str, list[str]] = {}
    for label, failure in failures:
        causes.setdefault(failure.message, []).append(label)
    sentences = []
    for message, labels in causes.items():
        distinct = list(dict.fromkeys(labels))
        more = f" and {len(distinct) - 2:,} more" if len(distinct) > 2 else ""
        sentences.append(f"No answer for {'; '.join(distinct[:2])}{more}. {message}")
    return sentences[:8]
