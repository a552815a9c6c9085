"""Solve at every combination of values."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.analysis import AXES
from drbp.cli._arguments import GAMMAS, add_analysis, given, numbers, read_analysis, read_study
from drbp.cli._output import print_report, watching

_MEANINGS = {
    **GAMMAS,
    "support_low": "the lowest demand, as a share of the mean",
    "support_high": "the highest demand, as a multiple of the mean",
    "max_stores": "the most candidates to open",
    "cost_scale": "multiples of your opening costs",
    "margin_scale": "multiples of your margins",
    "capacity_scale": "multiples of your capacities",
}


def add_arguments(parser: ArgumentParser) -> None:
    add_analysis(parser)
    for name in AXES:
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=numbers, metavar="A,B", help=_MEANINGS.get(name))


def run(chosen: Namespace) -> int:
    study = read_study(chosen)
    with watching() as watch:
        report = drbp.sweep(study, **given(chosen, *AXES), **read_analysis(chosen), **watch)
    print_report(chosen, study, report)
    return int(all(row["status"] == "failed" for row in report.rows))
