"""How to solve: a method's name and its options, checked."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from numbers import Integral, Real

from drbp._clock import Clock
from drbp._errors import InputError
from drbp.methods._registry import METHODS
from drbp.solvers import check_solver


@dataclasses.dataclass(frozen=True)
class Options:
    """How to solve. Options that do not fit the method are refused, never ignored."""

    method: str = "auto"
    time_limit: float | None = None
    solver: str | None = None
    plans: int = 1
    draws: int = 0
    seed: int = 0
    plain: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"There is no method {self.method!r}. Choose among: {', '.join(METHODS)}."
            )
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and limit >= 0):
            raise InputError(f"The time limit is {limit!r}. Give it in seconds, 0 or more.")
        for name, least in (("plans", 1), ("draws", 0), ("seed", 0)):
            check_count(name, getattr(self, name), least)
        given = {"plans": self.plans > 1, "draws": self.draws > 0, "plain": self.plain}
        for name, is_set in given.items():
            methods = [key for key, method in METHODS.items() if name in method.options]
            if is_set and self.method not in methods:
                raise InputError(
                    f"The option {name} does not apply to {self.method}. Leave it out, or use "
                    f"{', '.join(methods)}."
                )
        check_solver(self.solver)

    def clock(self, stop: Callable[[], bool] | None) -> Clock:
        default = METHODS[self.method].time_limit
        return Clock(default if self.time_limit is None else self.time_limit, stop)


def check_count(name: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or int(value) < least or (most and int(value) > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}. Set it to a whole number, {allowed}.")
