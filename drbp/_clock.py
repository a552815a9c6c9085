"""Time limits and stop requests, as every long calculation sees them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Literal

Interruption = Literal["time_limit", "stopped"]


class Interrupted(Exception):
    """Unwinds a calculation to the caller that holds its last valid bounds."""


class Clock:
    """Counts from its creation. `stop` is polled often, so it must be cheap."""

    def __init__(
        self, time_limit: float | None = None, stop: Callable[[], bool] | None = None
    ) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._stop = stop

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._limit - self.elapsed, 0.0)

    def within(self, seconds: float) -> Clock:
        """A clock that starts now, and runs out after so long or when this one does."""
        return Clock(min(seconds, self.remaining), self._stop)

    def interruption(self) -> Interruption | None:
        """Why work must end now, or None while it may go on."""
        if self._stop is not None and self._stop():
            return "stopped"
        return "time_limit" if self.remaining <= 0 else None

    def check(self) -> None:
        if self.interruption() is not None:
            raise Interrupted
