"""auto on the paper's ten settings, against the paper's methods in the same run.

python -m benchmarks.auto_settings optimal|speed|slopes [--seeds N] [--first-seed N]

optimal  At least 95% end optimal, no gap is above 1%, and no floor is below sdp's.
speed    On setting 9, the median solve is at least 100 times as fast as the plain algorithm.
slopes   The median gap is at most half that between sdp and discrete.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from statistics import median

import drbp
from benchmarks.measure import reference_studies, timed, verdict
from benchmarks.settings import SETTINGS, paper_setting


def instances(seeds: range, slopes: bool) -> Iterator[drbp.Study]:
    # Settings that differ only in cost would otherwise share their markets.
    for number in SETTINGS:
        for seed in seeds:
            for gamma1 in (0, 1):
                yield paper_setting(number, 1000 * number + seed, slopes=slopes, gamma1=gamma1)


def optimal(seeds: range) -> int:
    pairs = [
        (drbp.solve(study), drbp.solve(study, method="sdp")) for study in instances(seeds, False)
    ]
    proven = sum(auto.status == "optimal" for auto, _ in pairs)
    widest = max(auto.gap for auto, _ in pairs)
    below = sum(auto.profit < sdp.profit - 1e-5 * abs(sdp.profit) for auto, sdp in pairs)
    seconds = [auto.seconds for auto, _ in pairs]
    rows = [
        ["Instances", "Optimal", "Widest gap", "Floors below sdp's", "Median s", "Longest s"],
        [
            str(len(pairs)),
            str(proven),
            f"{widest:.4%}",
            str(below),
            f"{median(seconds):.3f}",
            f"{max(seconds):.2f}",
        ],
    ]
    return verdict(rows, proven >= 0.95 * len(pairs) and widest <= 0.01 and not below)


def speed(seeds: range) -> int:
    studies = [*reference_studies("setting-9")]
    studies += [(f"seed {seed}", paper_setting(9, seed, gamma1=seed % 2)) for seed in seeds]
    rows, ratios = [["Setting 9", "Plain algorithm, s", "auto, s", "Ratio"]], []
    for name, study in studies:
        fast = timed(partial(drbp.solve, study), 3)[1]
        slow = timed(partial(drbp.solve, study, method="sdp", plain=True))[1]
        ratios.append(slow / fast)
        rows.append([name, f"{slow:.1f}", f"{fast:.3f}", f"{slow / fast:.0f}"])
    return verdict([*rows, ["median", "", "", f"{median(ratios):.0f}"]], median(ratios) >= 100)


def slopes(seeds: range) -> int:
    ours, papers = [], []
    for study in instances(seeds, True):
        ours.append(drbp.solve(study).gap)
        low, high = drbp.solve(study, method="sdp"), drbp.solve(study, method="discrete", draws=10)
        papers.append((high.profit - low.profit) / abs(high.profit) if high.profit else 0.0)
    rows = [["Bounds", "Instances", "Median gap", "Widest gap"]]
    for name, gaps in (("auto", ours), ("sdp and discrete", papers)):
        rows.append([name, str(len(gaps)), f"{median(gaps):.2%}", f"{max(gaps):.2%}"])
    return verdict(rows, median(ours) <= median(papers) / 2)


def main() -> int:
    parts = {"optimal": (optimal, 10), "speed": (speed, 4), "slopes": (slopes, 2)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--first-seed", type=int, default=100)
    chosen = parser.parse_args()
    measure, seeds = parts[chosen.part]
    return measure(range(chosen.first_seed, chosen.first_seed + (chosen.seeds or seeds)))


if __name__ == "__main__":
    sys.exit(main())
