"""Find what a given plan guarantees."""

from argparse import ArgumentParser, Namespace
from functools import partial

import drbp
from drbp.cli._arguments import add_open, read_sites, read_study_with_gammas
from drbp.cli._plan import add_plan, run_plan


def add_arguments(parser: ArgumentParser) -> None:
    add_plan(parser)
    add_open(parser)


def run(chosen: Namespace) -> None:
    study = read_study_with_gammas(chosen)
    find = partial(drbp.evaluate, study, read_sites(study, chosen.open))
    run_plan(chosen, study, find, evaluated=True)
