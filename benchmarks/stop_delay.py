"""How long the paper's methods take to end after Stop, pressed at several moments of a solve."""

from __future__ import annotations

import sys
import time

import drbp
from benchmarks.markets import country
from benchmarks.measure import verdict
from benchmarks.settings import paper_setting

_MOMENTS = (0.2, 0.7, 2.0)
_MOST_SECONDS = 3.0


def delay(study: drbp.Study, moment: float, method: str, plain: bool) -> float:
    """In CPU seconds, so that other work on the machine does not count. 0 if it ended before."""
    pressed = time.process_time() + moment
    drbp.solve(study, method=method, plain=plain, stop=lambda: time.process_time() > pressed)
    return max(time.process_time() - pressed, 0.0)


def main() -> int:
    paper, large = paper_setting(9, 0), country(0, 30, 8, 3, 4, capacity=1.5)
    cases = [
        *(("The paper's largest", paper, name, True) for name in ("sdp", "milp-cut", "discrete")),
        *(("30 places", large, name, False) for name in ("sdp", "ia-cop", "milp-cut", "ts-bp")),
    ]
    rows, longest = [("Study", "Method", "Longest delay, CPU s")], 0.0
    for title, study, method, plain in cases:
        seconds = max(delay(study, moment, method, plain) for moment in _MOMENTS)
        rows.append((title, method + ", plain" * plain, f"{seconds:.2f}"))
        longest = max(longest, seconds)
    return verdict(rows, longest <= _MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
