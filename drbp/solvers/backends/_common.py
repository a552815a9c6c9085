"""What the back ends share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from drbp._clock import Clock
from drbp.solvers._programs import (
    LinearProgram,
    LinearSolution,
    Outcome,
)

# A conic solve that stalls counts as optimal only within this multiple of the tolerance aimed at.
ACCEPTED = 1_000


@contextmanager
def watching(clock: Clock) -> Iterator[Callable[[], bool]]:
    """Yields the question that a solver's callback asks: must the work end?

    Solvers swallow an exception in a callback, Ctrl-C included, or unwind through C++ with it.
    So it ends the solve in good order, and is raised afterwards.
    """
    raised: list[BaseException] = []

    def must_end() -> bool:
        try:
            return bool(raised) or clock.interruption() is not None
        except BaseException as error:
            raised.append(error)
            return True

    yield must_end
    if raised:
        raise raised[0]


def linear_solution(
    program: LinearProgram, status: Outcome, x: Any, mip_bound: float, duals: Any = None
) -> LinearSolution:
    if status in ("infeasible", "unbounded"):
        return LinearSolution(status, bound=math.inf if status == "infeasible" else -math.inf)
    value = math.inf
    if x is not None:
        x = np.array(x, dtype=float)
        value = float(program.cost @ x)
        x[program.integer] = np.round(x[program.integer]) + 0.0
    if program.integer.any():
        proven = status != "inaccurate" and abs(mip_bound) < 1e30
        return LinearSolution(status, x, value, min(mip_bound, value) if proven else -math.inf)
    if status != "optimal":
        return LinearSolution(status, x, value)
    return LinearSolution(status, x, value, value, np.array(duals, dtype=float))
