"""Figures that are only known to lie in an interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

from drbp.market import Result, is_guarantee

_ROUNDING = 1e-7


@dataclass(frozen=True)
class Bounds:
    """A proven interval. Either end may be infinite."""

    low: float
    high: float

    def __sub__(self, other: Bounds) -> Bounds:
        return Bounds(_difference(self.low, other.high), _difference(self.high, other.low))

    def within(self, low: float = -math.inf, high: float = math.inf) -> Bounds:
        """Narrowed by what else is known of the figure."""
        return Bounds(min(max(self.low, low), high), max(min(self.high, high), low))

    def to_list(self) -> list[float | None]:
        """JSON has no infinity, so an end that was never proven is null."""
        return [end if math.isfinite(end) else None for end in (self.low, self.high)]

    @classmethod
    def from_list(cls, ends: list[float | None]) -> Bounds:
        low, high = ends
        return cls(-math.inf if low is None else low, math.inf if high is None else high)


def _difference(first: float, second: float) -> float:
    """A solver's last digits are not a difference."""
    return 0.0 if math.isclose(first, second, rel_tol=_ROUNDING) else first - second


def plan_value(result: Result) -> Bounds:
    """What a result proves of its own plan's worst-case profit.

    Any worst case found is a ceiling on that. Only auto's `ceiling` bounds the true problem.
    """
    low = result.profit if is_guarantee(result.method) else -math.inf
    if result.method != "auto":
        return Bounds(low, math.inf)
    found = result.worst_case.profit if result.worst_case else math.inf
    return Bounds(low, max(min(result.ceiling, found), low))
