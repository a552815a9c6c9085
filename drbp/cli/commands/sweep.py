"""Solve at every combination of values."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.analysis import AXES
from drbp.cli._arguments import add_analysis, given, help_of, numbers, read_analysis, read_study
from drbp.cli._output import print_report, watching


def add_arguments(parser: ArgumentParser) -> None:
    add_analysis(parser)
    for name, setting in AXES.items():
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=numbers, metavar="A,B", help=help_of(setting))


def run(chosen: Namespace) -> int:
    study = read_study(chosen)
    with watching() as watch:
        report = drbp.sweep(study, **given(chosen, *AXES), **read_analysis(chosen), **watch)
    print_report(chosen, study, report)
    return int(all(row["status"] == "failed" for row in report.rows))
