"""The methods by name: how each is run, and what it can take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from drbp._clock import Clock
from drbp.market import Market, Plan, Progress, Result
from drbp.methods.auto import DEFAULT_TIME_LIMIT, BranchAndBound, objective_for, run_auto
from drbp.study import Study

if TYPE_CHECKING:
    from drbp.methods._options import Options

OnProgress = Callable[[Progress], None] | None


@dataclass(frozen=True)
class Method:
    """One way to solve.

    Attributes:
        run: Finds the best plan, or values the one given.
        options: Which of `plans`, `draws` and `plain` apply to it.
        only: For each setting that it cannot take in full, the one value that it can.
        time_limit: In seconds, where the caller gives none.
    """

    run: Callable[[Market, Plan | None, Options, Clock, OnProgress], Result]
    options: tuple[str, ...]
    only: dict[str, object]
    time_limit: float | None = None


def _auto(
    market: Market, plan: Plan | None, options: Options, clock: Clock, on_progress: OnProgress
) -> Result:
    confined = market if plan is None else market.confined_to(plan)
    search = BranchAndBound(objective_for(confined, solver=options.solver), only=plan)
    return run_auto(search, clock, options.plans, on_progress)


def _paper(
    market: Market, plan: Plan | None, options: Options, clock: Clock, on_progress: OnProgress
) -> Result:
    from drbp.methods.paper import run_paper_method

    return run_paper_method(
        market,
        options.method,
        plan=plan,
        clock=clock,
        solver=options.solver,
        on_progress=on_progress,
        plain=options.plain,
        draws=options.draws,
        seed=options.seed,
    )


_PAPERS_MODEL: dict[str, object] = {"customers": "nearest", "rival_openings": 0}
_DECISION_RULE = Method(_paper, ("plain",), _PAPERS_MODEL | {"ties": "pessimistic"})

METHODS = {
    "auto": Method(_auto, ("plans",), {}, DEFAULT_TIME_LIMIT),
    "sdp": _DECISION_RULE,
    "ia-cop": _DECISION_RULE,
    "cop": _DECISION_RULE,
    "milp-cut": _DECISION_RULE,
    "discrete": Method(_paper, ("plain", "draws"), _PAPERS_MODEL),
    "ts-bp": _DECISION_RULE,
}


def refusals(method: str, study: Study) -> list[str]:
    """The study's settings that the method cannot honour, each named in a sentence."""
    able = " or ".join(methods_for(study))
    return [
        f"{method} is derived for {name} = {_shown(value)}, and this study has "
        f"{name} = {_shown(getattr(study, name))}. Use {able}, or set {name} to {_shown(value)}."
        for name, value in METHODS[method].only.items()
        if getattr(study, name) != value
    ]


def methods_for(study: Study) -> list[str]:
    """The methods that can honour all of the study's settings. Their size limits come on top."""
    return [
        name
        for name, method in METHODS.items()
        if all(getattr(study, setting) == value for setting, value in method.only.items())
    ]


def _shown(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)
