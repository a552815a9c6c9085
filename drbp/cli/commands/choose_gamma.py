"""Recommend gammas by cross-validation on the history."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.cli._arguments import add_analysis, given, read_analysis, read_study
from drbp.cli._output import print_report, watching


def add_arguments(parser: ArgumentParser) -> None:
    add_analysis(parser)
    parser.add_argument("--confidence", type=float, default=0.9, help="default 0.9")
    parser.add_argument("--horizon", type=int, metavar="N", help="periods in each test")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def run(chosen: Namespace) -> None:
    study = read_study(chosen)
    options = given(chosen, "confidence", "horizon", "seed") | read_analysis(chosen)
    with watching() as watch:
        choice = drbp.choose_gamma(study, **options, **watch)
    print_report(chosen, study, choice)
