"""What a method returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from drbp._errors import InputError

FORMAT = 1
OPTIMAL_GAP = 1e-4

Status = Literal["optimal", "bounded", "time_limit", "stopped"]


def relative_gap(profit: float, ceiling: float) -> float:
    """(ceiling - profit) / |ceiling|. A ceiling of zero is replaced by the profit's size."""
    return (ceiling - profit) / (abs(ceiling) or abs(profit)) if ceiling > profit else 0.0


def is_guarantee(method: str) -> bool:
    """Whether the method's profit holds for every distribution in the ambiguity set."""
    return method not in ("discrete", "ts-bp")


@dataclass(frozen=True, kw_only=True)
class WorstCase:
    """A distribution inside the ambiguity set: one row of `demands` per probability.

    `profit` is the plan's value under it, at this `decay` (None unless customers follow Huff's
    model) and after the result's `rival_reply`.
    """

    locations: tuple[str, ...]
    probabilities: tuple[float, ...]
    demands: tuple[tuple[float, ...], ...]
    profit: float
    decay: float | None = None


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The best plan so far and both bounds, part-way through a solve."""

    seconds: float
    iteration: int
    open: tuple[str, ...]
    profit: float
    ceiling: float

    @property
    def gap(self) -> float:
        return relative_gap(self.profit, self.ceiling)


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """A runner-up. Its own worst-case profit lies between `profit` and `ceiling`."""

    open: tuple[str, ...]
    profit: float
    ceiling: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """A plan and what is proven about it.

    Attributes:
        open: The ids of the entrant's open stores, required and kept ones included.
        closed: The existing stores that the plan closes.
        rival_reply: The worst reply found: the sites that the rival then opens.
        profit: The method's value for the plan: a guarantee, except under discrete and ts-bp.
        ceiling: After `solve`, no plan beats it under the method; after `evaluate`, this plan
            does not. Under auto it bounds the true problem.
        seconds: The time spent solving.
        worst_case: The worst distribution found for the plan, under auto and discrete.
        trace: Both bounds as they improved.
        alternatives: The runners-up, best first, where more than one plan was asked for.
    """

    method: str
    status: Status
    open: tuple[str, ...]
    profit: float
    ceiling: float
    seconds: float
    worst_case: WorstCase | None = None
    warnings: tuple[str, ...] = ()
    iterations: int = 0
    trace: tuple[Progress, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    closed: tuple[str, ...] = ()
    rival_reply: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        return relative_gap(self.profit, self.ceiling)

    @property
    def _found_nothing(self) -> bool:
        """An empty plan is no advice where the search was cut short."""
        return not self.open and self.status in ("time_limit", "stopped")

    def to_dict(self) -> dict[str, Any]:
        """The JSON that `drbp solve --json` prints."""
        return {"format": FORMAT, **_listed(asdict(self)), "gap": self.gap}

    def summary(self) -> str:
        """The decision and its evidence, in a few lines."""
        label = "Guaranteed average profit" if is_guarantee(self.method) else "Estimated profit"
        lines = [f"Open: {', '.join(self.open) or 'nothing'}"]
        if self._found_nothing:
            cause = "Time ran out" if self.status == "time_limit" else "Stopped"
            lines = [f"{cause} before any plan was found. This is not advice to open nothing."]
        if self.closed:
            lines.append(f"Close: {', '.join(self.closed)}")
        if self.rival_reply:
            lines.append(f"The rival's worst reply: {', '.join(self.rival_reply)}")
        lines += [
            f"{label}: {self.profit:,.2f}",
            f"Ceiling under {self.method}: {self.ceiling:,.2f} (gap {self.gap:.2%})",
            f"Status: {self.status}, after {self.seconds:.2f} s",
        ]
        lines += [
            f"Runner-up: {', '.join(plan.open) or 'nothing'} ({plan.profit:,.2f})"
            for plan in self.alternatives
        ]
        return "\n".join(lines)


def result_from_dict(data: dict[str, Any]) -> Result:
    """The inverse of `Result.to_dict`."""
    if data["format"] > FORMAT:
        raise InputError(
            f"This result has format {data['format']}, and this drbp reads up to {FORMAT}. "
            "Upgrade drbp to open it."
        )
    # An export holds more than the result: its record, and what was worked out from the plan.
    data = _tupled({item.name: data[item.name] for item in fields(Result) if item.name in data})
    data["worst_case"] = data["worst_case"] and WorstCase(**data["worst_case"])
    data["trace"] = tuple(Progress(**step) for step in data["trace"])
    data["alternatives"] = tuple(Alternative(**plan) for plan in data["alternatives"])
    return Result(**data)


def _listed(value: Any) -> Any:
    return _rebuilt(value, list)


def _tupled(value: Any) -> Any:
    return _rebuilt(value, tuple)


def _rebuilt(value: Any, sequence: type[list[Any]] | type[tuple[Any, ...]]) -> Any:
    if isinstance(value, dict):
        return {key: _rebuilt(item, sequence) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return sequence(_rebuilt(item, sequence) for item in value)
    return value
