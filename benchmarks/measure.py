"""What the benchmarks share: timing, tables and the reference studies."""

from __future__ import annotations

import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import drbp

Value = TypeVar("Value")
_STUDIES = Path(__file__).resolve().parents[2] / "shared" / "studies"


def timed(work: Callable[[], Value], repeats: int = 1) -> tuple[Value, float]:
    """The last value, and the median wall time."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - start)
    return value, statistics.median(seconds)


def peak_megabytes() -> float:
    # On Linux, getrusage would count the peak of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def reference_studies(*names: str) -> Iterator[tuple[str, drbp.Study]]:
    for name in names:
        if (_STUDIES / name).is_dir():
            yield name, drbp.load_study(_STUDIES / name)
        else:
            print(f"Skipping {name}: the reference studies are not at ../shared.", file=sys.stderr)


def markdown(rows: Sequence[Sequence[object]]) -> str:
    """The first row is the header."""
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def verdict(rows: Sequence[Sequence[object]], met: bool) -> int:
    """Prints the table, and returns the exit status."""
    print(f"{markdown(rows)}\n\nTarget {'met' if met else 'MISSED'}.")
    return int(not met)
