"""auto against independent brute force, on seeded markets of every family.

python -m benchmarks.soundness [FAMILY ...] [--share S] [--first-seed N] [--jobs J]

No floor or ceiling may be false, at the end of a solve, on the way or after a stop, and every
market of up to 10 places without slopes must end optimal. Failures are printed as they are found.
"""

from __future__ import annotations

import argparse
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.measure import verdict
from benchmarks.soundness import Verdict, all_families, check


def run(name: str, seed: int) -> tuple[Verdict, float]:
    start = time.process_time()
    try:
        found = check(all_families()[name], seed)
    except Exception as error:
        found = Verdict([f"raised {error!r}"], False, False, math.nan)
    for fault in [*found.false, *[f"stalled at a gap of {found.gap:.4%}"] * found.stalled]:
        print(f"{name}, seed {seed}: {fault}", file=sys.stderr, flush=True)
    return found, time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("families", nargs="*", help=", ".join(all_families()))
    parser.add_argument("--share", type=float, default=1.0, help="of each family's markets")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    chosen = parser.parse_args()
    if unknown := set(chosen.families) - set(all_families()):
        parser.error(f"there is no family {', '.join(sorted(unknown))}")

    rows: list[list[object]] = [["Family", "Markets", "False", "Optimal", "Stalled", "CPU s"]]
    met = True
    with ProcessPoolExecutor(chosen.jobs) as pool:
        for name in chosen.families or all_families():
            count = math.ceil(chosen.share * all_families()[name].count)
            seeds = range(chosen.first_seed, chosen.first_seed + count)
            found, seconds = zip(*pool.map(partial(run, name), seeds, chunksize=5), strict=True)
            false, stalled = sum(bool(f.false) for f in found), sum(f.stalled for f in found)
            optimal = sum(each.is_optimal for each in found)
            rows.append([name, count, false, optimal, stalled, f"{sum(seconds):.0f}"])
            print(*rows[-1], file=sys.stderr, flush=True)
            met = met and not (false or stalled)
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(main())
