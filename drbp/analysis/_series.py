"""One study solved under several gammas, each solve starting from the one before."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from drbp.analysis._parallel import Failure, Stop
from drbp.market import Result
from drbp.methods import GammaSeries, Options
from drbp.study import Study, place_ids, site_ids

Gammas = tuple[float, float]


def is_quick(study: Study, method: str) -> bool:
    """Whether a solve should take well under a second, judged without timing one."""
    has_slopes = study.distance_slopes is not None or study.margin_slopes is not None
    can_fill = np.isfinite(study.locations["capacity"]).any()
    is_small = len(place_ids(study)) <= 20
    if study.rival_openings or study.customers == "huff":
        return method == "auto" and not has_slopes and is_small and not can_fill
    return method == "auto" and not has_slopes and (not can_fill or is_small)


def found_no_plan(study: Study, status: str, open_sites: Iterable[str]) -> bool:
    """Whether a search was cut short with only what it started from, which is no advice."""
    if status not in ("time_limit", "stopped"):
        return False
    start = {*site_ids(study, "existing", "required"), *study.force_open} - {*study.force_closed}
    return set(open_sites) == start


def solve_series(
    study: Study, pairs: Sequence[Gammas], options: Options, stop: Stop
) -> Iterator[Result | Failure]:
    """One outcome per pair, until stopped. Pairs that rise in both gammas reuse the most."""
    series = GammaSeries(study, options)
    for gamma1, gamma2 in pairs:
        if stop():
            return
        try:
            result = series.solve(gamma1, gamma2, stop)
        except Exception as error:
            yield Failure.of(error)
            continue
        if result.status == "stopped":
            return
        yield result
