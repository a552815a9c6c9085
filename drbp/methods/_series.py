"""One market solved under several gammas, each solve starting from the one before."""

from __future__ import annotations

from collections.abc import Callable

from drbp.market import Result, build_market
from drbp.methods._options import Options
from drbp.methods._solve import one_thread, run, with_gammas
from drbp.methods.auto import BranchAndBound, Objective, objective_for, run_auto
from drbp.study import Study


class GammaSeries:
    """Pairs that rise in both gammas reuse the most. Raises `InputError` for a faulty study."""

    def __init__(self, study: Study, options: Options) -> None:
        self._study, self._options = study, options
        self._market = build_market(with_gammas(study, 0, 1))
        self._objective: Objective | None = None
        self._search: BranchAndBound | None = None

    def solve(self, gamma1: float, gamma2: float, stop: Callable[[], bool] | None) -> Result:
        options = self._options
        if options.method != "auto":
            return run(with_gammas(self._study, gamma1, gamma2), None, options, stop=stop)
        # A solve that fails leaves nothing for the next to start from.
        earlier, self._search = self._search, None
        with one_thread():
            clock = options.clock(stop)
            self._objective = self._objective or objective_for(self._market, solver=options.solver)
            search = BranchAndBound(self._objective.with_gammas(gamma1, gamma2), earlier=earlier)
            result = run_auto(search, clock)
        self._search = search
        return result
