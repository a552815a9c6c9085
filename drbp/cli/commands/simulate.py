"""Score a plan period by period."""

from argparse import ArgumentParser, Namespace

import drbp
from drbp.cli._arguments import (
    add_open,
    add_study,
    add_test_demand,
    read_sites,
    read_study,
    read_test_demand,
)
from drbp.cli._output import print_answer


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_open(parser)
    add_test_demand(parser)


def run(chosen: Namespace) -> None:
    study = read_study(chosen)
    simulation = drbp.simulate(study, read_sites(study, chosen.open), **read_test_demand(chosen))
    print_answer(chosen, simulation.to_dict(), simulation.summary(), study.warnings)
