"""Show which solvers work."""

import dataclasses
from argparse import ArgumentParser, Namespace

from drbp.cli._arguments import add_json
from drbp.cli._output import print_answer
from drbp.market import FORMAT
from drbp.solvers import solver_report


def add_arguments(parser: ArgumentParser) -> None:
    add_json(parser)


def run(chosen: Namespace) -> int:
    report = solver_report()
    rows = [{**dataclasses.asdict(status), "classes": status.classes} for status in report]
    lines = [
        f"{status.title:<9}{status.version or '-':<9}"
        f"{', '.join(status.classes).upper():<15}{status.detail}"
        for status in report
    ]
    print_answer(chosen, {"format": FORMAT, "solvers": rows}, "\n".join(lines))
    return int(not all(status.usable for status in report if status.name in ("highs", "clarabel")))
