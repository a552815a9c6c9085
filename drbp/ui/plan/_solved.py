"""A plan as the Plan page shows it, and as it is saved."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import pandas as pd

from drbp.analysis import GammaMeaning, NetworkChange, Outlook
from drbp.market import Result, result_from_dict
from drbp.storage import table_from_dict, table_to_dict
from drbp.ui._jobs import Run

Record = TypeVar("Record")


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    solver: str | None = None
    time_limit: float = 60.0

    @property
    def inputs(self) -> dict[str, Any]:
        """The time limit is left out: what was proven stays true when it changes."""
        return {"method": self.method, "solver": self.solver}


@dataclass(frozen=True)
class Solved:
    """A result, with all that the first screen says of it.

    Attributes:
        unforced: The best plan with no site forced, where the study forces any.
        meaning: What the gammas mean for this plan.
        change: The plan against today's network, where there is one.
        is_ranked: Whether the runners-up were looked for.
        is_blank: Whether the search was cut short before it found anything to open or close.
        stale: Whether the study or the method has changed since it was found.
    """

    options: Options
    result: Result
    outlook: Outlook
    unforced: Result | None
    meaning: GammaMeaning | None = None
    change: NetworkChange | None = None
    is_ranked: bool = True
    is_blank: bool = False
    stale: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "options": asdict(self.options),
            "result": self.result.to_dict(),
            "unforced": self.unforced.to_dict() if self.unforced else None,
            "outlook": stored(self.outlook),
            "meaning": stored(self.meaning),
            "change": stored(self.change),
            "is_ranked": self.is_ranked,
            "is_blank": self.is_blank,
        }

    @classmethod
    def from_run(cls, run: Run) -> Solved:
        """Runs saved by the first release hold only the first four attributes."""
        data, result = run.value, result_from_dict(run.value["result"])
        return cls(
            Options(**data["options"]),
            result,
            restored(Outlook, data["outlook"]),
            result_from_dict(data["unforced"]) if data["unforced"] else None,
            restored(GammaMeaning, data["meaning"]) if data.get("meaning") else None,
            restored(NetworkChange, data["change"]) if data.get("change") else None,
            data.get("is_ranked", True),
            data.get("is_blank", is_cut_short(result) and not result.open),
            run.stale,
        )


def is_cut_short(result: Result) -> bool:
    return result.status in ("time_limit", "stopped")


def stored(record: object) -> dict[str, Any] | None:
    """A record of figures and tables, as plain data."""
    if record is None:
        return None
    return {
        name: table_to_dict(value) if isinstance(value, pd.DataFrame) else value
        for name, value in vars(record).items()
    }


def restored(kind: type[Record], data: dict[str, Any]) -> Record:
    return kind(
        **{
            name: table_from_dict(value) if isinstance(value, dict) else value
            for name, value in data.items()
        }
    )
