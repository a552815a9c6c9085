"""One study solved under several gammas, each solve starting from the one before."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from drbp.analysis._parallel import Failure, Stop
from drbp.market import Customers, Result, build_market
from drbp.methods import BranchAndBound, Objective, Options, one_thread, run, run_auto, with_gammas
from drbp.study import Study, place_ids

Gammas = tuple[float, float]


def is_quick(study: Study, method: str) -> bool:
    """Whether a solve should take well under a second, judged without timing one."""
    has_slopes = study.distance_slopes is not None or study.margin_slopes is not None
    can_fill = np.isfinite(study.locations["capacity"]).any()
    return method == "auto" and not has_slopes and (not can_fill or len(place_ids(study)) <= 20)


def solve_series(
    study: Study, pairs: Sequence[Gammas], options: Options, stop: Stop
) -> Iterator[Result | Failure]:
    """One outcome per pair, until stopped. Pairs that rise in both gammas reuse the most."""
    market = build_market(with_gammas(study, 0, 1))
    customers, search = Customers(market), None
    for gamma1, gamma2 in pairs:
        if stop():
            return
        try:
            if options.method == "auto":
                varied = dataclasses.replace(market, gamma1=gamma1, gamma2=gamma2)
                with one_thread():
                    clock = options.clock(stop)
                    search = BranchAndBound(
                        Objective(varied, customers, solver=options.solver), earlier=search
                    )
                    result = run_auto(search, clock)
            else:
                result = run(with_gammas(study, gamma1, gamma2), None, options, stop=stop)
        except Exception as error:
            search = None
            yield Failure.of(error)
            continue
        if result.status == "stopped":
            return
        yield result
