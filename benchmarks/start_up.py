"""How long `drbp --help` takes beside importing pandas. The target is under half."""

from __future__ import annotations

import statistics
import subprocess
import sys
from functools import partial

from benchmarks.measure import timed, verdict

_COMMANDS = {
    "drbp --help": ["-m", "drbp", "--help"],
    "import pandas": ["-c", "import pandas"],
    "Python alone": ["-c", "pass"],
}
_ROUNDS = 9


def main() -> int:
    seconds: dict[str, list[float]] = {name: [] for name in _COMMANDS}
    for _ in range(_ROUNDS):
        for name, arguments in _COMMANDS.items():
            command = [sys.executable, *arguments]
            run = partial(subprocess.run, command, check=True, capture_output=True)
            seconds[name].append(timed(run)[1])
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    pandas = medians["import pandas"]
    rows = [(name, f"{time:.3f}", f"{time / pandas:.2f}") for name, time in medians.items()]
    header = ("Command", "Median seconds", "Over pandas")
    return verdict([header, *rows], medians["drbp --help"] < pandas / 2)


if __name__ == "__main__":
    sys.exit(main())
