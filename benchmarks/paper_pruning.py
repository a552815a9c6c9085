"""Times sdp against the paper's plain algorithm on settings 9 and 10.

python -m benchmarks.paper_pruning [--instances N]

It fails unless sdp is at least 5 times as fast on every instance, with equal values, in under 2 GB.
"""

from __future__ import annotations

import argparse
import math
import sys
import time
from itertools import product

import drbp
from benchmarks.measure import markdown, peak_megabytes
from benchmarks.settings import paper_setting

LEAST_RATIO = 5
MOST_MEGABYTES = 2000


def timed(study: drbp.Study, plain: bool) -> tuple[drbp.Result, float]:
    start = time.process_time()
    return drbp.solve(study, method="sdp", plain=plain), time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1, help="per setting and case")
    instances = parser.parse_args().instances
    rows = [["Instance", "Plain: CPU s / iterations / profit", "Pruned", "Ratio"]]
    met = True
    for index, number, slopes in product(range(instances), (9, 10), (False, True)):
        # The two settings differ only in cost, so they get different seeds.
        study = paper_setting(number, 2 * index + number - 9, slopes=slopes)
        runs = (plain, slow), (pruned, fast) = timed(study, True), timed(study, False)
        equal = math.isclose(plain.profit, pruned.profit, rel_tol=1e-4, abs_tol=0.01)
        met = met and equal and slow >= LEAST_RATIO * fast
        cells = (f"{seconds:.1f} / {run.iterations} / {run.profit:,.2f}" for run, seconds in runs)
        rows.append([study.name, *cells, f"{slow / fast:.1f}"])
        print(*rows[-1], file=sys.stderr)
    peak = peak_megabytes()
    met = met and peak < MOST_MEGABYTES
    print(f"{markdown(rows)}\n\nPeak memory {peak:.0f} MB. Target {'met' if met else 'MISSED'}.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
