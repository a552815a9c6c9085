"""Find the best plan."""

from argparse import ArgumentParser, Namespace
from functools import partial

import drbp
from drbp.cli._arguments import read_study_with_gammas
from drbp.cli._plan import add_plan, run_plan


def add_arguments(parser: ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument("--plans", type=int, default=1, metavar="N", help="return the best N plans")
    parser.add_argument("--plain", action="store_true", help="the paper's algorithm, unpruned")


def run(chosen: Namespace) -> None:
    study = read_study_with_gammas(chosen)
    find = partial(drbp.solve, study, plans=chosen.plans, plain=chosen.plain)
    run_plan(chosen, study, find, evaluated=False)
