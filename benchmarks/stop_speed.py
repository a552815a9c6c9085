"""How long Stop can take, by study and method.

python -m benchmarks.stop_speed [--seconds 8]

Each solve is stopped after that many seconds. The wait for Stop is at worst the longest stretch in
which the solve did not ask whether to stop, plus the time that it takes to wind up. Times are the
processor's, so that other programs do not count.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import drbp
from benchmarks.markets import country
from benchmarks.measure import verdict

TARGET_SECONDS = 2.0
_ACCEPTANCE = Path(__file__).resolve().parents[2] / "shared" / "acceptance"


def _cases() -> Iterator[tuple[str, drbp.Study, str]]:
    yield "1,000 places, full stores", country(0, capacity=1.2), "auto"
    yield "1,000 places, two replies", country(0).replace(rival_openings=2), "auto"
    if _ACCEPTANCE.is_dir():
        yield "country-300-overflow", drbp.load_study(_ACCEPTANCE / "country-300-overflow"), "auto"
        ohio = drbp.load_study(_ACCEPTANCE / "ohio-tracts")
        yield "ohio-tracts, 25 stores", ohio.replace(max_stores=25), "auto"
        yield "ohio-tracts, two replies", ohio.replace(rival_openings=2), "auto"
    else:
        print("Skipping the reference studies: they are not at ../shared.", file=sys.stderr)
    for method in ("sdp", "ia-cop", "discrete"):
        yield "20 places, 8 candidates", country(0, 20, 8, 3, 3, capacity=1.5), method


def _measure(study: drbp.Study, method: str, seconds: float) -> tuple[str, float, float]:
    """The status, the longest stretch without asking, and the time to wind up."""
    asked = [time.process_time()]

    def stop() -> bool:
        if asked[-1] - asked[0] <= seconds:
            asked.append(time.process_time())
        return asked[-1] - asked[0] > seconds

    status = drbp.solve(study, method=method, stop=stop).status
    return status, float(np.diff(asked).max(initial=0)), time.process_time() - asked[-1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=8.0)
    seconds = parser.parse_args().seconds
    rows, worst = [["Study", "Method", "Status", "Longest deaf stretch (s)", "Winding up (s)"]], 0.0
    for name, study, method in _cases():
        status, deaf, winding_up = _measure(study, method, seconds)
        worst = max(worst, deaf + winding_up)
        rows.append([name, method, status, f"{deaf:.2f}", f"{winding_up:.2f}"])
    return verdict(rows, worst <= TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
