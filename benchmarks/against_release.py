"""This checkout against an earlier commit, on the work that the other benchmarks time.

python -m benchmarks.against_release [TASK ...] [--commit REV] [--repeats N]

No task may take over 10% longer, or give another answer. Each version runs in a process of its own,
with its own markets, copied for each call so that nothing is remembered. They take turns, and
the least CPU time of the repeats counts.
"""

from __future__ import annotations

import argparse
import io
import math
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import drbp
from benchmarks.markets import country
from benchmarks.measure import verdict
from benchmarks.settings import SETTINGS, paper_setting

RELEASE, MOST_RATIO = "96f14ef", 1.1
_ROOT = Path(__file__).resolve().parents[1]

Task = Callable[[], float]
"""Does the timed work, and returns a figure that both versions must agree on."""


def solving(studies: list[drbp.Study], **options: Any) -> Task:
    return lambda: sum(drbp.solve(study.replace(), **options).profit for study in studies)


def narrowing(studies: list[drbp.Study], gap: float) -> Task:
    """For solves that do not end optimal: the work until each has proven this gap, or ends."""

    def is_reached(study: drbp.Study) -> bool:
        gaps = [math.inf]
        result = drbp.solve(
            study, on_progress=lambda step: gaps.append(step.gap), stop=lambda: gaps[-1] <= gap
        )
        return result.gap <= gap

    return lambda: sum(map(is_reached, studies))


def settings(seeds: int, **options: Any) -> list[drbp.Study]:
    return [
        paper_setting(number, 1000 * number + 100 + seed, gamma1=(number + seed) % 2, **options)
        for number in SETTINGS
        for seed in range(seeds)
    ]


def sweeping() -> Task:
    studies, grid = [paper_setting(9, seed) for seed in range(100, 103)], np.linspace(0, 1.8, 10)
    return lambda: sum(
        len(drbp.sweep(study, gamma1=grid, gamma2=grid + 1, jobs=1).rows) for study in studies
    )


def simulating() -> Task:
    study = paper_setting(9, 100)
    plan = drbp.solve(study.replace()).open
    return lambda: drbp.simulate(study.replace(), plan, distribution="uniform", draws=20_000).mean


TASKS: dict[str, Callable[[], Task]] = {
    "settings": lambda: solving(settings(6)),
    "slopes": lambda: narrowing(settings(1, slopes=True)[::2], 0.05),
    "100-places": lambda: solving([country(seed, 100, 70) for seed in range(100, 110)]),
    "1000-places": lambda: solving([country(seed) for seed in range(100, 104)]),
    "5000-places": lambda: solving([country(100, 5000)]),
    "full-stores": lambda: narrowing(
        [country(seed, 128, 30, 8, 5, capacity=1.5) for seed in range(100, 104)], 0.025
    ),
    "sweep": sweeping,
    "simulation": simulating,
    "sdp": lambda: solving([paper_setting(1, 100), paper_setting(4, 100)], method="sdp"),
}


def serve() -> int:
    """Time each task that is named on standard input, in whichever version is on the path."""
    tasks: dict[str, Task] = {}
    for name in map(str.strip, sys.stdin):
        task = tasks[name] = tasks.get(name) or TASKS[name]()
        start = time.process_time()
        answer = task()
        print(time.process_time() - start, answer, flush=True)
    return 0


def worker(tree: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", __file__, "--serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"},
    )


def ask(process: subprocess.Popen[str], name: str) -> list[float]:
    assert process.stdin is not None and process.stdout is not None
    print(name, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tasks", nargs="*", help=", ".join(TASKS))
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--repeats", type=int, default=5)
    chosen = parser.parse_args()
    if unknown := set(chosen.tasks) - set(TASKS):
        parser.error(f"there is no task {', '.join(sorted(unknown))}")
    command = ["git", "-C", str(_ROOT), "archive", chosen.commit, "drbp", "benchmarks"]
    archive = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout

    rows, met = [["Task", f"{chosen.commit}, s", "Now, s", "Ratio", "Same answer"]], True
    with ExitStack() as stack:
        earlier = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(tarfile.open(fileobj=io.BytesIO(archive))).extractall(
            earlier, filter="data"
        )
        workers = [stack.enter_context(worker(tree)) for tree in (earlier, _ROOT)]
        for name in chosen.tasks or TASKS:
            runs = np.array([[ask(each, name) for each in workers] for _ in range(chosen.repeats)])
            (before, now), (expected, answer) = runs[..., 0].min(axis=0), runs[0, :, 1]
            is_same = math.isclose(answer, expected, rel_tol=1e-4)
            cells = f"{before:.3f}", f"{now:.3f}", f"{now / before:.2f}"
            rows.append([name, *cells, "yes" if is_same else f"{answer:g}, not {expected:g}"])
            met = met and is_same and now <= MOST_RATIO * before
    return verdict(rows, met)


if __name__ == "__main__":
    sys.exit(serve() if sys.argv[1:] == ["--serve"] else main())
